"""One day of a back-test: as its planner knew it from earlier data, and as it was measured.

The planner knows the day only through its members (draws of the uncertain inputs). Its schedules of
supply temperatures are then simulated with the load and the weather that were measured.
"""

import datetime
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from robust.plant.factors import PlantFactors
from robust.problems.common.backtest import forecast_band
from robust.problems.flexibility.case import FlexibilityCase
from robust.problems.flexibility.inputs.ensembles import Ensembles
from robust.problems.flexibility.inputs.study_inputs import Inputs, StudiedPlant
from robust.problems.flexibility.simulation.day import Day, total_demand_MW
from robust.problems.flexibility.simulation.system import System
from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from samplers.draws.members import expected_member, in_batches
from scenarios.plant.units import ControlledUnit
from scenarios.readers.stamps import day_bounds_s

# The forecast covers this long before and after the day. That is more than a simulation adds around
# a day (its run-in and run-out).
_FORECAST_MARGIN_S = 40 * DAY_S
_MEMBERS_AT_ONCE = 64  # limits the memory of `demand_band`; a tuning choice


def _planners_ensembles(
    ensembles: Ensembles, planned_at_s: float, span_s: tuple[float, float], seed: int
) -> Ensembles:
    """Return what a planner has: the loads so far, a weather forecast, and the day's prices."""
    assert ensembles.weather is not None
    start_s, end_s = span_s
    with_margins_s = (start_s - _FORECAST_MARGIN_S, end_s + _FORECAST_MARGIN_S)
    weather = ensembles.weather.generated_forecast(start_s, planned_at_s, with_margins_s, seed)
    prices = ensembles.prices
    if prices:
        prices = replace(prices, given_EUR_per_MWh=prices.given_EUR_per_MWh.before(end_s))
    return replace(ensembles, weather=weather, prices=prices).on_day(start_s)


def _certain_day(day: Day, ensembles: Ensembles, plant: StudiedPlant) -> Day:
    """Return the day with these series and this plant, and with no uncertain input."""
    plant = replace(plant, factors=PlantFactors([], {}))
    return replace(day, ensembles=ensembles.without_uncertainty(), plant=plant)


@dataclass(frozen=True)
class Trial:
    """One past day with one plant, as the planner saw it and as it was measured."""

    date: datetime.date
    plant: str
    planned: FlexibilityCase
    measured: FlexibilityCase

    @property
    def has_state(self) -> bool:
        """Whether the plant has a store, or a unit whose past bears on its cost."""
        plant = self.measured.day.plant
        if plant.pair:
            return bool(plant.pair.start_cost_EUR)
        units = plant.description.units.values()
        has_rules = any(isinstance(unit, ControlledUnit) and unit.has_rules for unit in units)
        return has_rules or bool(plant.description.stores)

    def as_known_for(self, later: Self) -> FlexibilityCase:
        """Return this day as the planner of a later one expects it to turn out."""
        known = later.planned.day
        day = _certain_day(self.planned.day, known.ensembles, known.plant)
        system = replace(day.system, irradiance_W_per_m2=known.system.irradiance_W_per_m2)
        return FlexibilityCase(self.planned.name, replace(day, system=system))


def build_trials(inputs: Inputs, system: System, date: datetime.date) -> list[Trial]:
    """Return a trial for each plant. Too little data before the day is a `ShortHistoryError`."""
    study = inputs.study
    ensembles = inputs.ensembles
    assert ensembles is not None
    assert ensembles.meters is not None
    start_s, end_s = span_s = day_bounds_s(date, study.timezone)
    planned_at_s = start_s - ensembles.meters.lead_s
    known = _planners_ensembles(ensembles, planned_at_s, span_s, study.seed)
    assert known.weather is not None
    # The heating curve and the base capacity are set from the forecast, for the measured day too.
    nominal = replace(system.nominal, outdoor_degC=known.weather.forecast_degC)
    system = replace(system, nominal=nominal)
    sun = system.irradiance_W_per_m2
    known_system = replace(system, irradiance_W_per_m2=sun.before(planned_at_s) if sun else None)

    trials = []
    for plant_name, plant in inputs.plants.items():
        known_plant = replace(
            plant, description=plant.description.as_known(planned_at_s, prices_s=end_s)
        )
        planned_day = Day.build(study, known_system, known, known_plant, span_s)
        measured_day = _certain_day(replace(planned_day, system=system), ensembles, plant)
        case_name = f"{date}/{plant_name}"
        planned = FlexibilityCase(case_name, planned_day)
        measured = FlexibilityCase(case_name, measured_day)
        trials.append(Trial(date, plant_name, planned, measured))
    return trials


def demand_band(trial: Trial, members: pd.DataFrame) -> pd.DataFrame:
    """Return the consumers' hourly demand: as measured, and the members' median and 5-95 % band."""
    day = trial.planned.day
    middles_s = np.arange(day.start_s, day.end_s, HOUR_S) + HOUR_S / 2

    def hourly_MW(case: FlexibilityCase, rows: pd.DataFrame) -> Array:
        return total_demand_MW(case.day.demand(rows, day.start_s, day.end_s), middles_s)

    batches = in_batches(members, _MEMBERS_AT_ONCE)
    foreseen_MW = np.hstack([hourly_MW(trial.planned, rows) for rows in batches])
    measured_MW = hourly_MW(trial.measured, expected_member([]))[:, 0]
    return forecast_band(middles_s - HOUR_S / 2, day.study.timezone, measured_MW, foreseen_MW)
