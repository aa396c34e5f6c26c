"""How uncertainty is described, and the table of archetypes."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from samplers.distributions import HALF_WIDTH_IN_SD, Shape
from scenarios.errors import Findings, raise_some, suggestion
from scenarios.schema import Count, InputFile, NotNegative, Number, Section
from scenarios.tables import Table, plain

BUILDING_PARAMETERS = ("u_wall", "u_roof", "u_floor", "u_window", "window_to_wall")
_ARCHETYPE_COLUMNS = (
    *("wall_m2", "window_m2", "roof_m2", "floor_m2", "volume_m3"),
    *("u_wall", "u_window", "u_roof", "u_floor", "g_window", "capacity_MJ_per_K"),
)
_Autocorrelation = Annotated[Number, Field(ge=0, lt=1)]
_RoomTemperature = Annotated[Number, Field(ge=0, le=30)]
_Hour = Annotated[Number, Field(ge=0, le=24)]


class RelativeSpread(Section):
    """Of a quantity that cannot be negative."""

    distribution: Shape = Field(description="A normal is cut at 0 and at twice its mean.")
    cv: NotNegative = Field(le=3, description="The standard deviation over the mean.")

    @model_validator(mode="after")
    def _stays_positive(self) -> "RelativeSpread":
        half_width = HALF_WIDTH_IN_SD.get(self.distribution, 0)
        if self.cv * half_width > 1:
            raise ValueError(
                f"a {self.distribution} distribution with a cv above {1 / half_width:.3f} reaches "
                "below zero. Lower cv, or use lognormal."
            )
        return self


class AbsoluteSpread(Section):
    distribution: Literal["normal", "uniform", "triangular"] = Field(description="With mean 0.")
    sd: NotNegative = Field(description="The standard deviation.")


class BuildingUncertainty(Section):
    archetypes: InputFile = Field(description="The table with one building for each consumer.")
    method: Literal["direct", "cv-curve"] = Field("direct", description="How members are made.")
    variants: Count = Field(500, ge=10, description="For `cv-curve`: buildings per archetype.")
    u_wall: RelativeSpread | None = Field(None, description="Around the archetype's own value.")
    u_roof: RelativeSpread | None = Field(None, description="As `u_wall`.")
    u_floor: RelativeSpread | None = Field(None, description="As `u_wall`.")
    u_window: RelativeSpread | None = Field(None, description="As `u_wall`.")
    window_to_wall: RelativeSpread | None = Field(
        None, description="As `u_wall`, for the windows' share of the facade."
    )
    setpoint_degC: _RoomTemperature = Field(20.0, description="In the heating hours.")
    setback_degC: _RoomTemperature = Field(16.0, description="Outside them.")
    heating_from_h: _Hour = Field(6.0, description="Clock time.")
    heating_until_h: _Hour = Field(22.0, description="Clock time.")
    internal_gains_W_per_m2: NotNegative = Field(3.0, description="Of storeys 3 m high.")
    air_changes_per_h: Number = Field(0.4, gt=0, description="Ventilation and infiltration.")

    @property
    def spreads(self) -> dict[str, tuple[Shape, float]]:
        given = {name: getattr(self, name) for name in BUILDING_PARAMETERS}
        return {name: (item.distribution, item.cv) for name, item in given.items() if item}

    @model_validator(mode="after")
    def _something_varies(self) -> "BuildingUncertainty":
        if not self.spreads:
            raise ValueError(f"needs a distribution for one of {', '.join(BUILDING_PARAMETERS)}.")
        return self


class DemandNoise(Section):
    sd: NotNegative = Field(le=1, description="As a share of the expected space heating.")
    autocorrelation: _Autocorrelation = Field(0.75, description="Over 15 minutes.")


class PriceNoise(Section):
    sd_EUR_per_MWh: NotNegative = Field(description="Of the hourly noise.")
    autocorrelation: _Autocorrelation = Field(0.7, description="Over one hour.")


class PriceUncertainty(Section):
    level_EUR_per_MWh: AbsoluteSpread | None = Field(None, description="Added to every price.")
    spread: RelativeSpread | None = Field(
        None, description="Scales each price's distance from the day's mean; keys as `u_wall`."
    )
    noise: PriceNoise | None = None


class UncertaintySection(Section):
    buildings: BuildingUncertainty | None = None
    demand_noise: DemandNoise | None = None
    prices: PriceUncertainty | None = None


def read_archetypes(table: Table, consumers: Sequence[str]) -> pd.DataFrame:
    """One row for each consumer, in the given order."""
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
    nodes = table.text("node")
    keys = pd.Index(nodes.map(plain))
    with findings.collect():
        table.refuse(np.asarray(keys.duplicated()), "node", "which an earlier row has too.")
    with findings.collect():
        spare = nodes[~keys.isin([plain(name) for name in consumers])]
        absent = [name for name in consumers if plain(name) not in keys]
        raise_some(
            table.name,
            [f'{table.name}: has no row for "{name}".{suggestion(name, spare)}' for name in absent],
        )
    findings.raise_mistakes()
    rows = pd.DataFrame(columns, index=keys).loc[[plain(name) for name in consumers]]
    return rows.set_axis(list(consumers))
