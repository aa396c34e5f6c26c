"""What a shifting study's sections and files must agree on."""

from typing import TYPE_CHECKING

from robust.problems.common.network_inputs import check_substations
from robust.problems.common.planning_checks import check_planning
from scenarios.core.errors import suggestion
from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import require_extra

if TYPE_CHECKING:
    from robust.problems.shifting.inputs.reading import Inputs

_FOR_MODELLED_LOADS = (
    *("setpoint_degC", "setback_degC", "heating_from_h", "heating_until_h"),
    "internal_gains_W_per_m2",
)
_A_YEAR_DAYS = (358, 372)


def _refuse_keys(file: StudyFile, section: str, keys: tuple[str, ...], cause: str) -> None:
    given = file.document.get(section)
    for key in keys:
        if isinstance(given, dict) and key in given:
            file.mistake(f"{section}.{key}", f"has no effect {cause}.")


def _strategies_exist(file: StudyFile, inputs: "Inputs") -> None:
    check_planning(file, inputs.study, "robust-chance")


def _search_can_run(file: StudyFile, inputs: "Inputs") -> None:
    if inputs.study.shifting.search == "genetic":
        require_extra(file, "shifting", "pymoo")
    elif "genetic" in file.document:
        file.mistake("genetic", 'has no effect unless shifting.search = "genetic".')


def _days_make_a_year(file: StudyFile, inputs: "Inputs") -> None:
    days = inputs.study.days
    if bool(days) == bool(inputs.study.year):
        file.mistake("days", "give either the typical days, or their number in year.typical_days.")
    elif days and not _A_YEAR_DAYS[0] <= (total := sum(d.weight for d in days.values())):
        file.findings.warnings.append(
            f"{file.name}, days: the weights add up to {total:g}. Yearly figures are for these "
            "days alone, and a store has to earn a whole year's cost on them."
        )
    elif days and total > _A_YEAR_DAYS[1]:
        file.mistake("days", f"the weights add up to {total:g}, which is more than a year.")


def _loads_have_a_source(file: StudyFile, inputs: "Inputs") -> None:
    series, buildings = inputs.study.series, inputs.study.buildings
    if series.demand:
        _refuse_keys(file, "buildings", _FOR_MODELLED_LOADS, "on the loads of series.demand")
        if not buildings.archetypes:
            _refuse_keys(file, "buildings", ("air_changes_per_h",), "without archetypes")
        return
    if not (buildings.archetypes and series.weather):
        way_out = "Or give buildings.archetypes and series.weather, to have the loads modelled."
        file.mistake("series.demand", f"is missing. {way_out}")
    _refuse_keys(file, "buildings", ("start_between_h",), "without series.demand")
    if buildings.setback_degC > buildings.setpoint_degC:
        file.mistake("buildings.setback_degC", "must not be above setpoint_degC.")


def _plant_can_serve(file: StudyFile, inputs: "Inputs") -> None:
    plant, series = inputs.study.plant, inputs.study.series
    if not plant.heat_MW:
        file.mistake("plant", "makes no heat. Give it a chp, a boiler or a heat_pump.")
    if series.cooling and not plant.cools:
        file.mistake("series.cooling", "needs plant.chiller or heat_pump.cooling_electric_MW.")
    if plant.cools and not series.cooling:
        file.mistake("series.cooling", "is missing, so the plant's cooling has no effect.")
    if not (plant.chp or plant.boiler):
        _refuse_keys(file, "plant", ("gas_price_EUR_per_MWh",), "without a chp or a boiler")
        if inputs.study.uncertainty.prices.gas:
            file.mistake("uncertainty.prices.gas", "has no effect without a chp or a boiler.")
    elif plant.gas_price_EUR_per_MWh is None:
        file.mistake("plant.gas_price_EUR_per_MWh", "is missing.")


def _weather_is_as_needed(file: StudyFile, inputs: "Inputs") -> None:
    series, pv = inputs.study.series, inputs.study.plant.pv
    if pv and not series.weather:
        file.mistake("series.weather", "is missing, and plant.pv needs its irradiance.")
    if pv and inputs.weather and not inputs.weather.irradiance_W_per_m2:
        file.mistake("series.weather", "has no irradiance for plant.pv. Set irradiance_column.")
    if series.weather and series.demand and not pv:
        file.mistake("series.weather", "has no effect with series.demand and without plant.pv.")


def _sales_have_one_price(file: StudyFile, inputs: "Inputs") -> None:
    study = inputs.study
    if not (study.plant.chp or study.plant.pv):
        _refuse_keys(file, "grid", ("sale_price_EUR_per_MWh",), "without a chp or pv")
        _refuse_keys(file, "series", ("sale_prices",), "without a chp or pv")
    elif study.series.sale_prices:
        _refuse_keys(file, "grid", ("sale_price_EUR_per_MWh",), "beside series.sale_prices")


def _there_is_a_measure(file: StudyFile, inputs: "Inputs") -> None:
    if inputs.study.storage:
        return
    _refuse_keys(file, "economics", ("discount_rate", "lifetime_years"), "without [storage]")
    if not inputs.study.shifting.max_min:
        file.mistake("shifting.max_min", "is 0 and there is no [storage], so nothing is decided.")


def _opting_out_are_consumers(file: StudyFile, inputs: "Inputs") -> None:
    names = inputs.consumer_names
    for name in inputs.study.shifting.opt_out if names else ():
        if name not in names:
            file.mistake("shifting.opt_out", f'"{name}" is no consumer.{suggestion(name, names)}')


def check_network(file: StudyFile, inputs: "Inputs") -> None:
    _refuse_keys(file, "network", ("pump_efficiency",), "here, where pumping is not priced")
    check_substations(file, inputs, inputs.study.network.supply_degC)


def _sensitivity_has_inputs(file: StudyFile, inputs: "Inputs") -> None:
    if inputs.study.sensitivity and not file.document.get("uncertainty"):
        file.mistake("sensitivity", "has nothing to explain, as the study has no [uncertainty].")


ALL = (
    _strategies_exist,
    _search_can_run,
    _days_make_a_year,
    _loads_have_a_source,
    _plant_can_serve,
    _weather_is_as_needed,
    _sales_have_one_price,
    _there_is_a_measure,
    _opting_out_are_consumers,
    check_network,
    _sensitivity_has_inputs,
)
