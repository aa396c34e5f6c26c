"""Random trees of pipes and their loads, for the tests of the simulator."""

import math

import numpy as np

from robust.physics.exchanger import Exchanger, ReturnTable
from robust.physics.network import NetworkModel
from robust.physics.pipe import Pipe
from robust.physics.simd.lanes import LANES
from robust.physics.substations import Circuit

RADIATORS = Exchanger(47.0, 35.0, 15_000.0)
TAP = Exchanger(45.0, 10.0, 8_000.0)
TABLE = ReturnTable((40.0, 80.0), (0.0, 20e3), ((33.0, 38.0), (28.0, 34.0)))
BUILDINGS = 20
PEAK_W = 200e3


def random_network(rng, *, lossless=False, max_flow_kg_s=100.0):
    """Return a tree with consumers of every kind at leaves and inner nodes, and some dead ends."""
    nodes = rng.integers(1, 12)
    branches = []
    circuits = []
    for node in range(1, nodes + 1):
        diameter_m = rng.uniform(0.03, 0.2)
        pipe = Pipe(
            length_m=10 ** rng.uniform(0.5, 3),
            inner_diameter_m=diameter_m,
            outer_diameter_m=diameter_m + rng.choice([0, 0.008]),
            resistance_K_m_per_W=math.inf if lossless else rng.uniform(1, 8),
        )
        branches.append((rng.integers(node), pipe))
        if node == nodes or rng.random() < 0.7:
            heating = (RADIATORS, TABLE, ReturnTable.constant(37.0))[rng.integers(3)]
            has_tap = rng.integers(1, 3) == 2
            for unit in (heating, TAP) if has_tap else (heating,):
                circuits.append(Circuit(node, BUILDINGS, PEAK_W, max_flow_kg_s, unit))
    return NetworkModel.build(branches, circuits, supply_degC=57, return_degC=37, ground_degC=12)


def wander(rng, steps, *shape):
    """Return values between 0 and 1 by [step, *shape], with a random corner every ten steps."""
    corners = rng.random((steps // 10 + 2, math.prod(shape)))
    positions = np.arange(steps) / 10
    lines = [np.interp(positions, np.arange(len(corners)), column) for column in corners.T]
    return np.array(lines).T.reshape(steps, *shape)


def random_demand_W(rng, network, steps, *, pauses):
    """Return a demand by [step, circuit, lane]. With `pauses`, it is zero half of the time."""
    share = wander(rng, steps, len(network.circuits.node), LANES)
    return PEAK_W * (np.maximum(2 * share - 1, 0) if pauses else 0.1 + 0.9 * share)


def one_pipe(pipe, unit, *, max_flow_kg_s=100.0, buildings=1, peak_W=10e3, supply_degC=57):
    """Return a network of one pipe and one circuit."""
    circuit = Circuit(1, buildings, peak_W, max_flow_kg_s, unit)
    return NetworkModel.build(
        [(0, pipe)], [circuit], supply_degC=supply_degC, return_degC=37, ground_degC=10
    )
