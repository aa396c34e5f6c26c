"""The keys of a layout study."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from robust.problems.layout.unit_keys import UnitKeys
from scenarios.core.errors import suggestion
from scenarios.core.schema import CaseName, Count, Date, NotNegative, Number, Positive, Section
from scenarios.network.catalogue import CATALOGUE, INVESTMENT_EUR_PER_M
from scenarios.network.description import WaterTemperature
from scenarios.readers.series import PriceFile, WeatherFile
from scenarios.readers.series.quantities import NumberOrColumn
from scenarios.readers.streets.keys import (
    BuildingsSection,
    BuildingType,
    SitesSection,
    StreetsSection,
)
from scenarios.study.correlation import CorrelationSection
from scenarios.study.distributions import Factor
from scenarios.study.planning import PlanningStudy, Rate, Share, SolveSection
from scenarios.study.year import YearSection

BASE_CASE = "base"
# Defaults that apply only in some studies, and so are not those of their keys.
UNMET_EUR_PER_MWH = 1000.0
ELECTRICITY_EUR_PER_MWH = 120.0
# The keys of `economics` that can be swept, and how the names of their cases begin.
SWEEP_LABELS = {
    "heat_price_EUR_per_MWh": "heat-price",
    "connection_rate": "connection-rate",
    "discount_rate": "discount-rate",
}
_MIN_COOLING_K = 5
_HeatPrice = Annotated[Number, Field(ge=1, le=1000)]  # so that 0.07 EUR/kWh is refused
_ConnectionRate = Annotated[Share, Field(gt=0)]


def _costs_by_dn(given: Any) -> Any:
    """Return pipe costs keyed by the DN as a text, from a table or the name of a bundled one."""
    if isinstance(given, str):
        if given not in INVESTMENT_EUR_PER_M:
            raise ValueError(f'cannot be "{given}".{suggestion(given, INVESTMENT_EUR_PER_M)}')
        return {str(dn): round(cost, 2) for dn, cost in INVESTMENT_EUR_PER_M[given].items()}
    if not isinstance(given, dict):
        raise ValueError('must be "inner-city", "outer-city", or by DN, as { 25 = 400, 50 = 480 }.')

    costs = {str(dn): cost for dn, cost in given.items()}
    known = [str(dn) for dn in CATALOGUE]
    for dn in costs:
        if dn not in known:
            raise ValueError(f'"{dn}" is no DN. Choose from: {", ".join(known)}.')
    return costs


class PipesSection(Section):
    """The network's temperatures, and the sizing and costs of its pipes."""

    supply_degC: WaterTemperature = Field(90.0, description="All year.")
    return_degC: WaterTemperature = Field(60.0, description="All year.")
    ground_degC: Number = Field(10.0, ge=-20, le=40, description="Around the pipes.")
    sizing_Pa_per_m: Number = Field(100.0, ge=10, le=2000, description="Sets a size's capacity.")
    pump_efficiency: Positive = Field(0.75, le=1, description="Of pump and motor together.")
    investment_EUR_per_m: Annotated[dict[str, Positive], BeforeValidator(_costs_by_dn)] = Field(
        _costs_by_dn("inner-city"),
        min_length=1,
        description="Of trench and both pipes in the size NAME; only listed sizes are used. In "
        'place of a table, `"inner-city"`, the default, or `"outer-city"`.',
    )

    @model_validator(mode="after")
    def _temperatures_fall(self) -> Self:
        if not self.supply_degC - _MIN_COOLING_K >= self.return_degC > self.ground_degC:
            raise ValueError(
                f"return_degC must be {_MIN_COOLING_K} K below supply_degC, and above ground_degC."
            )
        return self


class SubstationCosts(Section):
    """The costs of connecting consumers to the pipe in their street."""

    investment_EUR_per_street: NotNegative = Field(
        24_588.0, description="If it has demand. For a DHNx folder the default is 0."
    )
    investment_EUR_per_kW: NotNegative = Field(17.905, description="Of a street's connected peak.")
    investment_EUR_per_building: NotNegative = Field(0.0, description="For each that connects.")
    service_pipe_EUR_per_m: NotNegative = Field(0.0, description="From each to its street.")


class EconomicsSection(Section):
    """The prices and rates from which a net present value follows."""

    heat_price_EUR_per_MWh: _HeatPrice = Field(description="What consumers pay.")
    connection_rate: _ConnectionRate = Field(1.0, description="The share of a street that joins.")
    discount_rate: Rate = Field(0.04, description="Yearly sums come at each year's end.")
    lifetime_years: Count = Field(30, ge=1, le=100, description="Of all that is built.")
    upkeep_share: Rate = Field(0.0, description="Of the investment, each year.")
    unmet_price_EUR_per_MWh: Positive | None = Field(
        None,
        le=1e5,
        description="Lets a design leave heat unmet, and so unsold, at this price. By default it "
        f"may not, unless the demand is uncertain: then the price is {UNMET_EUR_PER_MWH:,.0f}.",
    )


class GridSection(Section):
    """The price and the CO2 of the electricity for pumps and heat pumps."""

    price_EUR_per_MWh: NotNegative | None = Field(
        None, description=f"Without `series.prices`; by default {ELECTRICITY_EUR_PER_MWH:g}."
    )
    fee_EUR_per_MWh: NotNegative = Field(0.0, description="Added to every price.")
    co2_kg_per_MWh: NumberOrColumn = Field(250.0, description="A number, or a file's keys.")


class IndividualBoilers(Section):
    """The heating that the network replaces, against which avoided CO2 is counted."""

    co2_kg_per_MWh: NotNegative = Field(220.0, le=2000, description="Of the heat that is replaced.")


class LayoutSeries(Section):
    """The files of the weather and of electricity prices."""

    weather: WeatherFile | None = Field(None, description="By default the reference year of Essen.")
    prices: PriceFile | None = Field(None, description="Of electricity, for pumps and heat pumps.")


class LayoutYear(YearSection):
    """The year that is studied, and the days and steps that represent it."""

    step_h: Literal[1, 2, 3, 4, 6, 8, 12, 24] = Field(6, description="The time step.")
    days_per_month: Count | None = Field(
        None, ge=1, le=31, description="Beside each month's peak day; by default 2, and 31 is all."
    )
    days: list[Date] = Field([], description="In their place, these and the year's peak day.")

    @model_validator(mode="after")
    def _has_one_choice(self) -> Self:
        if self.days and self.days_per_month:
            raise ValueError("takes days or days_per_month, and not both.")
        return self


class SweepsSection(Section):
    """The further cases, each of which differs from the base case in one key."""

    heat_price_EUR_per_MWh: list[_HeatPrice] = Field([], description="Each value is a case.")
    connection_rate: list[_ConnectionRate] = Field([], description="Likewise.")
    discount_rate: list[Rate] = Field([], description="Likewise.")
    without: list[CaseName] = Field([], description="A case without each of these buildings.")


class LayoutUncertainty(Section):
    """The uncertain factors on demand, prices and costs."""

    demand: Factor | None = Field(None, description="A factor on all demand.")
    heat_price_factor: Factor | None = Field(None, description="On the case's heat price.")
    connection_rate_factor: Factor | None = Field(None, description="The rate stays within 1.")
    discount_rate_factor: Factor | None = Field(None, description="On the case's rate.")
    construction_cost_factor: Factor | None = Field(None, description="On all investments.")
    energy_cost_factor: Factor | None = Field(None, description="On making and pumping heat.")
    correlation: CorrelationSection | None = None


class LayoutNumerics(SolveSection):
    """A search's gap and time limit, and how finely it follows the members' demand."""

    demand_levels: Count = Field(
        6, ge=2, le=100, description="At which a search for an ensemble runs the plants."
    )


class Variation(NamedTuple):
    """The one way in which a case differs from the base case."""

    swept_key: str  # of `sweeps`; empty for the base case
    economics: dict[str, float]  # the keys that it changes
    without: str | None = None  # the building that it leaves out


class LayoutStudy(PlanningStudy):
    """A study of which streets, pipes and plants a new network should have."""

    streets: StreetsSection
    buildings: BuildingsSection = BuildingsSection()
    building_types: dict[str, BuildingType] = Field({}, description="Your own, by name.")
    sites: SitesSection = SitesSection()
    units: dict[str, UnitKeys] = Field(min_length=1, description="By name: plants and storage.")
    pipes: PipesSection = PipesSection()
    substations: SubstationCosts = SubstationCosts()
    economics: EconomicsSection
    grid: GridSection = GridSection()
    individual_boilers: IndividualBoilers = IndividualBoilers()
    series: LayoutSeries = LayoutSeries()
    year: LayoutYear = LayoutYear()
    sweeps: SweepsSection = SweepsSection()
    uncertainty: LayoutUncertainty = LayoutUncertainty()
    numerics: LayoutNumerics = LayoutNumerics()

    @property
    def variations(self) -> dict[str, Variation]:
        """The variation of each case, by name. A swept value equal to the study's adds no case."""
        cases = {BASE_CASE: Variation("", {})}
        for key, label in SWEEP_LABELS.items():
            for value in getattr(self.sweeps, key):
                if value != getattr(self.economics, key):
                    cases[f"{label}-{value:.10g}"] = Variation(key, {key: value})
        for building in self.sweeps.without:
            cases[f"without-{building}"] = Variation("without", {}, without=building)
        return cases

    @property
    def case_names(self) -> list[str]:
        """The names of the cases, with the base case first."""
        return list(self.variations)

    @property
    def demand_is_uncertain(self) -> bool:
        """Whether members differ in their demand, by a factor on it or on the connection rate."""
        return bool(self.uncertainty.demand or self.uncertainty.connection_rate_factor)

    @property
    def libraries(self) -> tuple[str, ...]:
        """The libraries besides the common ones whose versions can change this study's results."""
        return ("demandlib", "geopandas", "shapely")
