"""The phase portrait: nullclines, equilibria, separatrices and many orbits."""
