"""Networks from tables (ours, DESTEST's or a user's own), DHNx folders and pandapipes files."""

from scenarios.readers.networks.finding import read_network
from scenarios.readers.networks.inspection import inspect_network

__all__ = ["inspect_network", "read_network"]
