"""Storing heat in the network's water: the method of Vandermeulen et al. (2020)."""
