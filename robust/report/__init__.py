"""Figures, the page, and the tables in the terminal."""
