"""The checks and notes that the problems share which operate a plant for some days."""

import datetime
from collections.abc import Iterable

from robust.plant.notes import assumption_notes
from samplers.core.series import Series
from scenarios.plant.description import Plant, PlantStudy
from scenarios.plant.markets import ELECTRICITY
from scenarios.plant.units import Chiller, ControlledUnit, HeatPump, Pv
from scenarios.plant.varying import all_values, is_unread
from scenarios.readers.series import Weather
from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import require_extra

_MAX_USUAL_CAPACITY_PER_PEAK = 100  # a tuning choice


def refuse_what_operation_cannot_honour(file: StudyFile, plant: Plant, problem: str) -> None:
    """Note a mistake for each key that has no meaning when a plant is run for heat alone."""
    for name, asset in plant.assets.items():
        if isinstance(asset, Chiller):
            cause = f"cannot be a chiller, as the {problem} problem has no demand for cold."
            file.mistake(plant.key_of(name, "type"), cause)
        if isinstance(asset, HeatPump) and asset.cooling:
            cause = f"cannot be honoured, as the {problem} problem has no demand for cold."
            file.mistake(plant.key_of(name, "cooling"), cause)
        if isinstance(asset, ControlledUnit) and asset.response_h:
            cause = f"cannot be honoured, as units have no lag in the {problem} problem."
            file.mistake(plant.key_of(name, "response_h"), cause)
        if isinstance(asset, Pv):
            cause = f"cannot be pv, as the {problem} problem buys and sells for each unit alone."
            file.mistake(plant.key_of(name, "type"), cause)
    for name, fuel in (plant.burnt_fuels | {ELECTRICITY: plant.electricity}).items():
        if fuel.max_MWh_per_year is not None:
            file.mistake(
                f"fuels.{name}.max_MWh_per_year",
                f"cannot be honoured, as the {problem} problem does not plan the whole year. Put "
                "the fuel's scarcity into its price.",
            )
    if "solar" in plant.asset_types.values():
        require_extra(file, "seasonal", "pvlib")


def warn_of_oversized_units(file: StudyFile, plant: Plant, peak_MW: float) -> None:
    """Warn of each unit so far above the demand's peak that its capacity may be typed in kW."""
    for name, unit in plant.units.items():
        if not isinstance(unit, ControlledUnit) or is_unread(unit.capacity_MW):
            continue
        capacity_MW = all_values(unit.capacity_MW).max()
        if capacity_MW > _MAX_USUAL_CAPACITY_PER_PEAK * peak_MW > 0:
            file.findings.warnings.append(
                f"{file.name}, {plant.key_of(name, 'capacity_MW')}: is {capacity_MW:g} MW, while "
                f"the demand peaks at {peak_MW:.3g} MW. Check that it is not in kW."
            )


def series_needed(plants: Iterable[Plant]) -> dict[str, str]:
    """Return the keys of `[series]` that plants need, each with words for what needs it."""
    needed = {}
    for plant in plants:
        has_heat_pump = not {"heat-pump", "geothermal"}.isdisjoint(plant.asset_types.values())
        if plant.needs_market_prices:
            other_trader = "a CHP" if "chp" in plant.asset_types.values() else "an electric boiler"
            needed["prices"] = "a heat pump" if has_heat_pump else other_trader
        if plant.needs_air or plant.needs_sun:
            needed["weather"] = "a solar field" if plant.needs_sun else "a heat pump"
    return needed


def check_the_sun(file: StudyFile, plant: Plant, weather: Weather | None) -> None:
    """Note a mistake if the plant has a solar field, and the weather file has no irradiance."""
    if plant.needs_sun and weather and weather.irradiance_W_per_m2 is None:
        cause = "has no irradiance, and a solar field needs it. Name it by irradiance_column."
        file.mistake("series.weather", cause)


def plant_series(plants: Iterable[Plant], weather: Weather | None) -> list[tuple[str, Series]]:
    """Return the series that only the plants read, each with a name for messages."""
    series = []
    for plant in plants:
        series += [(column.file, column.series) for column in plant.columns()]
        if plant.needs_sun and weather and weather.irradiance_W_per_m2:
            series.append(("the irradiance of series.weather", weather.irradiance_W_per_m2))
    return series


def operation_notes(study: PlantStudy, plants: Iterable[Plant]) -> list[str]:
    """Return the notes on what is assumed of the plants, and on the keys that are for planning."""
    notes = []
    for plant in plants:
        notes += assumption_notes(plant)
        if any(asset.extend for asset in plant.assets.values()):
            notes.append("The assets run as they stand, since `extend` is for planning.")
        if any(fuel.primary_energy_factor for fuel in plant.fuels.values()):
            notes.append("No primary energy is counted, since its factor is for planning.")
    if any(option.investment_EUR for option in study.options.values()):
        notes.append("The costs of an option are those of running it, without its investment.")
    return list(dict.fromkeys(notes))


def check_peak_so_far(file: StudyFile, study: PlantStudy, days: Iterable[datetime.date]) -> None:
    """Note a mistake if one highest power so far is to serve days of different billing periods."""
    tariffs = study.tariffs
    period, pattern = ("month", "%Y-%m") if tariffs.monthly_peak_EUR_per_MW else ("year", "%Y")
    if tariffs.peak_so_far_MW is not None and len({day.strftime(pattern) for day in days}) > 1:
        cause = f"holds for one {period}, but [days] begin in several. Study each {period} alone."
        file.mistake("tariffs.peak_so_far_MW", cause)
