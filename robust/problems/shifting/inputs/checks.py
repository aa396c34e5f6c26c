"""The checks that a shifting study's sections and files agree with each other.

Each check notes its mistakes in the study file's findings. A key that would have no effect counts
as a mistake, since the user who set it expects an effect.
"""

from robust.problems.common.network_inputs import check_substations
from robust.problems.common.planning_checks import check_planning
from robust.problems.shifting.inputs.study_inputs import Inputs
from scenarios.core.errors import suggestion
from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import require_extra

_MODELLED_LOAD_KEYS = (
    "setpoint_degC",
    "setback_degC",
    "heating_from_h",
    "heating_until_h",
    "internal_gains_W_per_m2",
)
# The days' weights make a year if their sum is within a week of 365.
_MIN_YEAR_DAYS = 358
_MAX_YEAR_DAYS = 372


def refuse_idle_keys(file: StudyFile, section: str, keys: tuple[str, ...], cause: str) -> None:
    """Note as a mistake each of these keys that the study sets. `cause` ends the message."""
    given = file.document.get(section)
    for key in keys:
        if isinstance(given, dict) and key in given:
            file.mistake(f"{section}.{key}", f"has no effect {cause}.")


def _check_strategies(file: StudyFile, inputs: Inputs) -> None:
    """Make the checks that all planning problems share, and refuse `robust-chance`."""
    check_planning(file, inputs.study, "robust-chance")


def _check_search(file: StudyFile, inputs: Inputs) -> None:
    if inputs.study.shifting.search == "genetic":
        require_extra(file, "shifting", "pymoo")
    elif "genetic" in file.document:
        file.mistake("genetic", 'has no effect unless shifting.search = "genetic".')


def _check_days_make_a_year(file: StudyFile, inputs: Inputs) -> None:
    days = inputs.study.days
    if bool(days) == bool(inputs.study.year):
        file.mistake("days", "give either the typical days, or their number in year.typical_days.")
        return
    total = sum(day.weight for day in days.values())
    if days and total < _MIN_YEAR_DAYS:
        file.findings.warnings.append(
            f"{file.name}, days: the weights add up to {total:g}. Yearly figures are for these "
            "days alone, and a store has to earn a whole year's cost on them."
        )
    elif total > _MAX_YEAR_DAYS:
        file.mistake("days", f"the weights add up to {total:g}, which is more than a year.")


def _check_source_of_loads(file: StudyFile, inputs: Inputs) -> None:
    """Check that space heating comes from a file or from the building model, with fitting keys."""
    series = inputs.study.series
    buildings = inputs.study.buildings
    if series.demand:
        refuse_idle_keys(file, "buildings", _MODELLED_LOAD_KEYS, "on the loads of series.demand")
        if not buildings.archetypes:
            refuse_idle_keys(file, "buildings", ("air_changes_per_h",), "without archetypes")
        return
    if not (buildings.archetypes and series.weather):
        way_out = "Or give buildings.archetypes and series.weather, to have the loads modelled."
        file.mistake("series.demand", f"is missing. {way_out}")
    refuse_idle_keys(file, "buildings", ("start_between_h",), "without series.demand")
    if buildings.setback_degC > buildings.setpoint_degC:
        file.mistake("buildings.setback_degC", "must not be above setpoint_degC.")


def _check_opt_out(file: StudyFile, inputs: Inputs) -> None:
    names = inputs.consumer_names
    if not names:  # The network could not be read, which is reported already.
        return
    for name in inputs.study.shifting.opt_out:
        if name not in names:
            file.mistake("shifting.opt_out", f'"{name}" is no consumer.{suggestion(name, names)}')


def check_network(file: StudyFile, inputs: Inputs) -> None:
    """Check that the substations can work at the supply temperature, and refuse a pump."""
    refuse_idle_keys(file, "network", ("pump_efficiency",), "here, where pumping is not priced")
    check_substations(file, inputs, inputs.study.network.supply_degC)


def _check_sensitivity(file: StudyFile, inputs: Inputs) -> None:
    if inputs.study.sensitivity and not file.document.get("uncertainty"):
        file.mistake("sensitivity", "has nothing to explain, as the study has no [uncertainty].")


# The checks that `reading.py` runs, in the order in which their mistakes are reported.
ALL = (
    _check_strategies,
    _check_search,
    _check_days_make_a_year,
    _check_source_of_loads,
    _check_opt_out,
    check_network,
    _check_sensitivity,
)
