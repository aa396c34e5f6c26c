"""The files of a flexibility study, read and checked against each other."""
