"""A small exact algebra of real expressions, from which every tape is built."""
