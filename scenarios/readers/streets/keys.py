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
# The standard load profiles of the BDEW (the German association of energy and water utilities), as
# demandlib has them, and a constant load. EFH is for single-family houses, MFH for blocks of flats,
# and the codes that begin with G are for kinds of business.
Profile = Literal[
    "EFH", "MFH", "GBA", "GBD", "GBH", "GGA", "GGB", "GHA", "GHD", "GKO", "GMF", "GMK", "GPD",
    "GWA", "flat",
]  # fmt: skip
PROFILES: tuple[Profile, ...] = get_args(Profile)
_COLUMNS = 'The name that your file has for the column NAME, or `""` to leave that column unread.'


class LayerFile(Section):
    """The keys that find one layer of a GIS file."""

    file: InputFile | None = Field(
        None, description="The GIS file: a GeoPackage, GeoJSON file or Shapefile."
    )
    layer: str | None = Field(
        None, description="The layer to read, if a GeoPackage has several layers."
    )
    crs: str | None = Field(
        None, description='The coordinate system, such as `"EPSG:25832"`, if the file names none.'
    )


class StreetsSection(LayerFile):
    """A study's `[streets]` section: the streets in which pipes may be laid, and their rules."""

    file: InputFile = Field(
        description="The streets, as a GeoPackage, GeoJSON file or Shapefile, or as a folder of"
        " CSV files in the format of the package DHNx."
    )
    columns: dict[StreetColumn, str] = Field({}, description=_COLUMNS)
    gap_m: Number = Field(
        2.0,
        ge=0.01,
        le=50,
        description="A street that ends within this distance of another street is joined to it.",
    )
    longest_m: Number = Field(
        250.0,
        ge=20,
        description="A street with buildings that is longer than this is cut into equal parts.",
    )
    mandatory: list[str] = Field([], description="The names of the streets that must get a pipe.")
    forbidden: list[str] = Field([], description="The names of the streets that cannot get a pipe.")
    max_dn: dict[str, Count] = Field(
        {}, description="The largest nominal diameter (DN) that a pipe in the street NAME may have."
    )


class BuildingsSection(LayerFile):
    """A study's `[buildings]` section: the buildings, and what stands in for missing data."""

    columns: dict[BuildingColumn, str] = Field({}, description=_COLUMNS)
    type: str = Field(
        "EFH",
        description="The type of the buildings for which the file gives none: a standard load"
        " profile, such as `EFH` for single-family houses, or one of"
        " `building_types`.",
    )
    demand_kWh_per_m2: Positive | None = Field(
        None,
        le=2000,
        description="The annual heat demand per floor area, for buildings whose demand follows"
        " from their floor area.",
    )
    full_load_h: Annotated[Number, Field(ge=100, le=YEAR_H)] | None = Field(
        None,
        description="The annual demand divided by the peak load, for buildings that have only a"
        " peak load. By default it follows from the building's profile.",
    )
    farthest_m: Positive = Field(
        100.0, description="A building that is farther than this from every street is left out."
    )
    connect_all: StrictBool = Field(
        False, description="Whether every street with buildings is mandatory, if it can be reached."
    )


class SitesSection(LayerFile):
    """A study's `[sites]` section: the places at which plants may stand."""

    columns: dict[SiteColumn, str] = Field({}, description=_COLUMNS)
    area_m2: dict[str, NotNegative] = Field(
        {},
        description="The area that new plants may take up at the site NAME. By default it is"
        " unlimited.",
    )


class BuildingType(Section):
    """A type of building: the shape of its demand over time, and its demand by floor area."""

    profile: Profile | None = Field(
        None,
        description="The standard load profile that gives the shape of this type's demand over"
        " time.",
    )
    load: LoadFile | None = Field(
        None,
        description="A series of loads to use in place of `profile`. Only its shape counts, and"
        " not its size.",
    )
    demand_kWh_per_m2: Positive | None = Field(
        None,
        le=2000,
        description="This type's annual heat demand per floor area, which replaces"
        " `buildings.demand_kWh_per_m2`.",
    )

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if self.profile and self.load:
            raise ValueError("takes a profile or a load, and not both.")
        return self
