"""A check of a plant's year from its tables alone. It imports nothing of the product."""

import itertools

import numpy as np

TOLERANCE = 1e-5


def run_lengths(on):
    """Return the steps of each run, also across the year's end. One that never stops is none."""
    if all(on):
        return []
    turned = np.roll(on, -list(on).index(False))
    return [len(list(run)) for is_on, run in itertools.groupby(turned) if is_on]


def faults(year, sizes, units, *, step_h, kept=1.0):
    """Return the names of the balances, bounds and rules that a `dispatch` table breaks.

    `units` has each unit's minimum load and its on-time in hours. `kept` is the share of the
    store's level that is left after one step.
    """
    output_MW = sum(year[f"{name}_MW"] for name in units)
    served = output_MW + year["storage_MW"] + year["unmet_MW"] - year["spilled_MW"]
    level = np.asarray(year["storage_MWh"])
    broken = {
        "heat balance": abs(served - year["demand_MW"]),
        "store's balance": abs(level - kept * np.roll(level, 1) + step_h * year["storage_MW"]),
        "store's size": np.maximum(level - sizes["storage_MWh"], -level),
        "store's power": abs(year["storage_MW"]) - sizes["storage_MW"],
        "negative shortfall": -np.minimum(year["unmet_MW"], year["spilled_MW"]),
    }
    for name, (min_load, on_h) in units.items():
        output = np.asarray(year[f"{name}_MW"])
        size = sizes[f"{name}_MW"]
        broken[f"{name}'s size"] = np.maximum(output - size, -output)
        if min_load * size > TOLERANCE:
            on = output > TOLERANCE
            broken[f"{name}'s minimum load"] = on * (min_load * size - output)
            broken[f"{name}'s on-time"] = on_h - step_h * np.array([*run_lengths(on), np.inf])
    return [name for name, excess in broken.items() if np.max(excess) > TOLERANCE]


def papers_figures(year, sizes, grid):
    """Return a year's indicators by equations 3 to 7, 20 and 21 of Lamaison et al. (2019).

    The numbers are those of their table 2.
    """
    biomass, pump, gas, load = (
        8760 * np.asarray(year[f"{name}_MW"]) / len(year["demand_MW"])
        for name in ("biomass", "heat-pump", "gas", "demand")
    )
    units_EUR = 1e3 * (
        940 * sizes["biomass_MW"] + 300 * sizes["heat-pump_MW"] + 100 * sizes["gas_MW"]
    )
    tank_MWh = min(sizes["storage_MWh"], 500)
    store_EUR = (
        3e3 * tank_MWh + 800 * (sizes["storage_MWh"] - tank_MWh) + 4600 * sizes["storage_MW"]
    )
    yearly_EUR = sum(30 * biomass + (grid["price"] + 45) / 3 * pump + 65 * gas) + 0.01 * units_EUR
    years = sum(1.05**-year for year in range(20))
    charged_MWh = 8760 * np.maximum(-np.asarray(year["storage_MW"]), 0).mean()
    return {
        "lcoe_EUR_per_MWh": (units_EUR + store_EUR + years * yearly_EUR) / (years * sum(load)),
        "co2_kg_per_MWh": sum(24 * biomass + grid["co2"] / 3 * pump + 240 * gas) / sum(load),
        "renewable_ratio": sum(biomass + (grid["renewable"] + 2) / 3 * pump) / sum(load),
        "biomass_used_MWh": sum(biomass),
        "storage_cycles": charged_MWh / sizes["storage_MWh"],
        "discharge_time_h": sizes["storage_MWh"] / sizes["storage_MW"],
    }
