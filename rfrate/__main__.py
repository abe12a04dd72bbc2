"""``python -m rfrate`` is the ``rfrate`` command."""

from rfrate.cli.app import main

main()
