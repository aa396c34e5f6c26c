"""The keys with which a study describes its plant."""
