"""The keys with which a study describes its streets, buildings and plant sites."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, StrictBool, model_validator

from samplers.core.units import YEAR_H
from scenarios.core.schema import Count, InputFile, NotNegative, Number, Positive, Section
from scenarios.readers.series import LoadFile

StreetColumn = Literal[
    "name", "mandatory", "forbidden", "max_dn", "cost_factor", "connection_factor"
]
BuildingColumn = Literal[
    "name", "type", "demand_MWh", "demand_kWh", "floor_m2", "peak_kW", "full_load_h"
]
SiteColumn = Literal["name", "area_m2"]
# The standard load profiles of the BDEW, as demandlib has them, and a constant load.
Profile = Literal[
    "EFH", "MFH", "GBA", "GBD", "GBH", "GGA", "GGB", "GHA", "GHD", "GKO", "GMF", "GMK", "GPD",
    "GWA", "flat",
]  # fmt: skip
PROFILES: tuple[Profile, ...] = get_args(Profile)
_COLUMNS = 'Your name for the column NAME, or `""` to leave it unread.'


class LayerFile(Section):
    """The keys that find one layer of a GIS file."""

    file: InputFile | None = Field(None, description="A GeoPackage, GeoJSON file or Shapefile.")
    layer: str | None = Field(None, description="If a GeoPackage has several.")
    crs: str | None = Field(
        None, description='The coordinate system, such as `"EPSG:25832"`, if the file names none.'
    )


class StreetsSection(LayerFile):
    """A study's `[streets]` section: the streets in which pipes may be laid, and their rules."""

    file: InputFile = Field(description="A GeoPackage, GeoJSON file, Shapefile or DHNx folder.")
    columns: dict[StreetColumn, str] = Field({}, description=_COLUMNS)
    gap_m: Number = Field(2.0, ge=0.01, le=50, description="Gaps up to this are closed.")
    longest_m: Number = Field(
        250.0, ge=20, description="A longer street with buildings is cut into equal parts."
    )
    mandatory: list[str] = Field([], description="Streets that must be built, by name.")
    forbidden: list[str] = Field([], description="Streets that cannot be built, by name.")
    max_dn: dict[str, Count] = Field({}, description="The largest pipe in the street NAME.")


class BuildingsSection(LayerFile):
    """A study's `[buildings]` section: the buildings, and what stands in for missing data."""

    columns: dict[BuildingColumn, str] = Field({}, description=_COLUMNS)
    type: str = Field("EFH", description="Of buildings that have none.")
    demand_kWh_per_m2: Positive | None = Field(
        None, le=2000, description="A year's, for buildings that have only a floor area."
    )
    full_load_h: Annotated[Number, Field(ge=100, le=YEAR_H)] | None = Field(
        None, description="For buildings that have only a peak; by default their profile's."
    )
    farthest_m: Positive = Field(
        100.0, description="A building that is farther from every street is left out."
    )
    connect_all: StrictBool = Field(
        False, description="Makes every street with buildings mandatory, if it can be reached."
    )


class SitesSection(LayerFile):
    """A study's `[sites]` section: the places at which plants may stand."""

    columns: dict[SiteColumn, str] = Field({}, description=_COLUMNS)
    area_m2: dict[str, NotNegative] = Field(
        {}, description="The room for new plants at the site NAME; by default unlimited."
    )


class BuildingType(Section):
    """A type of building: the shape of its demand over time, and its demand by floor area."""

    profile: Profile | None = Field(None, description="The shape of its demand.")
    load: LoadFile | None = Field(None, description="Or a series, of which only the shape counts.")
    demand_kWh_per_m2: Positive | None = Field(
        None, le=2000, description="In place of `buildings.demand_kWh_per_m2`."
    )

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if self.profile and self.load:
            raise ValueError("takes a profile or a load, and not both.")
        return self
