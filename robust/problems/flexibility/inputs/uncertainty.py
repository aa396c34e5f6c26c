"""A flexibility study's uncertainty: its files read, and its parts checked against each other."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robust.problems.flexibility.inputs.ensembles import Ensembles, build_ensembles
from samplers.buildings.model import window_share
from samplers.core.arrays import Array
from samplers.core.series import Series, to_stamps
from samplers.core.units import DAY_S, YEAR_S
from samplers.draws.members import UncertainInput
from samplers.ensembles.meters import MeterErrors, ShortHistoryError
from samplers.ensembles.prices import PriceHistory
from scenarios.core.errors import Findings, first_few
from scenarios.readers.series import StudySeries, read_demand
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.study_file import StudyFile
from scenarios.study.uncertainty import read_archetypes

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs.reading import Inputs


@dataclass(kw_only=True)
class UncertaintyInputs:
    archetypes: pd.DataFrame | None = None
    price_history: PriceHistory | None = None
    own_demand_W: dict[str, Series] = field(default_factory=dict)  # by the user's label
    ensembles: Ensembles | None = None  # once all else is sound
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None


def _read_archetypes(file: StudyFile, inputs: "Inputs") -> None:
    if buildings := inputs.study.uncertainty.buildings:
        table = file.table("uncertainty.buildings.archetypes", buildings.archetypes)
        inputs.archetypes = read_archetypes(table, inputs.consumer_names)


def _read_price_history(file: StudyFile, inputs: "Inputs") -> None:
    section, timezone = inputs.study.uncertainty.prices, inputs.study.timezone
    if not (spec := section and section.history):
        return
    key = "uncertainty.prices.history"
    prices = StudySeries(file, timezone).prices_EUR_per_MWh(key, spec)
    first, last = to_stamps(prices.edges_s[[0, -1]], timezone).date
    days = pd.date_range(max(spec.first_day or first, first), min(spec.last_day or last, last)).date
    bounds_s = {str(day): day_bounds_s(day, timezone) for day in days}
    starts_s = {day: span_s[0] for day, span_s in bounds_s.items() if prices.covers(*span_s)}
    if len(starts_s) < 2:
        file.mistake(
            key,
            f"has {len(starts_s)} whole days to draw from; the file runs from {first} to {last}.",
        )
    inputs.price_history = PriceHistory(prices, starts_s)


def _read_own_demand(file: StudyFile, inputs: "Inputs") -> None:
    study, key = inputs.study, "uncertainty.demand_members"
    if not (spec := study.uncertainty.demand_members) or not inputs.consumers:
        return
    table = file.table(f"{key}.file", spec.file)
    labels = table.text(spec.member_column)
    table.refuse((labels == "").to_numpy(), spec.member_column, "but every row needs its member.")
    findings = Findings()
    for label, cells in table.cells.drop(columns=str(labels.name)).groupby(labels, sort=False):
        inputs.own_demand_W[str(label)] = read_demand(
            replace(table, cells=cells),
            spec,
            key=key,
            consumers=inputs.consumers,
            years=[day.year for day in study.days.values()],
            timezone=study.timezone,
            findings=findings,
        )
    file.findings.warnings += findings.warnings
    for name, day in study.days.items():
        span_s = day_bounds_s(day, study.timezone)
        if short := [
            label for label, own in inputs.own_demand_W.items() if not own.covers(*span_s)
        ]:
            file.mistake(
                f"days.{name}",
                f"{day} is not wholly in {spec.file} for the members {first_few(short)}.",
            )
    if (count := len(inputs.own_demand_W)) < 2:
        file.mistake(key, f'needs two or more members, and "{labels.name}" names only one.')
    elif not {"members", "test_members"} & study.ensemble.model_fields_set:
        inputs.study = study.with_members(training=count - count // 2, test=count // 2)


def _parts_have_what_they_need(file: StudyFile, inputs: "Inputs") -> None:
    section, series = inputs.study.uncertainty, inputs.study.series
    for part, key in (("buildings", "weather"), ("prices", "prices"), ("hot_water", "hot_water")):
        if getattr(section, part) and getattr(series, key) is None:
            file.mistake(f"series.{key}", f"is missing, and uncertainty.{part} needs it.")
    for part in ("buildings", "demand_members"):
        if section.meters and getattr(section, part):
            file.mistake(
                f"uncertainty.{part}", "cannot join uncertainty.meters, whose errors hold it."
            )


def _direct_members_have_weather(file: StudyFile, inputs: "Inputs") -> None:
    study, buildings = inputs.study, inputs.study.uncertainty.buildings
    if not (buildings and buildings.method == "direct" and inputs.weather):
        return
    for name, day in study.days.items() if "weather" not in study.other_series_needed else ():
        if not inputs.weather.outdoor_degC.covers(*day_bounds_s(day, study.timezone)):
            file.mistake(f"days.{name}", f"`direct` members need the weather of {day}.")


def _bounds_suit_the_archetypes(file: StudyFile, inputs: "Inputs") -> None:
    buildings = inputs.study.uncertainty.buildings
    if buildings is None or (archetypes := inputs.archetypes) is None:
        return
    areas_m2 = archetypes[["wall_m2", "window_m2"]].to_numpy().T
    archetypes = archetypes.assign(window_to_wall=window_share(*areas_m2))
    for name, spread in buildings.spreads.items():
        if spread.cv is not None and spread.relative is False:
            for consumer, value in archetypes[name].drop_duplicates().items():
                if cause := spread.law_mistake(spread.law(value), positive=True):
                    file.mistake(
                        f"uncertainty.buildings.{name}", f"around {value:g} at {consumer}, {cause}"
                    )


def _cv_curves_can_hold_it(file: StudyFile, inputs: "Inputs") -> None:
    """Their members lie around the given demand, and have no parameters of their own."""
    section, key = inputs.study.uncertainty, "uncertainty.buildings"
    if not (buildings := section.buildings) or buildings.method != "cv-curve":
        return
    way_out = f'which `cv-curve` members cannot show. Set {key}.method = "direct".'
    moving = [name for name, one in buildings.spreads.items() if not one.keeps_the_mean]
    for name in (*moving, *(["states"] if buildings.states else [])):
        file.mistake(f"{key}.{name}", f"can move the mean demand, {way_out}")
    if correlation := section.correlation:
        own = np.isin(correlation.inputs, list(buildings.spreads))
        if own.any() and np.array(correlation.matrix)[np.ix_(own, ~own)].any():
            file.mistake(
                "uncertainty.correlation",
                f"joins a building's parameter to another input, {way_out}",
            )


def _series_span_a_year(file: StudyFile, inputs: "Inputs") -> None:
    buildings = inputs.study.uncertainty.buildings
    uses = {"demand": "annual_demand_MWh is scaled up from them, and only ranks the members"}
    if buildings and buildings.method == "cv-curve":
        uses["weather"] = "the CV curves are fitted to these alone"
    for key, use in uses.items():
        series = inputs.series.get(key)
        if buildings and series and (span_s := np.ptp(series.edges_s)) < YEAR_S:
            name = getattr(inputs.study.series, key).file
            file.findings.warnings.append(f"{name} holds {span_s / DAY_S:.0f} days: {use}.")


def _check_correlated_names(file: StudyFile, inputs: "Inputs") -> None:
    section = inputs.study.uncertainty
    if correlation := section.correlation:
        drawn = [item for item in inputs.uncertain if item.is_smooth and item.is_parameter]
        known = [item.parameter for item in drawn]
        if section.buildings:  # with `cv-curve` they are those of the variants
            known += [*section.buildings.spreads, *(["state"] if section.buildings.states else [])]
        correlation.check_names(list(dict.fromkeys(known)), f"{file.name}, uncertainty.correlation")
        if correlation.neighbourhoods and not any(item.neighbourhood for item in inputs.uncertain):
            file.mistake(
                "uncertainty.correlation.neighbourhoods",
                "has no effect, as nothing is drawn for each consumer.",
            )


def assemble(file: StudyFile, inputs: "Inputs") -> None:
    """For a study without mistakes."""
    study = inputs.study
    inputs.ensembles = ensembles = build_ensembles(inputs)
    inputs.uncertain = ensembles.inputs
    _check_correlated_names(file, inputs)
    if study.uncertainty.correlation:
        inputs.correlation = study.uncertainty.correlation.among(inputs.uncertain)
    for name, day in study.days.items():
        try:
            errors = ensembles.on_day(day_bounds_s(day, study.timezone)[0]).demand.error
        except ShortHistoryError as error:
            file.mistake(f"days.{name}", f"{day} {error}")
            continue
        section = study.uncertainty.meters
        if section and isinstance(errors, MeterErrors) and errors.days < section.error_days - 1:
            file.findings.warnings.append(
                f"Before {day} the errors of only {errors.days} days are known. Members repeat "
                "them, so the intervals are too narrow. Set uncertainty.meters.error_days to that."
            )


READ = (_read_archetypes, _read_price_history, _read_own_demand)
CHECKS = (
    _parts_have_what_they_need,
    _direct_members_have_weather,
    _bounds_suit_the_archetypes,
    _cv_curves_can_hold_it,
    _series_span_a_year,
)
