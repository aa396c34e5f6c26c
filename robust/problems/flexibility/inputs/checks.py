"""The checks that a flexibility study's sections and files agree with each other.

`reading.py` runs each function in `CHECKS`. A check notes its mistakes and warnings on the study
file, so that the user sees all of them at once.
"""

from robust.problems.common.network_inputs import check_substations
from robust.problems.flexibility.inputs.study_inputs import Inputs
from robust.problems.flexibility.schema import MpcSection
from samplers.core.units import W_PER_KW
from scenarios.core.errors import first_few
from scenarios.core.materials import HOTTEST_SUPPLY_DEGC
from scenarios.readers.study_file import StudyFile

# The assumed range of a house's peak demand. It is wide, and only decides on a warning.
_MIN_HOUSE_PEAK_W = 500
_MAX_HOUSE_PEAK_W = 100_000


def _check_needed_series(file: StudyFile, inputs: Inputs) -> None:
    for key, needed_by in inputs.other_series_needed.items():
        if getattr(inputs.study.series, key) is None:
            file.mistake(f"series.{key}", f"is missing, and {needed_by} needs it.")


def _check_nominal_supply(file: StudyFile, inputs: Inputs) -> None:
    control = inputs.study.control
    network = inputs.study.network
    curve = control.heating_curve
    if curve and min(curve.supply_degC) <= network.return_degC:
        file.mistake("control.heating_curve", "must stay above network.return_degC.")
    lowest_degC = min(curve.supply_degC) if curve else network.supply_degC
    if control.max_supply_degC is not None and control.max_supply_degC <= lowest_degC:
        cause = f"leaves no room above the nominal supply of {lowest_degC:g} °C."
        file.mistake("control.max_supply_degC", cause)


def _check_grid_fees(file: StudyFile, inputs: Inputs) -> None:
    for name, plant in inputs.study.plants.items():
        buys_electricity = plant.type == "heat-pump" or inputs.study.network.pump_efficiency
        if any(plant.grid_fee_EUR_per_MWh) and not buys_electricity:
            cause = "has no effect without a heat pump or network.pump_efficiency."
            file.mistake(f"plants.{name}.grid_fee_EUR_per_MWh", cause)


def _warn_of_unused_mpc(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    if study.mpc != MpcSection() and "mpc" not in study.strategy_names():
        file.findings.warnings.append(
            f'{file.name}, mpc: has no effect without "mpc" in strategies.use.'
        )


def _check_hottest_supply(file: StudyFile, inputs: Inputs) -> None:
    top_degC = inputs.study.hottest_degC
    if top_degC > HOTTEST_SUPPLY_DEGC:
        cause = f"lets the supply reach {top_degC:g} °C; the model ends at {HOTTEST_SUPPLY_DEGC:g}."
        file.mistake("control.max_rise_K", cause)


def _check_substations(file: StudyFile, inputs: Inputs) -> None:
    lowest_degC, _ = inputs.study.nominal_range_degC
    check_substations(file, inputs, lowest_degC)


def _warn_of_unlikely_building_peaks(file: StudyFile, inputs: Inputs) -> None:
    """Warn where the model assumes houses, but one building's peak is unlike a house's.

    The default heat exchanger is sized for a house. The `cv-curve` method, too, reads the
    uncertainty of the demand from one building's load. So a wrong number of buildings or a wrong
    unit gives wrong results.
    """
    if "demand" not in inputs.demand_W:
        return
    study = inputs.study
    buildings = study.uncertainty.buildings
    has_cv_curves = buildings and buildings.method == "cv-curve"
    peaks_W = inputs.demand_W["demand"].values.max(axis=0)
    unlikely = []
    for consumer, peak_W in zip(inputs.consumers, peaks_W, strict=True):
        substation = study.substations.for_consumer(consumer.name)
        house_coefficient = type(substation).model_fields["ua_coefficient"].default
        is_sized_for_house = (
            substation.model == "heat-exchanger" and substation.ua_coefficient == house_coefficient
        )
        building_W = peak_W / consumer.buildings
        is_like_house = _MIN_HOUSE_PEAK_W <= building_W <= _MAX_HOUSE_PEAK_W
        if (is_sized_for_house or has_cv_curves) and peak_W > 0 and not is_like_house:
            unlikely.append(f"{consumer.name} ({building_W / W_PER_KW:,.3g} kW)")
    if unlikely:
        file.findings.warnings.append(
            f"The peak of one building is not that of a house at {first_few(unlikely)}. "
            "Check the unit of the demand, the nodes' `buildings`, and substations.ua_coefficient."
        )


def _check_sensitivity(file: StudyFile, inputs: Inputs) -> None:
    """Check that `[sensitivity]` has uncertain inputs of the kind that it is to rank."""
    section = inputs.study.sensitivity
    uncertainty = inputs.study.uncertainty
    if section is None:
        return
    uncertain_parts = uncertainty.model_dump(exclude_none=True, exclude={"correlation"})
    if not (any(uncertain_parts.values()) or inputs.plant_inputs):
        file.mistake("sensitivity", "has nothing to explain, as the study has no [uncertainty].")
    buildings = uncertainty.buildings
    if section.by == "parameter" and buildings and buildings.method == "cv-curve":
        file.mistake(
            "sensitivity.by",
            '`cv-curve` members have no parameters of their own. Use "neighbourhood", or set '
            'uncertainty.buildings.method = "direct".',
        )


CHECKS = (
    _check_needed_series,
    _check_nominal_supply,
    _check_grid_fees,
    _warn_of_unused_mpc,
    _check_hottest_supply,
    _check_substations,
    _warn_of_unlikely_building_peaks,
    _check_sensitivity,
)
