"""The ``sigcross`` command."""
