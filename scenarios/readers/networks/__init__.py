"""Readers of networks: tables (ours, DESTEST's or a user's own), DHNx and pandapipes."""

from scenarios.readers.networks.inspection import inspect_network
from scenarios.readers.networks.layouts import read_network

__all__ = ["inspect_network", "read_network"]
