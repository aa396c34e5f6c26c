"""The district: from the buildings' starts to the load that the plant meets."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from robust.physics.network import NetworkModel, Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.common.planning import cached_in_process
from robust.problems.shifting.inputs.days import QUARTERS, Day
from robust.problems.shifting.inputs.members import Member, make_members
from robust.problems.shifting.schema import ShiftingStudy
from samplers.buildings.warm_up import STEP_S, STEPS
from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S, QUARTER_HOUR_S, W_PER_MW

Shifts: TypeAlias = NDArray[np.intp]  # by [..., consumer], in steps of `shifting.step_min`
Run: TypeAlias = tuple[Member, Shifts]
LOAD, LATE = 0, 1
_RUN_INS_S = tuple(6 * HOUR_S << doubling for doubling in range(7))
_SETTLED_SHARE = 5e-4
_MOST_REMEMBERED = 2000  # runs of a member


@dataclass(frozen=True)
class District:
    study: ShiftingStudy
    consumers: list[str]
    days: list[Day]
    network: NetworkModel
    expected: pd.DataFrame  # the table of the member with the expected inputs
    step_s: tuple[int, ...]  # by day
    run_in_s: tuple[int, ...] = ()
    key: str = field(default_factory=lambda: uuid.uuid4().hex)  # for what a process keeps of it

    @cached_property
    def most(self) -> Shifts:
        return np.array([day.most for day in self.days])

    @cached_property
    def weights(self) -> Array:
        return np.array([day.weight for day in self.days])

    def members(self, table: pd.DataFrame) -> list[Member]:
        return make_members(table, self.study, self.consumers, self.days)

    def _windows_W(self, day: int) -> NDArray[np.float32]:
        """By [consumer, shift, the step at which the day begins, step]."""
        twice_W = cached_in_process(
            (self.key, "heating"), lambda: [np.tile(one.starts.power_W, 2) for one in self.days]
        )
        return sliding_window_view(twice_W[day], STEPS, axis=2)

    def heating_W(self, day: int, member: Member, shifts: Shifts) -> NDArray[np.float32]:
        """By [consumer, step]."""
        windows_W, own = self._windows_W(day), shifts * member.takes_part[day]
        whole, part = np.divmod(-member.later_s / STEP_S, 1)
        rows, first = np.arange(len(own)), whole.astype(int) % STEPS
        after, before = (member.demand_factor * [part, 1 - part]).astype(np.float32)[:, :, None]
        heating_W = before * windows_W[rows, own, first]
        if part.any():
            heating_W += after * windows_W[rows, own, first + 1]
        return np.asarray(heating_W)

    def demand_MW(self, day: int, member: Member, shifts: Shifts) -> Array:
        """Of all consumers with their hot water, by quarter of an hour."""
        taps_W, total_W = (
            self.days[day].hot_water_W,
            self.heating_W(day, member, shifts).sum(0, float),
        )
        total_W += member.demand_factor[: len(taps_W)] @ taps_W
        return np.asarray(total_W.reshape(QUARTERS, -1).mean(axis=1) / W_PER_MW)

    def _side_by_side(self, day: int, runs: Sequence[Run], run_in_s: int) -> Array:
        taps_W, count = self.days[day].hot_water_W, len(self.consumers)
        by_lane_W = np.empty((LANES, count + len(taps_W), STEPS), np.float32)
        for lane, (member, shifts) in enumerate(runs):
            by_lane_W[lane, :count] = self.heating_W(day, member, shifts)
            by_lane_W[lane, count:] = member.demand_factor[: len(taps_W), None] * taps_W
        by_lane_W[len(runs) :] = by_lane_W[0]
        if not by_lane_W.any():  # no water moves
            return np.zeros((len(runs), 2, QUARTERS))
        step_s = self.step_s[day]
        simulator = cached_in_process(
            (self.key, "simulator", step_s),
            lambda: Simulator(self.network, step_s=step_s, dtype=np.float32),
        )
        demand_W = np.ascontiguousarray(by_lane_W.T).repeat(STEP_S // step_s, axis=0)
        response = simulator.run_periodic(demand_W, run_in_steps=run_in_s // step_s)
        plant_W = np.array([response.load_W, response.unmet_W], float)[:, :, : len(runs)]
        # What cooled water fails to deliver, the building draws in the next quarter of an hour.
        lags = range(1, QUARTER_HOUR_S // step_s + 1)
        plant_W[LOAD] += sum(np.roll(plant_W[LATE], lag, axis=0) for lag in lags) / len(lags)
        by_quarter_W = plant_W.reshape(2, QUARTERS, -1, len(runs)).mean(axis=2)
        return np.asarray(np.maximum(by_quarter_W, 0).transpose(2, 0, 1) / W_PER_MW)

    def simulate(self, day: int, runs: Sequence[Run]) -> Array:
        """By [run, LOAD or LATE, quarter], in MW: the plant's load, and the heat that is late."""
        parts = [runs[first : first + LANES] for first in range(0, len(runs), LANES)]
        return np.concatenate([self._side_by_side(day, one, self.run_in_s[day]) for one in parts])

    def plant_MW(self, runs: Sequence[Run]) -> Array:
        """For shifts of all days, by [run, day, LOAD or LATE, quarter]. Members remember them."""
        for member, _ in runs:
            if len(member.simulated) > _MOST_REMEMBERED:
                member.simulated.clear()
        found = np.empty((len(runs), len(self.days), 2, QUARTERS))
        for day in range(len(self.days)):
            keys = [(day, (s[day] * m.takes_part[day]).astype(np.uint8).tobytes()) for m, s in runs]
            keyed = list(zip(runs, keys, strict=True))
            new = {(m, key): (m, s[day]) for (m, s), key in keyed if key not in m.simulated}
            if new:
                for (member, key), one in zip(
                    new, self.simulate(day, [*new.values()]), strict=True
                ):
                    member.simulated[key] = one
            found[:, day] = [member.simulated[key] for (member, _), key in keyed]
        return found

    def settling_s(self, day: int, member: Member) -> int:
        """The shortest run-in that a longer one bears out, with and without shifts."""
        runs = [(member, 0 * self.most[day]), (member, self.most[day])]
        loads_MW = cache(lambda run_in_s: self._side_by_side(day, runs, run_in_s)[:, LOAD])
        for run_in_s in _RUN_INS_S:
            # Two days at least bear it out, as shorter ones may all miss the same hours.
            load_MW, last_MW = loads_MW(run_in_s), loads_MW(max(2 * run_in_s, 2 * DAY_S))
            if np.abs(load_MW - last_MW).sum() <= _SETTLED_SHARE * last_MW.sum():
                break
        return run_in_s
