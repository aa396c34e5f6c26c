"""Linear programs that are built once and solved often."""
