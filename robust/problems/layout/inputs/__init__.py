"""The files of a layout study, read, checked against each other, and reduced to towns."""
