"""The entry point of `python -m robust`."""

from robust.cli import main

main()
