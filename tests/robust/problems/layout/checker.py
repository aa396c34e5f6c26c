"""Checks a stored design against the map and the study. It uses none of the model's code."""

import math
from collections import defaultdict

import numpy as np

from scenarios.network.catalogue import CATALOGUE

_SLACK_MW = 1e-6


def _friction_Pa_per_m(heat_MW, dn):
    """Of water at 90 °C that is cooled by 30 K, by Swamee and Jain, within 3 % of Colebrook."""
    diameter_m = CATALOGUE[dn].inner_diameter_m
    speed = heat_MW * 1e6 / (4186 * 30) / 965 / (math.pi / 4 * diameter_m**2)
    reynolds = speed * diameter_m / 3.26e-7
    friction = 0.25 / math.log10(1e-4 / diameter_m / 3.7 + 5.74 / reynolds**0.9) ** 2
    return friction / diameter_m * 965 / 2 * speed**2


def _check_connection(pipes, streets, sites):
    reached = set(pipes["site"])
    assert reached <= set(sites["site"]), "a tree starts at no site"
    for pipe in pipes.to_dict("records"):
        street = streets.loc[pipe["name"]]
        ends = {street["from"], street["to"]}
        assert pipe["from"] in ends & reached, "not connected"
        assert pipe["to"] in {*(ends - {pipe["from"]}), f"end of {pipe['name']}"}, "off its street"
        assert pipe["to"] not in reached, "a loop"
        assert not street["forbidden"], "forbidden"
        assert pipe["dn"] <= street["max_dn"], "too wide"
        reached.add(pipe["to"])
    assert set(streets.index[streets["mandatory"]]) <= set(pipes["name"]), "mandatory"


def _check_flows(pipes, streets, dispatch, demand_MW):
    """Gives the year's pumped MWh times metres."""
    needed_MW, hours = defaultdict(float), dispatch.groupby("step")["hours"].first().to_numpy()
    for (_, site), own in dispatch.groupby(["unit", "site"]):
        needed_MW[site] = needed_MW[site] - own["heat_MW"].to_numpy()
    unmet_MW, pumped = -needed_MW.pop(""), 0.0
    for pipe in pipes[::-1].to_dict("records"):
        length_m, dn = streets["length_m"][pipe["name"]], int(pipe["dn"])
        loss_MW = length_m * (90 + 60 - 2 * 10) / CATALOGUE[dn].resistance_K_m_per_W / 1e6
        own_MW, onward_MW = demand_MW[pipe["name"]] + loss_MW, needed_MW.pop(pipe["to"], 0)
        needed_MW[pipe["from"]] = needed_MW[pipe["from"]] + own_MW + onward_MW
        carried_MW = np.maximum(np.maximum(own_MW + onward_MW, -onward_MW), own_MW)
        assert _friction_Pa_per_m(carried_MW.max(), dn) < 103, "a pipe is too small"
        pumped += length_m * carried_MW @ hours
    assert all(np.min(left_MW) > -_SLACK_MW for left_MW in needed_MW.values()), "out of balance"
    assert np.allclose(sum(needed_MW.values()), unmet_MW, atol=_SLACK_MW), "out of balance"
    return pumped


def _check_units(study, units, dispatch, sites):
    """Gives their investment, and their running cost as far as their prices are constant."""
    invested, running, area_m2 = 0.0, 0.0, defaultdict(float)
    made = dict(list(dispatch[dispatch["site"] != ""].groupby(["unit", "site"])))
    for unit in units.to_dict("records"):
        keys, per = study["units"][unit["name"]], "Wh" if unit["part"] == "storage" else "W"
        size = unit[f"capacity_M{per}"]
        assert unit["site"] in keys.get("sites", [unit["site"]]), "at the wrong site"
        assert size <= keys.get(f"capacity_M{per}", keys.get(f"max_M{per}", np.inf)), "too large"
        invested += 1e3 * size * keys.get(f"investment_EUR_per_k{per}", 0)
        area_m2[unit["site"]] += size * keys.get(f"area_m2_per_M{per}", 0)
        if (own := made.pop((unit["name"], unit["site"]), None)) is None:
            continue
        heat_MW, step_h = own["heat_MW"].to_numpy(), study["year"]["step_h"]
        running += keys.get("price_EUR_per_MWh", 0) * heat_MW @ own["hours"]
        if unit["part"] == "storage":
            given_MWh = step_h * heat_MW.reshape(-1, 24 // step_h).cumsum(axis=1)
            assert given_MWh[:, -1].max() < 1e-5, "a store makes heat"
            assert np.ptp(given_MWh, axis=1).max() <= 1.02 * size, "a store overflows"
        else:
            assert -_SLACK_MW <= heat_MW.min() <= heat_MW.max() <= size + _SLACK_MW, "overloaded"
    assert not made, "heat from a unit that is not built"
    room_m2 = sites.set_index("site")["area_m2"]
    assert all(area <= room_m2[site] + 1e-3 for site, area in area_m2.items()), "no room"
    return invested, running


def checked_value_EUR(tables, study, case, demand_MW):
    """Of a case's recommended design, with the default pipes, substations and price of electricity.
    `demand_MW` is by street, and then by step."""
    design, dispatch, (money,) = (
        tables["schedule"].query("case == @case"),
        tables["dispatch"].query("case == @case"),
        tables["cases"].query("case == @case").to_dict("records"),
    )
    pipes, streets = design[design["part"] == "pipe"], tables["streets"].set_index("street")
    _check_connection(pipes, streets, tables["sites"])
    pumped = _check_flows(pipes, streets, dispatch, demand_MW)
    units = design[design["part"] != "pipe"]
    invested, running = _check_units(study, units, dispatch, tables["sites"])

    built, hours = streets.loc[pipes["name"]], dispatch.groupby("step")["hours"].first()
    sold_MWh = money["connection_rate"] * built["demand_MWh"] @ built["connection_factor"]
    assert math.isclose(sum(demand_MW[name] for name in built.index) @ hours, sold_MWh), "demand"
    invested += (308.46 + 2.18 * pipes["dn"].to_numpy()) @ (
        built["length_m"] * built["cost_factor"]
    )
    street_EUR = study["substations"].get("investment_EUR_per_street")
    if street_EUR is None:
        assert set(tables["buildings"]["type"]) == {"flat"}, "peaks are not known"
        homes = tables["buildings"][tables["buildings"]["street"].isin(built.index)]
        each_EUR = 3000 + (308.46 + 2.18 * 25) * homes["distance_m"]
        each_EUR += 17_905 * homes["demand_MWh"] / 8760
        invested += money["connection_rate"] * each_EUR.sum()
    else:
        peaks_MW = [demand_MW[name].max() for name in built.index]
        invested += sum(street_EUR + 17_905 * peak_MW for peak_MW in peaks_MW if peak_MW)
    pumping_MWh = pumped * 200 / (983.2 * 4186 * 30 * 0.75)
    yearly = money["heat_price_EUR_per_MWh"] * sold_MWh - running - 120 * pumping_MWh
    return sum(yearly / (1 + money["discount_rate"]) ** year for year in range(1, 31)) - invested
