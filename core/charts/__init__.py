"""What the plots show, worked out once for both the window and the exported figures."""
