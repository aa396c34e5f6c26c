"""The keys of a layout study's TOML file, with their defaults, limits and help texts.

A case is one setting that is studied, and a member is one draw of the uncertain inputs. DN is a
pipe's nominal diameter in mm. A DHNx folder is a network in the CSV format of the Python package
DHNx, which a study may give in place of GIS files. A default without a named source is an
assumption.
"""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.core.errors import suggestion
from scenarios.core.schema import CaseName, Count, Date, NotNegative, Number, Positive, Section
from scenarios.network.catalogue import CATALOGUE, INVESTMENT_EUR_PER_M
from scenarios.network.description import WaterTemperature
from scenarios.plant.layout_keys import UnitKeys
from scenarios.plant.planning import PlantPlanningStudy
from scenarios.plant.uncertainty import PlantUncertainty
from scenarios.readers.series import PriceFile, WeatherFile
from scenarios.readers.series.keys import SpaceHeatingFile
from scenarios.readers.series.quantities import NumberOrColumn
from scenarios.readers.streets.keys import (
    BuildingsSection,
    BuildingType,
    SitesSection,
    StreetsSection,
)
from scenarios.study.correlation import CorrelationSection
from scenarios.study.distributions import Factor
from scenarios.study.factors import factor_name
from scenarios.study.planning import Rate, Share, SolveSection
from scenarios.study.real_years import RealYearsSection
from scenarios.study.year import YearSection

BASE_CASE = "base"
# These assumed prices apply only in some studies, so the keys themselves default to None.
UNMET_EUR_PER_MWH = 1000.0
_DEFAULT_OWN_DESIGNS = 100  # a choice that bounds the work
ELECTRICITY_EUR_PER_MWH = 120.0
SUBSTATION_EUR = 3000.0
_SERVICE_PIPE_DN = 25
# The keys of `economics` that can be swept, and how the names of their cases begin.
SWEEP_LABELS = {
    "heat_price_EUR_per_MWh": "heat-price",
    "connection_rate": "connection-rate",
    "discount_rate": "discount-rate",
}
# The least difference between the supply and return temperatures that is taken as plausible.
_MIN_COOLING_K = 5
# The lower limit refuses a price that was given per kWh by mistake, such as 0.07.
_HeatPrice = Annotated[Number, Field(ge=1, le=1000)]
_ConnectionRate = Annotated[Share, Field(gt=0)]


def _costs_by_dn(given: Any) -> Any:
    """Return pipe costs keyed by the DN as a string, from a table or a bundled table's name."""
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

    supply_degC: WaterTemperature = Field(
        90.0, description="The supply temperature, which is constant all year."
    )
    return_degC: WaterTemperature = Field(
        60.0, description="The return temperature, which is constant all year."
    )
    ground_degC: Number = Field(
        10.0, ge=-20, le=40, description="The temperature of the ground around the pipes."
    )
    # The default is that of Résimont et al. (2021).
    sizing_Pa_per_m: Number = Field(
        100.0,
        ge=10,
        le=2000,
        description="The pressure loss per metre at which a pipe counts as full. It sets the "
        "capacity of each pipe size, and the energy for pumping.",
    )
    # The default is that of Résimont et al. (2021).
    pump_efficiency: Positive = Field(
        0.75, le=1, description="The efficiency of the pump and its motor together."
    )
    investment_EUR_per_m: Annotated[dict[str, Positive], BeforeValidator(_costs_by_dn)] = Field(
        _costs_by_dn("inner-city"),
        min_length=1,
        description="The cost of the trench and both pipes in the nominal diameter (DN) NAME. "
        "Only the listed sizes are used. In place of a table, you can name a bundled "
        'one: `"inner-city"`, the default, or `"outer-city"`.',
    )

    @model_validator(mode="after")
    def _temperatures_fall(self) -> Self:
        if not self.supply_degC - _MIN_COOLING_K >= self.return_degC > self.ground_degC:
            raise ValueError(
                f"return_degC must be {_MIN_COOLING_K} K below supply_degC, and above ground_degC."
            )
        return self


class SubstationCosts(Section):
    """The costs of connecting buildings to the pipe in their street."""

    investment_EUR_per_building: NotNegative | None = Field(
        None,
        description="The fixed cost of each connected building's substation. The default is "
        f"{SUBSTATION_EUR:,.0f}, which is assumed.",
    )
    # The default is from equation 26 of Résimont et al. (2021).
    investment_EUR_per_kW: NotNegative = Field(
        17.905, description="The cost of a substation for each kW of its peak demand."
    )
    service_pipe_EUR_per_m: NotNegative | None = Field(
        None,
        description="The cost of the pipe from each connected building to its street. By default "
        "it is that of DN 25 in `pipes.investment_EUR_per_m`, or of the nearest size there.",
    )
    investment_EUR_per_street: NotNegative | None = Field(
        None,
        description="The fixed cost of one substation for each built street with demand, as in "
        "Résimont et al. (2021), who take 24,588 EUR. With this key, the cost for each kW is on "
        "the street's peak, and buildings and service pipes cost nothing by default.",
    )

    def with_defaults(self, pipes: PipesSection) -> Self:
        """Return the costs with a price for each building and for its service pipe."""
        pipe_prices = pipes.investment_EUR_per_m
        service_dn = min(pipe_prices, key=lambda dn: abs(int(dn) - _SERVICE_PIPE_DN))
        defaults = {
            "investment_EUR_per_building": SUBSTATION_EUR,
            "service_pipe_EUR_per_m": pipe_prices[service_dn],
        }
        if self.investment_EUR_per_street is not None:
            defaults = dict.fromkeys(defaults, 0.0)
        missing = {key: price for key, price in defaults.items() if getattr(self, key) is None}
        return self.model_copy(update=missing)


class EconomicsSection(Section):
    """The prices and rates from which a net present value follows."""

    heat_price_EUR_per_MWh: _HeatPrice = Field(description="The price that consumers pay for heat.")
    connection_rate: _ConnectionRate = Field(
        1.0, description="The share of a built street's demand that connects to the network."
    )
    discount_rate: Rate = Field(
        0.04,
        description="The yearly discount rate. A year's sales and costs are counted at the end of "
        "that year.",
    )
    # The default is that of Résimont et al. (2021).
    lifetime_years: Count = Field(
        30,
        ge=1,
        le=100,
        description="The lifetime of the project, and of everything that is built.",
    )
    upkeep_share: Rate = Field(
        0.0,
        description="The yearly cost of upkeep, as a share of the investment in the "
        "network and in `[units]`.",
    )
    unmet_price_EUR_per_MWh: Positive | None = Field(
        None,
        le=1e5,
        description="The penalty for heat that is not delivered, on top of the lost sale. Setting "
        "it lets a design leave demand unmet. By default a design must meet all "
        "demand, unless the demand is uncertain: then the penalty is "
        f"{UNMET_EUR_PER_MWH:,.0f}.",
    )


class GridSection(Section):
    """The price and the CO2 of the electricity for pumps and heat pumps, with `[units]`."""

    price_EUR_per_MWh: NotNegative | None = Field(
        None,
        description="A constant electricity price, for a study without `series.prices`. The "
        f"default is {ELECTRICITY_EUR_PER_MWH:g}.",
    )
    fee_EUR_per_MWh: NotNegative = Field(
        0.0, description="A fee that is added to every electricity price."
    )
    co2_kg_per_MWh: NumberOrColumn = Field(
        250.0,
        description="The CO2 emissions of electricity: a number, or a table of keys that names a "
        "file with a series.",
    )


class IndividualBoilers(Section):
    """The heating that the network replaces, against which avoided CO2 is counted."""

    co2_kg_per_MWh: NotNegative = Field(
        220.0, le=2000, description="The CO2 emissions of the heat that the network replaces."
    )


class LayoutSeries(Section):
    """The files of the weather and of electricity prices."""

    demand: SpaceHeatingFile | None = Field(
        None,
        description="The load that an included plant already has. It is not read, since the "
        "buildings give the demand.",
    )
    weather: WeatherFile | None = Field(
        None, description="The weather file. By default the reference year of Essen is used."
    )
    prices: PriceFile | None = Field(
        None, description="The file of electricity prices, for pumps and heat pumps."
    )


class LayoutYear(YearSection):
    """The year that is studied, and the days and steps that represent it."""

    step_h: Literal[1, 2, 3, 4, 6, 8, 12, 24] = Field(6, description="The length of a time step.")
    days_per_month: Count | None = Field(
        None,
        ge=1,
        le=31,
        description="The number of representative days for each month, besides the month's peak "
        "day. The default is 2, and 31 takes every day.",
    )
    days: list[Date] = Field(
        [],
        description="The dates that represent the year, as an alternative to `days_per_month`. "
        "The year's peak day is added to them.",
    )

    @model_validator(mode="after")
    def _has_one_choice(self) -> Self:
        if self.days and self.days_per_month:
            raise ValueError("takes days or days_per_month, and not both.")
        return self


class SweepsSection(Section):
    """The further cases, each of which differs from the base case in one key."""

    heat_price_EUR_per_MWh: list[_HeatPrice] = Field(
        [], description="Each of these heat prices adds a case."
    )
    connection_rate: list[_ConnectionRate] = Field(
        [], description="Each of these connection rates adds a case."
    )
    discount_rate: list[Rate] = Field([], description="Each of these discount rates adds a case.")
    without: list[CaseName] = Field(
        [], description="Each of these building names adds a case that leaves that building out."
    )


class LayoutUncertainty(PlantUncertainty):
    """The uncertain factors on demand, prices and costs."""

    demand: Factor | None = Field(None, description="A factor on all demand.")
    heat_price_factor: Factor | None = Field(None, description="A factor on the case's heat price.")
    connection_rate_factor: Factor | None = Field(
        None,
        description="A factor on the case's connection rate. The resulting rate is capped at 1.",
    )
    discount_rate_factor: Factor | None = Field(
        None, description="A factor on the case's discount rate."
    )
    construction_cost_factor: Factor | None = Field(
        None, description="A factor on all investments."
    )
    energy_cost_factor: Factor | None = Field(
        None, description="A factor on the cost of making and pumping heat."
    )
    years: RealYearsSection | None = None
    correlation: CorrelationSection | None = None


class LayoutNumerics(SolveSection):
    """A search's gap and time limit, and how finely it follows the members' demand."""

    demand_levels: Count = Field(
        6,
        ge=2,
        le=100,
        description="The number of levels of demand at which a search for many members runs the "
        "plants. Each member is interpolated between two levels.",
    )


class Variation(NamedTuple):
    """The one way in which a case differs from the base case."""

    swept_key: str  # the key of `sweeps` that adds the case; empty for the base case
    economics: dict[str, float]  # the keys of `economics` that the case changes, with their values
    without: str | None = None  # the building that the case leaves out


class LayoutStudy(PlantPlanningStudy):
    """A study of which streets, pipes and plants a new network should have."""

    SAVES_PRESENT_VALUES = True

    streets: StreetsSection
    buildings: BuildingsSection = BuildingsSection()
    building_types: dict[str, BuildingType] = Field(
        {}, description="Your own building types, by name."
    )
    sites: SitesSection = SitesSection()
    units: dict[str, UnitKeys] = Field(
        {}, description="The plants and heat stores by name, in a study without `[assets]`."
    )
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

    def own_design_count(self, training_count: int) -> int:
        """Return the number of own designs to apply, by default those of the training members."""
        count = self.strategies.own_designs
        return min(training_count, _DEFAULT_OWN_DESIGNS) if count is None else count

    @property
    def variations(self) -> dict[str, Variation]:
        """The variation of each case, by name. A swept value equal to the study's adds no case."""
        cases = {BASE_CASE: Variation(swept_key="", economics={})}
        for key, label in SWEEP_LABELS.items():
            for value in getattr(self.sweeps, key):
                if value != getattr(self.economics, key):
                    shown = value * self.money.per_EUR if "_EUR_" in key else value
                    cases[f"{label}-{shown:.10g}"] = Variation(key, {key: value})
        for building in self.sweeps.without:
            cases[f"without-{building}"] = Variation("without", {}, without=building)
        return cases

    @property
    def case_names(self) -> list[str]:
        """The names of the cases, with the base case first."""
        return list(self.variations)

    @property
    def demand_is_uncertain(self) -> bool:
        """Whether members differ in their demand, by a factor or by their year's weather."""
        section = self.uncertainty
        has_own_weather = section.years and section.years.weather
        return bool(section.demand or section.connection_rate_factor or has_own_weather)

    @property
    def price_factors(self) -> list[str]:
        """The members' columns that may scale a price. Any fuel's may, as its price is swept."""
        names = [factor_name("fuel", name) for name in self.fuels]
        for kind in ("tariff", "heat_price", "running"):
            names += [factor_name(kind, name) for name in getattr(self.uncertainty, kind)]
        return names

    @property
    def libraries(self) -> tuple[str, ...]:
        """The libraries besides the common ones whose versions can change this study's results."""
        return ("demandlib", "geopandas", "shapely")
