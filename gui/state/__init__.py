"""The state, its history, and what is kept of it between launches."""
