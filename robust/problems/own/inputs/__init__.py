"""The checks of a user's own problem, before any work."""
