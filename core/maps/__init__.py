"""Sweeps over one or two parameters or initial values."""
