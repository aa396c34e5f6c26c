"""What each unit of a plant can give and what it takes, in every step of one member's year.

A *member* is one draw of the uncertain inputs. All arrays are by [step] of the whole year, so that
representative days can be picked or averaged from them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.plant.converters import Converter, converters, side_converters
from robust.plant.factors import PlantFactors
from robust.plant.performance import Values
from robust.plant.planning.parts import resized
from robust.plant.surroundings import Surroundings
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.draws.members import UncertainInput
from samplers.ensembles.years import Year
from scenarios.plant.description import Plant
from scenarios.plant.stores import Store


def year_surroundings(
    year: Year,
    edges_s: Array,
    timezone: str,
    member: pd.DataFrame | None = None,
    *,
    nominal_degC: float = np.nan,
    return_degC: float = np.nan,
) -> Surroundings:
    """Return the surroundings of one member, which is a table of one row, in its own year.

    The member's columns that end in `_factor` become its factors. `with_failures` adds the units'
    failures. The temperatures are needed only if `Plant.follows_supply`.
    """

    def as_column(values: Array | None) -> Array | None:
        return None if values is None else values[:, None]

    irradiance = as_column(year.irradiance_W_per_m2)
    drawn = {} if member is None else dict(zip(member, member.to_numpy().T, strict=True))
    return Surroundings(
        edges_s,
        timezone,
        member_count=1,
        nominal_degC=nominal_degC,
        return_degC=return_degC,
        market_EUR_per_MWh=as_column(year.prices_EUR_per_MWh),
        outdoor_degC=as_column(year.outdoor_degC),
        irradiance_W_per_m2=None if irradiance is None else Series(edges_s, irradiance),
        past_years=[year.past_year],
        factors={
            str(name): values.astype(float)[None]
            for name, values in drawn.items()
            if str(name).endswith("_factor")
        },
    )


def with_failures(
    around: Surroundings, plant: Plant, inputs: Sequence[UncertainInput], member: pd.DataFrame
) -> Surroundings:
    """Return a member's surroundings with the failures that are drawn for its units."""
    failures = replace(PlantFactors.of(plant, inputs), drawn=[])
    in_service = failures.by_step(member, around.edges_s, around.edges_s[0])
    by_name = {name: in_service[:, column] for column, name in enumerate(failures.names)}
    return replace(around, factors={**around.factors, **by_name})


@dataclass(frozen=True, eq=False)
class Performance:
    """A unit's numbers by [step]. All but the first are for each MWh of its output.

    Attributes:
        available: The MW that each MW or m² of the size can give. An extension shares the course of
            the standing capacity, its outages and the factor on it.
        price_EUR_per_MWh: The whole cost, less the electricity that is sold.
        own_EUR_per_MWh: The same without the electricity at the plant's price and tariffs, for a
            model that balances electricity itself. It includes the unit's own fee.
        fuel: The fuel that is burnt.
        electricity: The electricity that is bought. Below zero, it is sold.
        co2_kg_per_MWh: The CO2, with that of the fuel and the bought electricity.
        renewable_share: The renewable share, with that of the bought electricity.
        primary_energy: The primary energy of the fuel and the bought electricity.
        converter: The unit at a size of 1. It tells `must_take`, `makes` and `driving_heat`, and
            has the carriers and the curves for another supply temperature.
    """

    available: Array
    price_EUR_per_MWh: Array
    own_EUR_per_MWh: Array
    fuel: Array
    electricity: Array
    co2_kg_per_MWh: Array
    renewable_share: Array
    primary_energy: Array
    converter: Converter


def performance_of(unit: Converter, around: Surroundings, supply_degC: Values) -> Performance:
    """Return a converter's numbers for one member, at one supply temperature or one by [step]."""
    supply = np.reshape(supply_degC, (-1, 1))

    def by_step(values: Values) -> Array:
        return np.broadcast_to(values, around.shape)[:, 0].astype(float)

    fuel = unit.fuel.per_heat(supply).value if unit.fuel else 0.0
    electricity = unit.electricity_per_heat(supply)
    own_EUR_per_MWh = unit.EUR_per_MWh
    primary_energy: Values = 0.0
    if unit.fuel:
        own_EUR_per_MWh = own_EUR_per_MWh + unit.fuel.carrier.EUR_per_MWh * fuel
        primary_energy = unit.fuel.carrier.primary_energy_factor * fuel
    if unit.electricity:
        grid = unit.electricity.carrier
        own_EUR_per_MWh = own_EUR_per_MWh + grid.fee_EUR_per_MWh * electricity
        primary_energy = primary_energy + grid.primary_energy_factor * electricity
    return Performance(
        available=by_step(unit.max_MW(supply).value),
        price_EUR_per_MWh=by_step(unit.heat_EUR_per_MWh(supply).value),
        own_EUR_per_MWh=by_step(own_EUR_per_MWh),
        fuel=by_step(fuel),
        electricity=by_step(electricity),
        co2_kg_per_MWh=by_step(unit.all_co2_kg_per_MWh(supply)),
        renewable_share=by_step(unit.all_renewable_share(electricity)),
        primary_energy=by_step(primary_energy),
        converter=unit,
    )


def performances(
    plant: Plant, around: Surroundings, supply_degC: Values | None = None
) -> dict[str, Performance]:
    """Return the numbers of each asset but the stores, by the asset's name.

    The supply temperature is one number or one for each step, and by default the nominal one. A
    reversible heat pump's cold is not extended, and comes from `converters.cooling_converters`.
    """
    if supply_degC is None:
        supply_degC = around.nominal_degC
    assets = {
        name: resized(asset, 1.0)
        for name, asset in plant.assets.items()
        if not isinstance(asset, Store)
    }
    of_size_1 = replace(plant, assets=assets)
    units = [*converters(of_size_1, around), *side_converters(of_size_1, around)]
    return {unit.name: performance_of(unit, around, supply_degC) for unit in units}
