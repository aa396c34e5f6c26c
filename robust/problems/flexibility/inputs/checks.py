"""What a flexibility study's sections and files must agree on."""

from typing import TYPE_CHECKING

from robust.problems.common.network_inputs import check_substations
from samplers.core.units import W_PER_KW
from scenarios.core.errors import first_few
from scenarios.core.materials import HOTTEST_SUPPLY_DEGC
from scenarios.readers.study_file import StudyFile

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs.reading import Inputs

_HOUSE_PEAK_RANGE_W = (500, 100_000)


def _needed_series_are_there(file: StudyFile, inputs: "Inputs") -> None:
    for key, user in inputs.study.other_series_needed.items():
        if getattr(inputs.study.series, key) is None:
            file.mistake(f"series.{key}", f"is missing, and {user} needs it.")


def _supply_stays_liquid(file: StudyFile, inputs: "Inputs") -> None:
    if (top_degC := inputs.study.hottest_degC) > HOTTEST_SUPPLY_DEGC:
        cause = f"lets the supply reach {top_degC:g} °C; the model ends at {HOTTEST_SUPPLY_DEGC:g}."
        file.mistake("control.max_rise_K", cause)


def _nominal_supply_can_work(file: StudyFile, inputs: "Inputs") -> None:
    control, network = inputs.study.control, inputs.study.network
    curve = control.heating_curve
    if curve and min(curve.supply_degC) <= network.return_degC:
        file.mistake("control.heating_curve", "must stay above network.return_degC.")
    lowest_degC = min(curve.supply_degC) if curve else network.supply_degC
    if control.max_supply_degC is not None and control.max_supply_degC <= lowest_degC:
        cause = f"leaves no room above the nominal supply of {lowest_degC:g} °C."
        file.mistake("control.max_supply_degC", cause)


def _mpc_is_used(file: StudyFile, inputs: "Inputs") -> None:
    study = inputs.study
    if study.mpc != type(study.mpc)() and "mpc" not in study.strategy_names():
        file.findings.warnings.append(
            f'{file.name}, mpc: has no effect without "mpc" in strategies.use.'
        )


def _fees_are_paid(file: StudyFile, inputs: "Inputs") -> None:
    for name, plant in inputs.study.plants.items():
        buys = plant.type == "heat-pump" or inputs.study.network.pump_efficiency
        if any(plant.grid_fee_EUR_per_MWh) and not buys:
            cause = "has no effect without a heat pump or network.pump_efficiency."
            file.mistake(f"plants.{name}.grid_fee_EUR_per_MWh", cause)


def _substations_can_work(file: StudyFile, inputs: "Inputs") -> None:
    check_substations(file, inputs, inputs.study.nominal_range_degC[0])


def _buildings_are_counted(file: StudyFile, inputs: "Inputs") -> None:
    """The exchanger and the CV curve go by one building's load, so a wrong count misleads."""
    study, (least_W, most_W) = inputs.study, _HOUSE_PEAK_RANGE_W
    if "demand" not in inputs.demand_W:
        return
    by_curve = study.uncertainty.buildings and study.uncertainty.buildings.method == "cv-curve"
    odd = []
    for node, peak_W in zip(inputs.consumers, inputs.demand_W["demand"].values.max(0), strict=True):
        own = study.substations.of(node.name)
        sized_for_house = own.model == "heat-exchanger" and own.ua_coefficient == (
            type(own).model_fields["ua_coefficient"].default
        )
        each_W = peak_W / node.buildings
        if (sized_for_house or by_curve) and peak_W > 0 and not least_W <= each_W <= most_W:
            odd.append(f"{node.name} ({each_W / W_PER_KW:,.3g} kW)")
    if odd:
        file.findings.warnings.append(
            f"The peak of one building is not that of a house at {first_few(odd)}. "
            "Check the unit of "
            "the demand, the nodes' `buildings`, and substations.ua_coefficient."
        )


def _sensitivity_has_inputs(file: StudyFile, inputs: "Inputs") -> None:
    section, uncertainty = inputs.study.sensitivity, inputs.study.uncertainty
    if section is None:
        return
    if not any(uncertainty.model_dump(exclude_none=True, exclude={"correlation"}).values()):
        file.mistake("sensitivity", "has nothing to explain, as the study has no [uncertainty].")
    buildings = uncertainty.buildings
    if section.by == "parameter" and buildings and buildings.method == "cv-curve":
        file.mistake(
            "sensitivity.by",
            '`cv-curve` members have no parameters of their own. Use "neighbourhood", or set '
            'uncertainty.buildings.method = "direct".',
        )


ALL = (
    _needed_series_are_there,
    _nominal_supply_can_work,
    _fees_are_paid,
    _mpc_is_used,
    _supply_stays_liquid,
    _substations_can_work,
    _buildings_are_counted,
    _sensitivity_has_inputs,
)
