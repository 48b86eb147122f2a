"""Running work on threads to keep up with the state."""
