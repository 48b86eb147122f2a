"""The main window, which places the panels, and its commands."""
