"""The search for the best sizes, with a proven gap."""
