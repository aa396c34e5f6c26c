"""Every unit that makes heat as one kind of thing: a converter of fuel and electricity into heat.

A boiler, a heat pump and a CHP differ only in how much fuel and electricity they take for each MWh
of heat. This module is the one place that knows the types of unit. Arrays are indexed by [step,
member], where a member is one draw of the uncertain inputs. A plain number stands for all of them.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from robust.plant.factors import share_in_service
from robust.plant.performance import (
    BoilerFuel,
    CarnotElectricity,
    ChpElectricity,
    Curve,
    Flat,
    Sloped,
    TabledElectricity,
    Values,
)
from robust.plant.sun import CollectorYield, share_of_full_sun
from robust.plant.surroundings import Surroundings
from robust.plant.wells import WellElectricity, share_running
from samplers.core.units import KG_PER_T
from scenarios.plant.assets import AnyHeatUnit
from scenarios.plant.cop import CopTable
from scenarios.plant.description import Plant
from scenarios.plant.markets import ELECTRICITY, Fuel
from scenarios.plant.uncertainty import failure_name
from scenarios.plant.units import (
    Boiler,
    Chiller,
    Chp,
    ElectricBoiler,
    ElectricUnit,
    Geothermal,
    HeatPump,
    Pv,
    Solar,
    Source,
)


@dataclass(frozen=True, eq=False)
class Carrier:
    """A fuel or electricity, with what each MWh of it costs and emits."""

    name: str
    EUR_per_MWh: Values  # with all tariffs
    co2_kg_per_MWh: Values = 0.0
    renewable_share: Values = 0.0
    primary_energy_factor: Values = 0.0
    fee_EUR_per_MWh: Values = 0.0  # the part of the price that only this unit pays


@dataclass(frozen=True, eq=False)
class Flow:
    """How much of a carrier a unit takes for each MWh of heat. What it sells is negative."""

    carrier: Carrier
    per_heat: Curve


@dataclass(frozen=True, eq=False)
class Converter:
    """A unit that makes heat, in a run of steps.

    Attributes:
        name: The unit's name in the study.
        max_MW: The greatest output.
        must_take: Whether the greatest output is also the least.
        EUR_per_MWh: The cost of the heat besides fuel and electricity.
        fuel: The fuel that the unit burns, if any.
        electricity: The electricity that the unit buys or sells, if any.
        co2_kg_per_MWh: The CO2 of the heat besides that of fuel and electricity.
        renewable_share: The renewable share of that part of the heat which is not bought
            electricity.
        makes: What the unit makes. For cold or electricity, that takes the place of the heat in
            all other attributes.
        driving_heat: The heat that a chiller takes for each MWh of cold.
    """

    name: str
    max_MW: Curve
    must_take: bool = False
    EUR_per_MWh: Values = 0.0
    fuel: Flow | None = None
    electricity: Flow | None = None
    co2_kg_per_MWh: Values = 0.0
    renewable_share: Values = 0.0
    makes: Literal["heat", "cold", "electricity"] = "heat"
    driving_heat: float = 0.0

    @property
    def flows(self) -> list[Flow]:
        """The unit's fuel and its electricity, as far as it has them."""
        return [flow for flow in (self.fuel, self.electricity) if flow]

    @property
    def has_flat_price(self) -> bool:
        """Whether the heat costs the same at every supply temperature."""
        return all(isinstance(flow.per_heat, Flat) for flow in self.flows)

    def heat_EUR_per_MWh(self, supply_degC: Values) -> Sloped:
        """Return the cost of the unit's heat, and its derivative by the supply temperature."""
        price = self.EUR_per_MWh
        slope: Values = 0.0
        for flow in self.flows:
            per_heat = flow.per_heat(supply_degC)
            price = price + flow.carrier.EUR_per_MWh * per_heat.value
            if not isinstance(flow.per_heat, Flat):
                slope = slope + flow.carrier.EUR_per_MWh * per_heat.per_K
        return Sloped(price, slope)

    def electricity_per_heat(self, supply_degC: Values) -> Values:
        """Return the electricity that is bought for each MWh of heat. Below zero, it is sold."""
        return self.electricity.per_heat(supply_degC).value if self.electricity else 0.0

    def all_co2_kg_per_MWh(self, supply_degC: Values) -> Values:
        """Return the CO2 of a MWh of heat, with that of its fuel and its bought electricity."""
        co2_kg_per_MWh = self.co2_kg_per_MWh
        for flow in self.flows:
            taken_per_heat = flow.per_heat(supply_degC).value
            co2_kg_per_MWh = co2_kg_per_MWh + flow.carrier.co2_kg_per_MWh * taken_per_heat
        return co2_kg_per_MWh

    def all_renewable_share(self, electricity_per_heat: Values) -> Values:
        """Return the renewable share of the heat, with that of its bought electricity."""
        if self.electricity is None:
            return self.renewable_share
        from_grid: Values = np.clip(electricity_per_heat, 0, 1)
        grid_share = self.electricity.carrier.renewable_share
        return from_grid * grid_share + (1 - from_grid) * self.renewable_share


def _carrier(name: str, fuel: Fuel, EUR_per_MWh: Values, around: Surroundings) -> Carrier:
    return Carrier(
        name,
        EUR_per_MWh,
        co2_kg_per_MWh=around.means(fuel.co2_kg_per_MWh or 0.0),
        renewable_share=around.means(fuel.renewable_share),
        primary_energy_factor=around.means(fuel.primary_energy_factor or 0.0),
    )


def _burnt(plant: Plant, name: str, around: Surroundings) -> Carrier:
    """Return a fuel, with the charge on its CO2 in its price."""
    fuel = plant.fuels[name]
    assert fuel.price_EUR_per_MWh is not None
    untaxed = _carrier(name, fuel, around.drawn(fuel.price_EUR_per_MWh, "fuel", name), around)
    EUR_per_kg = around.drawn(plant.tariffs.co2_EUR_per_t, "tariff", "co2") / KG_PER_T
    return replace(untaxed, EUR_per_MWh=untaxed.EUR_per_MWh + EUR_per_kg * untaxed.co2_kg_per_MWh)


def _electricity_EUR_per_MWh(plant: Plant, around: Surroundings) -> Values:
    """Return the price of electricity before any tariff."""
    own_price = plant.electricity.price_EUR_per_MWh
    if own_price is not None:
        return around.drawn(own_price, "fuel", ELECTRICITY)
    assert around.market_EUR_per_MWh is not None
    return around.market_EUR_per_MWh


def bought_electricity(plant: Plant, around: Surroundings) -> Carrier:
    """Return the electricity that the plant buys, with the tariff in its price."""
    tariff = around.drawn(plant.tariffs.buying_EUR_per_MWh, "tariff", "buying")
    price = _electricity_EUR_per_MWh(plant, around) + tariff
    return _carrier(ELECTRICITY, plant.electricity, price, around)


def _bought_by(unit: ElectricUnit, plant: Plant, around: Surroundings) -> Carrier:
    """Return the electricity that a unit buys, with its own fee in the price."""
    bought = bought_electricity(plant, around)
    if unit.fee_EUR_per_MWh == 0:
        return bought
    fee = around.means(unit.fee_EUR_per_MWh)
    return replace(bought, EUR_per_MWh=bought.EUR_per_MWh + fee, fee_EUR_per_MWh=fee)


def sold_electricity(plant: Plant, around: Surroundings) -> Carrier:
    """Return the electricity that the plant sells, which earns no credit for CO2."""
    tariff = around.drawn(plant.tariffs.selling_EUR_per_MWh, "tariff", "selling")
    return Carrier(ELECTRICITY, _electricity_EUR_per_MWh(plant, around) - tariff)


def _heat_pump_electricity(name: str, pump: HeatPump, around: Surroundings) -> Curve:
    factor = around.factor("cop", name)
    if isinstance(pump.cop, CopTable):
        curve = TabledElectricity.of(pump.cop, around.outdoor_degC, factor)
        return curve if pump.cop.supply_degC else Flat(1 / curve.cops[0])
    if pump.cop is not None:
        return Flat(1 / (factor * around.means(pump.cop)))
    source_degC = (
        around.outdoor_degC if pump.source_degC is None else around.means(pump.source_degC)
    )
    assert pump.carnot_efficiency is not None
    assert source_degC is not None
    efficiency = factor * pump.carnot_efficiency
    return CarnotElectricity(efficiency, source_degC, pump.min_lift_K, pump.min_cop, pump.max_cop)


def _as_burner(
    base: Converter, unit: Boiler | Chp, plant: Plant, around: Surroundings
) -> Converter:
    fuel = _burnt(plant, unit.fuel, around)
    drop_per_K = unit.efficiency_drop_per_K
    rated_degC = unit.rated_supply_degC or around.nominal_degC
    fuel_per_heat: Curve = Flat(1 / unit.efficiency)
    electricity = None
    if isinstance(unit, Chp):
        falling = ChpElectricity(unit.power_to_heat, drop_per_K, rated_degC)
        per_heat: Curve = falling if drop_per_K else Flat(-unit.power_to_heat)
        electricity = Flow(sold_electricity(plant, around), per_heat)
    elif drop_per_K:
        fuel_per_heat = BoilerFuel(unit.efficiency, drop_per_K, rated_degC)
    return replace(
        base,
        fuel=Flow(fuel, fuel_per_heat),
        electricity=electricity,
        renewable_share=fuel.renewable_share,
    )


def _as_source(base: Converter, source: Source, around: Surroundings) -> Converter:
    price = around.drawn(source.price_EUR_per_MWh, "heat_price", base.name)
    return replace(
        base,
        must_take=source.must_take,
        EUR_per_MWh=base.EUR_per_MWh + price,
        co2_kg_per_MWh=around.means(source.co2_kg_per_MWh or 0.0),
        renewable_share=around.means(source.renewable_share),
    )


def _max_MW(name: str, unit: AnyHeatUnit, around: Surroundings) -> Curve:
    """Return a unit's greatest output, after its drawn size, its outages and its failures."""
    share = around.factor("capacity", name) * around.factors.get(failure_name(name), 1.0)
    if unit.outages:
        outages_s = [outage.span_s(around.timezone) for outage in unit.outages]
        share = share * share_in_service(outages_s, around.edges_s)[:, None]
    if isinstance(unit, Geothermal):
        share = share * share_running(unit, around)
    if isinstance(unit, Source) and unit.follows_sun:
        share = share * share_of_full_sun(around)
    if isinstance(unit, Solar):
        return CollectorYield.of(unit, share * unit.area_m2, around)
    return Flat(share * around.means(unit.capacity_MW))


def _converter(name: str, unit: AnyHeatUnit, plant: Plant, around: Surroundings) -> Converter:
    running_EUR_per_MWh = around.drawn(unit.running_EUR_per_MWh, "running", name)
    base = Converter(name, _max_MW(name, unit, around), EUR_per_MWh=running_EUR_per_MWh)
    match unit:
        case Boiler() | Chp():
            return _as_burner(base, unit, plant, around)
        case Source():
            return _as_source(base, unit, around)
        case ElectricBoiler():
            bought = Flow(_bought_by(unit, plant, around), Flat(1 / unit.efficiency))
            return replace(base, electricity=bought)
        case HeatPump():
            per_heat = _heat_pump_electricity(name, unit, around)
            bought = Flow(_bought_by(unit, plant, around), per_heat)
            return replace(base, electricity=bought, renewable_share=1.0)
        case Geothermal():
            per_heat = WellElectricity(unit, around.return_degC)
            bought = Flow(_bought_by(unit, plant, around), per_heat)
            return replace(base, must_take=True, electricity=bought, renewable_share=1.0)
        case Solar():
            return replace(base, renewable_share=1.0)


def converters(plant: Plant, around: Surroundings) -> list[Converter]:
    """Return each of the plant's units that make heat as a converter, in the study's order."""
    return [_converter(name, unit, plant, around) for name, unit in plant.units.items()]


def _chiller(name: str, chiller: Chiller, plant: Plant, around: Surroundings) -> Converter:
    max_MW = Flat(around.drawn(chiller.capacity_MW, "capacity", name))
    if chiller.driven_by == "heat":
        return Converter(name, max_MW, makes="cold", driving_heat=1 / chiller.cop)
    bought = Flow(bought_electricity(plant, around), Flat(1 / chiller.cop))
    return Converter(name, max_MW, makes="cold", electricity=bought)


def _pv(name: str, pv: Pv, around: Surroundings) -> Converter:
    rated_MW = around.factor("capacity", name) * pv.peak_MW * pv.performance_ratio
    max_MW = Flat(rated_MW * share_of_full_sun(around))
    return Converter(name, max_MW, makes="electricity", renewable_share=1.0)


def side_converters(plant: Plant, around: Surroundings) -> list[Converter]:
    """Return the chillers and the solar panels as converters, in the study's order."""
    return [
        _pv(name, asset, around) if isinstance(asset, Pv) else _chiller(name, asset, plant, around)
        for name, asset in plant.assets.items()
        if isinstance(asset, Pv | Chiller)
    ]


def cooling_converters(plant: Plant, around: Surroundings) -> list[Converter]:
    """Return the cold of each reversible heat pump as a converter of the heat pump's name.

    It shares each step with the heat: the two outputs, each over its greatest, add up to at most 1.
    """
    cooling = []
    for name, pump in plant.units.items():
        if isinstance(pump, HeatPump) and pump.cooling:
            as_sized = pump.model_copy(update={"capacity_MW": pump.cooling.capacity_MW})
            max_MW = _max_MW(name, as_sized, around)
            bought = Flow(_bought_by(pump, plant, around), Flat(1 / pump.cooling.cop))
            cooling.append(Converter(name, max_MW, makes="cold", electricity=bought))
    return cooling
