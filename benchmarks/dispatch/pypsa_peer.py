"""A plant's dispatch in PyPSA with HiGHS. It runs in an environment of its own.

    python pypsa_peer.py FILE.npz

The file holds the hourly load, each unit's price and capacity, and the tank. The result is printed
as JSON: the CPU seconds and the cost of the whole range, and the CPU seconds of its daily plans.
Each unit is a generator with a price for its heat, which is the smallest model that PyPSA can have.
"""

import json
import logging
import sys
import time
import warnings

import numpy as np
import pandas as pd
import pypsa

_ROUNDS = 3
_LEAD_H = 12
_SOLVER = {
    "solver_name": "highs",
    "io_api": "direct",
    "include_objective_constant": False,
    "solver_options": {"output_flag": False, "parallel": "off", "presolve": "off"},
}


def least_cost(plant: dict[str, np.ndarray], hours: slice, start_MWh: float) -> pypsa.Network:
    """Build and solve the model of some hours, which end with the tank at the study's level."""
    load_MW = plant["load_MW"][hours]
    network = pypsa.Network()
    network.set_snapshots(pd.RangeIndex(len(load_MW)))
    network.add("Bus", "heat")
    network.add("Load", "load", bus="heat", p_set=load_MW)
    units = [f"unit {number}" for number in range(len(plant["max_MW"]))]
    prices = pd.DataFrame(plant["price_EUR_per_MWh"][:, hours].T, network.snapshots, units)
    network.add("Generator", units, bus="heat", p_nom=plant["max_MW"], marginal_cost=prices)
    network.add(
        "StorageUnit",
        "tank",
        bus="heat",
        p_nom=float(plant["rate_MW"]),
        max_hours=float(plant["capacity_MWh"] / plant["rate_MW"]),
        standing_loss=float(1 - plant["kept"]),
        state_of_charge_initial=float(start_MWh * plant["kept"]),  # PyPSA loses none in hour 0
        state_of_charge_set=np.r_[np.full(len(load_MW) - 1, np.nan), plant["start_MWh"]],
    )
    network.optimize(**_SOLVER)
    return network


def plan_daily(plant: dict[str, np.ndarray]) -> None:
    """Plan each day at the noon before it, for the true load, from the level that the tank has."""
    level_MWh = float(plant["start_MWh"])
    first = 0
    for end in plant["day_ends"]:
        network = least_cost(plant, slice(first, end), level_MWh)
        next_first = end - _LEAD_H
        level_MWh = network.storage_units_t.state_of_charge["tank"].iloc[next_first - first - 1]
        first = next_first


def main() -> None:
    """Time the whole range, after one solve that warms up, and then the daily plans."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    plant = dict(np.load(sys.argv[1]))
    whole_s = []
    for _ in range(_ROUNDS + 1):
        began_s = time.process_time()
        cost_EUR = least_cost(plant, slice(None), plant["start_MWh"]).objective
        whole_s.append(time.process_time() - began_s)
    began_s = time.process_time()
    plan_daily(plant)
    daily_s = time.process_time() - began_s
    figures = {"whole_s": min(whole_s), "cost_EUR": cost_EUR, "daily_s": daily_s}
    print(json.dumps(figures | {"version": pypsa.__version__}))


if __name__ == "__main__":
    main()
