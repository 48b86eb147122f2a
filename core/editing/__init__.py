"""What the editor does to text: its two views, the defaults that complete a model, and slips with their fixes."""
