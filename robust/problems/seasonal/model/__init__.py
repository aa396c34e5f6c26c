"""The operation of a design over a year, as a linear program, and its accounts."""
