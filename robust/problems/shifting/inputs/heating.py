"""Each consumer's space heating under each shift, from its own load or from the building model.

A *shift* is the time by which a consumer starts its heating earlier than usual. An *archetype* is
the one building that stands for all of a consumer's buildings. This module turns the study's keys
and files into the arguments of `samplers.buildings.warm_up`, which simulates the buildings.
"""

import datetime
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from robust.problems.shifting.inputs.days import day_edges_s, mean_loads_W
from robust.problems.shifting.inputs.study_inputs import Inputs
from robust.problems.shifting.schema import STEP_MIN
from samplers.buildings import warm_up
from samplers.buildings.model import Buildings, Usage, make_buildings, window_share
from samplers.buildings.warm_up import STEP_S, STEPS_PER_DAY, HeatedBuildings, Starts
from samplers.core.arrays import Array

# This is assumed: a masonry house with some insulation, whose time constant is some 50 hours.
_ASSUMED_HOUSE = {
    "wall_m2": 185,
    "window_m2": 40,
    "roof_m2": 150,
    "floor_m2": 130,
    "volume_m3": 700,
    "u_wall": 0.9,
    "u_window": 2.5,
    "u_roof": 0.6,
    "u_floor": 0.7,
    "g_window": 0.7,
    "capacity_MJ_per_K": 90,
}
_COOLING_TOLERANCE_K = 1e-4  # so that numerical noise does not rule out a shift
_MIN_PEAK_W = 1.0  # so that a consumer without any load still has a building


def _usage(inputs: Inputs) -> Usage:
    """Return the keys of `[buildings]` that are fields of `Usage`, such as the setpoints."""
    return Usage(**inputs.study.buildings.model_dump(include=set(Usage.__dataclass_fields__)))


def _heated_buildings(inputs: Inputs, coldest_degC: Array) -> HeatedBuildings:
    """Return a building for each day and consumer, with radiators for that day's `coldest_degC`.

    The building is the consumer's archetype times its number of buildings. Without archetypes, it
    is the assumed house, scaled so that its design load is the consumer's peak.
    """
    usage = _usage(inputs)
    archetypes = inputs.archetypes
    parameters: dict[str, Array] = {
        name: np.asarray([assumed] if archetypes is None else archetypes[name], float)
        for name, assumed in _ASSUMED_HOUSE.items()
    }
    parameters["window_to_wall"] = window_share(parameters["wall_m2"], parameters["window_m2"])
    unscaled = make_buildings(parameters, usage)

    if archetypes is None:
        rated_W = np.array([node.peak_W or 0.0 for node in inputs.consumers])
        peak_W = np.where(rated_W > 0, rated_W, inputs.series["demand"].values.max(axis=0))
        scale = np.maximum(peak_W, _MIN_PEAK_W) / warm_up.design_load_W(unscaled, usage)
    else:
        scale = np.array([node.buildings for node in inputs.consumers])
    buildings = Buildings._make(np.tile(field * scale, len(coldest_degC)) for field in unscaled)

    design_W = warm_up.design_load_W(buildings, usage, coldest_degC.repeat(len(scale)))
    return HeatedBuildings(
        buildings, design_W, radiator_s=60 * inputs.study.buildings.radiator_time_min
    )


def no_heating(consumer_count: int) -> Starts:
    """Return a day without space heating, on which no consumer has a start or a shift."""
    no_change_K = np.zeros((consumer_count, 1))
    return Starts(
        power_W=np.zeros((consumer_count, 1, STEPS_PER_DAY), np.float32),
        usual_s=np.full(consumer_count, np.nan),
        least_change_K=no_change_K,
        most_change_K=no_change_K,
        at_start_degC=np.full((consumer_count, 1), np.nan),
    )


def _heating_hours(inputs: Inputs, key: str) -> Array:
    """Return each consumer's clock time `key`, from the archetypes or else from `[buildings]`."""
    assert inputs.archetypes is not None
    hours = inputs.archetypes.get(key, getattr(inputs.study.buildings, key))
    return np.broadcast_to(hours, len(inputs.consumers))


def _modelled_starts(inputs: Inputs, days_s: list[Array], shift_steps: NDArray[np.intp]) -> Starts:
    """Return the building model's loads on the days whose steps have the edges `days_s`."""
    weather = inputs.series["weather"]
    outdoor_degC = np.array([weather.temperature_at(day_s[1:] - STEP_S / 2) for day_s in days_s])
    irradiance_W_per_m2 = np.array([inputs.irradiance_W_per_m2(day_s) for day_s in days_s])

    def by_building(by_day: Array) -> Array:
        return by_day.T.repeat(len(inputs.consumers), axis=1)[..., None]

    from_h = np.tile(_heating_hours(inputs, "heating_from_h"), len(days_s))
    until_h = np.tile(_heating_hours(inputs, "heating_until_h"), len(days_s))
    return warm_up.modelled_starts(
        _heated_buildings(inputs, outdoor_degC.min(axis=1)),
        _usage(inputs),
        hours_h=(from_h, until_h),
        weather=(by_building(outdoor_degC), by_building(irradiance_W_per_m2)),
        shifts=shift_steps,
    )


def simulate_starts(
    inputs: Inputs, dates: Sequence[datetime.date], shifts: NDArray[np.intp]
) -> list[Starts]:
    """Return the consumers' space heating on each date, under shifts by [consumer, shift].

    The dates are simulated side by side, as if each had buildings of its own, which is far quicker
    than one after another.
    """
    study = inputs.study
    shift_steps = np.tile(shifts * study.shifting.step_min // STEP_MIN, (len(dates), 1))
    days_s = [day_edges_s(date, study.timezone, STEP_S) for date in dates]
    if "demand" in inputs.series:
        power_W = np.hstack([mean_loads_W(inputs.series["demand"], day_s) for day_s in days_s])
        earliest_h, latest_h = study.buildings.start_between_h
        usual_s = warm_up.find_starts_s(power_W, (earliest_h, latest_h))
        buildings = _heated_buildings(inputs, np.zeros(len(dates)))
        starts = warm_up.given_starts(buildings, power_W, usual_s, shift_steps)
    else:
        starts = _modelled_starts(inputs, days_s, shift_steps)
    fields_by_date = [np.split(field, len(dates)) for field in starts]
    return [Starts._make(fields) for fields in zip(*fields_by_date, strict=True)]


def comfortable_shifts(inputs: Inputs, starts: Starts) -> NDArray[np.intp]:
    """Return the position of each consumer's largest shift that keeps its rooms warm enough.

    If a shift would leave the rooms more than `shifting.max_cooling_K` colder, that shift and all
    larger ones are ruled out.
    """
    max_cooling_K = inputs.study.shifting.max_cooling_K + _COOLING_TOLERANCE_K
    is_allowed = np.minimum.accumulate(starts.least_change_K >= -max_cooling_K, axis=1)
    return np.asarray(is_allowed.sum(axis=1) - 1)
