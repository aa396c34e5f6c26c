"""The plant of a layout study at the map's sites: its checks, and the notes on it.

A study has the plant as it stands, and a further plant for each option. A *part* is a unit or a
store at one site, with a size that stands or is chosen.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from robust.plant.notes import cyclic_day_notes, has_present_state, primary_energy_notes
from robust.plant.planning.parts import (
    Part,
    sized_parts,
    sized_stores,
)
from robust.problems.layout.schema import ELECTRICITY_EUR_PER_MWH, LayoutStudy
from scenarios.core.errors import suggestion
from scenarios.plant import layout_keys
from scenarios.plant.description import Plant
from scenarios.plant.extensions import Investment
from scenarios.plant.markets import Fuel
from scenarios.plant.planning import (
    BRACKET_KEYS,
    COLD_KEYS,
    PEAK_KEYS,
    SWITCHING_KEYS,
    check_nodes,
    refuse_keys,
)
from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import require_extra

_REFUSED_KEYS = {
    "a layout study switches no unit on or off": SWITCHING_KEYS,
    "a layout study draws no failures": ["failure_probability_per_day"],
    "a layout study dumps no heat. Use a source that may be turned down": [
        "must_take",
        "type.geothermal",
    ],
    "a layout study has no demand for cold or electricity": [*COLD_KEYS, "type.pv"],
    "a layout study has one price for a store of any size": BRACKET_KEYS,
    "a layout study pays only for energy": PEAK_KEYS,
    "a layout study limits no fuel. Put its scarcity into its price": ["fuels.max_MWh_per_year"],
}


def parts_of(plant: Plant, first_site: str) -> list[Part]:
    """Return a plant's parts in the study's order. An asset without a node is at the first site."""
    order = list(plant.assets)
    return sorted(sized_parts(plant, first_site), key=lambda part: order.index(part.asset))


def translated_plant(
    file: StudyFile, study: LayoutStudy, sites: list[str], electricity: Fuel
) -> Plant:
    """Return the plant that `[units]` and `[grid]` describe, and check the units' sites."""
    for name, unit in study.units.items():
        key = f"units.{name}.sites"
        for site in unit.sites or []:
            if site not in sites:
                file.mistake(key, f'"{site}" is no site.{suggestion(site, sites)}')
        exists = unit.capacity_MWh if unit.type == "storage" else unit.capacity_MW
        if exists and unit.sites is None and len(sites) > 1:
            file.mistake(key, f"is needed for a unit that exists.{suggestion('', sites)}")
    if all(unit.type == "storage" for unit in study.units.values()):
        file.mistake("units", "has only storage. Add a unit that makes heat.")

    if not study.series.prices:
        price = study.grid.price_EUR_per_MWh
        price = ELECTRICITY_EUR_PER_MWH if price is None else price
        electricity = electricity.model_copy(update={"price_EUR_per_MWh": price})
    return layout_keys.translate(
        study.units,
        sites,
        electricity,
        fee_EUR_per_MWh=study.grid.fee_EUR_per_MWh,
        lifetime_years=study.economics.lifetime_years,
        upkeep_share=study.economics.upkeep_share,
    )


def check_assets(file: StudyFile, study: LayoutStudy, plant: Plant, sites: list[str]) -> None:
    """Check a plant of `[assets]` against the sites, and refuse what the problem cannot honour."""
    refuse_keys(file, plant, _REFUSED_KEYS)
    check_nodes(file, plant, sites, "site")
    supply_degC = study.pipes.supply_degC
    for store in sized_stores(plant):
        if store.rate.is_chosen:
            cause = "cannot be honoured, as a layout study chooses no rate. Give discharge_h."
            file.mistake(plant.key_of(store.asset, "extend.investment_EUR_per_kW"), cause)
        if not store.can_feed(supply_degC):
            cause = f"is below pipes.supply_degC, {supply_degC:g}, so the store could give no heat."
            file.mistake(plant.key_of(store.asset, "hot_degC"), cause)
    if plant.needs_market_prices and not study.series.prices:
        cause = (
            "is missing, and a unit trades electricity. Give it, or a price in fuels.electricity."
        )
        file.mistake("series.prices", cause)
    if "solar" in plant.asset_types.values():
        require_extra(file, "seasonal", "pvlib")


def apply_areas(
    file: StudyFile, study: LayoutStudy, plants: Mapping[str, Plant], sites: pd.DataFrame
) -> None:
    """Write the study's areas into `sites` in place, and check that they have an effect."""
    names = list(sites["site"])
    for site in study.sites.area_m2:
        if site not in names:
            file.mistake("sites.area_m2", f'"{site}" is no site.{suggestion(site, names)}')
    sites["area_m2"] = sites["site"].map(study.sites.area_m2).fillna(sites["area_m2"])

    sizes = [part.size for plant in plants.values() for part in parts_of(plant, names[0])]
    # Collectors take up their own area, which needs no key.
    measures = {size.unit for size in sizes if size.area_m2}
    if measures - {"m2"} and np.isinf(sites["area_m2"]).all():
        file.mistake("sites.area_m2", "is missing, so the area that units take has no effect.")
    if study.sites.area_m2 and not measures:
        cause = "has no effect, as no unit has an area_m2_per_MW."
        if study.assets:  # A plant that other studies include cannot have that key.
            file.findings.warnings.append(f"{file.name}, sites.area_m2: {cause}")
        else:
            file.mistake("sites.area_m2", cause)


def asset_notes(study: LayoutStudy, plants: list[Plant], sites: list[str]) -> list[str]:
    """Return the notes on what is assumed of `[assets]` and `[options]`, and is left aside."""
    assets = {name: asset for plant in reversed(plants) for name, asset in plant.assets.items()}
    plant = replace(plants[0], assets=assets)
    notes = cyclic_day_notes(plant) + primary_energy_notes(plant, "layout")

    homeless = [part.asset for part in parts_of(plant, "") if not part.node]
    if homeless and len(sites) > 1:
        notes.append(f"Without a node, these stand at {sites[0]}: {', '.join(homeless)}.")
    if has_present_state(plant):
        notes.append(
            "Each representative day ends as it began, so a store's present level and a "
            "unit's state do not concern a layout study."
        )
    for name, store in plant.stores.items():
        if store.extend and store.loss_per_h is None:
            notes.append(
                f"The store {name} is assumed to lose heat as one that holds an hour of the town's "
                "peak, within the sizes that it may have."
            )
    investments: dict[str, Investment] = {
        **{
            f"What is added to {name}": asset.extend
            for name, asset in assets.items()
            if asset.extend
        },
        **{
            f"The option {name}": keys
            for name, keys in study.options.items()
            if keys.investment_EUR
        },
    }
    for what, investment in investments.items():
        if "lifetime_years" not in investment.model_fields_set:
            years = min(investment.lifetime_years, study.economics.lifetime_years)
            notes.append(f"{what} is assumed to last {years:g} years.")
    return notes
