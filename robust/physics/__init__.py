"""Compiled pipes and substations. Arrays in, arrays out."""
