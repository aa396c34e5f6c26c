"""The model that values a plan, from the network's simulated load and the plant's dispatch."""
