"""Readers that turn a user's files into checked tables, series, networks and street maps."""
