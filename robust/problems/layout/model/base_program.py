"""The part that all linear programs of a layout share: units, totals and net present values.

`operation` and `search.master` each add a network to it. The units are the plants and stores. The
totals are a few sums over the network, such as the heat that is sold (see `totals`). Each member
(one draw of the uncertain inputs) has a net present value, its *saving*, that is a weighted sum of
the totals.
"""

import pickle
from typing import NamedTuple

import numpy as np

from robust.lp.extension import Extension
from robust.problems.common.planning import cached_in_process
from robust.problems.common.scaled_risk import risk_in_units_of
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.plants import Counts, Plants, build_plants
from robust.problems.layout.model.totals import EUR_PER_KEUR, Totals, street_totals
from robust.problems.layout.model.town import Town


class BaseProgram(NamedTuple):
    """A program without a network. The caller adds the rows that define the network's totals."""

    lp: Extension  # it minimises the negative of the risk measure, in kEUR
    plants: Plants
    totals: Totals


def _worst_saving_kEUR(town: Town, objective: Objective) -> float:
    """Return a lower bound on any member's saving.

    The risk measure `chance` has a binary variable for whether each member loses money, and needs
    this bound for its big-M constraints. The bound assumes no sales, every street in the dearest
    pipe size, and the dearest plant for all heat. The plant's investment and running cost are
    doubled, as an assumed safety margin.
    """
    units = town.supply.units
    all_streets = street_totals(town, town.catalogue.cost_EUR_per_m.max()).sum(axis=1)
    sold_MWh, streets_kEUR, connections_kEUR, peaks_kEUR = all_streets
    dearest_EUR_per_MW = max(unit.investment_EUR for unit in units)
    _, dearest_EUR_per_MWh = town.supply.price_range_EUR_per_MWh(objective.terms.price_changes)
    plants_EUR = 2 * dearest_EUR_per_MW * objective.design_scale * town.peak_MW.sum()
    plants_EUR += town.supply.option_EUR
    running_EUR = np.zeros(objective.running_shares.shape[1])
    running_EUR[: len(objective.levels)] = objective.levels * sold_MWh * max(dearest_EUR_per_MWh, 0)
    totals = Totals(
        sold_MWh=0.0,
        streets_kEUR=streets_kEUR,
        connections_kEUR=connections_kEUR,
        peaks_kEUR=peaks_kEUR,
        plants_kEUR=np.full(len(objective.financings), plants_EUR / EUR_PER_KEUR),
        pumping_kEUR=0.0,
        running_kEUR=2 * running_EUR / EUR_PER_KEUR,
        unmet_MWh=np.zeros_like(objective.levels),
    )
    return float((objective.npv_weights @ np.hstack(totals)).min())


def _cached_plants(town: Town, objective: Objective) -> Plants:
    """Return the program of the units, which is slow to build and so is cached in this process."""
    counts = Counts(len(objective.levels), objective.terms.member_count, len(objective.financings))
    risk = risk_in_units_of(objective.risk, EUR_PER_KEUR)
    worst_kEUR = _worst_saving_kEUR(town, objective) if risk.measure == "chance" else -np.inf
    key = (town.supply.key, pickle.dumps((counts, risk, worst_kEUR)))
    return cached_in_process(key, lambda: build_plants(town.supply, counts, risk, worst_kEUR))


def base_program(town: Town, objective: Objective) -> BaseProgram:
    """Return a new program, in which each member's saving is its weighted sum of the totals."""
    plants = _cached_plants(town, objective)
    lp = Extension(plants.base)
    sold, streets, connections, peaks, pumping = lp.columns(5, -np.inf)
    totals = Totals(
        sold_MWh=sold,
        streets_kEUR=streets,
        connections_kEUR=connections,
        peaks_kEUR=peaks,
        plants_kEUR=plants.plants_kEUR,
        pumping_kEUR=pumping,
        running_kEUR=plants.running_kEUR,
        unmet_MWh=lp.columns(len(objective.levels), -np.inf),
    )
    saving_rows = lp.equal((-1, plants.savings_kEUR))
    lp.put(saving_rows[:, None], objective.npv_weights, np.hstack(totals))
    return BaseProgram(lp, plants, totals)
