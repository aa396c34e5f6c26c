"""Cuts on how far the heat of each street has to come at the peak.

The master's relaxation sends a tenth of the town's heat through a short cut that is built by a
tenth. But of any one street's heat, such a short cut can take only a tenth. That is the model with
a flow for each street, which is far too large. These are its Benders cuts; they hold for all
members.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robust.lp.extension import Extension
from robust.lp.highs import Highs
from robust.lp.matrices import Matrices
from robust.problems.layout.model.graphs import NONE, shortest_paths
from robust.problems.layout.model.operation import TO_THE_END
from robust.problems.layout.search.master import Master
from samplers.core.arrays import Array

_TRICKLE = 1e-4  # through every street, so that of all equally deep cuts the strongest is found
_LEAST_VIOLATION = 0.005  # of the way


class Way(NamedTuple):
    street: int
    potentials_km: Array  # by node. Any give a valid cut.


def _no_program() -> Matrices:
    none, places = np.zeros(0), np.zeros(0, np.int32)
    return Matrices(none, 0.0, none, none, places, places, none, none, none, none > 0)


class Ways:
    def __init__(self, master: Master) -> None:
        self._master, lp, town = master, master.lp, master.town
        streets, count = town.streets, len(town.sites)
        self._km = streets.length_m * streets.cost_factor / 1e3
        self._way_km = lp.columns(len(streets))
        self._shares = lp.columns((count, len(streets)))  # of each street's heat, by site
        lp.put(lp.equal((-1, master.built)), 1, self._shares)
        peak = master.as_at_peak
        carried = lp.rows(lower=np.zeros(len(peak.own_MW)))
        lp.put(carried[:, None, None], self._km, peak.passing)
        lp.put(carried[:, None], -peak.own_MW, self._way_km)
        every = np.ones(len(streets), bool)
        from_sites = np.array(
            [shortest_paths(streets.ends, every, self._km, [s])[0] for s in town.sites]
        )
        self._farthest_km = from_sites[np.isfinite(from_sites)].max()
        from_sites = np.minimum(from_sites, 2 * self._farthest_km)
        rows = lp.rows((1, self._way_km), lower=0)
        lp.put(rows, -from_sites[:, streets.ends].min(axis=1), self._shares)
        if count > 1:  # a site that takes heat for its store gets it from another
            taken, apart_km = (
                lp.columns(count),
                from_sites[:, town.sites] + np.diag([np.inf] * count),
            )
            lp.put(carried, -apart_km.min(axis=1), taken)
            rows = lp.rows((1, peak.feeds), (1, taken), lower=0)
            lp.put(rows[:, None], -peak.own_MW, self._shares)

    def add(self, ways: list[Way]) -> None:
        if not ways:
            return
        master, lp, town = self._master, self._master.lp, self._master.town
        own, potentials = np.array([way.street for way in ways]), np.array([way[1] for way in ways])
        at_ends = potentials[:, town.streets.ends]
        nearer = at_ends[np.arange(len(own)), :, own].min(axis=1)
        rows = lp.rows((1, self._way_km[own]), lower=0)
        lp.put(rows, potentials[:, town.sites].T - nearer, self._shares[:, own])
        saved_km = at_ends[:, ::-1] - at_ends - self._km
        two_way = town.districts.entrances == NONE
        saved_km[..., two_way] = saved_km[..., two_way].max(axis=1, keepdims=True)
        way, direction, street = np.nonzero(saved_km > 1e-9)
        lp.put(rows[way], saved_km[way, direction, street], master.through[direction, street])

    def _routing(self, values: Array) -> Matrices:
        """The shortest ways for one street's heat. A street's share can be exceeded, at a price."""
        town, lp = self._master.town, Extension(_no_program())
        ends, shares = town.streets.ends, values[self._master.built]
        within, beyond = lp.columns(ends.shape, 0, shares + _TRICKLE), lp.columns(ends.shape)
        arriving, balances = lp.columns(int(ends.max()) + 1), lp.equal(to=np.zeros(ends.max() + 1))
        lp.put(balances[ends], -1, [within, beyond])
        lp.put(balances[ends[::-1]], 1, [within, beyond])
        lp.put(balances, -1, arriving)
        costs = np.r_[np.tile(self._km, 2), np.tile(self._km, 2) + self._farthest_km, 0 * arriving]
        return lp.matrices()._replace(costs=costs)

    def violated(self, values: Array, left_s: Callable[[], float]) -> list[Way]:
        master, town, highs = self._master, self._master.town, Highs()
        routing, found, shares = self._routing(values), [], values[master.built]
        first, tree = 4 * len(town.streets), town.districts.tree
        # In the order of a walk, so that each solve starts near its end.
        for street in tree.streets[tree.streets < len(shares)].tolist():
            if shares[street] < 0.05 or not town.streets.mean_MW[street].any() or not left_s():
                continue
            upper, sides = routing.upper.copy(), routing.row_lower.copy()
            upper[first:] = 0
            upper[first + town.streets.ends[:, street]] = np.inf
            sides[town.sites] = -values[self._shares[:, street]].clip(0)
            lp = routing._replace(upper=upper, row_lower=sides, row_upper=sides)
            answer = highs.solve(lp, TO_THE_END)
            way_km = values[self._way_km[street]]
            if answer.duals is not None and answer.bound > way_km * (1 + _LEAST_VIOLATION) + 1e-4:
                found.append(Way(street, answer.duals))
        return found
