"""The checks that a sizing study's keys agree with each other."""

from robust.problems.sizing.schema import SizingStudy
from robust.problems.sizing.unit_keys import Boiler, Electric
from scenarios.core.errors import suggestion
from scenarios.readers.study_file import StudyFile

# The name of the gas boiler that is added for the strategy `reference` if a study has none.
REFERENCE_UNIT = "reference-gas"

# A unit's NAME_MW and NAME_MWh are columns of the results, and must not clash with the others.
_TAKEN_NAMES = {"storage", "demand", "annual_demand", "unmet", "spilled", "heat", "stored", "built"}
_TAKEN_ENDINGS = ("_per", "_used")


def uses_electricity(study: SizingStudy) -> bool:
    """Return whether any of the study's units runs on electricity."""
    return any(isinstance(unit, Electric) for unit in study.units.values())


def _check_units(file: StudyFile, study: SizingStudy) -> None:
    """Check each unit's name and price, and that the simulator's keys have an effect."""
    for name, unit in study.units.items():
        if name in _TAKEN_NAMES or name == REFERENCE_UNIT or name.endswith(_TAKEN_ENDINGS):
            file.mistake(f"units.{name}", "names a column of the results. Rename it.")

        price = unit.price_EUR_per_MWh if isinstance(unit, Boiler) else 0
        if abs(price) >= study.economics.unmet_price_EUR_per_MWh:
            cause = "is beyond economics.unmet_price_EUR_per_MWh, so that it would pay to fail."
            file.mistake(f"units.{name}.price_EUR_per_MWh", cause)
        if 0 < price < 1:  # so low a price was probably given per kWh
            file.findings.warnings.append(
                f"{file.name}, units.{name}.price_EUR_per_MWh: {price:g} looks like EUR/kWh."
            )

        for key in ("carnot_efficiency", "source_degC"):
            if key in unit.model_fields_set and not (study.operation and unit.type == "heat-pump"):
                cause = "is for a heat pump in the simulator of [operation]. Sizing goes by `cop`."
                file.mistake(f"units.{name}.{key}", cause)


def _check_series(file: StudyFile, study: SizingStudy) -> None:
    """Check that the demand is that of a whole plant, and that `operation` has its weather."""
    demand = study.series.demand
    if demand.share_by:
        file.mistake("series.demand.share_by", "has no effect, as a plant sees only the total.")
    if demand.per == "building" and not demand.annual_MWh:
        file.mistake("series.demand.annual_MWh", "is missing, and one building's load needs it.")
    if study.operation and not study.series.weather:
        file.mistake("series.weather", "is missing, and the heating curve of `operation` needs it.")


def _check_prices(file: StudyFile, study: SizingStudy) -> None:
    """Check that each grid has an electricity price if any unit uses electricity.

    If no unit does, check instead that the study does not make the prices uncertain.
    """
    if not uses_electricity(study):
        if study.uncertainty.prices:
            file.mistake("uncertainty.prices", "has no effect, as no unit uses electricity.")
        return
    for name, grid in study.grids.items():
        if not (study.series.prices or grid.prices) and grid.price_EUR_per_MWh is None:
            cause = f"is missing. Give it, or a constant grids.{name}.price_EUR_per_MWh."
            file.mistake("series.prices", cause)


def _check_limits(file: StudyFile, study: SizingStudy) -> None:
    """Check that a limit on biomass has a unit to limit, and that a front's grids exist."""
    if not any(unit.type == "biomass" for unit in study.units.values()):
        keys = [] if study.limits.biomass_MWh is None else ["limits"]
        keys += [f"fronts.{name}" for name, front in study.fronts.items() if front.biomass_MWh]
        for key in keys:
            file.mistake(f"{key}.biomass_MWh", 'has no effect without a unit of type "biomass".')

    for name, front in study.fronts.items():
        for grid in front.grids or ():
            if grid not in study.grids:
                cause = f'"{grid}" is not a grid.{suggestion(grid, study.grids)}'
                file.mistake(f"fronts.{name}.grids", cause)


def check_keys(file: StudyFile, study: SizingStudy) -> None:
    """Make all the checks, and note each mistake in `file.findings`."""
    for check in (_check_units, _check_series, _check_prices, _check_limits):
        with file.findings.collect():
            check(file, study)
