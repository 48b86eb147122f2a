"""What the window needs of the desktop and the process."""
