"""The back-test of a dispatch study, in which a plant is planned anew on each of past days."""
