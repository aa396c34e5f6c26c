"""The files of a layout study: read, checked, and reduced to the numbers that a search needs."""
