"""``python -m sigcross.cli`` is the ``sigcross`` command."""

from .main import main

main()
