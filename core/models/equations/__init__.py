"""Users' own equations, from text to a regularised system."""
