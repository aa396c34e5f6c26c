"""Checks a year's operation against the paper's appendices. It shares no code with the product.

`plan` has plain numbers. By step: `demand_MW` by node, `air_degC`, `price`, `yield_MW_per_m2`,
`boost_MW`. Besides `step_h`, `supply` and `back` in °C, `ground`, `excess_price`,
`loss_follows`, and lists of:
`sources` (kind, node, size, output), `stores` (kind, node, volume, level),
`pipes` (from, to, length, dn, sent away, sent back), and `unmet_MW` by node.
"""

import math

import numpy as np
from scipy.optimize import brentq

from scenarios.network.catalogue import CATALOGUE  # the paper's tables, as data

SLACK_MW = 2e-3
J_PER_M3_K = 4.186e6
# Density and viscosity of water at the mean of 55 and 35 °C.
DENSITY, VISCOSITY = 990.2, 5.96e-4


def greatest_MW(dn, spread_K):
    diameter = CATALOGUE[dn][0]
    # Colebrook's equation gives the speed outright, where the friction is known.
    shear = math.sqrt(2 * 190 * diameter / DENSITY)
    rough = 1e-4 / (3.7 * diameter) + 2.51 * VISCOSITY / (DENSITY * diameter * shear)
    speed = -2 * shear * math.log10(rough)
    return speed * math.pi / 4 * diameter**2 * DENSITY * 4186 * spread_K / 1e6


def conductances_W_per_K(kind, volume):
    """Of lid, wall and floor."""
    if kind == "tanks":
        radius = (volume / (2 * math.pi)) ** (1 / 3)
        transfer = 1 / (0.5 / 1.63 + 0.3 / 0.095)
        return [transfer * math.pi * radius**2 * factor for factor in (1, 4, 1)]
    # Simpson's rule is exact for a frustum.
    depth = brentq(
        lambda h: h / 6 * ((9 * h) ** 2 + 4 * (7 * h) ** 2 + (5 * h) ** 2) - volume, 0, 99
    )
    wall = 4 * 7 * depth * math.hypot(depth, 2 * depth)
    return 0.104 / 0.24 * (9 * depth) ** 2, 0.25 * wall, 0.25 * (5 * depth) ** 2


def _sources(plan, heat, faults):
    day = np.arange(heat.shape[1]) * plan["step_h"] // 24 + 1
    available = {"solar": plan["yield_MW_per_m2"], "geothermal": (day < 150) | (day >= 270)}
    for kind, node, size, output in plan["sources"]:
        heat[node] += output
        if output.min() < -SLACK_MW or (output - size * available.get(kind, 1)).max() > SLACK_MW:
            faults.append(f"{kind} at node {node} is beyond its bounds")


def _stores(plan, heat, faults, slack):
    hot, cold, air, ground = plan["supply"], plan["back"], plan["air_degC"], plan["ground"]
    for kind, node, volume, level in plan["stores"]:
        full = volume * J_PER_M3_K * (hot - cold) / 3.6e9
        if level.min() < -SLACK_MW or level.max() > full + SLACK_MW:
            faults.append(f"the store at node {node} is beyond its bounds")
        if volume:
            lid, wall, floor = conductances_W_per_K(kind, volume)
            before = np.roll(level, 1)  # so the year has to close
            wall_degC = cold + before / full * (hot - cold)
            lost_W = lid * (hot - air) + wall * (wall_degC - (air + ground) / 2)
            lost_MW = (lost_W + floor * (cold - ground)) / 1e6
            heat[node] += (before - level) / plan["step_h"] - lost_MW
            slack[node] += 0.003 * lost_MW.max()  # the product's coefficients have three digits


def _pipes(plan, heat, faults):
    hot, cold = plan["supply"], plan["back"]
    for start, end, length, dn, away, back in plan["pipes"]:
        most = greatest_MW(dn, hot - cold) if dn else 0
        if min(away.min(), back.min()) < -SLACK_MW or (away + back).max() > 1.003 * most + SLACK_MW:
            faults.append(f"the pipe to node {end} is beyond its bounds")
        if np.minimum(away, back).max() > 0.01 * most + SLACK_MW:
            faults.append(f"the pipe to node {end} carries heat both ways at once")
        if dn:
            nominal_MW = length * (hot + cold - 2 * plan["ground"]) / CATALOGUE[dn][2] / 1e6
            follows_flow = plan["loss_follows"] == "flow"
            arriving = 1 - follows_flow * nominal_MW / (0.7233 * most)
            standing_MW = 0 if follows_flow else nominal_MW
            heat[start] += arriving * back - away - standing_MW / 2
            heat[end] += arriving * away - back - standing_MW / 2


def faults_of(plan):
    faults, heat = [], plan["unmet_MW"] - plan["demand_MW"]
    assert heat.shape[1] * plan["step_h"] == 8760
    slack = np.full(len(heat), SLACK_MW)
    _sources(plan, heat, faults)
    _stores(plan, heat, faults, slack)
    _pipes(plan, heat, faults)
    if plan["unmet_MW"].min() < -SLACK_MW:
        faults.append("heat is unmet below zero")
    off = np.flatnonzero(np.abs(heat).max(axis=1) > slack)
    return faults + [f"node {node} is out of balance" for node in off]


def yearly_cost_EUR(plan, *, geothermal_cop, segments, booster_MW):
    """At the default prices, with appendix B's lifetimes and upkeep."""

    def yearly(investment, years, upkeep):
        return investment * (0.03 * 1.03**years / (1.03**years - 1) + upkeep)

    hot, step_h, bought_MW = plan["supply"], plan["step_h"], plan["boost_MW"].copy()
    day = np.arange(len(bought_MW)) * step_h // 24 + 1
    cost = 1000 * step_h * plan["unmet_MW"].sum() + yearly(150e3 * booster_MW, 20, 0.01)
    for kind, _, size, output in plan["sources"]:
        if kind == "heat_pumps":
            cost += yearly(790e3 * size, 20, 0.006)
            bought_MW += output * (hot - plan["air_degC"]) / (0.6 * (hot + 273.15))
        elif kind == "geothermal":
            cost += yearly(1600e3 * size, 25, 0.025)
            bought_MW += size * ((day < 150) | (day >= 270)) / geothermal_cop
        else:
            excess = plan["excess_price"] * step_h * output.sum()
            cost += yearly(250 * size, 30, 0.0013) if kind == "solar" else excess
    curves = {
        "pits": ([0, 1e4, 6e4, 2e5], [0, 0.67e6, 2.28e6, 4.8e6]),
        "tanks": ([0, 500, 5000, 12500], [0, 0.2e6, 0.8e6, 1.375e6]),
    }
    cost += sum(yearly(np.interp(v, *curves[kind]), 20, 0.007) for kind, _, v, _ in plan["stores"])
    for _, _, length, dn, away, back in (pipe for pipe in plan["pipes"] if pipe[3]):
        cost += yearly(length * (1.8596 * dn + 230.5), 30, 0.01)
        most, knots = greatest_MW(dn, hot - plan["back"]), np.linspace(0, 1, segments + 1)
        flow_m3_s = 1e6 * most / (DENSITY * 4186 * (hot - plan["back"]))
        at_most_MW = 2 * 190 * length * flow_m3_s / 0.7 / 1e6
        bought_MW += at_most_MW * np.interp((away + back) / most, knots, knots**3)
    return cost + step_h * bought_MW @ plan["price"]
