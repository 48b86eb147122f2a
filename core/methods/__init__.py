"""The methods of integration, each a stream of chunks."""
