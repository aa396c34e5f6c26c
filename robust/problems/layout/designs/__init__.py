"""Designs: an outline with its pipe and unit sizes, how one is found, and what it earns."""
