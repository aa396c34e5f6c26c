"""The basics of every study: errors, the base of all sections, validation and materials."""
