"""Each consumer's space heating under each shift, from its own load or from the building model.

A *shift* is the time by which a consumer starts its heating earlier than usual. An *archetype* is
the one building that stands for all of a consumer's buildings. This module turns the study's keys
and files into the arguments of `samplers.buildings.warm_up`, which simulates the buildings.
"""

import numpy as np

from robust.problems.shifting.inputs.days import day_edges_s, mean_loads_W
from robust.problems.shifting.inputs.study_inputs import Inputs
from robust.problems.shifting.schema import STEP_MIN, TypicalDay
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
_MIN_PEAK_W = 1.0  # so that a consumer without any load still has a building


def _usage(inputs: Inputs) -> Usage:
    """Return the keys of `[buildings]` that are fields of `Usage`, such as the setpoints."""
    return Usage(**inputs.study.buildings.model_dump(include=set(Usage.__dataclass_fields__)))


def _heated_buildings(inputs: Inputs, coldest_degC: float = 0.0) -> HeatedBuildings:
    """Return a building for each consumer, with radiators that suffice at `coldest_degC`.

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
    buildings = Buildings._make(field * scale for field in unscaled)

    design_W = warm_up.design_load_W(buildings, usage, coldest_degC)
    return HeatedBuildings(
        buildings, design_W, radiator_s=60 * inputs.study.buildings.radiator_time_min
    )


def _no_heating(consumer_count: int) -> Starts:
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


def simulate_starts(inputs: Inputs, day: TypicalDay) -> Starts:
    """Return each consumer's space heating on a day, under every shift up to the study's limit."""
    study = inputs.study
    if not day.space_heating:
        return _no_heating(len(inputs.consumers))
    # Every shift from none to the limit, in steps of the building model.
    shift_steps = np.arange(0, study.shifting.max_min + 1, study.shifting.step_min) // STEP_MIN
    edges_s = day_edges_s(day.date, study.timezone, STEP_S)

    if "demand" in inputs.series:
        power_W = mean_loads_W(inputs.series["demand"], edges_s)
        earliest_h, latest_h = study.buildings.start_between_h
        usual_s = warm_up.find_starts_s(power_W, (earliest_h, latest_h))
        return warm_up.given_starts(_heated_buildings(inputs), power_W, usual_s, shift_steps)

    outdoor_degC = inputs.series["weather"].temperature_at(edges_s[1:] - STEP_S / 2)
    from_h = _heating_hours(inputs, "heating_from_h")
    until_h = _heating_hours(inputs, "heating_until_h")
    return warm_up.modelled_starts(
        _heated_buildings(inputs, outdoor_degC.min()),
        _usage(inputs),
        hours_h=(from_h, until_h),
        weather=(outdoor_degC, inputs.irradiance_W_per_m2(edges_s)),
        shifts=shift_steps,
    )
