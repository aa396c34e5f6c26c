"""The consumers' demand before a day, from the load that was measured at the plant."""

import numpy as np

from robust.physics.network import NetworkModel, Simulator
from samplers.core.arrays import Array
from samplers.core.series import Series

_ROUNDS = 6
_MOST_CHANGE = 2.0  # in one round; a cold start can make the load tell little of the demand


def demand_behind_W(
    network: NetworkModel, load_W: Series, shares: Array, edges_s: Array, supply_degC: Array
) -> Series:
    """By circuit: the demand in these shares with which the simulated plant has that load.

    It differs from the load by the losses, and by the heat that the supply stored or gave back.
    `supply_degC` is for steps of `edges_s`.
    """
    simulator = Simulator(network, step_s=edges_s[1] - edges_s[0])
    total_W = measured_W = load_W.held_means(edges_s)
    for _ in range(_ROUNDS):
        demand_W = (total_W * shares)[:, :, None]
        response = simulator.settle(
            demand_W, run_in_steps=len(demand_W), supply_degC=supply_degC[:, None]
        )
        ratio = measured_W / np.maximum(response.load_W[:, :1], 1e-9)
        total_W = total_W * np.clip(ratio, 1 / _MOST_CHANGE, _MOST_CHANGE)
    return Series(edges_s, total_W * shares)
