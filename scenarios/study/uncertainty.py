"""The keys of a study's `[uncertainty]` section, and the reader of its table of archetypes.

The keys say how the *members* differ, each of which is one draw of all uncertain inputs. An
*archetype* is the one building that stands for all buildings of a consumer. `docs/ensembles.md`
describes how members are made.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import HOUR_S, QUARTER_HOUR_S
from samplers.draws.distributions import EXPECTED_LABEL
from samplers.draws.noise import Noise
from samplers.ensembles.prices import PriceEnsemble, PriceHistory
from scenarios.core.errors import Findings, raise_first_few, suggestion
from scenarios.core.names import normalised_name
from scenarios.core.schema import Count, Date, InputFile, NotNegative, Number, Section
from scenarios.readers.series import DemandFile, LoadFile, PriceFile
from scenarios.readers.tables import Table
from scenarios.study.correlation import CorrelationSection
from scenarios.study.distributions import BuildingSpread, Factor, Shift, probabilities_mistake
from scenarios.study.public_holidays import public_holidays

_Parameter = Literal["u_wall", "u_roof", "u_floor", "u_window", "window_to_wall"]
BUILDING_PARAMETERS = get_args(_Parameter)
_ARCHETYPE_COLUMNS = (
    "wall_m2", "window_m2", "roof_m2", "floor_m2", "volume_m3",
    "u_wall", "u_window", "u_roof", "u_floor", "g_window", "capacity_MJ_per_K",
)  # fmt: skip
_POSITIVE_COLUMNS = ("wall_m2", "volume_m3", "capacity_MJ_per_K")
_HOUR_COLUMNS = ("heating_from_h", "heating_until_h")
_Autocorrelation = Annotated[Number, Field(ge=0, lt=1)]
_RoomTemperature = Annotated[Number, Field(ge=0, le=30)]
_Hour = Annotated[Number, Field(ge=0, le=24)]


class State(Section):
    """A category that a consumer's buildings may be in, such as a state of renovation."""

    probability: NotNegative = Field(
        le=1, description="The probability that a consumer's buildings are in this state."
    )
    factors: dict[_Parameter, NotNegative] = Field(
        {}, description="The factor by which this state multiplies the parameter NAME."
    )


class BuildingUncertainty(Section):
    """The uncertain parameters of the buildings, and the way in which they are heated."""

    archetypes: InputFile = Field(description="The table with one building for each consumer.")
    method: Literal["direct", "cv-curve"] = Field(
        "direct",
        description="How a member's demand is made. `direct` simulates the member's own "
        "buildings. `cv-curve` scales the demand by a curve of its coefficient of variation, "
        "fitted to simulated variants.",
    )
    variants: Count = Field(
        500,
        ge=10,
        description="For `cv-curve`: the number of variants of each archetype that are simulated.",
    )
    u_wall: BuildingSpread | None = Field(
        None,
        description="The distribution of the walls' U-value, around the archetype's own value.",
    )
    u_roof: BuildingSpread | None = Field(
        None, description="The distribution of the roof's U-value, with the keys of `u_wall`."
    )
    u_floor: BuildingSpread | None = Field(
        None, description="The distribution of the floor's U-value, with the keys of `u_wall`."
    )
    u_window: BuildingSpread | None = Field(
        None, description="The distribution of the windows' U-value, with the keys of `u_wall`."
    )
    window_to_wall: BuildingSpread | None = Field(
        None,
        description="The distribution of the windows' share of the facade, with the keys of "
        "`u_wall`.",
    )
    states: dict[str, State] = Field(
        {}, description="The categories that buildings may be in, such as states of renovation."
    )
    setpoint_degC: _RoomTemperature = Field(
        20.0, description="The thermostat's setting during the heating hours."
    )
    setback_degC: _RoomTemperature = Field(
        16.0, description="The thermostat's setting outside the heating hours."
    )
    heating_from_h: _Hour = Field(
        6.0, description="The clock time at which the heating hours begin."
    )
    heating_until_h: _Hour = Field(
        22.0, description="The clock time at which the heating hours end."
    )
    internal_gains_W_per_m2: NotNegative = Field(
        3.0,
        description="The heat from people and appliances per m² of floor, with storeys taken to "
        "be 3 m high.",
    )
    air_changes_per_h: Number = Field(
        0.4, gt=0, description="The air changes by ventilation and infiltration together."
    )

    @property
    def spreads(self) -> dict[str, BuildingSpread]:
        """The distributions that the study gives, by the name of their parameter."""
        spreads = {name: getattr(self, name) for name in BUILDING_PARAMETERS}
        return {name: spread for name, spread in spreads.items() if spread}

    @property
    def state_table(self) -> pd.DataFrame | None:
        """A row for each state, with its probability and factors, or None without states."""
        rows = {
            name: {"probability": state.probability, **state.factors}
            for name, state in self.states.items()
        }
        return pd.DataFrame(rows).T.fillna(1.0) if rows else None

    @model_validator(mode="after")
    def _something_varies(self) -> "BuildingUncertainty":
        if not self.spreads and not self.states:
            raise ValueError(
                f"needs states, or a distribution for one of {', '.join(BUILDING_PARAMETERS)}."
            )
        if self.states:
            cause = probabilities_mistake([state.probability for state in self.states.values()])
            if cause:
                raise ValueError(f"in states, {cause}")
        if EXPECTED_LABEL in self.states:
            raise ValueError(f'a state cannot be named "{EXPECTED_LABEL}".')
        return self


class DemandNoise(Section):
    """Autocorrelated noise on the demand, in steps of a quarter of an hour."""

    sd: NotNegative = Field(
        le=1, description="The noise's standard deviation, as a share of the expected demand."
    )
    autocorrelation: _Autocorrelation = Field(
        0.75, description="The correlation between values of the noise 15 minutes apart."
    )
    correlation: NotNegative = Field(
        0.0, le=1, description="The correlation between the noise of any two consumers."
    )

    @property
    def process(self) -> Noise:
        """The random process that these keys describe."""
        return Noise(self.sd, self.autocorrelation, QUARTER_HOUR_S, self.correlation)


class HotWaterUncertainty(Section):
    """The uncertain level of the demand for hot water, and the noise on it."""

    level: Factor | None = Field(
        None, description="A factor on the demand for hot water, drawn for each consumer."
    )
    noise: DemandNoise | None = Field(
        None, description="The noise on the demand for hot water, with the keys of `demand_noise`."
    )


class WeatherUncertainty(Section):
    """The errors of the weather forecast. That of the temperature is autocorrelated noise."""

    sd_K: NotNegative = Field(
        le=10, description="The standard deviation of the temperature forecast's error."
    )
    autocorrelation: _Autocorrelation = Field(
        0.95, description="The correlation between errors one hour apart."
    )
    heating_limit_degC: _RoomTemperature = Field(
        17.0,
        description="Space heating follows the degree days below this outdoor temperature. It is "
        "not used with `meters`.",
    )
    sun_sd: NotNegative = Field(
        0.25,
        le=1,
        description="With `meters`: the standard deviation of the error of the irradiance's "
        "forecast, as a share of it. The default is assumed.",
    )
    wind_sd: NotNegative = Field(
        0.2,
        le=1,
        description="With `meters`: the standard deviation of the error of the wind speed's "
        "forecast, as a share of it. The default is assumed.",
    )

    @property
    def process(self) -> Noise:
        """The random process of the error, in K."""
        return Noise(self.sd_K, self.autocorrelation, HOUR_S)


class MeterUncertainty(Section):
    """The way in which demand forecasts and their errors are learned from metered history."""

    first_day: Date | None = Field(
        None, description="The first day of the history that is learned from."
    )
    lead_h: Count = Field(12, le=48, description="A day is planned this long before it begins.")
    error_days: Count = Field(
        60,
        ge=14,
        description="The number of earlier days whose forecast errors are used to make members.",
    )
    country: str | None = Field(
        None,
        description="The ISO code, such as `DK`, of the country whose public holidays count as "
        "Sundays. By default it is the country of the study's time zone, if that has one. With "
        '`""`, there are no holidays.',
    )
    subdivision: str | None = Field(
        None, description="The code of a part of `country` that has its own holidays, such as `BY`."
    )
    forecast: LoadFile | None = Field(
        None,
        description="Your own forecast of the total of `series.demand`, as it was made a day "
        "ahead, for past days and the studied ones. Members take its past errors.",
    )

    @model_validator(mode="after")
    def _holidays_are_known(self) -> "MeterUncertainty":
        if self.country:
            public_holidays(self.country, self.subdivision)
        elif self.subdivision is not None:
            raise ValueError("has a subdivision, and so needs a country.")
        return self


class OwnDemand(DemandFile):
    """A file with the user's own ensemble of demand, in which a column names the member."""

    member_column: str = Field(
        "member", description="The column that says to which member each row belongs."
    )


class PriceDays(PriceFile):
    """A file of past prices, of which each member draws one day."""

    first_day: Date | None = Field(None, description="The first day that may be drawn.")
    last_day: Date | None = Field(None, description="The last day that may be drawn.")


class PriceNoise(Section):
    """Autocorrelated hourly noise on the electricity price."""

    sd_EUR_per_MWh: NotNegative = Field(description="The standard deviation of the hourly noise.")
    autocorrelation: _Autocorrelation = Field(
        0.7, description="The correlation between values of the noise one hour apart."
    )


class PriceChanges(Section):
    """The uncertain level and spread of the given electricity prices, and the noise on them."""

    level_EUR_per_MWh: Shift | None = Field(
        None, description="An amount that is added to every price."
    )
    spread: Factor | None = Field(
        None, description="A factor on each price's distance from the day's mean."
    )
    noise: PriceNoise | None = None

    def ensemble(
        self, given_EUR_per_MWh: Series, history: PriceHistory | None = None
    ) -> PriceEnsemble:
        """Return the sampler of the members' prices."""
        noise = self.noise
        return PriceEnsemble(
            given_EUR_per_MWh,
            self.level_EUR_per_MWh.to_distribution() if self.level_EUR_per_MWh else None,
            self.spread.to_distribution() if self.spread else None,
            Noise(noise.sd_EUR_per_MWh, noise.autocorrelation, HOUR_S) if noise else None,
            history,
        )


class PriceUncertainty(PriceChanges):
    """The uncertainty of electricity prices: their level, spread and noise, or a past day."""

    history: PriceDays | None = Field(
        None, description="A file of past prices. Each member gets the prices of one of its days."
    )


class UncertaintySection(Section):
    """The `[uncertainty]` section of a `flexibility` study. What it leaves out is certain."""

    buildings: BuildingUncertainty | None = None
    demand_noise: DemandNoise | None = None
    demand_shift_h: Shift | None = Field(
        None, description="The time by which all demand comes later than expected."
    )
    demand_members: OwnDemand | None = Field(
        None, description="Your own ensemble of space heating."
    )
    meters: MeterUncertainty | None = Field(
        None,
        description="Take `series.demand` as a history, and learn forecasts and errors from it.",
    )
    weather: WeatherUncertainty | None = None
    hot_water: HotWaterUncertainty | None = None
    pipe_heat_loss: Factor | None = Field(None, description="A factor on the loss of all pipes.")
    prices: PriceUncertainty | None = None
    correlation: CorrelationSection | None = None


def _parameter_column(table: Table, name: str) -> Array:
    values = table.numbers(name)
    if name in _POSITIVE_COLUMNS:
        table.refuse(values <= 0, name, "but must be above 0.")
    table.refuse(values < 0, name, "but cannot be negative.")
    if name == "g_window":
        table.refuse(values > 1, name, "but is a share of at most 1.")
    return values


def _hour_column(table: Table, name: str) -> Array:
    hours = table.numbers(name)
    table.refuse((hours < 0) | (hours > 24), name, "but is an hour from 0 to 24.")
    return hours


def read_archetypes(table: Table, consumers: Sequence[str], *, hours: bool = False) -> pd.DataFrame:
    """Return each consumer's archetype, the building that stands for all of its buildings.

    The rows are in the order of `consumers`. With `hours`, the columns `heating_from_h` and
    `heating_until_h` are read too, if the table has them.
    """
    table.require("node", *_ARCHETYPE_COLUMNS)
    findings = Findings()
    columns = {}
    for name in _ARCHETYPE_COLUMNS:
        with findings.collect():
            columns[name] = _parameter_column(table, name)
    for name in _HOUR_COLUMNS:
        if hours and table.find(name):
            with findings.collect():
                columns[name] = _hour_column(table, name)

    nodes = table.text("node")
    row_keys = pd.Index(nodes.map(normalised_name))
    consumer_keys = [normalised_name(name) for name in consumers]
    with findings.collect():
        table.refuse(np.asarray(row_keys.duplicated()), "node", "which an earlier row has too.")
    with findings.collect():
        unused_nodes = nodes[~row_keys.isin(consumer_keys)]
        mistakes = [
            f'{table.name}: has no row for "{name}".{suggestion(name, unused_nodes)}'
            for name in consumers
            if normalised_name(name) not in row_keys
        ]
        raise_first_few(table.name, mistakes)
    findings.raise_mistakes()
    return pd.DataFrame(columns, index=row_keys).loc[consumer_keys].set_axis(list(consumers))
