"""What a plan is worth: the network's simulated load, and the plant's dispatch."""
