"""The keys of `[uncertainty]` that make a plant's prices, tariffs, capacities and COPs uncertain.

Each key gives the distribution of a factor, which is drawn once for each *member* (one draw of all
uncertain inputs), and multiplies the value in every step.
"""

from collections.abc import Collection
from typing import Literal, TypeAlias, get_args

from pydantic import Field

from samplers.draws.members import UncertainInput
from scenarios.core.schema import Section
from scenarios.plant.description import Plant
from scenarios.plant.markets import ELECTRICITY
from scenarios.plant.units import HeatPump, Source
from scenarios.readers.study_file import StudyFile
from scenarios.study.distributions import Factor
from scenarios.study.factors import factor_inputs

FactorKind: TypeAlias = Literal["fuel", "tariff", "heat_price", "running", "capacity", "cop"]


class PlantUncertainty(Section):
    """The factors on a plant's values."""

    fuel: dict[str, Factor] = Field({}, description="A factor on the price of the fuel NAME.")
    tariff: dict[str, Factor] = Field(
        {}, description="A factor on the tariff NAME: `buying`, `selling`, `co2` or `peak`."
    )
    heat_price: dict[str, Factor] = Field(
        {}, description="A factor on the price of the heat from the source NAME."
    )
    running: dict[str, Factor] = Field(
        {}, description="A factor on the running cost of the unit NAME."
    )
    capacity: dict[str, Factor] = Field(
        {}, description="A factor on the size of the unit or store NAME, and on a store's level."
    )
    cop: dict[str, Factor] = Field({}, description="A factor on the COP of the heat pump NAME.")


def failure_name(unit: str) -> str:
    """Return the name of the uncertain input that holds the seed of a unit's failures."""
    return f"{unit}_failure_seed"


def _names_with_a_value(plant: Plant) -> dict[FactorKind, list[str]]:
    """Return, for each kind of factor, the names on which it would have an effect."""
    units = plant.units
    tariffs = {
        "buying": plant.tariffs.buying_EUR_per_MWh,
        "selling": plant.tariffs.selling_EUR_per_MWh,
        "co2": plant.tariffs.co2_EUR_per_t,
        "peak": plant.tariffs.peak_EUR_per_MW,
    }
    has_own_price = plant.electricity.price_EUR_per_MWh is not None
    return {
        "fuel": [*plant.burnt_fuels, *([ELECTRICITY] if has_own_price else [])],
        "tariff": [name for name, value in tariffs.items() if value != 0],
        "heat_price": [name for name, unit in units.items() if isinstance(unit, Source)],
        "running": [name for name, unit in units.items() if unit.running_EUR_per_MWh != 0],
        "capacity": list(plant.assets),
        "cop": [name for name, unit in units.items() if isinstance(unit, HeatPump)],
    }


def plant_inputs(
    file: StudyFile, section: PlantUncertainty, plants: Collection[Plant]
) -> list[UncertainInput]:
    """Return the uncertain inputs of a study's plants, and note each factor that has no effect."""
    options = file.document.get("options")
    if file.findings.mistakes and isinstance(options, dict) and len(plants) <= len(options):
        return []  # An option has not been read, and it may add the asset that a factor names.
    inputs = []
    for kind in get_args(FactorKind):
        known = dict.fromkeys(name for plant in plants for name in _names_with_a_value(plant)[kind])
        inputs += factor_inputs(file, kind, getattr(section, kind), known, what="value in [assets]")
    failing = dict.fromkeys(
        name
        for plant in plants
        for name, unit in plant.units.items()
        if unit.failure_probability_per_day
    )
    return inputs + [UncertainInput(failure_name(name), "failure", None, None) for name in failing]
