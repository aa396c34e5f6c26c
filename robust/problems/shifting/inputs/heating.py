"""Each consumer's space heating under each shift, from its own load or from the building model."""

from typing import TYPE_CHECKING

import numpy as np

from robust.problems.shifting.inputs.days import demand_means, edges_of, make_day, sun_W_per_m2
from robust.problems.shifting.schema import STEP_MIN, TypicalDay
from samplers.buildings import warm_up
from samplers.buildings.model import Buildings, Usage, make_buildings, window_share
from samplers.buildings.warm_up import STEP_S, STEPS, Heated, Starts
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, QUARTER_HOUR_S
from scenarios.core.errors import first_few
from scenarios.readers.study_file import StudyFile

if TYPE_CHECKING:
    from robust.problems.shifting.inputs.reading import Inputs

# Assumed: a masonry house with some insulation, whose time constant is some 50 hours.
_HOUSE = {
    **{"wall_m2": 185, "window_m2": 40, "roof_m2": 150, "floor_m2": 130, "volume_m3": 700},
    **{"u_wall": 0.9, "u_window": 2.5, "u_roof": 0.6, "u_floor": 0.7, "g_window": 0.7},
    "capacity_MJ_per_K": 90,
}


def clock(after_midnight_s: float) -> str:
    minutes = round(after_midnight_s / 60) % (24 * 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _usage(inputs: "Inputs") -> Usage:
    return Usage(**inputs.study.buildings.model_dump(include=set(Usage.__dataclass_fields__)))


def _heated(inputs: "Inputs", coldest_degC: float) -> Heated:
    usage, table = _usage(inputs), inputs.archetypes
    parameters: dict[str, Array] = {
        name: np.asarray([value] if table is None else table[name], float)
        for name, value in _HOUSE.items()
    }
    parameters["window_to_wall"] = window_share(parameters["wall_m2"], parameters["window_m2"])
    one, count = (
        make_buildings(parameters, usage),
        np.array([n.buildings for n in inputs.consumers]),
    )
    if table is None:
        rated_W = np.array([node.peak_W or 0.0 for node in inputs.consumers])
        peak_W = np.where(rated_W > 0, rated_W, inputs.series["demand"].values.max(axis=0))
        count = np.maximum(peak_W, 1.0) / warm_up.design_load_W(one, usage)
    buildings = Buildings(*(field * count for field in one))
    design_W = warm_up.design_load_W(buildings, usage, coldest_degC)
    return Heated(buildings, design_W, 60 * inputs.study.buildings.radiator_time_min)


def _starts(inputs: "Inputs", day: TypicalDay) -> Starts:
    study, count = inputs.study, len(inputs.consumers)
    shifts = np.arange(0, study.shifting.max_min + 1, study.shifting.step_min) // STEP_MIN
    edges_s = edges_of(day.date, study.timezone, STEP_S)
    if not day.space_heating:
        none_W, same_K = np.zeros((count, 1, STEPS), np.float32), np.zeros((count, 1))
        return Starts(none_W, np.full(count, np.nan), same_K, same_K, same_K + np.nan)
    if "demand" in inputs.series:
        power_W = demand_means(inputs.series["demand"], edges_s)
        earliest_h, latest_h = study.buildings.start_between_h
        usual_s = warm_up.find_starts_s(power_W, (earliest_h, latest_h))
        return warm_up.given_starts(_heated(inputs, 0.0), power_W, usual_s, shifts)
    assert inputs.archetypes is not None
    outdoor_degC = inputs.series["weather"].temperature_at(edges_s[1:] - STEP_S / 2)
    from_h, until_h = (
        np.broadcast_to(inputs.archetypes.get(key, getattr(study.buildings, key)), count)
        for key in ("heating_from_h", "heating_until_h")
    )
    heated, weather = (
        _heated(inputs, outdoor_degC.min()),
        (outdoor_degC, sun_W_per_m2(inputs, edges_s)),
    )
    return warm_up.modelled_starts(heated, _usage(inputs), (from_h, until_h), weather, shifts)


def _note_what_is_assumed(inputs: "Inputs") -> None:
    section, notes = inputs.study.buildings, inputs.own_notes
    if "demand" not in inputs.series:
        notes.append(
            f"Space heating, comfort and the extra heat of an earlier start are those of a model "
            f"of the buildings in {section.archetypes}, whose constants are assumed."
        )
        return
    whose = f"the buildings in {section.archetypes}" if section.archetypes else "an assumed house"
    notes.append(f"Comfort and the extra heat of an earlier start rest on a model of {whose}.")
    found = [
        f"{day.name} {' to '.join(dict.fromkeys(map(clock, (min(times_s), max(times_s)))))}"
        for day in inputs.days
        if len(times_s := day.starts.usual_s[~np.isnan(day.starts.usual_s)])
    ]
    if found:
        notes.append(
            f"A start is taken to be the day's steepest rise in load: {first_few(found, 8)}."
        )


def _doubts(file: StudyFile, inputs: "Inputs") -> list[str]:
    study, doubts = inputs.study, []
    if study.shifting.max_min and not any(day.most.any() for day in inputs.days):
        doubts.append(
            f"{file.name}, shifting: no consumer that takes part has a start after a set-back on "
            "any of the days, so nothing can be shifted."
        )
    if study.series.demand:
        step_s = np.median(np.diff(inputs.series["demand"].edges_s))
        if step_s > QUARTER_HOUR_S:
            doubts.append(
                f"{study.series.demand.file}: has one value for {step_s / HOUR_S:g} h, which "
                "flattens the peak of a start, and so what a shift can do. Use 15 minutes or finer."
            )
    tariff = study.grid.sale_price_EUR_per_MWh
    for day in inputs.days if study.plant.chp or study.plant.pv else ():
        prices = day.prices.given_EUR_per_MWh.values[:, 0]
        sale_prices = prices + day.premium_EUR_per_MWh if tariff is None else tariff
        if (sale_prices > prices + day.fee_EUR_per_MWh + 1e-9).any():
            doubts.append(
                f"On the day {day.name}, electricity at times sells for more than it costs. The "
                "plant then sells all that it makes and buys all that is used, which takes a meter "
                "for each."
            )
            break
    return doubts


def make_days(file: StudyFile, inputs: "Inputs") -> None:
    section, names = inputs.study.shifting, np.array(inputs.consumer_names)
    takes_part, limited = ~np.isin(names, section.opt_out), np.zeros(len(names), bool)
    for name, day in inputs.dates.items():
        starts = _starts(inputs, day)
        holds = np.minimum.accumulate(
            starts.least_change_K >= -section.max_cooling_K - 1e-4, axis=1
        )
        can_move = takes_part & ~np.isnan(starts.usual_s)
        limited |= can_move & ~holds[:, -1]
        inputs.days.append(make_day(inputs, name, starts, (holds.sum(axis=1) - 1) * can_move))
    _note_what_is_assumed(inputs)
    if limited.any():
        inputs.own_notes.append(
            f"Some shifts of {first_few(names[limited].tolist())} are ruled out, "
            "as they would leave "
            f"the rooms more than {section.max_cooling_K:g} K colder."
        )
    file.findings.warnings += _doubts(file, inputs)
