"""One run: solving, the solution, and its error."""
