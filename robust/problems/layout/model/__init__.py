"""A town in numbers, and the operation and value of a network in it."""
