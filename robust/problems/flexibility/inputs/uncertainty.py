"""A flexibility study's uncertainty: its files read, and its parts checked against each other.

A *member* is one draw of the uncertain inputs. An *archetype* is a consumer's typical building.
Uncertain buildings have two methods. `direct` simulates each member's buildings. `cv-curve` scales
the given demand by a fitted coefficient of variation (CV), so its members have no building
parameters of their own.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from robust.problems.flexibility.inputs.ensemble_building import (
    build_ensembles,
    with_window_to_wall,
)
from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.core.series import to_stamps
from samplers.core.units import DAY_S, YEAR_S
from samplers.ensembles.prices import PriceHistory
from scenarios.core.errors import Findings, first_few
from scenarios.readers.series import StudySeries, read_demand
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.study_file import StudyFile
from scenarios.readers.tables import Table
from scenarios.study.meters import check_history_before_days, check_weather_errors
from scenarios.study.uncertainty import read_archetypes

# For a section of `[uncertainty]`, the key in `[series]` that it needs.
_SERIES_NEEDED_BY_PART = {"buildings": "weather", "prices": "prices", "hot_water": "hot_water"}


def _read_archetypes(file: StudyFile, inputs: Inputs) -> None:
    if buildings := inputs.study.uncertainty.buildings:
        table = file.table("uncertainty.buildings.archetypes", buildings.archetypes)
        inputs.archetypes = read_archetypes(table, inputs.consumer_names)


def _read_price_history(file: StudyFile, inputs: Inputs) -> None:
    """Read past prices. A member can then take any whole day of them as its prices."""
    section = inputs.study.uncertainty.prices
    timezone = inputs.study.timezone
    if section is None or section.history is None:
        return
    spec = section.history
    key = "uncertainty.prices.history"
    prices = StudySeries(file, timezone).prices_EUR_per_MWh(key, spec)

    first_in_file, last_in_file = to_stamps(prices.edges_s[[0, -1]], timezone).date
    first_day = max(spec.first_day or first_in_file, first_in_file)
    last_day = min(spec.last_day or last_in_file, last_in_file)
    starts_s = {}
    for day in pd.date_range(first_day, last_day).date:
        start_s, end_s = day_bounds_s(day, timezone)
        if prices.covers(start_s, end_s):
            starts_s[str(day)] = start_s
    if len(starts_s) < 2:
        file.mistake(
            key,
            f"has {len(starts_s)} whole days to draw from; the file runs from {first_in_file} to "
            f"{last_in_file}.",
        )
    inputs.price_history = PriceHistory(prices, starts_s)


def _check_demand_members_cover_days(file: StudyFile, inputs: Inputs, file_name: str) -> None:
    for name, day in inputs.study.days.items():
        start_s, end_s = day_bounds_s(day, inputs.study.timezone)
        too_short = [
            label
            for label, demand_W in inputs.demand_members_W.items()
            if not demand_W.covers(start_s, end_s)
        ]
        if too_short:
            file.mistake(
                f"days.{name}",
                f"{day} is not wholly in {file_name} for the members {first_few(too_short)}.",
            )


def _read_demand_members(file: StudyFile, inputs: Inputs) -> None:
    """Read the user's own members of the demand, which share one table.

    Unless the study says how many members it wants, half are for training and half for the test.
    """
    study = inputs.study
    spec = study.uncertainty.demand_members
    if not spec or not inputs.consumers:
        return
    key = "uncertainty.demand_members"
    tables_by_member: dict[str, list[Table]] = {}
    for table in file.tables(f"{key}.file", spec.file):
        labels = table.text(spec.member_column)
        is_empty = (labels == "").to_numpy()
        table.refuse(is_empty, spec.member_column, "but every row needs its member.")
        for label, cells in table.cells.drop(columns=str(labels.name)).groupby(labels, sort=False):
            tables_by_member.setdefault(str(label), []).append(replace(table, cells=cells))

    findings = Findings()
    for member, tables in tables_by_member.items():
        inputs.demand_members_W[member] = read_demand(
            tables,
            spec,
            key=key,
            consumers=inputs.consumers,
            years=[day.year for day in study.days.values()],
            timezone=study.timezone,
            findings=findings,
        )
    file.findings.warnings += findings.warnings
    _check_demand_members_cover_days(file, inputs, spec.file)

    count = len(inputs.demand_members_W)
    if count < 2:
        file.mistake(key, f'needs two or more members, and "{labels.name}" names only one.')
    elif not {"members", "test_members"} & study.ensemble.model_fields_set:
        inputs.study = study.with_members(training=count - count // 2, test=count // 2)


def _check_parts_go_together(file: StudyFile, inputs: Inputs) -> None:
    """Check that each section of `[uncertainty]` has its series, and that no two conflict."""
    section = inputs.study.uncertainty
    series = inputs.study.series
    for part, key in _SERIES_NEEDED_BY_PART.items():
        if getattr(section, part) and getattr(series, key) is None:
            file.mistake(f"series.{key}", f"is missing, and uncertainty.{part} needs it.")
    for part in ("buildings", "demand_members"):
        if section.meters and getattr(section, part):
            file.mistake(
                f"uncertainty.{part}", "cannot join uncertainty.meters, whose errors hold it."
            )


def _check_direct_members_have_weather(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    buildings = study.uncertainty.buildings
    if not (buildings and buildings.method == "direct" and inputs.weather):
        return
    if "weather" in inputs.other_series_needed:
        return  # it is checked with the other series
    for name, day in study.days.items():
        start_s, end_s = day_bounds_s(day, study.timezone)
        if not inputs.weather.outdoor_degC.covers(start_s, end_s):
            file.mistake(f"days.{name}", f"`direct` members need the weather of {day}.")


def _check_bounds_suit_archetypes(file: StudyFile, inputs: Inputs) -> None:
    """Check that a parameter's absolute bounds suit the value of every archetype.

    This concerns distributions that have a `cv`, and so are centred on each archetype's value, but
    whose bounds are not relative to that value.
    """
    buildings = inputs.study.uncertainty.buildings
    if buildings is None or inputs.archetypes is None:
        return
    archetypes = with_window_to_wall(inputs.archetypes)
    for name, spread in buildings.spreads.items():
        if spread.cv is None or spread.relative is not False:
            continue
        for consumer, value in archetypes[name].drop_duplicates().items():
            if cause := spread.distribution_mistake(spread.to_distribution(value), positive=True):
                file.mistake(
                    f"uncertainty.buildings.{name}", f"around {value:g} at {consumer}, {cause}"
                )


def _check_cv_curves_suffice(file: StudyFile, inputs: Inputs) -> None:
    """Refuse settings that the method `cv-curve` cannot represent.

    Its members are centred on the given demand, so no setting may move the mean. They have no
    building parameters, so no such parameter may be correlated with another kind of input.
    """
    section = inputs.study.uncertainty
    buildings = section.buildings
    if not buildings or buildings.method != "cv-curve":
        return
    key = "uncertainty.buildings"
    way_out = f'which `cv-curve` members cannot show. Set {key}.method = "direct".'
    moving_the_mean = [
        name for name, spread in buildings.spreads.items() if not spread.keeps_the_mean
    ]
    if buildings.states:
        moving_the_mean.append("states")
    for name in moving_the_mean:
        file.mistake(f"{key}.{name}", f"can move the mean demand, {way_out}")

    if correlation := section.correlation:
        is_building_parameter = np.isin(correlation.inputs, list(buildings.spreads))
        # The block of the matrix that pairs a building parameter with any other input.
        across = np.ix_(is_building_parameter, ~is_building_parameter)
        if is_building_parameter.any() and np.array(correlation.matrix)[across].any():
            file.mistake(
                "uncertainty.correlation",
                f"joins a building's parameter to another input, {way_out}",
            )


def _warn_of_less_than_a_year(file: StudyFile, inputs: Inputs) -> None:
    """Warn if uncertain buildings rest on less than a year of demand or weather."""
    buildings = inputs.study.uncertainty.buildings
    if buildings is None:
        return
    effects = {"demand": "annual_demand_MWh is scaled up from them, and only ranks the members"}
    if buildings.method == "cv-curve":
        effects["weather"] = "the CV curves are fitted to these alone"
    for key, effect in effects.items():
        series = inputs.series.get(key)
        if series is None:
            continue
        span_s = np.ptp(series.edges_s)
        if span_s < YEAR_S:
            name = getattr(inputs.study.series, key).file
            file.findings.warnings.append(f"{name} holds {span_s / DAY_S:.0f} days: {effect}.")


def _check_correlated_names(file: StudyFile, inputs: Inputs) -> None:
    """Check that `uncertainty.correlation` names only inputs that can be correlated."""
    section = inputs.study.uncertainty
    correlation = section.correlation
    if correlation is None:
        return
    known = [
        uncertain.parameter
        for uncertain in inputs.uncertain
        if uncertain.is_smooth and uncertain.is_parameter
    ]
    if section.buildings:  # `cv-curve` draws these parameters too, to fit its curves
        known += section.buildings.spreads
        if section.buildings.states:
            known.append("state")
    correlation.check_names(list(dict.fromkeys(known)), f"{file.name}, uncertainty.correlation")

    is_drawn_by_consumer = any(uncertain.neighbourhood for uncertain in inputs.uncertain)
    if correlation.neighbourhoods and not is_drawn_by_consumer:
        file.mistake(
            "uncertainty.correlation.neighbourhoods",
            "has no effect, as nothing is drawn for each consumer.",
        )


def add_ensembles(file: StudyFile, inputs: Inputs) -> None:
    """Add the samplers to inputs that have no mistakes, and run the checks that need them."""
    ensembles = build_ensembles(inputs)
    inputs.ensembles = ensembles
    inputs.uncertain = ensembles.inputs
    _check_correlated_names(file, inputs)
    if correlation := inputs.study.uncertainty.correlation:
        inputs.correlation = correlation.matrix_for(inputs.uncertain)
    check_weather_errors(file, inputs.study.uncertainty.weather, ensembles.meters)
    if ensembles.meters and ensembles.weather:
        check_history_before_days(file, ensembles.meters, ensembles.weather, inputs.study.days)


READ = (_read_archetypes, _read_price_history, _read_demand_members)
CHECKS = (
    _check_parts_go_together,
    _check_direct_members_have_weather,
    _check_bounds_suit_archetypes,
    _check_cv_curves_suffice,
    _warn_of_less_than_a_year,
)
