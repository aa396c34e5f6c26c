"""The back-test of a flexibility study: past days are planned, and scored on measured loads."""
