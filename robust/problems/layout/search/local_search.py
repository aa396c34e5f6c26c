"""Good outlines without a solver.

With costs that rise in step with capacity, heat best takes the shortest way through the streets
that are built. Which those are is found by growing branches, pruning them exactly, and exchanging
one path for another.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from robust.problems.layout.model.graphs import (
    NONE,
    Flags,
    Numbers,
    Outline,
    grown,
    nearer_ends,
    shortest_paths,
    spanning,
)
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.street_values import Worths
from robust.problems.layout.search.trees import flags_of, outline_of
from samplers.core.arrays import Array

_LEAST_GAIN_KEUR = 1e-3


class _Exchange(NamedTuple):
    gain: float
    added: list[int]  # streets
    changed: list[int]  # positions, up to the one that is left out


class LocalSearch:
    def __init__(self, town: Town, worths: Worths, roots: Numbers) -> None:
        self._town, self._worths, self._roots = town, worths, roots
        streets = town.streets
        # Narrow streets come last, so that they carry what they must and no more.
        narrow = town.sizes.capacity_MW[streets.largest] < town.districts.sums(town.peak_MW)
        self._lengths = streets.length_m * (1 + 20 * narrow)
        self._losses = np.where(streets.mandatory, 0, -worths.own).clip(0) + 1e-6 * self._lengths

    def _routed(self, built: Flags) -> Outline:
        ends = self._town.streets.ends
        distances, used = shortest_paths(ends, built, self._lengths, self._roots)
        nearer = nearer_ends(ends, distances)
        return grown(ends, used | (built & self._town.streets.wanted), used, nearer, self._roots)

    def _pruned(self, built: Flags) -> tuple[float, Flags]:
        """The best part of these streets and its worth, by dynamic programming from the leaves."""
        town, outline = self._town, self._routed(built)
        worths, parents = self._worths.within(town, outline), outline.parents.tolist()
        best, needed = worths.tolist(), outline.behind(town.streets.mandatory[outline.streets]) > 0
        for at in reversed(range(len(outline))):
            if parents[at] != NONE and (best[at] > 0 or needed[at]):
                best[parents[at]] += best[at]
        kept = outline.on_the_way(1.0 * ((np.array(best) <= 0) & ~needed)) < 0.5
        return float(worths[kept].sum()), flags_of(town, outline.streets[kept])

    def _beyond(self, outline: Outline, built: Flags) -> Outline:
        """The cheapest branches from the outline to all other nodes."""
        ends, nodes = self._town.streets.ends, np.r_[self._roots, outline.heads[outline.through]]
        _, used = shortest_paths(ends, ~built, self._losses, nodes)
        return grown(ends, used, used, ends[0], nodes)

    def _exchanges(self, outline: Outline, beyond: Outline, free: Flags) -> Iterator[_Exchange]:
        """A new path feeds part of the outline from another side, and the old way is given up."""
        streets, own = self._town.streets, self._worths.own[outline.streets]
        length_m, count = streets.length_m[outline.streets], int(streets.ends.max()) + 1
        way_m, per_m = (
            outline.on_the_way(length_m),
            outline.behind(self._worths.per_m[outline.streets]),
        )
        freed = np.where(streets.wanted[outline.streets], 0, -own)
        is_chain = np.bincount(outline.parents + 1, minlength=len(outline) + 1)[1:] == 1
        entering, branch = np.full((2, count), NONE)
        entering[outline.heads[outline.through]] = np.flatnonzero(outline.through)
        branch[beyond.heads] = np.arange(len(beyond))
        columns = length_m, way_m, per_m, freed, is_chain, outline.parents, outline.after
        rows = list(zip(*(column.tolist() for column in columns), strict=True))
        for street in np.flatnonzero(free).tolist():
            added, joints = [street], []
            for node in streets.ends[:, street]:
                joints.append(entering[node if (at := branch[node]) == NONE else beyond.roots[at]])
                while at != NONE:
                    added.append(beyond.streets[at])
                    at = beyond.parents[at]
            cost, new_m = self._losses[added].sum(), streets.length_m[added].sum()
            for start, at in (joints, joints[::-1]):
                to_m, turned, saved = new_m + (way_m[start] if start != NONE else 0), 0.0, 0.0
                changed = []
                while at != NONE and not at <= start < rows[at][6]:
                    own_m, old_m, weight, own_saved, in_chain, parent, _ = rows[at]
                    saved = own_saved + saved * (in_chain and own_saved > 0)
                    changed.append(at)
                    if (gain := weight * (to_m - old_m) - turned + saved - cost) > _LEAST_GAIN_KEUR:
                        yield _Exchange(gain, added, changed.copy())
                    to_m, turned, at = to_m + own_m, turned + 2 * own_m * weight, parent

    def _steps(self, built: Flags) -> Iterator[Flags]:
        """Streets that may well be better."""
        outline = self._routed(built)
        beyond, wanted = self._beyond(outline, built), self._town.streets.wanted
        branches = flags_of(self._town, beyond.streets)
        found = sorted(
            self._exchanges(outline, beyond, ~built & ~branches), key=lambda one: -one.gain
        )
        for some in (found, found[:1]) if found else ():
            tried, touched = built.copy(), set[int]()
            for one in some:
                if touched.isdisjoint(one.changed):
                    touched.update(one.changed)
                    tried[one.added] = True
                    left_out = outline.streets[one.changed[-1]]
                    tried[left_out] = wanted[left_out]
            yield tried
        yield built | branches | (self._worths.own > 0)

    def improved(self, built: Flags) -> Outline:
        worth, built = self._pruned(built)
        while True:
            steps = map(self._pruned, self._steps(built))
            if not (
                better := next((one for one in steps if one[0] > worth + _LEAST_GAIN_KEUR), None)
            ):
                return self._joined(built)
            worth, built = better

    def _joined(self, built: Flags) -> Outline:
        outline, tails = self._routed(built), self._town.streets.ends[0].copy()
        tails[outline.streets] = outline.tails
        return outline_of(
            self._town, outline.streets[np.argsort(~outline.through, kind="stable")], tails
        )

    def from_scratch(self, shares: Array | float = 0.0) -> Outline:
        """The streets that cost least join all others. `shares` of them count as paid for."""
        streets, losses = self._town.streets, self._losses * (1 - shares)
        built = spanning(streets.ends, np.argsort(losses, kind="stable"))
        return self.improved(
            built | streets.mandatory | (self._worths.own > 0) | (shares > np.array(0.5))
        )
