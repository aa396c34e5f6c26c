"""The files of a seasonal study, read and checked against each other."""
