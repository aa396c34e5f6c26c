"""The files of a shifting study, read and checked against each other."""
