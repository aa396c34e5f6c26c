"""A user's own problem, given as a `robust.Problem` and not by a study file."""
