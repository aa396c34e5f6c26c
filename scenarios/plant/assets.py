"""The types of asset that `[assets]` can hold."""

from typing import Annotated, TypeAlias

from pydantic import Field

from scenarios.plant.stores import Store
from scenarios.plant.units import (
    Boiler,
    Chiller,
    Chp,
    ElectricBoiler,
    Geothermal,
    HeatPump,
    Pv,
    Solar,
    Source,
)

AnyHeatUnit: TypeAlias = Boiler | Chp | ElectricBoiler | HeatPump | Geothermal | Source | Solar
AnyAsset: TypeAlias = AnyHeatUnit | Pv | Chiller | Store
AssetKeys: TypeAlias = Annotated[AnyAsset, Field(discriminator="type")]
