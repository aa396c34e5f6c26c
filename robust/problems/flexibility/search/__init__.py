"""The search for the best supply-temperature schedule."""
