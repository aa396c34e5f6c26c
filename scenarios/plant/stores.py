"""The keys of a heat store. Its *level* is the heat that it holds."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from samplers.core.units import J_PER_MWH
from scenarios.core.materials import WATER_J_PER_KG_K, WATER_KG_PER_M3
from scenarios.core.schema import NotNegative
from scenarios.network.description import WaterTemperature
from scenarios.plant.extensions import StoreExtension
from scenarios.plant.units import Asset
from scenarios.plant.varying import VaryingNotNegative

StoreShape = Literal["tank", "pit"]
_Transfer = Annotated[NotNegative, Field(le=5)]
_ROUNDING_SHARE = 1e-3  # a level that is typed as full may pass the capacity by this share


def water_MWh_per_m3(hot_degC: float, cold_degC: float) -> float:
    """Return the heat that a cubic metre of water takes up between two temperatures."""
    return WATER_KG_PER_M3 * WATER_J_PER_KG_K * (hot_degC - cold_degC) / J_PER_MWH


class Store(Asset):
    """A tank or a pit of water, whose size is given as heat or as a volume."""

    type: Literal["store"] = Field(description="A tank or a pit that stores heat.")
    capacity_MWh: NotNegative | None = Field(
        None, description="The most heat that the store holds. Give either this or `volume_m3`."
    )
    volume_m3: NotNegative | None = Field(
        None, description="The store's usable volume. It needs `hot_degC` and `cold_degC`."
    )
    hot_degC: WaterTemperature | None = Field(
        None,
        description="The temperature of the store's hot water. The store gives no heat while the "
        "supply is hotter. Without this key, it can feed any supply.",
    )
    cold_degC: WaterTemperature | None = Field(
        None, description="The temperature of the store's cold water."
    )
    shape: StoreShape = Field("tank", description="The shape, from which the default loss follows.")
    lid_W_per_m2_K: _Transfer | None = Field(
        None, description="The lid's heat transfer coefficient; by default that of the shape."
    )
    wall_W_per_m2_K: _Transfer | None = Field(
        None,
        description="The heat transfer coefficient of the wall and the floor; by default that of "
        "the shape.",
    )
    rate_MW: VaryingNotNegative | None = Field(
        None, description="The fastest charging and discharging; by default there is no limit."
    )
    charge_MW: VaryingNotNegative | None = Field(
        None, description="The fastest charging, if it is not `rate_MW`."
    )
    loss_per_h: NotNegative | None = Field(
        None,
        le=0.1,
        description="The share of the level that is lost in an hour. By default it is estimated "
        "from the store's size and shape.",
    )
    level_MWh: NotNegative | None = Field(
        None, description="The heat in the store as the study begins; by default half the capacity."
    )
    extend: StoreExtension | None = Field(
        None, description="What a planning problem may add to the capacity."
    )

    @property
    def size_MWh(self) -> float:
        """The most heat that the store holds, however its size is given."""
        if self.volume_m3 is None or self.hot_degC is None or self.cold_degC is None:
            return self.capacity_MWh or 0.0
        return self.volume_m3 * water_MWh_per_m3(self.hot_degC, self.cold_degC)

    @property
    def start_MWh(self) -> float:
        """The heat in the store as the study begins."""
        return self.size_MWh / 2 if self.level_MWh is None else min(self.level_MWh, self.size_MWh)

    @property
    def is_overfull(self) -> bool:
        """Whether the given level is more than the store holds."""
        return (self.level_MWh or 0.0) > self.size_MWh * (1 + _ROUNDING_SHARE)

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.capacity_MWh is None) == (self.volume_m3 is None):
            raise ValueError("needs capacity_MWh or volume_m3, and not both.")
        if self.volume_m3 is not None and None in (self.hot_degC, self.cold_degC):
            raise ValueError("volume_m3 needs hot_degC and cold_degC.")
        if self.hot_degC and self.cold_degC and self.hot_degC <= self.cold_degC:
            raise ValueError("hot_degC must be above cold_degC.")
        return self

    @model_validator(mode="after")
    def _fits_its_extension(self) -> Self:
        if self.extend is None:
            return self
        if self.extend.is_by_volume and None in (self.hot_degC, self.cold_degC):
            raise ValueError("extend.investment_EUR_per_m3 needs hot_degC and cold_degC.")
        if self.extend.adds_rate and self.size_MWh and self.rate_MW is None:
            raise ValueError("needs rate_MW, since extend adds to the rate that stands.")
        return self
