"""The time steps of a planning model, and the representative days that stand for a year."""
