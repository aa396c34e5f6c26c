"""The numbers that describe streets, demand and plants, and a network's operation and value."""
