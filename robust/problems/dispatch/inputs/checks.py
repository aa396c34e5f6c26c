"""The checks that a dispatch study's keys and files agree. They note what they find on the file."""

from robust.problems.common.coverage import coarse_series_warnings
from robust.problems.common.plant_checks import (
    check_peak_so_far,
    check_the_sun,
    refuse_what_operation_cannot_honour,
    warn_of_oversized_units,
)
from robust.problems.dispatch.inputs.study_inputs import Inputs
from samplers.core.units import W_PER_MW
from samplers.ensembles.meters import MAX_FORECAST_DAYS
from samplers.ensembles.price_spells import known_days
from scenarios.readers.study_file import StudyFile

_FEW_PRICE_DAYS = 7  # with a shorter history of prices, a study is warned; assumed


def _check_plants(file: StudyFile, inputs: Inputs) -> None:
    if not inputs.study.assets:
        file.mistake("assets", "is missing. A dispatch study needs the plant's units and stores.")
    for plant in inputs.plants.values():
        refuse_what_operation_cannot_honour(file, plant, "dispatch")
        check_the_sun(file, plant, inputs.weather)
        if inputs.load_W:
            warn_of_oversized_units(file, plant, inputs.load_W.values.max() / W_PER_MW)
        for name, asset in plant.assets.items():
            if asset.node:
                cause = "cannot be honoured, as the dispatch problem has no network."
                file.mistake(plant.key_of(name, "node"), cause)


def _check_stores_are_hot_enough(file: StudyFile, inputs: Inputs) -> None:
    supply_degC = inputs.study.dispatch.supply_degC
    for plant in inputs.plants.values():
        for name, store in plant.stores.items():
            if store.hot_degC is not None and store.hot_degC < supply_degC:
                file.mistake(
                    plant.key_of(name, "hot_degC"),
                    f"is below dispatch.supply_degC, which is {supply_degC:g}, so the store could "
                    "never give any heat. Set that key to your supply temperature.",
                )


def _check_series_are_given(file: StudyFile, inputs: Inputs) -> None:
    for key, user in inputs.other_series_needed.items():
        if getattr(inputs.study.series, key) is None:
            file.mistake(f"series.{key}", f"is missing, and {user} needs it.")


def _check_the_load_is_the_plants(file: StudyFile, inputs: Inputs) -> None:
    spec = inputs.study.series.demand
    if spec.per == "building":
        cause = "cannot be `building`, as a dispatch study has no buildings. Give the total load."
        file.mistake("series.demand.per", cause)
    if spec.share_by:
        cause = "has no effect, as a dispatch study has no consumers to share the load among."
        file.mistake("series.demand.share_by", cause)
    if spec.measured_at == "consumers" and "measured_at" in spec.model_fields_set:
        file.findings.warnings.append(
            f"{file.name}, series.demand.measured_at: a dispatch study has no network, so the plan "
            "lacks the heat that the pipes lose."
        )


def _refuse_keys_for_consumers(file: StudyFile, inputs: Inputs) -> None:
    section = inputs.study.uncertainty
    cause = "has no effect, as a dispatch study has one load, and no consumers."
    if section.demand_noise and section.demand_noise.correlation:
        file.mistake("uncertainty.demand_noise.correlation", cause)
    if section.correlation and section.correlation.neighbourhoods:
        file.mistake("uncertainty.correlation.neighbourhoods", cause)


def _check_days(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    spans_s = {str(days): days.span_s(study.timezone) for days in study.ranges.values()}
    for name, days in study.ranges.items():
        for fault in inputs.coverage_faults(spans_s[str(days)]):
            file.mistake(f"days.{name}", f"{days} is not wholly in {fault}")
        if study.uncertainty.meters and days.count > MAX_FORECAST_DAYS:
            file.mistake(
                f"days.{name}",
                f"has {days.count} days, but uncertainty.meters forecasts at most "
                f"{MAX_FORECAST_DAYS}. To plan each day anew, use `robust backtest`.",
            )
    check_peak_so_far(file, study, [days.first for days in study.ranges.values()])
    file.findings.warnings += coarse_series_warnings(inputs.needed_series(), spans_s)


def _check_look_ahead(file: StudyFile, inputs: Inputs) -> None:
    """Warn if the heat that a plan leaves is valued by the prices of only a few days."""
    study = inputs.study
    prices = inputs.prices_EUR_per_MWh
    is_needed = any(plant.stores and plant.needs_market_prices for plant in inputs.plants.values())
    if not (is_needed and prices and study.dispatch.store_end == "valued"):
        return
    for days in study.ranges.values():
        span_s = days.span_s(study.timezone)
        if not prices.covers(*span_s):
            continue  # that is a mistake of its own
        count = len(known_days(prices, span_s[1], _FEW_PRICE_DAYS * 2))
        if count < _FEW_PRICE_DAYS:
            file.findings.warnings.append(
                f"{file.name}, series.prices: the heat that is left after {days.last} is valued by "
                f"the prices of only {count} of the days up to then. Add a month of earlier prices."
            )


CHECKS = (
    _check_plants,
    _check_stores_are_hot_enough,
    _check_series_are_given,
    _check_the_load_is_the_plants,
    _refuse_keys_for_consumers,
    _check_days,
    _check_look_ahead,
)
