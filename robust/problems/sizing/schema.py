"""The keys of a sizing study.

A *member* is one draw of the uncertain inputs. The *sizing model* chooses the sizes. With
`[operation]`, a more detailed *simulator* then runs the design under predictive control.
"""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from samplers.core.arrays import Array
from scenarios.core.schema import CaseName, Count, NotNegative, Positive, Section
from scenarios.network.description import WaterTemperature
from scenarios.network.heating_curve import HeatingCurve
from scenarios.plant.planning import PlantPlanningStudy, PlantPlanningUncertainty
from scenarios.plant.sizing_keys import StorageSection, Unit
from scenarios.readers.series import DemandFile, PriceFile, WeatherFile
from scenarios.readers.series.quantities import NumberOrColumn
from scenarios.study.planning import Rate, Share, SolveSection
from scenarios.study.year import YearSection, YearUncertainty

# The keys of the yearly limits, in the order of every array by limit.
LIMITS = ("biomass_MWh", "co2_kg_per_MWh", "renewable_ratio")

_MIN_SPREAD_K = 5  # the smallest difference between the supply and return temperatures
# Accepts a single number in place of a list.
_LISTED = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class PlantDemand(DemandFile):
    """The file of the heat demand at the plant."""

    measured_at: Literal["plant"] = Field(
        "plant", description="Where the load was measured. Sizing has no network to add losses."
    )
    annual_MWh: Positive | None = Field(
        None, description="The demand is scaled to this yearly sum."
    )


class SizingSeries(Section):
    """The files of the series that all grids share."""

    demand: PlantDemand = Field(
        description="The heat demand at the plant, network losses included. Columns are summed."
    )
    prices: PriceFile | None = Field(
        None, description="The electricity prices of the grids that give no price of their own."
    )
    weather: WeatherFile | None = Field(
        None, description="The weather, which `operation` and uncertain weather need."
    )


class Grid(Section):
    """An electricity grid: its price, its CO2 and its renewable share."""

    price_EUR_per_MWh: NotNegative | None = Field(
        None, description="A constant price of electricity."
    )
    prices: PriceFile | None = Field(
        None, description="This grid's own electricity prices, in place of `series.prices`."
    )
    co2_kg_per_MWh: NumberOrColumn = Field(
        250.0,
        description="The CO2 content of the electricity: a number, or the keys of a file. The "
        "default is assumed.",
    )
    renewable_share: NumberOrColumn = Field(
        0.3,
        description="The renewable share of the electricity, from 0 to 1: a number, or the keys "
        "of a file. The default is assumed.",
    )

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if self.prices and self.price_EUR_per_MWh is not None:
            raise ValueError("has both prices and price_EUR_per_MWh. Keep one.")
        return self


class EconomicsSection(Section):
    """The terms that turn an investment into a yearly cost, and the price of unmet heat."""

    discount_rate: Rate = Field(
        0.05,
        description="The yearly discount rate. An annuity is paid at each year's end, or with "
        "`[units]` at its start.",
    )
    lifetime_years: Count = Field(
        20,
        ge=1,
        le=100,
        description="The lifetime of the whole plant of `[units]`. The default is that of "
        "Lamaison et al. (2019).",
    )
    unmet_price_EUR_per_MWh: Positive = Field(
        1000.0,
        le=1e5,
        description="The price of heat that is not delivered, or has to be dumped. The default "
        "is assumed.",
    )


class LimitsSection(Section):
    """The yearly limits, and the prices that a member pays for missing them."""

    biomass_MWh: NotNegative | None = Field(None, description="The most heat from biomass a year.")
    co2_kg_per_MWh: NotNegative | None = Field(
        None, description="The most CO2 that a year may emit for each MWh of demand."
    )
    renewable_ratio: Share | None = Field(
        None, description="The lowest renewable share of a year's heat, from 0 to 1."
    )
    miss_EUR_per_MWh: Positive = Field(
        500.0,
        le=1e5,
        description="The price that a member pays for each MWh of renewable heat that it lacks "
        "to reach `renewable_ratio`. The default is assumed.",
    )
    miss_EUR_per_t: Positive = Field(
        1000.0,
        le=1e5,
        description="The price that a member pays for each tonne of CO2 beyond the limit. The "
        "default is assumed.",
    )

    @property
    def values(self) -> dict[str, float]:
        """The limits that the study sets, by key and in the order of `LIMITS`."""
        values = {name: getattr(self, name) for name in LIMITS}
        return {name: value for name, value in values.items() if value is not None}


class Front(Section):
    """A sweep of one limit over several values, with a design for each."""

    biomass_MWh: Annotated[list[NotNegative], _LISTED] = Field(
        [],
        description="A list of biomass limits to sweep, or one number that replaces the value "
        "in `limits`. Exactly one of a front's three limits must be a list.",
    )
    co2_kg_per_MWh: Annotated[list[NotNegative], _LISTED] = Field(
        [],
        description="A list of CO2 limits to sweep, or one number that replaces the value in "
        "`limits`.",
    )
    renewable_ratio: Annotated[list[Share], _LISTED] = Field(
        [],
        description="A list of renewable ratios to sweep, or one number that replaces the value "
        "in `limits`.",
    )
    grids: list[str] | None = Field(
        None,
        min_length=1,
        description="The grids on which the front is made; by default all of them.",
    )

    def values_of(self, name: str) -> list[float]:
        """Return the front's values for the limit of this key, which may be none."""
        return list(getattr(self, name))

    @property
    def swept(self) -> str:
        """The key of the one limit that has several values."""
        return next(name for name in LIMITS if len(self.values_of(name)) > 1)

    @model_validator(mode="after")
    def _sweeps_one_limit(self) -> Self:
        if sum(len(self.values_of(name)) > 1 for name in LIMITS) != 1:
            raise ValueError(f"needs a list of two or more values for one of {', '.join(LIMITS)}.")
        return self


class OperationSection(Section):
    """The control, the simulated plant and the correction loop that verify a design."""

    step_min: Literal[5, 10, 15, 20, 30, 60] = Field(
        15, description="The time step of the control and the simulator."
    )
    horizon_h: Count = Field(
        24, ge=1, le=168, description="How far each plan of the control looks ahead."
    )
    interval_min: Count | None = Field(
        None, ge=5, description="The time between two plans of the control; by default one step."
    )
    corrections: Count = Field(
        4, le=20, description="The most times that the model is corrected; 0 only verifies."
    )
    heating_curve: HeatingCurve = Field(
        HeatingCurve(outdoor_degC=[-10, 15], supply_degC=[95, 65]),
        description="The supply temperature; by default 95 °C at -10 °C, and 65 °C from 15 °C.",
    )
    return_degC: WaterTemperature = Field(
        50.0, description="The temperature of the water that returns from the network."
    )
    tank_degC: WaterTemperature | None = Field(
        None,
        description="The temperature at which the store is charged; by default the heating "
        "curve's highest.",
    )
    tank_W_per_m2_K: NotNegative = Field(
        0.3,
        le=20,
        description="The heat transfer coefficient of the store's shell. The default is assumed.",
    )
    tank_layers: Count = Field(
        30,
        ge=1,
        le=500,
        description="The number of layers in the simulated store. With 1, the store is fully "
        "mixed.",
    )
    casing_loss_share: Rate = Field(
        0.01,
        description="The share of each unit's heat that is lost through its casing. The default "
        "is assumed.",
    )

    @property
    def charge_degC(self) -> float:
        """The temperature at which the store is charged."""
        return self.tank_degC or max(self.heating_curve.supply_degC)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        interval_min = self.interval_min or self.step_min
        if interval_min % self.step_min or interval_min > 60 * self.horizon_h:
            raise ValueError("interval_min must be whole steps, and lie within the horizon.")
        if (
            min(self.charge_degC, *self.heating_curve.supply_degC)
            < self.return_degC + _MIN_SPREAD_K
        ):
            raise ValueError("return_degC must be 5 K or more below the supply and the tank.")
        return self


class TemperaturesSection(Section):
    """The network's temperatures, in a study without `[operation]`."""

    supply_degC: WaterTemperature = Field(
        80.0, description="The supply temperature, for the assets that depend on it; assumed."
    )
    return_degC: WaterTemperature = Field(
        40.0, description="The return temperature, for a solar field or a well; assumed."
    )

    @model_validator(mode="after")
    def _supply_is_hotter(self) -> Self:
        if self.return_degC >= self.supply_degC:
            raise ValueError(f"return_degC, {self.return_degC:g}, must be below supply_degC.")
        return self


class SizingUncertainty(PlantPlanningUncertainty, YearUncertainty):
    """The uncertain inputs: those of any planned year, and factors on the plant's values."""


class SizingNumerics(SolveSection):
    """The optimality gap at which the search for a design stops, and its time limit."""

    time_limit_s: Positive = Field(
        300.0,
        description="The time limit of the search for one design. At the limit, the search "
        "returns its best design so far, with a warning.",
    )


# The default units are the three of Lamaison et al. (2019).
_PAPERS_UNITS = TypeAdapter(dict[str, Unit]).validate_python(
    {name: {"type": name} for name in ("biomass", "heat-pump", "gas")}
)


class SizingStudy(PlantPlanningStudy):
    """All the keys of a study with `problem = "sizing"`."""

    series: SizingSeries
    year: YearSection = YearSection()
    sizing: TemperaturesSection = TemperaturesSection()
    units: dict[CaseName, Unit] = Field(
        _PAPERS_UNITS,
        min_length=1,
        description="In place of `[assets]`: the units that may be built, by name; by default a "
        "`biomass` boiler, a `heat-pump` and a `gas` back-up.",
    )
    storage: StorageSection = StorageSection()
    grids: dict[CaseName, Grid] = Field(
        {"grid": Grid()},
        min_length=1,
        description="The electricity grids, by name. Each grid is a case.",
    )
    economics: EconomicsSection = EconomicsSection()
    limits: LimitsSection = LimitsSection()
    fronts: dict[str, Front] = Field(
        {},
        description="The fronts, by name. Each front makes a design for several values of one "
        "limit.",
    )
    operation: OperationSection | None = Field(
        None,
        description="If this section is present, even empty, designs are simulated and the "
        "sizing model is corrected from the result.",
    )
    uncertainty: SizingUncertainty = SizingUncertainty()
    numerics: SizingNumerics = SizingNumerics()

    @property
    def case_names(self) -> list[str]:
        """The names of the cases, which are those of the grids."""
        return list(self.grids)

    def supply_degC(self, outdoor_degC: Array | None) -> Array | float:
        """Return the supply temperature, which follows the weather if the study has `operation`."""
        if self.operation is None or outdoor_degC is None:
            return self.sizing.supply_degC
        return self.operation.heating_curve.supply_at(outdoor_degC)
