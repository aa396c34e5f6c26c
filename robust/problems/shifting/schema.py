"""The keys of a shifting study."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from samplers.buildings.warm_up import STEP_S
from scenarios.core.schema import Count, Date, InputFile, NotNegative, Number, Positive, Section
from scenarios.network.description import NetworkSection
from scenarios.network.substations import Substations
from scenarios.plant.shifting_keys import Grid, HeatStore, MultiEnergyPlant
from scenarios.readers.series import DemandFile, LoadFile, PriceFile, WeatherFile
from scenarios.study.correlation import CorrelationSection
from scenarios.study.distributions import Factor, Shift
from scenarios.study.planning import PlanningStudy, Rate, Share, SolveSection
from scenarios.study.uncertainty import PriceNoise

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

    demand: DemandFile | None = Field(
        None, description="Space heating. Without it, the building model makes the loads."
    )
    hot_water: DemandFile | None = Field(None, description="It is never shifted.")
    cooling: LoadFile | None = Field(None, description="The cold that leaves the plant.")
    electricity: LoadFile | None = Field(None, description="The district's use, without the plant.")
    prices: PriceFile = Field(description="Of electricity, before `grid.fee_EUR_per_MWh`.")
    sale_prices: PriceFile | None = Field(None, description="If sales fetch other prices.")
    weather: WeatherFile | None = Field(None, description="For PV, and for modelled loads.")


class TypicalDay(Section):
    """An entry of `[days]`: a date that stands for a part of the year."""

    date: Date = Field(description="Its 24 hours from midnight are taken to repeat.")
    weight: Positive = Field(le=366, description="How many days of a year it stands for.")
    space_heating: StrictBool = Field(True, description="False outside the heating season.")


class TypicalYear(Section):
    """The section `[year]`: how typical days are found by clustering."""

    typical_days: Count = Field(
        ge=2, le=60, description="In place of `days`: so many, chosen by clustering."
    )
    first_day: Date | None = Field(None, description="By default the first that all series hold.")
    last_day: Date | None = Field(None, description="By default as far as they go, up to a year.")


class BuildingsSection(Section):
    """The section `[buildings]`: the model that says what an earlier start does to a building."""

    archetypes: InputFile | None = Field(
        None, description="One building for each consumer. By default an assumed house, scaled."
    )
    radiator_time_min: NotNegative = Field(
        30.0, le=180, description="The time constant of the radiators and their water."
    )
    start_between_h: Annotated[list[_Hour], AfterValidator(_check_rising_pair)] = Field(
        [0.0, 24.0], description="For `series.demand`: where on the clock a start is looked for."
    )
    setpoint_degC: _RoomTemperature = Field(
        20.0, description="In the heating hours. This and the keys below are for modelled loads."
    )
    setback_degC: _RoomTemperature = Field(16.0, description="Outside them.")
    heating_from_h: _Hour = Field(6.0, description="Unless the archetypes have such a column.")
    heating_until_h: _Hour = Field(22.0, description="Unless the archetypes have such a column.")
    internal_gains_W_per_m2: NotNegative = Field(3.0, description="Of storeys 3 m high.")
    air_changes_per_h: Positive = Field(0.4, description="Ventilation and infiltration.")


class ShiftingSection(Section):
    """The section `[shifting]`: which shifts are allowed, and how they are searched."""

    max_min: _Minutes = Field(30, le=120, description="How much earlier a building may start.")
    step_min: _Minutes = Field(5, ge=5, description="Shifts are multiples of it.")
    opt_out: list[Annotated[str, BeforeValidator(str)]] = Field(
        [], description="The consumers that keep their start."
    )
    max_cooling_K: NotNegative = Field(
        0.1, description="A shift is ruled out if it ever leaves the room colder by more."
    )
    search: Literal["responses", "genetic"] = Field(
        "responses", description="What finds the plans for the expected inputs."
    )

    @model_validator(mode="after")
    def _check_max_is_whole_steps(self) -> Self:
        if self.max_min % self.step_min:
            raise ValueError(f"max_min must be a multiple of step_min, {self.step_min}.")
        return self


class GeneticSection(Section):
    """The section `[genetic]`: the size and the length of the genetic search."""

    population: Count = Field(96, ge=4, description="Best a multiple of 16.")
    generations: Count = Field(256, ge=1, description="At most.")
    stall_generations: Count = Field(50, ge=1, description="It ends after so many without a gain.")


class ShiftingEconomics(Section):
    """The section `[economics]`: the store's annuity, and the price of unmet heat and cold."""

    discount_rate: Rate = Field(0.05, description="For the store's annuity.")
    lifetime_years: Number = Field(20.0, ge=1, le=100, description="Of the store.")
    unmet_price_EUR_per_MWh: Positive = Field(
        1000.0, description="Of heat or cold that the plant cannot make."
    )


class ShiftingPrices(Section):
    """The section `[uncertainty.prices]`: the uncertainty of electricity and gas prices."""

    level_EUR_per_MWh: Shift | None = Field(None, description="Added to every electricity price.")
    spread: Factor | None = Field(
        None, description="A factor on each price's distance from the day's mean."
    )
    noise: PriceNoise | None = None
    gas: Factor | None = Field(None, description="A factor on the price of gas.")


class ShiftingUncertainty(Section):
    """The section `[uncertainty]`: how the members differ from each other."""

    demand: Factor | None = Field(None, description="A factor on all heat demand.")
    building_demand: Factor | None = Field(None, description="A factor for each consumer.")
    timing_min: Shift | None = Field(
        None, description="For each consumer, how much later its space heating comes."
    )
    participation: Share = Field(
        1.0, description="The chance that a consumer follows the plan on a day."
    )
    prices: ShiftingPrices = ShiftingPrices()
    correlation: CorrelationSection | None = None


class ShiftingNumerics(SolveSection):
    """The section `[numerics]`: when a search ends, and how finely the network is simulated."""

    gap: Number = Field(
        0.001, ge=0, le=0.5, description="A search ends at gains below this share of the saving."
    )
    step_s: Annotated[Count, AfterValidator(_check_divides_step)] = Field(
        150, description="Of the network's simulation."
    )


class ShiftingStudy(PlanningStudy):
    """A study with `problem = "shifting"`, with all its sections."""

    network: NetworkSection
    substations: Substations = Substations()
    series: ShiftingSeries
    days: dict[str, TypicalDay] = Field({}, description="By name, the typical days.")
    year: TypicalYear | None = None
    buildings: BuildingsSection = BuildingsSection()
    plant: MultiEnergyPlant
    grid: Grid = Grid()
    storage: HeatStore | None = Field(None, description="Without it, none can be built.")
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
