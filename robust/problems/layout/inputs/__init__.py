"""The files of a layout study, read and checked against each other."""
