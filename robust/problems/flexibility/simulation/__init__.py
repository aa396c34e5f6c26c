"""A day of the network and its plant, simulated and priced for a batch of members."""
