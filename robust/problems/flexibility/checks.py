"""What a flexibility study's sections and files must agree on."""

from typing import TYPE_CHECKING

import numpy as np

from robust.problems.flexibility.series_inputs import needed_series
from samplers.units import DAY_S, W_PER_KW, YEAR_S
from scenarios.errors import some, suggestion
from scenarios.materials import HOTTEST_SUPPLY_DEGC
from scenarios.stamps import day_bounds_s
from scenarios.study_file import StudyFile
from scenarios.substations import TAP_HOT_DEGC

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs import Inputs

_HOUSE_PEAK_RANGE_W = (500, 100_000)


def _plants_have_series(file: StudyFile, inputs: "Inputs") -> None:
    for key in needed_series(inputs):
        if getattr(inputs.study.series, key) is None:
            file.mistake(f"series.{key}", "is missing, and a heat pump needs it.")


def _buildings_have_weather(file: StudyFile, inputs: "Inputs") -> None:
    if inputs.study.uncertainty.buildings is None:
        return
    if inputs.study.series.weather is None:
        file.mistake("series.weather", "is missing, and uncertainty.buildings needs it.")
    elif inputs.weather and inputs.study.uncertainty.buildings.method == "direct":
        for name, day in inputs.study.days.items():
            bounds_s = day_bounds_s(day, inputs.study.timezone)
            if "weather" not in needed_series(inputs) and not inputs.series["weather"].covers(
                *bounds_s
            ):
                file.mistake(f"days.{name}", f"`direct` members need the weather of {day}.")


def _prices_exist(file: StudyFile, inputs: "Inputs") -> None:
    if inputs.study.uncertainty.prices and inputs.study.series.prices is None:
        file.mistake("series.prices", "is missing, and uncertainty.prices needs it.")


def _supply_stays_liquid(file: StudyFile, inputs: "Inputs") -> None:
    top_degC = inputs.study.network.supply_degC + inputs.study.control.max_rise_K
    if top_degC > HOTTEST_SUPPLY_DEGC:
        cause = f"lets the supply reach {top_degC:g} °C; the model ends at {HOTTEST_SUPPLY_DEGC:g}."
        file.mistake("control.max_rise_K", cause)


def _substations_can_work(file: StudyFile, inputs: "Inputs") -> None:
    section, names = inputs.study.substations, inputs.consumer_names
    supply_degC = inputs.study.network.supply_degC
    for name in section.consumers:
        if names and name not in names:
            cause = f"is not a consumer.{suggestion(name, names)}"
            file.mistake(f"substations.consumers.{name}", cause)
    for name in names:
        key = f"substations.consumers.{name}" if name in section.consumers else "substations"
        own = section.of(name)
        if own.model == "table" and own.table is None:
            file.mistake(f"{key}.table", 'is missing, and the model "table" needs it.')
        for unused, model in (("table", "table"), ("return_degC", "constant")):
            origin = section.consumers.get(name, section)
            if getattr(origin, unused) is not None and own.model != model:
                file.mistake(f"{key}.{unused}", f'has no effect unless model = "{model}".')
        if own.model == "constant" and (own.return_degC or 0) >= supply_degC:
            file.mistake(f"{key}.return_degC", "must be below network.supply_degC.")
        heats_taps = own.model != "constant" and "hot_water" in inputs.demand_W
        if heats_taps and supply_degC <= TAP_HOT_DEGC:
            file.mistake("network.supply_degC", f"cannot heat hot water to {TAP_HOT_DEGC:g} °C.")
        if own.model != "heat-exchanger":
            continue
        if own.radiator_return_degC >= own.radiator_supply_degC:
            file.mistake(f"{key}.radiator_return_degC", "must be below radiator_supply_degC.")
        if own.radiator_supply_degC >= supply_degC:
            file.findings.warnings.append(
                f"{file.name}, {key}: the nominal supply of {supply_degC:g} °C is too cold for "
                f"radiators at {own.radiator_supply_degC:g} °C, so heat will go unmet."
            )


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
            f"The peak of one building is not that of a house at {some(odd)}. Check the unit of "
            "the demand, the nodes' `buildings`, and substations.ua_coefficient."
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


def _sensitivity_has_inputs(file: StudyFile, inputs: "Inputs") -> None:
    section, uncertainty = inputs.study.sensitivity, inputs.study.uncertainty
    if section is None:
        return
    prices = uncertainty.prices and uncertainty.prices.model_dump(exclude_none=True)
    if not (uncertainty.buildings or uncertainty.demand_noise or prices):
        file.mistake("sensitivity", "has nothing to explain, as the study has no [uncertainty].")
    buildings = uncertainty.buildings
    if section.by == "parameter" and buildings and buildings.method == "cv-curve":
        file.mistake(
            "sensitivity.by",
            '`cv-curve` members have no parameters of their own. Use "neighbourhood", or set '
            'uncertainty.buildings.method = "direct".',
        )


ALL = (
    _plants_have_series,
    _buildings_have_weather,
    _prices_exist,
    _supply_stays_liquid,
    _substations_can_work,
    _buildings_are_counted,
    _series_span_a_year,
    _sensitivity_has_inputs,
)
