"""The simulation of supply temperatures that the user gives, on a study's expected inputs.

The user's schedule is compared with the *reference*, which is the same simulation at the *nominal*
(usual) supply temperature. The simulator runs several schedules at once, one in each *lane*, so
both take a single run.

The simulation starts with a *run-in*, in which the network settles. It ends with a *run-out*, in
which the stored heat comes back. The *paid* steps, whose cost counts, are all steps after the
run-in. If a schedule touches several days, one `Day` spans all of them.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from robust.physics.network import Response, Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.common.replay import Replay
from robust.problems.flexibility.inputs.dispatch_method import SOLVER_STEP_S, needs_solver
from robust.problems.flexibility.inputs.series import coverage_faults
from robust.problems.flexibility.inputs.study_inputs import Inputs, StudiedPlant
from robust.problems.flexibility.schema import KNOT_S
from robust.problems.flexibility.simulation.day import Day
from robust.problems.flexibility.simulation.horizon_warnings import horizon_warnings
from robust.problems.flexibility.simulation.operation import Conditions, Operation
from robust.problems.flexibility.simulation.system import build_system
from robust.report.csv_files import remove_formula_guard
from samplers.core.arrays import Array
from samplers.core.series import time_grid, to_stamps
from samplers.core.units import DAY_S, HOUR_S, W_PER_MW
from samplers.draws.members import expected_member
from samplers.ensembles.meters import ShortHistoryError
from scenarios.core.errors import InputError, suggestion
from scenarios.core.materials import HOTTEST_SUPPLY_DEGC, WATER_J_PER_KG_K
from scenarios.readers.stamps import chronological_order, day_bounds_s, read_stamps_s
from scenarios.readers.tables import Table, read_table

_LIMIT_TOLERANCE = 1e-3  # a smaller excess over a limit gives no warning; in K or K/h
# A negligible time. The supply jumps within it if a schedule starts or ends away from the nominal
# supply, as two points of a schedule cannot share one time.
_INSTANT_S = 1e-3
# A replay's run-in and run-out are this many times as long as the study's; a tuning choice.
_EXTRA_HORIZON_FACTOR = 2
_MAX_DEMAND_VALUES = 100_000_000  # steps times columns of demand: 0.8 GB of float64
_MORE_THAN_ONE_DAY_S = 1.5 * DAY_S  # a day has 25 hours when the clocks go back
_SCHEDULE_LANE = 0
_REFERENCE_LANE = 1


@dataclass(frozen=True)
class Schedule:
    """A user's supply temperatures at times of their choice, with straight lines between them."""

    time_s: Array
    supply_degC: Array
    case: str | None  # the case that it is meant for, if the file names one


@dataclass(frozen=True)
class _CaseReplay:
    """One schedule's outcomes with one plant."""

    saving: pd.DataFrame  # one row
    steps: pd.DataFrame
    warnings: list[str]


def _read_schedule(table: Table, case: str | None, timezone: str) -> Schedule:
    supply_degC = table.numbers("supply_degC")
    time_s = read_stamps_s(table, timezone)
    wrong = (supply_degC <= 0) | (supply_degC > HOTTEST_SUPPLY_DEGC)
    table.refuse(wrong, "supply_degC", f"but the model ends at 0 and {HOTTEST_SUPPLY_DEGC:g} °C.")
    order = chronological_order(table, time_s)
    return Schedule(time_s[order], supply_degC[order], case)


def read_schedules(path: Path, timezone: str) -> list[Schedule]:
    """Read a file's one schedule, or one for each value of its `case` column."""
    table = read_table(path)
    table.require("supply_degC")
    if table.find("case") is None:
        return [_read_schedule(table, None, timezone)]
    cases = table.text("case").map(remove_formula_guard)
    return [
        _read_schedule(table.rows((cases == case).to_numpy()), case, timezone)
        for case in cases.unique()
    ]


def _times_and_rises(day: Day, schedule: Schedule) -> tuple[Array, Array]:
    """Return the times of a schedule's points and of the quarter hours between, and the rises.

    A rise is the schedule minus the nominal supply, in K. It is linear between these times.
    """
    first_s, last_s = schedule.time_s[[0, -1]]
    knots_s = time_grid(first_s, last_s, step_s=KNOT_S, anchor_s=day.start_s)
    time_s = np.union1d(schedule.time_s, knots_s[1:-1])
    nominal_degC = np.interp(time_s, knots_s, day.system.nominal.at_degC(knots_s))
    return time_s, np.interp(time_s, schedule.time_s, schedule.supply_degC) - nominal_degC


def _ramps_K_per_h(time_s: Array, supply_degC: Array) -> Array:
    return np.asarray(np.abs(np.diff(supply_degC) / np.diff(time_s)) * HOUR_S)


def _limit_warnings(day: Day, schedule: Schedule) -> list[str]:
    """Return a warning for each of the study's limits that the schedule breaks."""
    control = day.study.control
    time_s, rise_K = _times_and_rises(day, schedule)
    supply_degC = np.interp(time_s, schedule.time_s, schedule.supply_degC)
    nominal_K_per_h = _ramps_K_per_h(time_s, supply_degC - rise_K)
    # Following the nominal supply is always allowed, however fast that changes.
    allowed_K_per_h = np.maximum(nominal_K_per_h, control.max_ramp_K_per_h)
    ramp_excess_K_per_h = _ramps_K_per_h(time_s, supply_degC) - allowed_K_per_h
    excesses = {
        "goes below the nominal supply": -rise_K.min(),
        "rises by more than control.max_rise_K": rise_K.max() - control.max_rise_K,
        "passes control.max_supply_degC": supply_degC.max() - (control.max_supply_degC or np.inf),
        "ramps faster than control.max_ramp_K_per_h": ramp_excess_K_per_h.max(),
        "jumps from or to the nominal supply at its ends": np.abs(rise_K[[0, -1]]).max(),
    }
    return [
        f"the schedule {fault}." for fault, excess in excesses.items() if excess > _LIMIT_TOLERANCE
    ]


def _days_touched(inputs: Inputs, schedule: Schedule, file_name: str) -> tuple[str, float, float]:
    """Return a name for the whole days that a schedule touches, their start and their end."""
    study = inputs.study
    # A schedule that ends at midnight does not touch the day after.
    ends_s = np.array([schedule.time_s[0], schedule.time_s[-1] - _INSTANT_S])
    first_day, last_day = to_stamps(ends_s, study.timezone).date
    start_s, _ = day_bounds_s(first_day, study.timezone)
    _, end_s = day_bounds_s(last_day, study.timezone)
    dates = str(first_day) if first_day == last_day else f"{first_day} to {last_day}"
    if faults := coverage_faults(inputs, start_s, end_s):
        raise InputError(*(f"{file_name}: {dates} is not wholly in {fault}" for fault in faults))
    names_in_study = [name for name, date in study.days.items() if date == first_day == last_day]
    name = names_in_study[0] if names_in_study else dates
    return name, start_s, end_s


def _plants_by_case(
    plants: dict[str, StudiedPlant], schedule: Schedule, day_name: str, file_name: str
) -> dict[str, StudiedPlant]:
    """Return the plant of the case that a schedule names, or else every plant."""
    if schedule.case is None:
        return {f"{day_name}/{name}": plant for name, plant in plants.items()}
    plant_name = schedule.case.rpartition("/")[2]
    if plant_name not in plants:
        raise InputError(
            f'{file_name}: the case "{schedule.case}" names no plant of the study.'
            + suggestion(plant_name, plants)
        )
    return {schedule.case: plants[plant_name]}


def _require_few_enough_steps(day: Day, span_s: float, step_s: int) -> None:
    """Raise an `InputError` if the demand at steps of `step_s` would take too much memory."""
    min_step_s = span_s * len(day.system.network.circuits.node) / _MAX_DEMAND_VALUES
    if step_s < min_step_s:
        raise InputError(
            f"--step-s: {span_s / DAY_S:.0f} days, with run-in and run-out, are too many for steps "
            f"of {step_s} s. Use {min_step_s + 1:.0f} s or more, or a shorter schedule."
        )


def _steps_table(
    conditions: Conditions, supply_degC: Array, response: Response, timezone: str
) -> pd.DataFrame:
    """Return a row for each paid step, with what happens at the plant."""
    sent_degC = supply_degC[:, _SCHEDULE_LANE]
    load_W = response.load_W[:, _SCHEDULE_LANE]
    flow_kg_s = response.flow_kg_s[:, _SCHEDULE_LANE]
    with np.errstate(invalid="ignore", divide="ignore"):  # no flow, so no return temperature
        cooling_K = load_W / (WATER_J_PER_KG_K * flow_kg_s)
    # The demand is indexed by [step, circuit, member], and the expected member is the only one.
    demand_by_circuit_W = conditions.demand_W[conditions.run_in_steps :, :, 0]
    columns = {
        "time": to_stamps(conditions.edges_s[:-1], timezone),
        "supply_degC": sent_degC,
        "return_degC": sent_degC - cooling_K,
        "flow_kg_s": flow_kg_s,
        "demand_MW": demand_by_circuit_W.sum(axis=1) / W_PER_MW,
        "load_MW": load_W / W_PER_MW,
        "reference_load_MW": response.load_W[:, _REFERENCE_LANE] / W_PER_MW,
        "unmet_MW": np.maximum(response.unmet_W[:, _SCHEDULE_LANE], 0) / W_PER_MW,
    }
    if response.pump_W is not None:
        columns["pumping_MW"] = response.pump_W[:, _SCHEDULE_LANE] / W_PER_MW
    return pd.DataFrame(columns)


def _replay_case(inputs: Inputs, day: Day, schedule: Schedule, step_s: int) -> _CaseReplay:
    """Simulate one schedule with one plant, beside the reference."""
    if needs_solver(day.plant.description) and SOLVER_STEP_S % step_s:
        raise InputError(
            f"--step-s: this plant is dispatched in steps of {SOLVER_STEP_S} s, which {step_s} s "
            "does not divide. Use a step that does, such as 10 or 60 s."
        )
    member = expected_member(inputs.uncertain)
    horizon = day.horizon(member)
    horizon_factor = _EXTRA_HORIZON_FACTOR * day.study.numerics.horizon_factor
    span_s = day.end_s - day.start_s + horizon_factor * (horizon.run_in_s + horizon.run_out_s)
    _require_few_enough_steps(day, span_s, step_s)
    conditions = day.conditions(member, horizon, step_s=step_s, horizon_factor=horizon_factor)

    time_s, rise_K = _times_and_rises(day, schedule)
    knots_s = np.r_[time_s[0] - _INSTANT_S, time_s, time_s[-1] + _INSTANT_S]
    rises_K = np.zeros((LANES, len(knots_s)))
    rises_K[_SCHEDULE_LANE, 1:-1] = rise_K  # the other lanes hold the reference
    operation = Operation(Simulator(day.system.network, step_s=step_s), conditions, knots_s)
    supply_degC, response = operation.run(rises_K)
    steps = _steps_table(conditions, supply_degC, response, day.study.timezone)
    saving = pd.DataFrame(operation.outcomes(rises_K)).head(1)  # the row of `_SCHEDULE_LANE`

    warnings = horizon_warnings(day, horizon) + _limit_warnings(day, schedule)
    # Only a base-and-peak plant has `base_ratio`, which sizes its base unit from the peak demand.
    if day.end_s - day.start_s > _MORE_THAN_ONE_DAY_S and getattr(
        day.plant.pair, "base_ratio", None
    ):
        warnings.append("one base capacity, from the highest peak, serves all of these days.")
    return _CaseReplay(saving, steps, warnings)


def _stack_cases(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["case"]).reset_index("case")


def replay(inputs: Inputs, schedule_file: Path, *, step_s: int) -> Replay:
    """Simulate the schedules in a file for the expected member, at steps of `step_s`.

    The expected member has every uncertain input at its expected value. A schedule that names a
    case ("day/plant") is simulated with that plant, and any other schedule with every plant.
    """
    assert inputs.ensembles is not None
    study = inputs.study
    system = build_system(inputs)
    file_name = schedule_file.name
    savings = {}
    steps = {}
    warnings = []
    for schedule in read_schedules(schedule_file, study.timezone):
        day_name, start_s, end_s = _days_touched(inputs, schedule, file_name)
        try:
            ensembles = inputs.ensembles.on_day(start_s).without_cv_curves()
        except ShortHistoryError as error:
            raise InputError(f"{file_name}: {day_name} {error}") from None
        for case, plant in _plants_by_case(inputs.plants, schedule, day_name, file_name).items():
            day = Day.build(study, system, ensembles, plant, (start_s, end_s))
            replayed = _replay_case(inputs, day, schedule, step_s)
            savings[case] = replayed.saving
            steps[case] = replayed.steps
            warnings += [f"{schedule.case or day_name}: {text}" for text in replayed.warnings]
    return Replay(_stack_cases(savings), _stack_cases(steps), list(dict.fromkeys(warnings)))
