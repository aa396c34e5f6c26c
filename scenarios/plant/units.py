"""The keys of the assets that make heat, cold or electricity.

Capacities and running costs are of heat, and an efficiency is heat over fuel or electricity. The
upper limits on the keys are assumed, and only catch implausible values such as a share in per cent.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section
from scenarios.network.description import WaterTemperature
from scenarios.plant.availability import Outage, PresentState
from scenarios.plant.cop import MAX_COP, MIN_COP, Cop
from scenarios.plant.extensions import AreaExtension, UnitExtension
from scenarios.plant.varying import Varying, VaryingNotNegative
from scenarios.study.planning import Share

# Fuels are counted by their lower heating value. A unit that condenses the flue gas of wet wood
# gives up to about this much of it.
MAX_FUEL_EFFICIENCY = 1.25
EfficiencyDrop = Annotated[NotNegative, Field(le=0.02)]
CARNOT_KEYS = ("source_degC", "min_lift_K", "min_cop")


class Asset(Section):
    """The key that every unit and every store has."""

    node: str | None = Field(
        None, description="The node at which the asset feeds in; by default the network's plant."
    )


class HeatUnit(Asset):
    """The keys that every unit has which makes heat."""

    running_EUR_per_MWh: Varying = Field(
        0.0, description="The cost of each MWh of heat besides fuel and electricity."
    )
    outages: list[Outage] = Field([], description="The planned outages.")
    failure_probability_per_day: Share = Field(
        0.0, lt=1, description="The chance that the unit fails within a day, at a random time."
    )
    repair_h: Positive = Field(
        24.0, description="The time for which a unit that fails gives no heat; assumed."
    )


class ControlledUnit(HeatUnit):
    """The keys of a unit whose output is chosen, within its capacity and its on/off rules."""

    capacity_MW: VaryingNotNegative = Field(description="The greatest heat output that stands.")
    min_MW: NotNegative = Field(0.0, description="The least heat output while the unit is on.")
    min_on_h: NotNegative = Field(0.0, description="The least time for which the unit stays on.")
    min_off_h: NotNegative = Field(0.0, description="The least time for which the unit stays off.")
    start_EUR: NotNegative = Field(0.0, description="The cost of each start.")
    ramp_MW_per_h: Positive | None = Field(
        None, description="The fastest that the heat output may rise or fall."
    )
    state: PresentState | None = Field(
        None,
        description="What the unit does as the study begins. Without it, the first step is free "
        "of the start's cost, the least times and the ramp.",
    )
    extend: UnitExtension | None = Field(
        None, description="What a planning problem may add to the capacity."
    )

    @property
    def has_rules(self) -> bool:
        """Whether the unit has on/off rules or a ramp."""
        return self.min_MW > 0 or self.ramp_MW_per_h is not None


class _Burner(ControlledUnit):
    fuel: str = Field(description="The name of the unit's fuel in `[fuels]`.")
    efficiency_drop_per_K: EfficiencyDrop = Field(
        0.0,
        description="The share of a boiler's efficiency, or of a CHP's electricity, that is lost "
        "for each K by which the supply is hotter than `rated_supply_degC`.",
    )
    rated_supply_degC: WaterTemperature | None = Field(
        None,
        description="The supply temperature at which the efficiencies are given; by default the "
        "study's nominal one.",
    )


class Boiler(_Burner):
    """A unit that makes heat from a fuel."""

    type: Literal["boiler"] = Field(description="A unit that makes heat from a fuel.")
    efficiency: Positive = Field(
        0.9, le=MAX_FUEL_EFFICIENCY, description="The heat for each MWh of fuel; assumed."
    )


class Chp(_Burner):
    """A combined heat and power unit (CHP), which sells all its electricity."""

    type: Literal["chp"] = Field(description="A unit that makes heat and electricity from a fuel.")
    efficiency: Positive = Field(
        le=MAX_FUEL_EFFICIENCY, description="The heat for each MWh of fuel."
    )
    power_to_heat: Positive = Field(description="The electricity for each MWh of heat.")

    @model_validator(mode="after")
    def _makes_no_energy(self) -> Self:
        total = self.efficiency * (1 + self.power_to_heat)
        if total > MAX_FUEL_EFFICIENCY:
            raise ValueError(
                f"would make {total:.3g} MWh of heat and electricity from one of fuel. "
                "efficiency is that of the heat alone."
            )
        return self


class ElectricBoiler(ControlledUnit):
    """A unit that makes heat from electricity."""

    type: Literal["electric-boiler"] = Field(description="A unit that heats with electricity.")
    efficiency: Positive = Field(
        0.99, le=1, description="The heat for each MWh of electricity; assumed."
    )


class Cooling(Section):
    """The cold that a reversible heat pump makes while it makes no heat."""

    capacity_MW: VaryingNotNegative = Field(description="The greatest output of cold.")
    cop: Positive = Field(le=MAX_COP, description="The cold for each MWh of electricity.")


class HeatPump(ControlledUnit):
    """An electric heat pump. Its COP (coefficient of performance) is its heat per electricity."""

    type: Literal["heat-pump"] = Field(description="An electric heat pump.")
    cop: Cop | None = Field(
        None,
        description="The heat for each MWh of electricity. It may also be a table by temperature. "
        "Give either this or `carnot_efficiency`.",
    )
    carnot_efficiency: Positive | None = Field(
        None, le=1, description="The COP as a share of Carnot's, from the source to the supply."
    )
    source_degC: Varying | None = Field(
        None, description="For `carnot_efficiency`: the heat's source; by default the outdoor air."
    )
    min_lift_K: Positive = Field(
        5.0,
        description="For `carnot_efficiency`: the least difference between the supply and the "
        "source that is counted, which keeps the COP finite; assumed.",
    )
    min_cop: NotNegative = Field(
        MIN_COP, le=MAX_COP, description="For `carnot_efficiency`: the least COP; assumed."
    )
    cooling: Cooling | None = Field(None, description="The cold, if the heat pump is reversible.")

    @model_validator(mode="after")
    def _has_one_cop(self) -> Self:
        if (self.cop is None) == (self.carnot_efficiency is None):
            raise ValueError("needs cop or carnot_efficiency, and not both.")
        for key in CARNOT_KEYS:
            if self.cop is not None and key in self.model_fields_set:
                raise ValueError(f"{key} has no effect beside cop. It is for carnot_efficiency.")
        return self


class Source(ControlledUnit):
    """Heat at a price, such as waste heat, a geothermal well or a neighbour's network."""

    type: Literal["source"] = Field(description="Heat at a price, such as waste heat.")
    price_EUR_per_MWh: Varying = Field(description="The price of the heat.")
    must_take: StrictBool = Field(
        False, description="Whether the whole capacity must be taken and paid for at all times."
    )
    co2_kg_per_MWh: VaryingNotNegative | None = Field(
        None, description="The CO2 of each MWh of heat. Without it, none is counted."
    )
    renewable_share: VaryingNotNegative = Field(
        0.0, description="The share of the heat that is renewable, from 0 to 1."
    )

    @model_validator(mode="after")
    def _is_taken_or_switched(self) -> Self:
        if self.must_take and self.has_rules:
            raise ValueError("must_take leaves no choice, so it cannot have min_MW or a ramp.")
        return self


class Collector(Section):
    """Where solar collectors stand and how they perform, after van der Heijde et al. (2019)."""

    latitude_deg: Number = Field(
        ge=-90,
        le=90,
        description="The latitude at which the weather was measured; north is positive.",
    )
    longitude_deg: Number = Field(
        ge=-180,
        le=180,
        description="The longitude at which the weather was measured; east is positive.",
    )
    tilt_deg: Number = Field(
        40.0, ge=0, le=90, description="The collectors' tilt from the horizontal."
    )
    azimuth_deg: Number = Field(
        180.0,
        ge=0,
        le=360,
        description="The direction that the collectors face, clockwise from north; 180 is south.",
    )
    optical_efficiency: Share = Field(
        0.839, description="The collectors' efficiency without heat loss, η0 of EN 12975."
    )
    linear_loss_W_per_m2_K: NotNegative = Field(
        2.46, le=30, description="The linear heat loss coefficient, a1 of EN 12975."
    )
    quadratic_loss_W_per_m2_K2: NotNegative = Field(
        0.0197, le=1, description="The quadratic heat loss coefficient, a2 of EN 12975."
    )


class Solar(Collector, HeatUnit):
    """A field of solar thermal collectors, whose heat may be left unused."""

    type: Literal["solar"] = Field(description="A field of solar thermal collectors.")
    area_m2: NotNegative = Field(description="The area of the collectors that stand.")
    extend: AreaExtension | None = Field(
        None, description="What a planning problem may add to the area."
    )


class Pv(Asset):
    """Solar panels, whose electricity follows the horizontal irradiance."""

    type: Literal["pv"] = Field(description="Solar panels that make electricity.")
    peak_MW: NotNegative = Field(description="The electric power at an irradiance of 1,000 W/m².")
    performance_ratio: Positive = Field(
        0.85,
        le=1.5,
        description="The actual yield over the rated yield at the horizontal irradiance; assumed.",
    )
    extend: UnitExtension | None = Field(
        None, description="What a planning problem may add to the peak power."
    )


class Chiller(Asset):
    """A unit that makes cold from heat or from electricity."""

    type: Literal["chiller"] = Field(description="A unit that makes cold.")
    capacity_MW: VaryingNotNegative = Field(description="The greatest output of cold.")
    cop: Positive = Field(le=MAX_COP, description="The cold for each MWh that drives the chiller.")
    driven_by: Literal["heat", "electricity"] = Field(
        "heat", description="The energy that drives the chiller."
    )
    extend: UnitExtension | None = Field(
        None, description="What a planning problem may add to the capacity."
    )
