"""The figures that every problem has."""
