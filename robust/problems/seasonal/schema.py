"""The keys of a seasonal study."""

from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from robust.problems.seasonal.technologies import (
    TECHNOLOGIES,
    ExcessHeat,
    Geothermal,
    HeatPumps,
    HotWater,
    Pipes,
    Pits,
    Solar,
    Tanks,
    Technology,
)
from scenarios.core.schema import Count, InputFile, Number, Positive, Section
from scenarios.network.description import WaterTemperature
from scenarios.readers.series import DemandFile, PriceFile, WeatherFile
from scenarios.readers.series.quantities import NumberOrColumn
from scenarios.study.distributions import Factor
from scenarios.study.planning import PlanningStudy, Rate, Share, SolveSection
from scenarios.study.year import YearSection, YearUncertainty

_MIN_SPREAD_K = 5


def _check_temperature_pair(pair: list[float]) -> list[float]:
    """Return a pair of supply and return temperatures, or refuse one that is not."""
    if len(pair) != 2 or pair[0] < pair[1] + _MIN_SPREAD_K:
        raise ValueError(
            f"needs pairs such as [55, 35], with the supply at least {_MIN_SPREAD_K} K above the "
            f"return; not {pair}."
        )
    return pair


def _as_list_of_pairs(given: object) -> object:
    """Return a list of temperature pairs, as a study need not put a single pair in a list."""
    is_flat = isinstance(given, list) and given and not any(isinstance(x, list) for x in given)
    return [given] if is_flat else given


class SeasonalNetwork(Section):
    """The section `network`: the routes, and the temperatures that are studied."""

    pipes: InputFile = Field(
        description="The routes, in any form that [networks](networks.md) has."
    )
    nodes: InputFile | None = Field(
        None, description="The table of nodes. By default the one beside the table of pipes."
    )
    plant: str | None = Field(None, description="Where the files name none, or as the map's root.")
    closed: list[Annotated[str, BeforeValidator(str)]] = Field(
        [], description='Routes that are left out, by name or by their ends: `"Mill - Hill"`.'
    )
    temperatures_degC: Annotated[
        list[Annotated[list[WaterTemperature], AfterValidator(_check_temperature_pair)]],
        BeforeValidator(_as_list_of_pairs),
    ] = Field(min_length=1, description="Pairs of supply and return; each is a case.")
    ground_degC: Number = Field(10.0, ge=-20, le=40, description="Around pipes and stores.")
    pump_efficiency: Number = Field(0.7, ge=0.1, le=1, description="With the motor; assumed.")


class SeasonalSeries(Section):
    """The section `series`: the files of demand, prices and weather."""

    demand: DemandFile = Field(description="Space heating, at the consumers.")
    hot_water: DemandFile | None = Field(None, description="At the taps.")
    prices: PriceFile = Field(description="Of electricity.")
    weather: WeatherFile = Field(description="Of the demand's own days.")
    irradiance: WeatherFile | None = Field(
        None, description="Another weather file, for the sun alone."
    )


class Grid(Section):
    """The section `grid`: the primary energy, CO2 and fees that come with electricity."""

    primary_energy_factor: NumberOrColumn = Field(description="A number, or a file's column.")
    co2_kg_per_MWh: NumberOrColumn = Field(description="Likewise.")
    fee_EUR_per_MWh: Number = Field(0.0, description="Added to every price: network and taxes.")


class Economics(Section):
    """The section `economics`: the discount rate and the price of unmet heat."""

    discount_rate: Rate = Field(0.03, description="For the annuities; 0.03 is 3 %.")
    unmet_price_EUR_per_MWh: Positive = Field(
        1000.0, le=1e5, description="Of heat that consumers do not get; assumed."
    )


class Limits(Section):
    """The section `limits`: the primary energy, CO2 and unmet heat that are allowed."""

    primary_energy_share: Positive | None = Field(
        None, le=5, description="The most primary energy imported, over the heat demand."
    )
    co2_kg_per_MWh: Positive | None = Field(None, description="The most, over the heat demand.")
    unmet_share: Share = Field(
        1e-4, description="Of the demand. A design that leaves more unmet is not on the front."
    )


class Search(Section):
    """The section `search`: the size of the genetic search for the front."""

    population: Count = Field(40, ge=8, le=1000, description="Designs in each generation.")
    generations: Count = Field(25, ge=1, le=10_000, description="The first one included.")
    relaxed_designs: Count = Field(
        7, le=100, description="Designs from the relaxed LP that start it; 0 starts at random."
    )
    strategies: Count = Field(
        5, le=99, description="Designs of the front that meet all members, as `front-01` and on."
    )


class Numerics(SolveSection):
    """The section `numerics`: how finely the year is modelled, and when a descent ends."""

    days: Count = Field(20, ge=6, le=366, description="Representative days; 365 is the whole year.")
    pump_segments: Count = Field(3, ge=1, le=10, description="Of the pumping power's curve.")
    gap: Number = Field(
        0.002,
        ge=0,
        le=0.5,
        description="A descent ends when it expects to gain less than this share "
        "of the yearly cost.",
    )


class SeasonalUncertainty(YearUncertainty):
    """The section `uncertainty`: that of the year's series, and of the investments."""

    investment: dict[str, Factor] = Field(
        {}, description="A factor on the investment in `pipes` or a technology, such as `pits`."
    )


class Level(NamedTuple):
    """The network temperatures and the price of excess heat that set a case apart."""

    supply_degC: float
    return_degC: float
    excess_EUR_per_MWh: float


class SeasonalStudy(PlanningStudy):
    """A study of solar heat and seasonal storage on a network."""

    network: SeasonalNetwork
    series: SeasonalSeries
    grid: Grid
    heat_pumps: HeatPumps = Field(description="Air-source. They alone are the `reference`.")
    geothermal: Geothermal | None = None
    solar: Solar | None = None
    pits: Pits | None = None
    tanks: Tanks | None = None
    excess_heat: ExcessHeat | None = None
    pipes: Pipes = Pipes()
    hot_water: HotWater = HotWater()
    economics: Economics = Economics()
    limits: Limits = Limits()
    search: Search = Search()
    year: YearSection = YearSection()
    uncertainty: SeasonalUncertainty = SeasonalUncertainty()
    numerics: Numerics = Numerics()

    @property
    def levels(self) -> dict[str, Level]:
        """The level of each case, by the case's name, such as `55-35/excess-15`."""
        levels = {}
        for supply_degC, return_degC in self.network.temperatures_degC:
            name = f"{supply_degC:g}-{return_degC:g}"
            if self.excess_heat:
                for price in self.excess_heat.price_EUR_per_MWh:
                    levels[f"{name}/excess-{price:g}"] = Level(supply_degC, return_degC, price)
            else:
                levels[name] = Level(supply_degC, return_degC, 0.0)
        return levels

    @property
    def case_names(self) -> list[str]:
        """The names of the cases, in the order in which they are run."""
        return list(self.levels)

    @property
    def technologies(self) -> list[Technology]:
        """The technologies that the study may build, the plants before the stores."""
        return [name for name in TECHNOLOGIES if getattr(self, name)]

    @property
    def libraries(self) -> tuple[str, ...]:
        """The libraries besides the common ones whose versions can change this study's results."""
        return ("pvlib", "pymoo", "tsam")
