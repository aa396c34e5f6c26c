"""The building blocks of all figures."""
