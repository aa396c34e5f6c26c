"""A given supply temperature, replayed on a study's expected demand and prices."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.common.replay import Replay
from robust.problems.flexibility.inputs.reading import Inputs
from robust.problems.flexibility.inputs.series import uncovered
from robust.problems.flexibility.simulation.day import Day
from robust.problems.flexibility.simulation.nominal import KNOT_S
from robust.problems.flexibility.simulation.operation import Operation
from robust.problems.flexibility.simulation.system import build_system
from robust.report.csv_files import unguarded
from samplers.core.arrays import Array
from samplers.core.series import time_grid, to_stamps
from samplers.core.units import DAY_S, HOUR_S, W_PER_MW
from samplers.draws.members import expected_member
from samplers.ensembles.meters import ShortHistoryError
from scenarios.core.errors import InputError, suggestion
from scenarios.core.materials import HOTTEST_SUPPLY_DEGC, WATER_J_PER_KG_K
from scenarios.readers.stamps import day_bounds_s, in_order, read_stamps_s
from scenarios.readers.tables import Table, read_table

_LIMIT_SLACK = 1e-3
_JUMP_S = 1e-3
_MOST_DEMAND_VALUES = 100_000_000  # steps times circuits: 0.8 GB


@dataclass(frozen=True)
class Schedule:
    time_s: Array
    supply_degC: Array
    case: str | None


def _schedule(table: Table, case: str | None, timezone: str) -> Schedule:
    supply_degC, time_s = table.numbers("supply_degC"), read_stamps_s(table, timezone)
    wrong = (supply_degC <= 0) | (supply_degC > HOTTEST_SUPPLY_DEGC)
    table.refuse(wrong, "supply_degC", f"but the model ends at 0 and {HOTTEST_SUPPLY_DEGC:g} °C.")
    order = in_order(table, time_s)
    return Schedule(time_s[order], supply_degC[order], case)


def read_schedules(path: Path, timezone: str) -> list[Schedule]:
    """One schedule, or one for each value of a `case` column."""
    table = read_table(path)
    table.require("supply_degC")
    if table.find("case") is None:
        return [_schedule(table, None, timezone)]
    cases = table.text("case").map(unguarded)
    return [
        _schedule(table.rows((cases == case).to_numpy()), case, timezone) for case in cases.unique()
    ]


def _rise_K(day: Day, schedule: Schedule) -> tuple[Array, Array]:
    """Above the nominal supply, at the schedule's times and wherever the nominal one has a knot."""
    first_s, last_s = schedule.time_s[[0, -1]]
    knots_s = time_grid(first_s, last_s, step_s=KNOT_S, anchor_s=day.start_s)
    time_s = np.union1d(schedule.time_s, knots_s[1:-1])
    nominal_degC = np.interp(time_s, knots_s, day.system.nominal.at_degC(knots_s))
    return time_s, np.interp(time_s, schedule.time_s, schedule.supply_degC) - nominal_degC


def _broken_limits(day: Day, schedule: Schedule) -> list[str]:
    control, (time_s, rise_K) = day.study.control, _rise_K(day, schedule)
    supply_degC = np.interp(time_s, schedule.time_s, schedule.supply_degC)
    own, nominal = (
        np.abs(np.diff(t) / np.diff(time_s)) * HOUR_S for t in (supply_degC, supply_degC - rise_K)
    )
    found = {
        "goes below the nominal supply": -rise_K.min(),
        "rises by more than control.max_rise_K": rise_K.max() - control.max_rise_K,
        "passes control.max_supply_degC": supply_degC.max() - (control.max_supply_degC or np.inf),
        "ramps faster than control.max_ramp_K_per_h": (
            own - np.maximum(nominal, control.max_ramp_K_per_h)
        ).max(),
        "jumps from or to the nominal supply at its ends": np.abs(rise_K[[0, -1]]).max(),
    }
    return [f"the schedule {what}." for what, excess in found.items() if excess > _LIMIT_SLACK]


def _days(inputs: Inputs, schedule: Schedule, file: str) -> tuple[str, float, float]:
    """The whole days that a schedule touches, and their name."""
    study = inputs.study
    first, last = to_stamps(schedule.time_s[[0, -1]] - [0, _JUMP_S], study.timezone).date
    start_s, end_s = day_bounds_s(first, study.timezone)[0], day_bounds_s(last, study.timezone)[1]
    name = str(first) if first == last else f"{first} to {last}"
    if causes := uncovered(inputs, start_s, end_s):
        raise InputError(*(f"{file}: {name} is not wholly in {cause}" for cause in causes))
    named = [key for key, date in study.days.items() if date == first == last]
    return named[0] if named else name, start_s, end_s


def _replay_day(
    inputs: Inputs, day: Day, schedule: Schedule, step_s: int
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    member = expected_member(inputs.uncertain)
    horizon, study = day.horizon(member), day.study
    factor = 2 * study.numerics.horizon_factor
    span_s = day.end_s - day.start_s + factor * (horizon.run_in_s + horizon.run_out_s)
    if step_s < (least_s := span_s * len(day.system.network.circuits.node) / _MOST_DEMAND_VALUES):
        raise InputError(
            f"--step-s: {span_s / DAY_S:.0f} days, with run-in and run-out, are too many for steps "
            f"of {step_s} s. Use {least_s + 1:.0f} s or more, or a shorter schedule."
        )
    conditions = day.conditions(member, horizon, step_s=step_s, horizon_factor=factor)
    time_s, rise_K = _rise_K(day, schedule)
    knots_s = np.r_[time_s[0] - _JUMP_S, time_s, time_s[-1] + _JUMP_S]
    rise_K = np.tile(np.r_[0, rise_K, 0], (LANES, 1))
    rise_K[1:] = 0  # the other lanes hold the reference
    operation = Operation(Simulator(day.system.network, step_s=step_s), conditions, knots_s)
    supply_degC, response = operation.run(rise_K)
    with np.errstate(invalid="ignore", divide="ignore"):
        cooling_K = response.load_W[:, 0] / (WATER_J_PER_KG_K * response.flow_kg_s[:, 0])
    steps = {
        "time": to_stamps(conditions.edges_s[:-1], study.timezone),
        "supply_degC": supply_degC[:, 0],
        "return_degC": supply_degC[:, 0] - cooling_K,
        "flow_kg_s": response.flow_kg_s[:, 0],
        "demand_MW": conditions.demand_W[conditions.run_in_steps :, :, 0].sum(axis=1) / W_PER_MW,
        "load_MW": response.load_W[:, 0] / W_PER_MW,
        "reference_load_MW": response.load_W[:, 1] / W_PER_MW,
        "unmet_MW": np.maximum(response.unmet_W[:, 0], 0) / W_PER_MW,
    }
    if response.pump_W is not None:
        steps["pumping_MW"] = response.pump_W[:, 0] / W_PER_MW
    saving = pd.DataFrame(operation.outcomes(rise_K)).head(1)
    return saving, pd.DataFrame(steps), day.horizon_warnings(horizon)


def replay(inputs: Inputs, supply: Path, *, step_s: int) -> Replay:
    """A schedule that names its case meets that case's plant; any other meets every plant."""
    assert inputs.ensembles is not None
    study, system = inputs.study, build_system(inputs)
    savings, steps, warnings = {}, {}, []
    for schedule in read_schedules(supply, study.timezone):
        day_name, start_s, end_s = _days(inputs, schedule, supply.name)
        try:
            ensembles = inputs.ensembles.on_day(start_s).for_the_expected
        except ShortHistoryError as error:
            raise InputError(f"{supply.name}: {day_name} {error}") from None
        cases = {f"{day_name}/{name}": plant for name, plant in study.plants.items()}
        if schedule.case is not None:
            plant_name = schedule.case.rpartition("/")[2]
            if plant_name not in study.plants:
                raise InputError(
                    f'{supply.name}: the case "{schedule.case}" names no plant of the study.'
                    + suggestion(plant_name, study.plants)
                )
            cases = {schedule.case: study.plants[plant_name]}
        for case, plant in cases.items():
            day = Day.of(study, system, ensembles, plant, (start_s, end_s))
            savings[case], steps[case], found = _replay_day(inputs, day, schedule, step_s)
            found += _broken_limits(day, schedule)
            if end_s - start_s > 1.5 * DAY_S and getattr(plant, "base_ratio", None):
                found.append("one base capacity, from the highest peak, serves all of these days.")
            warnings += [f"{schedule.case or day_name}: {text}" for text in found]
    stacked = (pd.concat(t, names=["case"]).reset_index("case") for t in (savings, steps))
    return Replay(next(stacked), next(stacked), list(dict.fromkeys(warnings)))
