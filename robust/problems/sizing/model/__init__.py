"""A plant's operation over a year, as a linear program, and its outcomes."""
