"""The consumers' demand before a day, from the load that was measured at the plant.

The time that is simulated before a day (the *run-in*) sets the network's state at the day's start.
A *circuit* is one consumer's space heating or hot water.
"""

import numpy as np

from robust.physics.network import NetworkModel, Simulator
from samplers.core.arrays import Array
from samplers.core.series import Series

_ITERATIONS = 6  # a tuning choice; convergence is not tested
# One iteration changes the demand by at most this factor, which is a tuning choice. In the first
# steps the pipes have not settled, so the load says little about the demand.
_MAX_CORRECTION_FACTOR = 2.0


def infer_demand_W(
    network: NetworkModel, load_W: Series, shares: Array, edges_s: Array, supply_degC: Array
) -> Series:
    """Return each circuit's demand with which the simulated plant has the measured load.

    The demand differs from the load by the losses, and by the heat that the supply stored or gave
    back. It is found by fixed-point iteration: simulate, and scale each step's demand by the ratio
    of the measured load to the simulated one.

    Args:
        network: The network to simulate.
        load_W: The heat that left the plant.
        shares: Each circuit's share of the total demand.
        edges_s: The edges of the equally long steps to simulate.
        supply_degC: The supply temperature in each of these steps.
    """
    simulator = Simulator(network, step_s=edges_s[1] - edges_s[0])
    measured_W = load_W.held_means(edges_s)
    total_W = measured_W
    for _ in range(_ITERATIONS):
        demand_W = (total_W * shares)[:, :, None]
        response = simulator.settle(
            demand_W, run_in_steps=len(demand_W), supply_degC=supply_degC[:, None]
        )
        # All of the simulator's lanes (parallel slots) hold the same run, so the first is enough.
        ratio = measured_W / np.maximum(response.load_W[:, :1], 1e-9)
        total_W = total_W * np.clip(ratio, 1 / _MAX_CORRECTION_FACTOR, _MAX_CORRECTION_FACTOR)
    return Series(edges_s, total_W * shares)
