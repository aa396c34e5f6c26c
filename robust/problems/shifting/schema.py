"""The keys of a shifting study.

Such a study decides each consumer's *shift*, the time by which it starts its heating earlier after
the night's set-back, and what to add to the plant, such as a store. A few *typical days* stand for
the year.
"""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from samplers.buildings.warm_up import STEP_S
from scenarios.core.schema import Count, Date, InputFile, NotNegative, Number, Positive, Section
from scenarios.network.description import NetworkSection
from scenarios.network.substations import Substations
from scenarios.plant.planning import PlantPlanningStudy, PlantPlanningUncertainty
from scenarios.plant.shifting_keys import Grid, HeatStore, MultiEnergyPlant
from scenarios.readers.series import DemandFile, LoadFile, PriceFile, WeatherFile
from scenarios.readers.series.keys import SpaceHeatingFile
from scenarios.study.correlation import CorrelationSection
from scenarios.study.distributions import Factor, Shift
from scenarios.study.planning import Rate, Share, SolveSection
from scenarios.study.real_years import RealYearsSection
from scenarios.study.uncertainty import PriceChanges

CASE = "year"  # the name of the study's only case
STEP_MIN = STEP_S // 60  # the step of the building model
_Hour = Annotated[Number, Field(ge=0, le=24)]
_RoomTemperature = Annotated[Number, Field(ge=5, le=24)]


def _check_whole_steps(minutes: int) -> int:
    if minutes % STEP_MIN:
        raise ValueError(f"must be a multiple of {STEP_MIN} minutes, not {minutes}.")
    return minutes


def _check_divides_step(step_s: int) -> int:
    if step_s < 1 or STEP_S % step_s:
        raise ValueError(f"must divide the {STEP_S} s of the buildings' steps.")
    return step_s


def _check_rising_pair(hours: list[float]) -> list[float]:
    if len(hours) != 2 or hours[0] > hours[1]:
        raise ValueError("needs the earliest and the latest hour, such as [3, 10].")
    return hours


_Minutes = Annotated[Count, AfterValidator(_check_whole_steps)]


class ShiftingSeries(Section):
    """The section `[series]`: the files of the loads, the prices and the weather."""

    demand: SpaceHeatingFile | None = Field(
        None,
        description="The file of space heating. Without it, the building model makes the loads.",
    )
    hot_water: DemandFile | None = Field(
        None, description="The file of the demand for hot water, which is never shifted."
    )
    cooling: LoadFile | None = Field(
        None, description="The file of the cold that leaves the plant."
    )
    electricity: LoadFile | None = Field(
        None,
        description="The file of the district's use of electricity, without the plant's own use.",
    )
    prices: PriceFile = Field(
        description="The file of electricity prices, before any fee or tariff."
    )
    sale_prices: PriceFile | None = Field(
        None, description="The file of prices for sold electricity, if they differ from `prices`."
    )
    weather: WeatherFile | None = Field(
        None,
        description="The weather file, for modelled loads and for units that need air or sun.",
    )


class TypicalDay(Section):
    """An entry of `[days]`: a date that stands for a part of the year."""

    date: Date = Field(
        description="The day's date. Its 24 hours from midnight are taken to repeat."
    )
    weight: Positive = Field(
        le=366, description="The number of days of a year that this day stands for."
    )
    space_heating: StrictBool = Field(
        True,
        description="Whether the buildings are heated. Set it to false outside the heating season.",
    )


class TypicalYear(Section):
    """The section `[year]`: how typical days are found by clustering."""

    typical_days: Count = Field(
        ge=2,
        le=60,
        description="The number of typical days to choose by clustering. Give either this or "
        "`days`.",
    )
    first_day: Date | None = Field(
        None,
        description="The first day that is clustered; by default the first whole day that all "
        "series cover.",
    )
    last_day: Date | None = Field(
        None,
        description="The last day that is clustered; by default the last that all series cover, "
        "up to a year from the first.",
    )


class BuildingsSection(Section):
    """The section `[buildings]`: the model that says what an earlier start does to a building."""

    archetypes: InputFile | None = Field(
        None,
        description="The table with one typical building for each consumer. By default an assumed "
        "house is scaled to each consumer's peak.",
    )
    radiator_time_min: NotNegative = Field(
        30.0, le=180, description="The time constant of the radiators and their water."
    )
    start_between_h: Annotated[list[_Hour], AfterValidator(_check_rising_pair)] = Field(
        [0.0, 24.0],
        description="With `series.demand`: the earliest and the latest clock time at which the "
        "start of a consumer's heating is looked for.",
    )
    setpoint_degC: _RoomTemperature = Field(
        20.0,
        description="The thermostat's setting during the heating hours. This key and the next "
        "four apply only without `series.demand`.",
    )
    setback_degC: _RoomTemperature = Field(
        16.0, description="The thermostat's setting outside the heating hours."
    )
    heating_from_h: _Hour = Field(
        6.0,
        description="The clock time at which the heating hours begin, unless the archetypes have "
        "a column of this name.",
    )
    heating_until_h: _Hour = Field(
        22.0,
        description="The clock time at which the heating hours end, unless the archetypes have a "
        "column of this name.",
    )
    internal_gains_W_per_m2: NotNegative = Field(
        3.0,
        description="The heat from people and appliances per m² of floor, with storeys taken to "
        "be 3 m high.",
    )
    air_changes_per_h: Positive = Field(
        0.4, description="The air changes by ventilation and infiltration together."
    )


class ShiftingSection(Section):
    """The section `[shifting]`: which shifts are allowed, and how they are searched."""

    max_min: _Minutes = Field(
        30,
        le=120,
        description="The most minutes by which a building may start its heating earlier.",
    )
    step_min: _Minutes = Field(
        5, ge=5, description="Every shift is a multiple of this many minutes."
    )
    opt_out: list[Annotated[str, BeforeValidator(str)]] = Field(
        [], description="The consumers that keep their usual start."
    )
    max_cooling_K: NotNegative = Field(
        0.1,
        description="A shift is ruled out if it ever leaves the room more than this much colder "
        "than usual.",
    )
    search: Literal["responses", "genetic"] = Field(
        "responses", description="The search that finds the plans for the expected inputs."
    )
    completes_plant: StrictBool = Field(
        True,
        description="Whether a plant that cannot meet the expected demand for heat gets the "
        "cheapest boiler. Otherwise the heat that it lacks is priced.",
    )
    dumps_heat: StrictBool = Field(
        False,
        description="With `[assets]`: whether any heat may be thrown away, as a CHP's is to make "
        "electricity. Otherwise only heat that must be taken may.",
    )

    @model_validator(mode="after")
    def _check_max_is_whole_steps(self) -> Self:
        if self.max_min % self.step_min:
            raise ValueError(f"max_min must be a multiple of step_min, {self.step_min}.")
        return self


class GeneticSection(Section):
    """The section `[genetic]`: the size and the length of the genetic search."""

    population: Count = Field(
        96,
        ge=4,
        description="The number of plans in a generation. A multiple of 16 is best, as the "
        "simulator runs 16 plans at once.",
    )
    generations: Count = Field(256, ge=1, description="The largest number of generations.")
    stall_generations: Count = Field(
        50, ge=1, description="The search ends after this many generations in a row without a gain."
    )


class ShiftingEconomics(Section):
    """The section `[economics]`: the annuities, and the price of unmet heat and cold."""

    discount_rate: Rate = Field(
        0.05, description="The discount rate that turns an investment into a yearly cost."
    )
    lifetime_years: Number = Field(
        20.0, ge=1, le=100, description="The lifetime of the store of `[storage]`."
    )
    unmet_price_EUR_per_MWh: Positive = Field(
        1000.0, description="The price of heat or cold that the plant cannot make."
    )


class ShiftingPrices(PriceChanges):
    """The section `[uncertainty.prices]`: the uncertainty of electricity and gas prices."""

    gas: Factor | None = Field(None, description="A factor on `plant.gas_price_EUR_per_MWh`.")


class ShiftingUncertainty(PlantPlanningUncertainty):
    """The section `[uncertainty]`: the distributions of the inputs that are uncertain."""

    demand: Factor | None = Field(None, description="A factor on all heat demand.")
    building_demand: Factor | None = Field(
        None, description="A factor on the heat demand, drawn for each consumer."
    )
    timing_min: Shift | None = Field(
        None,
        description="The time by which space heating comes later than planned, drawn for each "
        "consumer.",
    )
    participation: Share = Field(
        1.0, description="The chance that a consumer follows the plan on a day."
    )
    prices: ShiftingPrices = ShiftingPrices()
    years: RealYearsSection | None = None
    correlation: CorrelationSection | None = None


class ShiftingNumerics(SolveSection):
    """The section `[numerics]`: when a search ends, and how finely the network is simulated."""

    gap: Number = Field(
        0.001,
        ge=0,
        le=0.5,
        description="A search ends when a round gains less than this share of the saving.",
    )
    step_s: Annotated[Count, AfterValidator(_check_divides_step)] = Field(
        150, description="The time step of the network's simulation."
    )


class ShiftingStudy(PlantPlanningStudy):
    """A study with `problem = "shifting"`, with all its sections."""

    network: NetworkSection
    substations: Substations = Substations()
    series: ShiftingSeries
    days: dict[str, TypicalDay] = Field(
        {}, description="The typical days that stand for the year, by name."
    )
    year: TypicalYear | None = None
    buildings: BuildingsSection = BuildingsSection()
    plant: MultiEnergyPlant | None = Field(
        None, description="The paper's units, which may describe the plant in place of `[assets]`."
    )
    grid: Grid = Grid()
    storage: HeatStore | None = Field(
        None, description="The heat store that may be built. It goes with `[plant]`."
    )
    shifting: ShiftingSection = ShiftingSection()
    genetic: GeneticSection = GeneticSection()
    economics: ShiftingEconomics = ShiftingEconomics()
    uncertainty: ShiftingUncertainty = ShiftingUncertainty()
    numerics: ShiftingNumerics = ShiftingNumerics()

    @property
    def case_names(self) -> list[str]:
        """The names of the study's cases, of which there is one."""
        return [CASE]

    @property
    def libraries(self) -> tuple[str, ...]:
        """The libraries besides the common ones whose versions can change this study's results."""
        return ("pymoo", "tsam")
