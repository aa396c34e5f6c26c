"""Sizing and a year's dispatch in PyPSA with HiGHS. It runs in an environment of its own.

    python pypsa_peer.py design|tanks FILE.npz [HIGHS_OPTIONS_AS_JSON]

`design` chooses one set of sizes for all members in the file, as a stochastic program. `tanks`
dispatches each member with each of the file's tanks. The result is printed as JSON, with the CPU
seconds from the arrays to the cost. Each unit is a generator with a price for its heat, and the
store stands on the same bus, which is the smallest model that PyPSA can have. The
defaults of HiGHS were the quickest of the options that were tried.
"""

import json
import logging
import resource
import sys
import time
import warnings

import numpy as np
import pandas as pd
import pypsa

_WARM_UP_HOURS = 24


def _network(plant: dict[str, np.ndarray], member: int, **units: object) -> pypsa.Network:
    """Return a member's load and units. Each array of the plant is by [..., hour, member]."""
    network = pypsa.Network()
    network.set_snapshots(pd.RangeIndex(len(plant["load_MW"])))
    network.add("Bus", "heat")
    network.add("Load", "load", bus="heat", p_set=plant["load_MW"][:, member])
    prices = plant["price_EUR_per_MWh"][..., member].T
    names = [f"unit {number}" for number in range(prices.shape[1])]
    prices = pd.DataFrame(prices, network.snapshots, names)
    network.add("Generator", names, bus="heat", marginal_cost=prices, **units)
    return network


def _solve(network: pypsa.Network, options: dict[str, object], **more: object) -> float:
    _, condition = network.optimize(
        solver_name="highs",
        io_api="direct",
        include_objective_constant=False,
        solver_options={"output_flag": False, "parallel": "off"} | options,
        **more,
    )
    return float(network.objective) if condition == "optimal" else np.nan


def _add_members(network: pypsa.Network, plant: dict[str, np.ndarray]) -> None:
    """Make each member a scenario with its own load and prices, in which heat may go unmet."""
    load_MW = plant["load_MW"]
    units = list(network.generators.index)
    unmet_EUR_per_MWh = float(plant["unmet_EUR_per_MWh"])
    network.add(
        "Generator", "unmet", bus="heat", p_nom=load_MW.max(), marginal_cost=unmet_EUR_per_MWh
    )
    names = [f"member {number}" for number in range(load_MW.shape[1])]
    network.set_scenarios(dict.fromkeys(names, 1 / len(names)))
    for member, name in enumerate(names):
        network.loads_t.p_set[name, "load"] = load_MW[:, member]
        for unit, prices in zip(units, plant["price_EUR_per_MWh"][..., member], strict=True):
            network.generators_t.marginal_cost[name, unit] = prices


def design(plant: dict[str, np.ndarray], options: dict[str, object]) -> float:
    """Return the least mean yearly cost of the members, with the units' and the store's sizes."""
    *units_EUR_per_MW, store_EUR_per_MWh, rate_EUR_per_MW = plant["size_EUR"]
    network = _network(plant, 0, p_nom_extendable=True, capital_cost=units_EUR_per_MW)
    network.add(
        "Store",
        "tank",
        bus="heat",
        e_nom_extendable=True,
        capital_cost=store_EUR_per_MWh,
        e_cyclic=True,
        standing_loss=float(1 - plant["kept"]),
    )
    if plant["load_MW"].shape[1] > 1:
        _add_members(network, plant)

    def add_rate(network: pypsa.Network, _: pd.Index) -> None:
        """Limit the store's flow by one more variable, which spares a link and a bus."""
        model = network.model
        rate_MW = model.add_variables(lower=0, name="rate")
        model.add_constraints(model["Store-p"] - rate_MW <= 0, name="discharging")
        model.add_constraints(model["Store-p"] + rate_MW >= 0, name="charging")
        model.objective += rate_EUR_per_MW * rate_MW

    return _solve(network, options, extra_functionality=add_rate)


def tanks(plant: dict[str, np.ndarray], solver_options: dict[str, object]) -> list[list[float]]:
    """Return the running cost by [member][tank], with a given first and last level."""
    hour_count, member_count = plant["load_MW"].shape
    kept = float(plant["kept"])
    costs_EUR: list[list[float]] = []
    for member in range(member_count):
        costs_EUR.append([])
        network = _network(plant, member, p_nom=plant["max_MW"])
        for capacity_MWh, level_MWh in zip(plant["capacity_MWh"], plant["level_MWh"], strict=True):
            network.add(
                "StorageUnit",
                "tank",
                overwrite=True,
                bus="heat",
                p_nom=float(plant["rate_MW"]),
                max_hours=float(capacity_MWh / plant["rate_MW"]),
                standing_loss=1 - kept,
                state_of_charge_initial=level_MWh * kept,  # PyPSA loses none in hour 0
                state_of_charge_set=np.r_[np.full(hour_count - 1, np.nan), level_MWh],
            )
            costs_EUR[-1].append(_solve(network, solver_options))
    return costs_EUR


def main() -> None:
    """Time the work, after the same work on one day has warmed up."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    work = {"design": design, "tanks": tanks}[sys.argv[1]]
    plant = dict(np.load(sys.argv[2]))
    solver_options = json.loads(sys.argv[3]) if sys.argv[3:] else {}
    day = {name: plant[name][..., :_WARM_UP_HOURS, :2] for name in ("load_MW", "price_EUR_per_MWh")}
    work(plant | day, solver_options)

    began_s = time.process_time()
    cost_EUR = work(plant, solver_options)
    figures = {
        "cpu_s": time.process_time() - began_s,
        "whole_s": time.process_time(),
        "cost_EUR": cost_EUR,
        "peak_MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "version": pypsa.__version__,
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
