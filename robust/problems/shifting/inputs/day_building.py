"""The step that makes each typical day from the study's series, with notes and warnings.

A consumer's *start* is the time at which its heating comes on after the night's set-back. A *shift*
moves the start earlier, and is counted in multiples of `shifting.step_min`. A *quarter* is a
quarter of an hour. `reading.py` calls `build_days` once the files have been read.
"""

import numpy as np
from numpy.typing import NDArray

from robust.plant.converters import bought_electricity, sold_electricity
from robust.plant.multi_energy.site import makes_electricity
from robust.plant.surroundings import Surroundings
from robust.problems.shifting.inputs.days import (
    QUARTERS,
    Day,
    clock_time,
    day_edges_s,
    mean_loads_W,
)
from robust.problems.shifting.inputs.heating import comfortable_shifts, no_heating, simulate_starts
from robust.problems.shifting.inputs.study_inputs import Inputs
from robust.problems.shifting.schema import TypicalDay
from samplers.buildings.warm_up import STEP_S, STEPS_PER_DAY, Starts
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import HOUR_S, QUARTER_HOUR_S, W_PER_MW
from scenarios.core.errors import first_few
from scenarios.plant.description import STANDING
from scenarios.readers.study_file import StudyFile

_PRICE_TOLERANCE_EUR_PER_MWH = 1e-9  # so that numerical noise causes no warning


def _load_MW(inputs: Inputs, key: str, edges_s: Array) -> Array:
    """Return the load of `series.KEY` by quarter, or zeros if the study has no such series."""
    if key not in inputs.series:
        return np.zeros(QUARTERS)
    return mean_loads_W(inputs.series[key], edges_s)[:, 0] / W_PER_MW


def _hot_water_W(inputs: Inputs, day: TypicalDay) -> NDArray[np.float32]:
    """Return the hot water by [consumer, step], without any rows if the study has none."""
    if "hot_water" not in inputs.series:
        return np.zeros((0, STEPS_PER_DAY), np.float32)
    edges_s = day_edges_s(day.date, inputs.study.timezone, STEP_S)
    return np.ascontiguousarray(mean_loads_W(inputs.series["hot_water"], edges_s).T, np.float32)


def _surroundings(inputs: Inputs, edges_s: Array, prices_EUR_per_MWh: Array) -> Surroundings:
    """Return what the plant meets in each quarter, before any uncertain input is drawn."""
    network = inputs.study.network
    outdoor_degC = None
    if any(plant.needs_air for plant in inputs.plants.values()):
        middles_s = edges_s[1:] - QUARTER_HOUR_S / 2
        outdoor_degC = inputs.series["weather"].temperature_at(middles_s)[:, None]
    irradiance = inputs.weather.irradiance_W_per_m2 if inputs.weather else None
    return Surroundings(
        edges_s,
        inputs.study.timezone,
        member_count=1,
        nominal_degC=network.supply_degC,
        return_degC=network.return_degC,
        market_EUR_per_MWh=prices_EUR_per_MWh,
        outdoor_degC=outdoor_degC,
        irradiance_W_per_m2=irradiance.around(edges_s[0], edges_s[-1]) if irradiance else None,
    )


def build_day(inputs: Inputs, name: str, day: TypicalDay, starts: Starts) -> Day:
    """Return a day with the study's other series laid on its steps.

    A consumer can move if it has a start and has not opted out.
    """
    study = inputs.study
    can_move = ~np.isin(inputs.consumer_names, study.shifting.opt_out) & ~np.isnan(starts.usual_s)
    edges_s = day_edges_s(day.date, study.timezone, QUARTER_HOUR_S)
    prices = inputs.series["prices"].held_means(edges_s)
    sale_prices = inputs.series.get("sale_prices", inputs.series["prices"]).held_means(edges_s)
    return Day(
        name=name,
        weight=day.weight,
        edges_s=edges_s,
        starts=starts,
        max_shifts=np.where(can_move, comfortable_shifts(inputs, starts), 0),
        hot_water_W=_hot_water_W(inputs, day),
        cooling_MW=_load_MW(inputs, "cooling", edges_s),
        electricity_MW=_load_MW(inputs, "electricity", edges_s),
        surroundings=_surroundings(inputs, edges_s, prices),
        prices=study.uncertainty.prices.ensemble(Series(edges_s, prices)),
        premium_EUR_per_MWh=sale_prices - prices,
    )


def _start_spans(days: list[Day]) -> list[str]:
    """Return the earliest and the latest usual start in words, for each day that has starts."""
    spans = []
    for day in days:
        starts_s = day.starts.usual_s[~np.isnan(day.starts.usual_s)]
        if len(starts_s):
            earliest = clock_time(min(starts_s))
            latest = clock_time(max(starts_s))
            span = earliest if earliest == latest else f"{earliest} to {latest}"
            spans.append(f"{day.name} {span}")
    return spans


def _assumption_notes(inputs: Inputs) -> list[str]:
    """Return the notes that say what the space heating under a shift rests on."""
    archetypes = inputs.study.buildings.archetypes
    if "demand" not in inputs.series:
        return [
            "Space heating, comfort and the extra heat of an earlier start are those of a model "
            f"of the buildings in {archetypes}, whose constants are assumed."
        ]
    modelled = f"the buildings in {archetypes}" if archetypes else "an assumed house"
    notes = [f"Comfort and the extra heat of an earlier start rest on a model of {modelled}."]
    if spans := _start_spans(inputs.days):
        notes.append(
            f"A start is taken to be the day's steepest rise in load: {first_few(spans, 8)}."
        )
    return notes


def _sells_above_purchase(inputs: Inputs, day: Day) -> bool:
    """Return whether a sale ever fetches more than a purchase costs, at the given prices."""
    plant = inputs.plants[STANDING]
    purchase = bought_electricity(plant, day.surroundings).EUR_per_MWh
    sale = sold_electricity(plant, day.surroundings).EUR_per_MWh + day.premium_EUR_per_MWh
    fixed = inputs.study.grid.sale_price_EUR_per_MWh
    return bool(
        np.any((sale if fixed is None else fixed) > purchase + _PRICE_TOLERANCE_EUR_PER_MWH)
    )


def _day_warnings(file: StudyFile, inputs: Inputs) -> list[str]:
    """Return warnings if nothing can shift, if loads are coarse, or if selling beats buying."""
    study = inputs.study
    warnings = []
    if study.shifting.max_min and not any(day.max_shifts.any() for day in inputs.days):
        warnings.append(
            f"{file.name}, shifting: no consumer that takes part has a start after a set-back on "
            "any of the days, so nothing can be shifted."
        )

    if study.series.demand:
        step_s = np.median(np.diff(inputs.series["demand"].edges_s))
        if step_s > QUARTER_HOUR_S:
            warnings.append(
                f"{study.series.demand.file}: has one value for {step_s / HOUR_S:g} h, which "
                "flattens the peak of a start, and so what a shift can do. Use 15 minutes or finer."
            )

    if any(map(makes_electricity, inputs.plants.values())):
        for day in inputs.days:
            if _sells_above_purchase(inputs, day):
                warnings.append(
                    f"On the day {day.name}, electricity at times sells for more than it costs. "
                    "The plant then sells all that it makes and buys all that is used, which takes "
                    "a meter for each."
                )
                break
    return warnings


def build_days(file: StudyFile, inputs: Inputs) -> None:
    """Fill `inputs.days`, with the largest shift that each consumer may take on each day."""
    section = inputs.study.shifting
    consumers = np.array(inputs.consumer_names)
    largest_shift = section.max_min // section.step_min
    all_shifts = np.tile(np.arange(largest_shift + 1), (len(consumers), 1))
    limited_by_comfort = np.zeros(len(consumers), bool)
    for name, day in inputs.typical_days.items():
        starts = no_heating(len(consumers))
        if day.space_heating:
            (starts,) = simulate_starts(inputs, [day.date], all_shifts)
        is_limited = comfortable_shifts(inputs, starts) < largest_shift
        limited_by_comfort |= is_limited & ~np.isnan(starts.usual_s)
        inputs.days.append(build_day(inputs, name, day, starts))
    limited_by_comfort &= ~np.isin(consumers, section.opt_out)

    inputs.day_notes += _assumption_notes(inputs)
    if limited_by_comfort.any():
        inputs.day_notes.append(
            f"Some shifts of {first_few(consumers[limited_by_comfort].tolist())} are ruled out, "
            f"as they would leave the rooms more than {section.max_cooling_K:g} K colder."
        )
    file.findings.warnings += _day_warnings(file, inputs)
