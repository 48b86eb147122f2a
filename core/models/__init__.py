"""What a model is, and the two kinds: the cosmology and typed equations."""
