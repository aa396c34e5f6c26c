"""The typical days: named by the study or found by clustering, and the series on them."""

import datetime
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from robust.problems.shifting.schema import TypicalDay, TypicalYear
from samplers.buildings.warm_up import STEP_S, STEPS, Starts
from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, to_stamps
from samplers.core.units import DAY_H, DAY_S, HOUR_S, QUARTER_HOUR_S, W_PER_MW
from samplers.draws.noise import Noise
from samplers.ensembles.prices import PriceEnsemble
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import require_extra
from scenarios.study.year import YearSection, year_edges_s

if TYPE_CHECKING:
    from robust.problems.shifting.inputs.reading import Inputs

QUARTERS = DAY_S // QUARTER_HOUR_S
QUARTER_H = QUARTER_HOUR_S / HOUR_S
_RATED_W_PER_M2 = 1000


@dataclass(frozen=True)
class Day:
    """What the plant meets is by quarter of an hour."""

    name: str
    weight: float
    edges_s: Array
    starts: Starts
    most: NDArray[np.intp]  # by consumer, the last shift that it may take
    hot_water_W: NDArray[np.float32]  # by [consumer, step]; without any, there are no rows
    cooling_MW: Array
    electricity_MW: Array
    pv_MW: Array
    prices: PriceEnsemble
    fee_EUR_per_MWh: Array
    premium_EUR_per_MWh: Array  # of a sale, over the price


def edges_of(date: datetime.date, timezone: str, step_s: int) -> Array:
    return day_bounds_s(date, timezone)[0] + np.arange(0.0, DAY_S + 1, step_s)


def demand_means(series: Series, edges_s: Array) -> Array:
    near = series.around(edges_s[0], edges_s[-1])
    return np.asarray(step_means_matrix(near.middles_s, edges_s) @ near.values)


def sun_W_per_m2(inputs: "Inputs", edges_s: Array) -> Array:
    sun = inputs.weather.irradiance_W_per_m2 if inputs.weather else None
    return sun.held_means(edges_s)[:, 0] if sun else np.zeros(len(edges_s) - 1)


def _all_series(inputs: "Inputs") -> list[tuple[str, Series]]:
    """Each with its file."""
    found = [(getattr(inputs.study.series, key).file, one) for key, one in inputs.series.items()]
    if inputs.study.series.weather and inputs.weather and inputs.weather.irradiance_W_per_m2:
        name = f"the irradiance of {inputs.study.series.weather.file}"
        found.append((name, inputs.weather.irradiance_W_per_m2))
    return found


def check_dates(file: StudyFile, inputs: "Inputs") -> None:
    timezone = inputs.study.timezone
    for name, day in inputs.study.days.items():
        start_s, end_s = day_bounds_s(day.date, timezone)
        for source, series in _all_series(inputs):
            if not series.covers(start_s, end_s):
                gaps_s = series.gaps_within(start_s, end_s)
                extent = "has a gap" if len(gaps_s) else "runs"
                span = span_in_words(
                    gaps_s[0] if len(gaps_s) else series.edges_s[[0, -1]], timezone
                )
                cause = f"{day.date} is not wholly in {source}, which {extent} from {span}."
                file.mistake(f"days.{name}.date", cause)


def hourly(year: TypicalYear) -> YearSection:
    return YearSection(first_day=year.first_day, last_day=year.last_day, step_h=1)


def choose(file: StudyFile, inputs: "Inputs") -> None:
    study = inputs.study
    if study.year is None:
        inputs.dates = dict(study.days)
        return
    require_extra(file, "shifting", "tsam")
    from robust.periods.representative_days import representative_days

    edges_s = year_edges_s(file, hourly(study.year), dict(_all_series(inputs)), study.timezone)
    totals = {key: one.held_means(edges_s).sum(axis=1) for key, one in inputs.series.items()}
    found = representative_days(
        np.column_stack([*totals.values(), sun_W_per_m2(inputs, edges_s)]),
        study.year.typical_days,
        per_day=DAY_H,
        peak_of=totals["demand"] if "demand" in totals else -totals["weather"],
    )
    noons = to_stamps(edges_s[0] + (found.chosen + 0.5) * DAY_S, study.timezone)
    for date, weight in zip(noons.date, found.steps(DAY_H).weights, strict=True):
        inputs.dates[str(date)] = TypicalDay(date=date, weight=weight)
    said = ", ".join(f"{name} ({day.weight:.0f})" for name, day in inputs.dates.items())
    inputs.own_notes.append(f"The typical days, with their weights, are {said}.")


def make_day(inputs: "Inputs", name: str, starts: Starts, most: NDArray[np.intp]) -> Day:
    study, series, given = inputs.study, inputs.series, inputs.dates[name]
    edges_s, section = (
        edges_of(given.date, study.timezone, QUARTER_HOUR_S),
        study.uncertainty.prices,
    )

    def load_MW(key: str) -> Array:
        is_given = key in series
        return (
            demand_means(series[key], edges_s)[:, 0] / W_PER_MW if is_given else np.zeros(QUARTERS)
        )

    hot_water_W = np.zeros((STEPS, 0))
    if "hot_water" in series:
        hot_water_W = demand_means(
            series["hot_water"], edges_of(given.date, study.timezone, STEP_S)
        )
    prices, noise = series["prices"].held_means(edges_s), section.noise
    sale_prices = series.get("sale_prices", series["prices"]).held_means(edges_s)
    pv, fees = study.plant.pv, np.resize(study.grid.fee_EUR_per_MWh, DAY_H)
    pv_MW_m2_per_W = pv.peak_MW * pv.performance_ratio / _RATED_W_PER_M2 if pv else 0.0
    return Day(
        name,
        given.weight,
        edges_s,
        starts,
        most,
        np.ascontiguousarray(hot_water_W.T, np.float32),
        load_MW("cooling"),
        load_MW("electricity"),
        pv_MW_m2_per_W * sun_W_per_m2(inputs, edges_s),
        PriceEnsemble(
            Series(edges_s, prices),
            section.level_EUR_per_MWh.law() if section.level_EUR_per_MWh else None,
            section.spread.law() if section.spread else None,
            Noise(noise.sd_EUR_per_MWh, noise.autocorrelation, HOUR_S) if noise else None,
        ),
        fees[to_stamps(edges_s[:-1], study.timezone).hour],
        (sale_prices - prices)[:, 0],
    )
