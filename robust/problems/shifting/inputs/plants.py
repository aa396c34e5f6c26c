"""The reading and checking of a shifting study's plant, from `[assets]` or from `[plant]`."""

from collections import Counter

from robust.plant.multi_energy.notes import site_notes
from robust.plant.multi_energy.site import (
    UNMET_COLD,
    UNMET_HEAT,
    Site,
    follows_sun,
    makes_cold,
    makes_electricity,
    unit_flows,
)
from robust.plant.notes import primary_energy_notes
from robust.plant.planning.parts import sized_units
from robust.problems.common.plant_checks import warn_of_oversized_units
from robust.problems.shifting.inputs.checks import refuse_idle_keys
from robust.problems.shifting.inputs.study_inputs import Inputs
from samplers.core.units import W_PER_MW
from scenarios.plant import shifting_keys
from scenarios.plant.description import STANDING, Plant
from scenarios.plant.planning import (
    AREA_KEYS,
    BRACKET_KEYS,
    PEAK_KEYS,
    SWITCHING_KEYS,
    check_nodes,
    refuse_keys,
    refuse_two_descriptions,
)
from scenarios.plant.reading import read_plants
from scenarios.readers.series import StudySeries
from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import require_extra

_OLDER_KEYS = (
    "plant",
    "storage",
    "grid.fee_EUR_per_MWh",
    "grid.sale_price_EUR_per_MWh",
    "economics.lifetime_years",
    "uncertainty.prices.gas",
)
_REFUSED_KEYS = {
    "the search for shifts needs a dispatch without rules for switching": SWITCHING_KEYS,
    "a typical day stands for many days, and is dispatched on its own": [
        "outages",
        "failure_probability_per_day",
        "fuels.max_MWh_per_year",
        *PEAK_KEYS,
    ],
    "the shifting problem takes one price for an extension": BRACKET_KEYS,
    "the shifting problem has no sites": AREA_KEYS,
}


def read_plant(file: StudyFile, inputs: Inputs, reader: StudySeries) -> None:
    """Fill `inputs.plants`, and translate `[plant]` and `[storage]` if there are no assets."""
    study = inputs.study
    refuse_two_descriptions(file, *_OLDER_KEYS)
    inputs.plants = read_plants(file, study, reader)
    if study.assets:
        return
    if study.plant is None:
        file.mistake("assets", "is missing. Describe the plant by [assets], or by [plant].")
        return
    lifetime_years = study.economics.lifetime_years
    plant = shifting_keys.translate(
        study.plant, study.storage, study.grid, lifetime_years=lifetime_years
    )
    inputs.plants = {STANDING: plant}


def _check_paper_keys(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    if study.plant is None:
        return
    refuse_idle_keys(file, "shifting", ("dumps_heat",), "beside [plant], which has such a key")
    if not study.plant.heat_MW:
        file.mistake("plant", "makes no heat. Give it a chp, a boiler or a heat_pump.")
    if not (study.plant.chp or study.plant.boiler):
        refuse_idle_keys(file, "plant", ("gas_price_EUR_per_MWh",), "without a chp or a boiler")
        if study.uncertainty.prices.gas:
            file.mistake("uncertainty.prices.gas", "has no effect without a chp or a boiler.")
    elif study.plant.gas_price_EUR_per_MWh is None:
        file.mistake("plant.gas_price_EUR_per_MWh", "is missing.")
    if study.series.weather and study.series.demand and not study.plant.pv:
        file.mistake("series.weather", "has no effect with series.demand and without plant.pv.")
    if not study.storage:
        refuse_idle_keys(
            file, "economics", ("discount_rate", "lifetime_years"), "without [storage]"
        )
        if not study.shifting.max_min:
            file.mistake(
                "shifting.max_min", "is 0 and there is no [storage], so nothing is decided."
            )


def _check_assets(file: StudyFile, inputs: Inputs) -> None:
    """Refuse the keys that this problem cannot honour, and names that the results use."""
    for plant in inputs.plants.values():
        refuse_keys(file, plant, _REFUSED_KEYS)
        if inputs.tree:
            check_nodes(file, plant, inputs.tree.names[:1], "plant of the network")
        flows = [(name, unit.asset) for unit in sized_units(plant) for name in unit_flows(unit)]
        flows += [(name, name) for name in plant.stores]
        counts = Counter([UNMET_HEAT, UNMET_COLD, *(name for name, _ in flows)])
        for name, asset in flows:
            if counts[name] > 1:
                key = plant.key_of(asset, "type").removesuffix(".type")
                file.mistake(key, f"gives the results a second flow {name}. Choose another name.")
    for name in inputs.study.options:
        if name in ("storage-only", "extension-only", "shifting-only"):
            file.mistake(f"options.{name}", "is the name of another strategy. Choose another.")


def _check_weather(file: StudyFile, inputs: Inputs) -> None:
    for plant in inputs.plants.values():
        if "solar" in plant.asset_types.values():
            require_extra(file, "seasonal", "pvlib")
        for name, asset in plant.assets.items():
            alone = Plant({name: asset})
            key = plant.key_of(name, "type").removesuffix(".type")
            needs_sun = follows_sun(alone)
            if needs_sun and inputs.weather and not inputs.weather.irradiance_W_per_m2:
                file.mistake(
                    "series.weather", f"has no irradiance for {key}. Set irradiance_column."
                )
            if (needs_sun or alone.needs_air) and not inputs.study.series.weather:
                what = "irradiance" if needs_sun else "temperature"
                file.mistake("series.weather", f"is missing, and {key} needs its {what}.")


def _check_cold_and_electricity(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    plants = inputs.plants.values()
    if len(plants) < max(len(study.plant_names), 1):
        return  # A plant could not be read, which is reported already.
    cools = any(map(makes_cold, plants))
    if study.series.cooling and not cools:
        older = "plant.chiller or heat_pump.cooling_electric_MW"
        needed = "a chiller, or a heat pump with `cooling`" if study.assets else older
        file.mistake("series.cooling", f"needs {needed}.")
    if cools and not study.series.cooling:
        file.mistake("series.cooling", "is missing, so the plant's cooling has no effect.")

    if not any(map(makes_electricity, plants)):
        refuse_idle_keys(file, "grid", ("sale_price_EUR_per_MWh",), "without a chp or pv")
        refuse_idle_keys(file, "series", ("sale_prices",), "without a chp or pv")
    elif study.series.sale_prices:
        refuse_idle_keys(file, "grid", ("sale_price_EUR_per_MWh",), "beside series.sale_prices")
    if inputs.plants[STANDING].electricity.price_EUR_per_MWh is not None:
        cause = "beside the price in fuels.electricity"
        refuse_idle_keys(file, "series", ("sale_prices",), cause)
        refuse_idle_keys(file, "uncertainty", ("prices", "years"), cause)
        file.findings.warnings.append(f"{file.name}, series.prices: has no effect {cause}.")


CHECKS = (_check_paper_keys, _check_assets, _check_weather, _check_cold_and_electricity)


def make_sites(inputs: Inputs) -> dict[str, Site]:
    """Return the plant as it stands and under each option, with the study's rules for them."""
    study = inputs.study
    heat_MW = sum(part_W.values.sum(axis=1).max() for part_W in inputs.demand_W.values()) / W_PER_MW
    other_MW = max((day.cooling_MW + day.electricity_MW).max() for day in inputs.days)
    return {
        name: Site(
            plant,
            peak_MW=float(max(heat_MW, other_MW)),
            discount_rate=study.economics.discount_rate,
            unmet_EUR_per_MWh=study.economics.unmet_price_EUR_per_MWh,
            grid_efficiency=study.grid.efficiency,
            dumps_heat=(study.plant or study.shifting).dumps_heat,
            has_cold=study.series.cooling is not None,
            name=name,
            option=study.options.get(name),
        )
        for name, plant in inputs.plants.items()
    }


def add_notes(file: StudyFile, inputs: Inputs) -> None:
    """Note what is assumed of the plants of `[assets]`, and warn of units that seem too large."""
    if inputs.study.assets:
        for site in make_sites(inputs).values():
            inputs.day_notes += site_notes(site) + primary_energy_notes(site.plant, "shifting")
            warn_of_oversized_units(file, site.plant, site.peak_MW)
