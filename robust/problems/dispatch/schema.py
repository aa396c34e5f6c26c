"""The keys of a dispatch study, which plans a plant's production and needs no network."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from samplers.core.units import MINUTE_S
from scenarios.core.schema import CaseName, Count, Date, NotNegative, Number, Positive, Section
from scenarios.network.description import WaterTemperature
from scenarios.plant.description import PlantStudy
from scenarios.plant.uncertainty import PlantUncertainty
from scenarios.readers.series import PriceFile, WeatherFile
from scenarios.readers.series.keys import SpaceHeatingFile
from scenarios.readers.stamps import day_bounds_s
from scenarios.study.correlation import CorrelationSection
from scenarios.study.distributions import Factor
from scenarios.study.uncertainty import (
    DemandNoise,
    MeterUncertainty,
    PriceChanges,
    WeatherUncertainty,
)


class DayRange(Section):
    """The consecutive days that one plan covers."""

    first: Date = Field(description="The first day of a range.")
    last: Date = Field(description="The last day of a range, which is included.")

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.last < self.first:
            raise ValueError(f"last, {self.last}, is before first, {self.first}.")
        return self

    @property
    def count(self) -> int:
        """The number of days."""
        return (self.last - self.first).days + 1

    def span_s(self, timezone: str) -> tuple[float, float]:
        """Return the midnights at which the range begins and ends."""
        return day_bounds_s(self.first, timezone)[0], day_bounds_s(self.last, timezone)[1]

    def __str__(self) -> str:
        return str(self.first) if self.count == 1 else f"{self.first} to {self.last}"


def _form(days: Any) -> str:
    return "a range" if isinstance(days, dict | DayRange) else "a day"


_Days = Annotated[
    Annotated[Date, Tag("a day")] | Annotated[DayRange, Tag("a range")], Discriminator(_form)
]


class DispatchSeries(Section):
    """The `[series]` section of a dispatch study."""

    demand: SpaceHeatingFile = Field(
        description="The heat that leaves the plant, with the network's losses. Several "
        "consumers' columns are summed."
    )
    prices: PriceFile | None = Field(
        None, description="The prices of electricity, if a unit buys or sells any."
    )
    weather: WeatherFile | None = Field(
        None, description="The weather, if a unit or the load's forecast follows it."
    )


class DispatchSection(Section):
    """The steps of a plan, its end, and the prices of departing from it."""

    step_min: Literal[15, 60] = Field(60, description="The length of a plan's steps.")
    store_end: Literal["valued", "as-started"] = Field(
        "valued",
        description="With `valued`, heat that is left in a store is worth what it saves in the "
        "days after the plan. With `as-started`, each store ends at its first level.",
    )
    look_ahead_days: Count = Field(
        10, ge=1, le=28, description="The days after a plan in which its stored heat is valued."
    )
    price_spells: Count = Field(
        21,
        ge=1,
        le=365,
        description="The number of recent spells of prices that stand for those days.",
    )
    surcharge_EUR_per_MWh: NotNegative = Field(
        10.0,
        description="The cost of each MWh of heat by which a unit is turned up or down from its "
        "plan, on top of the heat's own cost; assumed.",
    )
    unmet_price_EUR_per_MWh: Positive = Field(
        1000.0, description="The price of heat that is not delivered; assumed."
    )
    supply_degC: WaterTemperature = Field(
        80.0, description="The supply temperature, for the assets that depend on it; assumed."
    )
    return_degC: WaterTemperature = Field(
        40.0, description="The return temperature, for a solar field; assumed."
    )
    gap: Number = Field(
        1e-4,
        ge=0,
        le=0.5,
        description="With on/off rules, a search ends once its plan is proven to cost at most this "
        "share more than the best.",
    )
    time_limit_s: Positive = Field(
        120.0, description="With on/off rules, the time after which a search takes its best plan."
    )

    @property
    def step_s(self) -> float:
        """The length of a plan's steps."""
        return self.step_min * MINUTE_S

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.return_degC >= self.supply_degC:
            raise ValueError(f"return_degC, {self.return_degC:g}, must be below supply_degC.")
        return self


class MpcSection(Section):
    """How the strategy `mpc` (model predictive control) plans again during the day."""

    interval_h: Count = Field(1, ge=1, le=24, description="The time from one plan to the next.")


class DispatchUncertainty(PlantUncertainty):
    """What is uncertain about the load, the weather, the prices and the plant."""

    meters: MeterUncertainty | None = Field(
        None,
        description="Take `series.demand` as a history, and learn forecasts and errors from it.",
    )
    demand: Factor | None = Field(None, description="A factor on the load in all steps.")
    demand_noise: DemandNoise | None = None
    weather: WeatherUncertainty | None = None
    prices: PriceChanges | None = None
    correlation: CorrelationSection | None = None


class DispatchStudy(PlantStudy):
    """A study of a plant's production on some days."""

    series: DispatchSeries
    days: dict[CaseName, _Days] = Field(
        min_length=1,
        description="What is planned, each under a name of your choice: a date, or a table with "
        "`first` and `last`.",
    )
    dispatch: DispatchSection = DispatchSection()
    uncertainty: DispatchUncertainty = DispatchUncertainty()
    mpc: MpcSection = MpcSection()

    @property
    def ranges(self) -> dict[str, DayRange]:
        """Each entry of `days` as a range."""
        return {
            name: one_day(days) if isinstance(days, datetime.date) else days
            for name, days in self.days.items()
        }

    @property
    def case_names(self) -> list[str]:
        """The name of each case, as `day/plant`."""
        return [f"{day}/{plant}" for day in self.days for plant in self.plant_names]


def one_day(day: datetime.date) -> DayRange:
    """Return the range that holds a single day."""
    return DayRange(first=day, last=day)
