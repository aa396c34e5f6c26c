"""The keys of a seasonal study.

The study runs one case for each pair of network temperatures and each price of excess heat. Its
plant is given by `[assets]`, or by the sections of `scenarios.plant.seasonal_keys`.
"""

from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool

from robust.problems.seasonal.technologies import HotWater, Pipes
from scenarios.core.schema import Count, InputFile, Number, Positive, Section
from scenarios.network.description import WaterTemperature
from scenarios.plant.planning import PlantPlanningStudy, PlantPlanningUncertainty
from scenarios.plant.seasonal_keys import ExcessHeat, Geothermal, HeatPumps, Pits, Solar, Tanks
from scenarios.readers.series import DemandFile, PriceFile, WeatherFile
from scenarios.readers.series.keys import SpaceHeatingFile
from scenarios.readers.series.quantities import NumberOrColumn
from scenarios.study.distributions import Factor
from scenarios.study.planning import Rate, Share, SolveSection
from scenarios.study.year import YearSection, YearUncertainty

_MIN_SPREAD_K = 5  # the least difference between the supply and the return temperature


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
        description="The file or folder of the routes, in any form that [networks](networks.md) "
        "describes."
    )
    nodes: InputFile | None = Field(
        None, description="The table of nodes. By default the one beside the table of pipes."
    )
    plant: str | None = Field(
        None,
        description="The node of the plant, if the files name none. It is only the root of the "
        "network's tree, as heat can flow both ways.",
    )
    closed: list[Annotated[str, BeforeValidator(str)]] = Field(
        [], description='Routes that are left out, by name or by their ends: `"Mill - Hill"`.'
    )
    temperatures_degC: Annotated[
        list[Annotated[list[WaterTemperature], AfterValidator(_check_temperature_pair)]],
        BeforeValidator(_as_list_of_pairs),
    ] = Field(
        min_length=1,
        description="Pairs of supply and return temperatures. Each pair is studied as a case.",
    )
    ground_degC: Number = Field(
        10.0, ge=-20, le=40, description="The temperature of the ground around pipes and stores."
    )
    pump_efficiency: Number = Field(
        0.7,
        ge=0.1,
        le=1,
        description="The efficiency of the network's pumps with their motors; assumed.",
    )


class SeasonalSeries(Section):
    """The section `series`: the files of demand, prices and weather."""

    demand: SpaceHeatingFile = Field(description="The demand for space heating.")
    hot_water: DemandFile | None = Field(
        None, description="The demand for hot water, as heat at the taps."
    )
    prices: PriceFile | None = Field(
        None,
        description="The prices of electricity. They are needed unless `fuels.electricity` has "
        "a price.",
    )
    weather: WeatherFile = Field(description="The weather on the same days as the demand.")
    irradiance: WeatherFile | None = Field(
        None, description="Another weather file, from which only the solar irradiance is taken."
    )


class Grid(Section):
    """The section `grid`: the primary energy, CO2 and fees that come with electricity."""

    primary_energy_factor: NumberOrColumn = Field(
        description="The primary energy per unit of electricity, as a number or a file's column."
    )
    co2_kg_per_MWh: NumberOrColumn = Field(
        description="The CO2 emitted per MWh of electricity, as a number or a file's column."
    )
    fee_EUR_per_MWh: Number = Field(
        0.0, description="Grid fees and taxes, which are added to every price of electricity."
    )


class Economics(Section):
    """The section `economics`: the discount rate and the price of unmet heat."""

    discount_rate: Rate = Field(
        0.03, description="The rate at which investments are turned into annuities; 0.03 is 3 %."
    )
    unmet_price_EUR_per_MWh: Positive = Field(
        1000.0, le=1e5, description="The penalty for heat that consumers do not get; assumed."
    )


class Limits(Section):
    """The section `limits`: the primary energy, CO2 and unmet heat that are allowed."""

    primary_energy_share: Positive | None = Field(
        None,
        le=5,
        description="The limit on the imported primary energy, as a share of the heat demand.",
    )
    co2_kg_per_MWh: Positive | None = Field(
        None, description="The limit on the CO2 emitted per MWh of heat demand."
    )
    unmet_share: Share = Field(
        1e-4,
        description="The share of the demand that may go unmet. A design that leaves more unmet "
        "is not on the front.",
    )
    heeded_in_operation: StrictBool = Field(
        True,
        description="Whether a design is operated so that it keeps the limits on primary energy "
        "and CO2. Otherwise operation minds cost alone, as in van der Heijde et al. (2019).",
    )
    held_on_whole_year: StrictBool = Field(
        True,
        description="Whether those limits are lowered on the representative days, until the design "
        "for the expected year keeps the real ones on every step of that year.",
    )

    @property
    def are_given(self) -> bool:
        """Whether the primary energy or the CO2 is limited."""
        return bool(self.primary_energy_share or self.co2_kg_per_MWh)

    @property
    def bind_operation(self) -> bool:
        """Whether operation has limits to heed."""
        return self.are_given and self.heeded_in_operation


class Search(Section):
    """The section `search`: the size of the genetic search for the front."""

    population: Count = Field(
        40, ge=8, le=1000, description="The number of designs in each generation."
    )
    generations: Count = Field(
        25, ge=1, le=10_000, description="The number of generations, including the first."
    )
    relaxed_designs: Count = Field(
        7,
        le=100,
        description="The number of designs from the relaxed LP that start the search. With 0 it "
        "starts from random designs.",
    )
    strategies: Count = Field(
        5,
        le=99,
        description="The number of designs of the front that are evaluated on all members, as the "
        "strategies `front-01`, `front-02` and so on.",
    )


class Numerics(SolveSection):
    """The section `numerics`: how finely the year is modelled, and when a descent ends."""

    days: Count = Field(
        20, ge=6, le=366, description="The number of representative days; 365 is the whole year."
    )
    pump_segments: Count = Field(
        3,
        ge=1,
        le=10,
        description="The number of linear segments that approximate the curve of pumping power.",
    )
    gap: Number = Field(
        0.002,
        ge=0,
        le=0.5,
        description="The local search for a design ends when it expects to gain less than "
        "this share of the yearly cost.",
    )


class SeasonalUncertainty(PlantPlanningUncertainty, YearUncertainty):
    """The section `uncertainty`: how uncertain the year's series and the investments are."""

    investment: dict[str, Factor] = Field(
        {},
        description="A factor on the investment in `pipes`, in an asset's extension, in an option, "
        "or in a section such as `pits`.",
    )


class Level(NamedTuple):
    """The network temperatures and the price of excess heat that set a case apart."""

    supply_degC: float
    return_degC: float
    excess_EUR_per_MWh: float


class SeasonalStudy(PlantPlanningStudy):
    """A study of solar heat and seasonal storage on a network."""

    network: SeasonalNetwork
    series: SeasonalSeries
    grid: Grid | None = Field(
        None, description="The electricity. It is needed unless the study has `[assets]`."
    )
    heat_pumps: HeatPumps | None = Field(
        None,
        description="The air-source heat pumps, which are needed unless the study has `[assets]`. "
        "The strategy `reference` builds no other plant.",
    )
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
        """Each case's temperatures and price, by the case's name, such as `55-35/excess-15`."""
        return self._levels(self.money.per_EUR)

    @property
    def stream_names(self) -> list[str]:
        """The name of each case's random stream, which is the same in every currency."""
        return list(self._levels(per_EUR=1.0))

    def _levels(self, per_EUR: float) -> dict[str, Level]:
        levels = {}
        for supply_degC, return_degC in self.network.temperatures_degC:
            name = f"{supply_degC:g}-{return_degC:g}"
            if self.excess_heat:
                for price in self.excess_heat.price_EUR_per_MWh:
                    case = f"{name}/excess-{price * per_EUR:g}"
                    levels[case] = Level(supply_degC, return_degC, price)
            else:
                levels[name] = Level(supply_degC, return_degC, 0.0)
        return levels

    @property
    def case_names(self) -> list[str]:
        """The names of the cases, in the order in which they are run."""
        return list(self.levels)

    @property
    def libraries(self) -> tuple[str, ...]:
        """The libraries besides the common ones whose versions can change this study's results."""
        return ("pvlib", "pymoo", "tsam")
