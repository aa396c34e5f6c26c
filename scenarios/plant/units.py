"""The keys of the assets that make heat, cold or electricity.

Capacities and running costs are of heat, and an efficiency is heat over fuel or electricity. The
upper limits on the keys are assumed, and only catch implausible values such as a share in per cent.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from scenarios.core.schema import Count, NotNegative, Number, Positive, Section
from scenarios.network.description import WaterTemperature
from scenarios.plant.availability import Outage, PresentState
from scenarios.plant.cop import MAX_COP, MIN_COP, Cop
from scenarios.plant.extensions import AreaExtension, PowerExtension, UnitExtension
from scenarios.plant.varying import Varying, VaryingNotNegative
from scenarios.study.planning import Share

# Fuels are counted by their lower heating value. A unit that condenses the flue gas of wet wood
# gives up to about this much of it.
MAX_FUEL_EFFICIENCY = 1.25
EfficiencyDrop = Annotated[NotNegative, Field(le=0.02)]
CARNOT_KEYS = ("source_degC", "min_lift_K", "min_cop", "max_cop")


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
    response_h: NotNegative = Field(
        0.0,
        le=24,
        description="The time constant with which the output lags behind its set point, in the "
        "simulator of a sizing study.",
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

    def _refuse_rules(self, reason: str) -> None:
        if self.has_rules:
            raise ValueError(f"{reason}, so it cannot have min_MW or a ramp.")
        if self.extend and self.extend.has_rules:
            raise ValueError(f"{reason}, so it cannot have extend.min_load.")


class ElectricUnit(ControlledUnit):
    """The key of a unit that makes heat with electricity."""

    fee_EUR_per_MWh: Varying = Field(
        0.0,
        description="A charge on this unit's electricity alone, on top of "
        "`tariffs.buying_EUR_per_MWh`.",
    )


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


class ElectricBoiler(ElectricUnit):
    """A unit that makes heat from electricity."""

    type: Literal["electric-boiler"] = Field(description="A unit that heats with electricity.")
    efficiency: Positive = Field(
        0.99, le=1, description="The heat for each MWh of electricity; assumed."
    )


class Cooling(Section):
    """The cold that a reversible heat pump makes while it makes no heat."""

    capacity_MW: VaryingNotNegative = Field(description="The greatest output of cold.")
    cop: Positive = Field(le=MAX_COP, description="The cold for each MWh of electricity.")


class HeatPump(ElectricUnit):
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
    max_cop: Number | None = Field(
        None, ge=MIN_COP, le=MAX_COP, description="For `carnot_efficiency`: the greatest COP."
    )
    cooling: Cooling | None = Field(None, description="The cold, if the heat pump is reversible.")

    @model_validator(mode="after")
    def _has_one_cop(self) -> Self:
        if (self.cop is None) == (self.carnot_efficiency is None):
            raise ValueError("needs cop or carnot_efficiency, and not both.")
        for key in CARNOT_KEYS:
            if self.cop is not None and key in self.model_fields_set:
                raise ValueError(f"{key} has no effect beside cop. It is for carnot_efficiency.")
        if self.max_cop is not None and self.max_cop < self.min_cop:
            raise ValueError("max_cop is below min_cop.")
        return self


class Well(Section):
    """How a geothermal well with its heat pump runs, after van der Heijde et al. (2019)."""

    off_days: list[Annotated[Count, Field(ge=1, le=366)]] = Field(
        [],
        description="The day of the year on which the well stops, and the day on which it starts "
        "again. With `[]` it runs all year.",
    )
    well_degC: WaterTemperature = Field(
        65.0, description="The temperature of the brine that leaves the well; assumed."
    )
    injection_degC: WaterTemperature = Field(
        20.0, description="The temperature at which the brine goes back into the ground; assumed."
    )
    well_pump_share: Share = Field(
        0.05, description="The electricity of the well's pumps per unit of heat; assumed."
    )
    carnot_efficiency: Positive = Field(
        0.6, le=1, description="The COP of the well's heat pump, as a share of Carnot's; assumed."
    )

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if self.well_degC <= self.injection_degC:
            raise ValueError("well_degC must be above injection_degC.")
        if len(set(self.off_days)) != len(self.off_days) or len(self.off_days) not in (0, 2):
            raise ValueError("off_days needs two different days, such as [150, 270], or none.")
        return self


class Geothermal(Well, ElectricUnit):
    """A well with a heat exchanger and a heat pump. It cannot be throttled."""

    type: Literal["geothermal"] = Field(
        description="A well with a heat pump, which always runs at its capacity."
    )

    @model_validator(mode="after")
    def _is_not_switched(self) -> Self:
        self._refuse_rules("a well cannot be throttled")
        return self


class Source(ControlledUnit):
    """Heat at a price, such as waste heat, a geothermal well or a neighbour's network."""

    type: Literal["source"] = Field(description="Heat at a price, such as waste heat.")
    price_EUR_per_MWh: Varying = Field(description="The price of the heat.")
    must_take: StrictBool = Field(
        False, description="Whether the whole capacity must be taken and paid for at all times."
    )
    follows_sun: StrictBool = Field(
        False,
        description="Whether the heat goes with the horizontal irradiance, and reaches the "
        "capacity at 1,000 W/m². This is a rough solar field.",
    )
    co2_kg_per_MWh: VaryingNotNegative | None = Field(
        None, description="The CO2 of each MWh of heat. Without it, none is counted."
    )
    renewable_share: VaryingNotNegative = Field(
        0.0, description="The share of the heat that is renewable, from 0 to 1."
    )

    @model_validator(mode="after")
    def _is_taken_or_switched(self) -> Self:
        if self.must_take:
            self._refuse_rules("must_take leaves no choice")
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
    extend: PowerExtension | None = Field(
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
    extend: PowerExtension | None = Field(
        None, description="What a planning problem may add to the capacity."
    )
