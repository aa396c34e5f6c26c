"""A design for one member or for an ensemble: relax, commit, refit, and prove the gap."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust.analysis.risk import Risk
from robust.problems.sizing.model.dispatcher import Dispatch, Dispatcher
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import ENERGY, POWER
from robust.problems.sizing.search import exact, windows
from robust.problems.sizing.search.benders import Benders, Point
from robust.problems.sizing.search.master import size_bounds
from samplers.core.arrays import Array

_OF_THE_GAP = 0.1  # goes to the relaxation. The rest is left for the commitment
FINEST_GAP = 1e-6
_MOST_REFITS = 3
_CRUMB = 0.005  # of the peak
_DECIMALS = 3  # of a MW or MWh


class Design(NamedTuple):
    point: Point
    gap: float
    search: str  # "optimal" within the study's gap, "time-limit", or "open" if no step is left


def first_guess(setting: MemberData) -> Array:
    peak_MW, units = setting.demand_MW.max(), len(setting.plant.units)
    return np.array([*[1.2 * peak_MW / units] * units, 6 * peak_MW, peak_MW / 2])


def operate(member: Dispatcher, sizes: Array) -> tuple[Dispatch, float]:
    """The year under given sizes, and the bound on its running cost."""
    setting = member.setting
    numerics, relaxed = setting.plant.study.numerics, member.solve(sizes)
    found = member.committed(relaxed)
    if found.running_EUR - relaxed.running_EUR > numerics.gap * found.cash_EUR(setting):
        found = windows.improved(member, relaxed, found, time.monotonic() + numerics.time_limit_s)
    return found, relaxed.running_EUR


class _Search:
    def __init__(self, members: Sequence[Dispatcher], risk: Risk) -> None:
        self._members, self._risk, self._setting = members, risk, members[0].setting
        numerics = self._setting.plant.study.numerics
        self._gap = max(numerics.gap, FINEST_GAP)
        self._tolerance = max(_OF_THE_GAP * self._gap, FINEST_GAP / 2)
        self._deadline_s = time.monotonic() + numerics.time_limit_s
        self._relaxation = Benders(members, risk)

    def _gap_of(self, point: Point) -> float:
        top_EUR = max(self._relaxation.bounds_EUR.values())
        return max(top_EUR - point.value_EUR, 0) / point.cost_EUR

    def _is_done(self, point: Point) -> bool:
        return self._gap_of(point) <= self._gap or time.monotonic() > self._deadline_s

    def _refitted(self, point: Point) -> Point:
        """The best sizes for the same on and off."""
        fixed = Benders(self._members, self._risk, point)
        return fixed.within(fixed.segment_of(point.sizes), point, self._tolerance, self._deadline_s)

    def _recommitted(self, point: Point) -> Point:
        found = []
        for member, old in zip(self._members, point.dispatches, strict=True):
            relaxed = member.solve(point.sizes)
            best = min(old, member.committed(relaxed), key=lambda one: one.running_EUR)
            found.append(windows.improved(member, relaxed, best, self._deadline_s))
        return self._relaxation.point(found)

    def _tidied(self, point: Point, least_MW: float) -> Point:
        """Cuts close in from too small a plant, and leave crumbs of units that do not pay. In whole
        kW, rounded up and without units below `least_MW`, if that costs next to nothing."""
        plant, sizes = self._setting.plant, point.sizes.copy()
        units_MW, smallest = sizes[:ENERGY], size_bounds(self._setting, 0)[0]
        crumbs = (units_MW < least_MW) & (smallest[:ENERGY] == 0)
        lack_MW = (
            units_MW[crumbs].sum() + self._setting.is_firm * point.dispatches[0].unmet_MW.max()
        )
        units_MW[crumbs] = 0
        has_room = (units_MW > 0) & (units_MW + lack_MW <= plant.largest[:ENERGY])
        if has_room.any():
            prices_EUR = self._setting.investment.unit_EUR[:ENERGY]
            units_MW[np.where(has_room, prices_EUR, np.inf).argmin()] += lack_MW
        sizes = np.ceil(sizes * 10**_DECIMALS - 1e-3) / 10**_DECIMALS
        sizes = np.clip(sizes, plant.smallest, plant.largest) + 0.0
        if not sizes[ENERGY] * sizes[POWER]:
            sizes[ENERGY:] = 0
        pairs = zip(self._members, point.dispatches, strict=True)
        tidy = self._relaxation.point([member.solve(sizes, old.on) for member, old in pairs])
        is_as_good = tidy.value_EUR >= point.value_EUR - self._tolerance * point.cost_EUR
        if is_as_good and (self._gap_of(tidy) <= self._gap or self._gap_of(point) > self._gap):
            return tidy
        return self._tidied(point, 0) if point.sizes[:ENERGY][crumbs].any() else point

    def run(self, start: Array | None) -> Design:
        relaxation, members, setting = self._relaxation, self._members, self._setting
        sizes = first_guess(setting) if start is None else start
        sizes = np.clip(sizes, size_bounds(setting, 0)[0], setting.plant.largest)
        relaxed = relaxation.search(relaxation.at(sizes), self._tolerance, self._deadline_s)
        pairs = zip(members, relaxed.dispatches, strict=True)
        best = relaxation.point([member.committed(own) for member, own in pairs])
        if setting.is_firm and best.value_EUR < relaxed.value_EUR - self._tolerance * best.cost_EUR:
            best = self._refitted(best)  # which also wins back a limit that rounding has lost
        for _ in range(_MOST_REFITS):
            if self._is_done(best):
                break
            before, best = best, self._refitted(self._recommitted(best))
            if best.value_EUR - before.value_EUR < self._tolerance * best.cost_EUR:
                break
        if setting.is_firm and not self._is_done(best):
            best = exact.finish(members[0], relaxation, best, self._gap, self._deadline_s)
        best = self._tidied(best, _CRUMB * setting.plant.peak_MW)
        gap, is_late = self._gap_of(best), time.monotonic() > self._deadline_s
        ending = "optimal" if gap <= self._gap * 1.001 else "time-limit" if is_late else "open"
        return Design(best, gap, ending)


def design(members: Sequence[Dispatcher], risk: Risk, start: Array | None = None) -> Design:
    return _Search(members, risk).run(start)
