"""A heat network: its topology, the pipe catalogue, hydraulics and substations."""
