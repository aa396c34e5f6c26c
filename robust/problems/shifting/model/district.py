"""The district's model, which computes the plant's heat load from the buildings' heating.

A *shift* lets a consumer start its heating earlier. A *member* is one draw of the uncertain inputs.
A *run* is one member under one set of shifts. The simulator computes `LANES` runs at once, one in
each *lane* of a vector instruction.

The plant's load is more than the consumers' demand. The pipes lose heat, and water that has stood
and cooled overnight must be warmed again when the buildings start. So the network is simulated.

A typical day repeats, and its load depends on the water that the day before has left in the pipes.
The simulator starts from pipes at their nominal temperatures, and first runs the repeating demand
for a while, the *run-in*, until that arbitrary initial state no longer matters. How long this takes
depends on how long water stays in the pipes: hours in winter, and days when only hot water is
drawn. Every simulation of a search pays for the run-in, so `District.shortest_run_in_s` finds for
each day the shortest that will do.
"""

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
from robust.plant.multi_energy.site import Site
from robust.problems.common.planning import cached_in_process
from robust.problems.shifting.inputs.days import QUARTERS, Day
from robust.problems.shifting.inputs.members import Member, make_members
from robust.problems.shifting.model.plan import Plan, Shifts
from robust.problems.shifting.schema import ShiftingStudy
from samplers.buildings.warm_up import STEP_S, STEPS_PER_DAY
from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S, QUARTER_HOUR_S, W_PER_MW
from scenarios.plant.description import STANDING

Run: TypeAlias = tuple[Member, Shifts]  # the input of one lane of the simulator

# The simulator's outputs, as positions on an array's axis `output`.
LOAD = 0  # the heat that leaves the plant, including the late heat, which is drawn afterwards
LATE = 1  # the heat that the consumers could not draw when they wanted it
_OUTPUTS = 2

# The run-ins that are tried, which double from 6 hours to 16 days.
_RUN_INS_S: tuple[int, ...] = tuple(6 * HOUR_S * 2**doublings for doublings in range(7))
# A run-in is long enough if a longer one changes the load by at most this share (a tuning choice).
_SETTLED_SHARE = 5e-4
# A member's cache is emptied when it has more runs than this, which bounds its memory.
_MAX_CACHED_RUNS = 2000


@dataclass(frozen=True)
class District:
    """The consumers, the network and the typical days, which all members and plans share.

    Attributes:
        study: The study's keys.
        consumers: The consumers' names, in the order of every axis `consumer`.
        days: The typical days. A method's argument `day` is a position in this list.
        sites: The plant as it stands and under each option, by name.
        network: The network. Its circuits, which draw the heat, are every consumer's space heating,
            followed by every consumer's hot water if the study has any.
        expected: A table with one row, the member that has every input at its expected value.
        step_s: The simulator's step, by day.
        run_in_s: The length of the run-in, by day. It is empty until it has been found.
        key: The name under which a process caches what it has built for this district.
    """

    study: ShiftingStudy
    consumers: list[str]
    days: list[Day]
    sites: dict[str, Site]
    network: NetworkModel
    expected: pd.DataFrame
    step_s: tuple[int, ...]
    run_in_s: tuple[int, ...] = ()
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @cached_property
    def max_shifts(self) -> Shifts:
        """The largest shift that each consumer may take, by [day, consumer]."""
        return np.array([day.max_shifts for day in self.days])

    def plain_plan(self, plant: str) -> Plan:
        """Return the plan that runs the plant, or an option, with no shift and no extension."""
        return Plan(np.zeros_like(self.max_shifts), self.sites[plant].as_it_stands, plant)

    @property
    def reference_plan(self) -> Plan:
        """The plan that changes nothing, against which savings are measured."""
        return self.plain_plan(STANDING)

    @cached_property
    def weights(self) -> Array:
        """The number of days of a year that each typical day stands for."""
        return np.array([day.weight for day in self.days])

    def members(self, table: pd.DataFrame) -> list[Member]:
        """Return a new `Member`, with empty caches, for each row of a table of members."""
        plant = self.sites[STANDING].plant
        return make_members(table, self.study, plant, self.consumers, self.days)

    def heating_W(self, day: int, member: Member, shifts: Shifts) -> NDArray[np.float32]:
        """Return a member's space heating under one day's shifts, by [consumer, step].

        A consumer that does not take part keeps its usual start. Each load is scaled by the
        member's factor and delayed by its delay, with linear interpolation between steps.
        """
        consumers = np.arange(len(shifts))
        on_time_W = self.days[day].starts.power_W[consumers, shifts * member.takes_part[day]]
        # The day repeats, so a delay is a rotation. These are by [consumer, first step, step].
        rotated_W = sliding_window_view(np.tile(on_time_W, 2), STEPS_PER_DAY, axis=1)

        # A delayed load is the undelayed one read from an earlier step, hence the minus sign.
        whole_steps, fraction = np.divmod(-member.delay_s / STEP_S, 1)
        first_step = whole_steps.astype(int) % STEPS_PER_DAY
        weight = (member.demand_factor * (1 - fraction)).astype(np.float32)
        heating_W = weight[:, None] * rotated_W[consumers, first_step]
        if fraction.any():
            next_weight = (member.demand_factor * fraction).astype(np.float32)
            heating_W += next_weight[:, None] * rotated_W[consumers, first_step + 1]
        return np.asarray(heating_W)

    def demand_MW(self, day: int, member: Member, shifts: Shifts) -> Array:
        """Return all consumers' space heating and hot water together, by quarter of an hour."""
        hot_water_W = self.days[day].hot_water_W
        total_W = self.heating_W(day, member, shifts).sum(axis=0, dtype=float)
        # Without hot water in the study, `hot_water_W` has no rows and nothing is added.
        total_W += member.demand_factor[: len(hot_water_W)] @ hot_water_W
        return np.asarray(total_W.reshape(QUARTERS, -1).mean(axis=1) / W_PER_MW)

    def year_demand_MW(self, member: Member, shifts: Shifts) -> Array:
        """Return `demand_MW` by [day, quarter], for shifts by [day, consumer]."""
        return np.array([self.demand_MW(day, member, shifts[day]) for day in range(len(self.days))])

    def circuit_demand_W(self, day: int, member: Member, shifts: Shifts) -> NDArray[np.float32]:
        """Return a member's space heating and then its hot water, by [circuit, step]."""
        hot_water_W = self.days[day].hot_water_W
        drawn_W = member.demand_factor[: len(hot_water_W), None] * hot_water_W
        return np.concatenate([self.heating_W(day, member, shifts), drawn_W], dtype=np.float32)

    def simulate_lanes(self, runs: list[NDArray[np.float32]], step_s: int, run_in_s: int) -> Array:
        """Simulate up to `LANES` of `circuit_demand_W`, and return MW by [run, output, quarter]."""
        # Spare lanes repeat the first run.
        lane_demand_W = np.array(runs + runs[:1] * (LANES - len(runs)))
        if not lane_demand_W.any():  # no water moves
            return np.zeros((len(runs), _OUTPUTS, QUARTERS))

        simulator = cached_in_process(
            (self.key, "simulator", step_s),
            lambda: Simulator(self.network, step_s=step_s, dtype=np.float32),
        )
        demand_W = np.ascontiguousarray(lane_demand_W.T).repeat(STEP_S // step_s, axis=0)
        response = simulator.run_periodic(demand_W, run_in_steps=run_in_s // step_s)
        outputs_W = np.array([response.load_W, response.unmet_W], float)[:, :, : len(runs)]

        # Buildings draw the late heat evenly over the next quarter of an hour.
        lags = range(1, QUARTER_HOUR_S // step_s + 1)
        outputs_W[LOAD] += sum(np.roll(outputs_W[LATE], lag, axis=0) for lag in lags) / len(lags)
        by_quarter_W = outputs_W.reshape(_OUTPUTS, QUARTERS, -1, len(runs)).mean(axis=2)
        return np.asarray(np.maximum(by_quarter_W, 0).transpose(2, 0, 1) / W_PER_MW)

    def simulate_day(self, day: int, runs: Sequence[Run]) -> Array:
        """Return the plant's `LOAD` and the `LATE` heat in MW, by [run, output, quarter].

        Each run holds a member and the shifts of this day, by consumer.
        """
        outputs_MW = []
        for first in range(0, len(runs), LANES):
            demands_W = [self.circuit_demand_W(day, *run) for run in runs[first : first + LANES]]
            outputs_MW.append(self.simulate_lanes(demands_W, self.step_s[day], self.run_in_s[day]))
        return np.concatenate(outputs_MW)

    def _simulate_day_cached(self, day: int, runs: Sequence[Run]) -> list[Array]:
        """Do as `simulate_day`, but simulate only the runs that their members have not cached."""
        cache_places = []
        new_runs = {}
        for member, shifts in runs:
            taken_shifts = shifts * member.takes_part[day]
            key = (day, taken_shifts.astype(np.uint8).tobytes())
            cache_places.append((member, key))
            if key not in member.simulated_MW:
                new_runs[member, key] = (member, shifts)

        if new_runs:
            new_outputs_MW = self.simulate_day(day, list(new_runs.values()))
            for (member, key), outputs_MW in zip(new_runs, new_outputs_MW, strict=True):
                member.simulated_MW[key] = outputs_MW
        return [member.simulated_MW[key] for member, key in cache_places]

    def simulate_year(self, runs: Sequence[Run]) -> Array:
        """Return the plant's `LOAD` and the `LATE` heat in MW, by [run, day, output, quarter].

        Each run holds a member and shifts by [day, consumer]. The member caches each day's result,
        so a plan that differs from an earlier one on a single day costs only that day.
        """
        for member, _ in runs:
            if len(member.simulated_MW) > _MAX_CACHED_RUNS:
                member.simulated_MW.clear()
        outputs_MW = np.empty((len(runs), len(self.days), _OUTPUTS, QUARTERS))
        for day in range(len(self.days)):
            day_runs = [(member, shifts[day]) for member, shifts in runs]
            outputs_MW[:, day] = self._simulate_day_cached(day, day_runs)
        return outputs_MW

    def shortest_run_in_s(self, day: int, member: Member) -> int:
        """Return the shortest run-in that gives the same load as a longer one, or else the longest.

        Each run-in is tried both without shifts and with the largest shifts.
        """
        extremes = (0 * self.max_shifts[day], self.max_shifts[day])
        demands_W = [self.circuit_demand_W(day, member, shifts) for shifts in extremes]

        @cache
        def load_MW(run_in_s: int) -> Array:
            return self.simulate_lanes(demands_W, self.step_s[day], run_in_s)[:, LOAD]

        for run_in_s in _RUN_INS_S:
            short_MW = load_MW(run_in_s)
            # The longer run-in lasts at least two days. Two short run-ins could agree only because
            # both leave out the same hours of the day.
            long_MW = load_MW(max(2 * run_in_s, 2 * DAY_S))
            if np.abs(short_MW - long_MW).sum() <= _SETTLED_SHARE * long_MW.sum():
                break
        return run_in_s
