"""Readers of pipe networks, from tables or from the files of the packages DHNx and pandapipes.

Tables may have the manual's headers, those of the DESTEST benchmark network, or other usual ones.
"""

from scenarios.readers.networks.inspection import inspect_network
from scenarios.readers.networks.layouts import read_network

__all__ = ["inspect_network", "read_network"]
