"""How uncertainty is described, and the table of archetypes."""

from collections.abc import Sequence
from typing import Annotated, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from samplers.core.units import HOUR_S, QUARTER_HOUR_S
from samplers.draws.distributions import EXPECTED
from samplers.draws.noise import Noise
from scenarios.core.errors import Findings, raise_first_few, suggestion
from scenarios.core.names import normalised_name
from scenarios.core.schema import Count, Date, InputFile, NotNegative, Number, Section
from scenarios.readers.series import DemandFile, PriceFile
from scenarios.readers.tables import Table
from scenarios.study.correlation import CorrelationSection
from scenarios.study.distributions import BuildingSpread, Factor, Shift, probabilities_mistake

_Parameter = Literal["u_wall", "u_roof", "u_floor", "u_window", "window_to_wall"]
BUILDING_PARAMETERS = get_args(_Parameter)
_ARCHETYPE_COLUMNS = (
    *("wall_m2", "window_m2", "roof_m2", "floor_m2", "volume_m3"),
    *("u_wall", "u_window", "u_roof", "u_floor", "g_window", "capacity_MJ_per_K"),
)
_Autocorrelation = Annotated[Number, Field(ge=0, lt=1)]
_RoomTemperature = Annotated[Number, Field(ge=0, le=30)]
_Hour = Annotated[Number, Field(ge=0, le=24)]


class State(Section):
    probability: NotNegative = Field(le=1, description="That a consumer's buildings are in it.")
    factors: dict[_Parameter, NotNegative] = Field({}, description="On the parameter NAME.")


class BuildingUncertainty(Section):
    archetypes: InputFile = Field(description="The table with one building for each consumer.")
    method: Literal["direct", "cv-curve"] = Field("direct", description="How members are made.")
    variants: Count = Field(500, ge=10, description="For `cv-curve`: buildings per archetype.")
    u_wall: BuildingSpread | None = Field(None, description="Around the archetype's own value.")
    u_roof: BuildingSpread | None = Field(None, description="As `u_wall`.")
    u_floor: BuildingSpread | None = Field(None, description="As `u_wall`.")
    u_window: BuildingSpread | None = Field(None, description="As `u_wall`.")
    window_to_wall: BuildingSpread | None = Field(
        None, description="As `u_wall`, for the windows' share of the facade."
    )
    states: dict[str, State] = Field({}, description="Categories, such as states of renovation.")
    setpoint_degC: _RoomTemperature = Field(20.0, description="In the heating hours.")
    setback_degC: _RoomTemperature = Field(16.0, description="Outside them.")
    heating_from_h: _Hour = Field(6.0, description="Clock time.")
    heating_until_h: _Hour = Field(22.0, description="Clock time.")
    internal_gains_W_per_m2: NotNegative = Field(3.0, description="Of storeys 3 m high.")
    air_changes_per_h: Number = Field(0.4, gt=0, description="Ventilation and infiltration.")

    @property
    def spreads(self) -> dict[str, BuildingSpread]:
        return {name: item for name in BUILDING_PARAMETERS if (item := getattr(self, name))}

    @property
    def state_table(self) -> pd.DataFrame | None:
        rows = {
            name: {"probability": one.probability, **one.factors}
            for name, one in self.states.items()
        }
        return pd.DataFrame(rows).T.fillna(1.0) if rows else None

    @model_validator(mode="after")
    def _something_varies(self) -> "BuildingUncertainty":
        if not self.spreads and not self.states:
            raise ValueError(
                f"needs states, or a distribution for one of {', '.join(BUILDING_PARAMETERS)}."
            )
        if self.states and (
            cause := probabilities_mistake([s.probability for s in self.states.values()])
        ):
            raise ValueError(f"in states, {cause}")
        if EXPECTED in self.states:
            raise ValueError(f'a state cannot be named "{EXPECTED}".')
        return self


class DemandNoise(Section):
    sd: NotNegative = Field(le=1, description="As a share of the expected demand.")
    autocorrelation: _Autocorrelation = Field(0.75, description="Over 15 minutes.")
    correlation: NotNegative = Field(0.0, le=1, description="Between any two consumers.")

    @property
    def process(self) -> Noise:
        return Noise(self.sd, self.autocorrelation, QUARTER_HOUR_S, self.correlation)


class HotWaterUncertainty(Section):
    level: Factor | None = Field(None, description="A factor, drawn for each consumer.")
    noise: DemandNoise | None = Field(None, description="Keys as `demand_noise`.")


class WeatherUncertainty(Section):
    sd_K: NotNegative = Field(le=10, description="Of the forecast's error in the temperature.")
    autocorrelation: _Autocorrelation = Field(0.95, description="Over one hour.")
    heating_limit_degC: _RoomTemperature = Field(
        17.0, description="Space heating goes with the degree days below it; unused with `meters`."
    )

    @property
    def process(self) -> Noise:
        return Noise(self.sd_K, self.autocorrelation, HOUR_S)


class MeterUncertainty(Section):
    first_day: Date | None = Field(None, description="Nothing is learned from before it.")
    lead_h: Count = Field(12, le=48, description="A day is planned this long before it begins.")
    error_days: Count = Field(60, ge=14, description="How many earlier days lend their errors.")


class OwnDemand(DemandFile):
    member_column: str = Field("member", description="Tells whose rows are whose.")


class PriceDays(PriceFile):
    first_day: Date | None = Field(None, description="Of those that are drawn.")
    last_day: Date | None = Field(None, description="Of those that are drawn.")


class PriceNoise(Section):
    sd_EUR_per_MWh: NotNegative = Field(description="Of the hourly noise.")
    autocorrelation: _Autocorrelation = Field(0.7, description="Over one hour.")


class PriceUncertainty(Section):
    level_EUR_per_MWh: Shift | None = Field(None, description="Added to every price.")
    spread: Factor | None = Field(
        None, description="A factor on each price's distance from the day's mean."
    )
    noise: PriceNoise | None = None
    history: PriceDays | None = Field(
        None, description="Each member has the prices of one of its days."
    )


class UncertaintySection(Section):
    buildings: BuildingUncertainty | None = None
    demand_noise: DemandNoise | None = None
    demand_shift_h: Shift | None = Field(None, description="How much later all demand comes.")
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


def read_archetypes(table: Table, consumers: Sequence[str], *, hours: bool = False) -> pd.DataFrame:
    """One row for each consumer, in the given order. With `hours`, any heating hours too."""
    table.require("node", *_ARCHETYPE_COLUMNS)
    findings, columns = Findings(), {}
    for name in _ARCHETYPE_COLUMNS:
        with findings.collect():
            columns[name] = values = table.numbers(name)
            if name in ("wall_m2", "volume_m3", "capacity_MJ_per_K"):
                table.refuse(values <= 0, name, "but must be above 0.")
            table.refuse(values < 0, name, "but cannot be negative.")
            if name == "g_window":
                table.refuse(values > 1, name, "but is a share of at most 1.")
    for name in filter(table.find, ("heating_from_h", "heating_until_h") if hours else ()):
        with findings.collect():
            columns[name] = values = table.numbers(name)
            table.refuse((values < 0) | (values > 24), name, "but is an hour from 0 to 24.")
    nodes = table.text("node")
    keys = pd.Index(nodes.map(normalised_name))
    with findings.collect():
        table.refuse(np.asarray(keys.duplicated()), "node", "which an earlier row has too.")
    with findings.collect():
        spare = nodes[~keys.isin([normalised_name(name) for name in consumers])]
        absent = [name for name in consumers if normalised_name(name) not in keys]
        raise_first_few(
            table.name,
            [f'{table.name}: has no row for "{name}".{suggestion(name, spare)}' for name in absent],
        )
    findings.raise_mistakes()
    rows = pd.DataFrame(columns, index=keys).loc[[normalised_name(name) for name in consumers]]
    return rows.set_axis(list(consumers))
