"""The keys of a sizing study."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from robust.problems.sizing.unit_keys import StorageSection, Unit
from scenarios.core.schema import CaseName, Count, NotNegative, Positive, Section
from scenarios.network.description import WaterTemperature
from scenarios.network.heating_curve import HeatingCurve
from scenarios.readers.series import DemandFile, PriceFile, WeatherFile
from scenarios.readers.series.quantities import NumberOrColumn
from scenarios.study.distributions import Factor
from scenarios.study.planning import PlanningStudy, Rate, Share, SolveSection
from scenarios.study.year import YearSection, YearUncertainty

# The keys of the yearly limits, in the order of every array by limit.
LIMITS = ("biomass_MWh", "co2_kg_per_MWh", "renewable_ratio")

_LEAST_SPREAD_K = 5  # between the return and the supply
_LISTED = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class PlantDemand(DemandFile):
    """The file of the heat demand at the plant."""

    annual_MWh: Positive | None = Field(None, description="Scales the demand to this yearly sum.")


class SizingSeries(Section):
    """The files of the series that all grids share."""

    demand: PlantDemand = Field(description="At the plant, losses included. Columns are summed.")
    prices: PriceFile | None = Field(None, description="For the grids that have no price.")
    weather: WeatherFile | None = Field(None, description="For `operation` and uncertain weather.")


class Grid(Section):
    """An electricity grid: its price, its CO2 and its renewable share."""

    price_EUR_per_MWh: NotNegative | None = Field(None, description="A constant price.")
    prices: PriceFile | None = Field(None, description="Its own, in place of `series.prices`.")
    co2_kg_per_MWh: NumberOrColumn = Field(
        250.0, description="Of electricity: a number, or a file's keys. The default is assumed."
    )
    renewable_share: NumberOrColumn = Field(0.3, description="As `co2_kg_per_MWh`; from 0 to 1.")

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if self.prices and self.price_EUR_per_MWh is not None:
            raise ValueError("has both prices and price_EUR_per_MWh. Keep one.")
        return self


class EconomicsSection(Section):
    """The terms that turn an investment into a yearly cost, and the price of unmet heat."""

    discount_rate: Rate = Field(0.05, description="Yearly costs are paid at each year's start.")
    lifetime_years: Count = Field(20, ge=1, le=100, description="Of the whole plant.")
    unmet_price_EUR_per_MWh: Positive = Field(
        1000.0, le=1e5, description="For heat that is not delivered, or has to be dumped."
    )


class LimitsSection(Section):
    """The yearly limits, and the prices that a member pays for missing them."""

    biomass_MWh: NotNegative | None = Field(None, description="The most heat from biomass a year.")
    co2_kg_per_MWh: NotNegative | None = Field(None, description="The most, over the demand.")
    renewable_ratio: Share | None = Field(None, description="The least, from 0 to 1.")
    miss_EUR_per_MWh: Positive = Field(
        500.0, le=1e5, description="What a member pays for renewable heat that it lacks."
    )
    miss_EUR_per_t: Positive = Field(1000.0, le=1e5, description="And for CO2 past the limit.")

    @property
    def values(self) -> dict[str, float]:
        """The limits that the study sets, by key and in the order of `LIMITS`."""
        values = {name: getattr(self, name) for name in LIMITS}
        return {name: value for name, value in values.items() if value is not None}


class Front(Section):
    """A sweep of one limit over several values, with a design for each."""

    biomass_MWh: Annotated[list[NotNegative], _LISTED] = Field(
        [], description="One limit is a list, and is swept. A number replaces that of `limits`."
    )
    co2_kg_per_MWh: Annotated[list[NotNegative], _LISTED] = Field([], description="Likewise.")
    renewable_ratio: Annotated[list[Share], _LISTED] = Field([], description="Likewise.")
    grids: list[str] | None = Field(None, min_length=1, description="By default all.")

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

    step_min: Literal[5, 10, 15, 20, 30, 60] = Field(15, description="Of control and simulator.")
    horizon_h: Count = Field(24, ge=1, le=168, description="How far each plan looks ahead.")
    interval_min: Count | None = Field(None, ge=5, description="Between plans; by default a step.")
    corrections: Count = Field(
        4, le=20, description="The most times that the model is corrected; 0 only verifies."
    )
    heating_curve: HeatingCurve = Field(
        HeatingCurve(outdoor_degC=[-10, 15], supply_degC=[95, 65]),
        description="The supply temperature; by default 95 °C at -10 °C, and 65 °C from 15 °C.",
    )
    return_degC: WaterTemperature = Field(50.0, description="From the network.")
    tank_degC: WaterTemperature | None = Field(
        None, description="At which the store is charged; by default the curve's highest."
    )
    tank_W_per_m2_K: NotNegative = Field(0.3, le=20, description="Of its shell; assumed.")
    tank_layers: Count = Field(30, ge=1, le=500, description="1 is a store that is fully mixed.")
    casing_loss_share: Rate = Field(0.01, description="Of each unit's heat; assumed.")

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
            < self.return_degC + _LEAST_SPREAD_K
        ):
            raise ValueError("return_degC must be 5 K or more below the supply and the tank.")
        return self


class SizingUncertainty(YearUncertainty):
    """The uncertain inputs: those of any planned year, and factors on the plant's costs."""

    fuel: dict[str, Factor] = Field({}, description="A factor on the price of the boiler NAME.")
    investment: dict[str, Factor] = Field(
        {}, description="A factor on the investment in the unit NAME, or in `storage`."
    )


class SizingNumerics(SolveSection):
    """The gap to which a design is searched, and the time that this may take."""

    time_limit_s: Positive = Field(
        300.0, description="For one design. It then gives the best so far, and says so."
    )


_PAPERS_UNITS = TypeAdapter(dict[str, Unit]).validate_python(
    {name: {"type": name} for name in ("biomass", "heat-pump", "gas")}
)


class SizingStudy(PlanningStudy):
    """All the keys of a study with `problem = "sizing"`."""

    series: SizingSeries
    year: YearSection = YearSection()
    units: dict[CaseName, Unit] = Field(
        _PAPERS_UNITS,
        min_length=1,
        description="By default a `biomass` boiler, a `heat-pump` and a `gas` back-up.",
    )
    storage: StorageSection = StorageSection()
    grids: dict[CaseName, Grid] = Field(
        {"grid": Grid()}, min_length=1, description="By name; each is a case."
    )
    economics: EconomicsSection = EconomicsSection()
    limits: LimitsSection = LimitsSection()
    fronts: dict[str, Front] = Field({}, description="By name, the sweeps of a limit.")
    operation: OperationSection | None = Field(
        None, description="With it, even if empty, designs are verified and the model corrected."
    )
    uncertainty: SizingUncertainty = SizingUncertainty()
    numerics: SizingNumerics = SizingNumerics()

    @property
    def case_names(self) -> list[str]:
        """The names of the cases, which are those of the grids."""
        return list(self.grids)
