"""The search for the best set of streets, with a proven gap."""
