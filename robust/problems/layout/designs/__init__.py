"""Designs (a network's streets, pipe sizes and unit sizes): how one is found, and its outcomes."""
