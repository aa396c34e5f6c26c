"""The files of a sizing study, read and checked against each other."""
