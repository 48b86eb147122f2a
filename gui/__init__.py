"""The window. It holds no numerics."""
