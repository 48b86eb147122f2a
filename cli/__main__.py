"""``python -m sigcross.cli`` is the ``sigcross`` command."""

from sigcross.cli.main import main

main()
