"""One layer of a GIS file: its shapes, its coordinate reference system (CRS) and its columns."""

import hashlib
import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from samplers.core.arrays import Array
from scenarios.core.errors import InputError, raise_rows, suggestion
from scenarios.core.names import normalised_name
from scenarios.readers.streets.keys import LayerFile
from scenarios.readers.study_file import StudyFile
from scenarios.readers.tables import Table, read_text
from scenarios.readers.tables.files import is_unicode

# GDAL, the library under geopandas, picks a format from a file's content and not from its suffix.
# Some of its formats point to other files and to servers. So a file's first bytes must match its
# suffix before GDAL sees it, and GeoJSON is parsed without GDAL.
_MAGIC_BYTES = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}
_GEOJSON_SUFFIXES = (".geojson", ".json")
_REQUIRED_SIDECARS = (".shx", ".dbf")  # the files beside a Shapefile
_OPTIONAL_SIDECARS = (".prj", ".cpg")
_SHAPEFILE_NAME_LENGTH = 10  # a Shapefile cuts a column's name to this length
_YES = ("1", "true", "t", "yes", "y", "x", "ja")
_NO = ("", "0", "false", "f", "no", "n", "nein")
DEGREES = "EPSG:4326"  # longitude and latitude in WGS 84
_UTM_ZONE_DEG = 6  # the width of a UTM zone, in degrees of longitude
# A UTM zone's EPSG code is the zone's number plus one of these, depending on the hemisphere.
_UTM_NORTH_EPSG = 32600
_UTM_SOUTH_EPSG = 32700


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None or cell is pd.NA else str(cell).strip()


@dataclass(frozen=True)
class Layer:
    """The features of one layer. Its methods take a column's name as the manual gives it."""

    name: str  # of the file, as the study gives it
    key: str  # the study's section that names the file, such as "streets"
    frame: Any  # a GeoDataFrame, indexed by the features' numbers from 1
    renamed: Mapping[Any, str]  # the user's own name for a column, or "" to leave it unread

    def place(self, row: int) -> str:
        """Return the file and the row of a feature, with which a message begins."""
        return f"{self.name}, row {self.frame.index[row]}"

    @property
    def columns(self) -> list[str]:
        """The names of the file's columns, without that of the shapes."""
        return [name for name in self.frame.columns if name != self.frame.geometry.name]

    def column(self, name: str) -> str | None:
        """Return the file's own name for a column, or None if it is absent or not to be read."""
        wanted = self.renamed.get(name, name)
        if not wanted:
            return None
        by_name = {normalised_name(column): column for column in self.columns}
        shortened = wanted[:_SHAPEFILE_NAME_LENGTH]
        column = by_name.get(normalised_name(wanted)) or by_name.get(normalised_name(shortened))
        if not column and name in self.renamed:
            cause = f'has no column "{wanted}", which {self.key}.columns.{name} names.'
            raise InputError(f"{self.name}: {cause}{suggestion(wanted, self.columns)}")
        return column

    def text(self, name: str) -> "pd.Series[str]":
        """Return a column as text, which is empty where nothing is given."""
        column = self.column(name)
        cells = map(_cell_text, self.frame[column]) if column else [""] * len(self.frame)
        return pd.Series(list(cells), self.frame.index, dtype=str)

    def _table(self, name: str) -> Table:
        """Return one column as a `Table`, which can parse numbers and report faulty cells."""
        cells = self.text(name).to_frame(self.column(name))
        way_out = "Make it a column of numbers."
        return Table(self.name, cells, "", decimal_advice=way_out)

    def numbers(self, name: str, *, maximum: float, minimum: float = 0.0) -> Array:
        """Return a column's numbers, with NaN for none. Numbers outside the limits are refused."""
        column = self.column(name)
        if column is None:
            return np.full(len(self.frame), np.nan)
        if self.frame[column].dtype.kind in "fiu":
            values = np.array(self.frame[column], float)
        else:
            values = self._table(name).readings(column)
        wrong = (values < minimum) | (values > maximum)
        if wrong.any():
            cause = f"but {name} lies between {minimum:g} and {maximum:,.10g}."
            self._table(name).refuse(wrong, column, cause)
        return values

    def flags(self, name: str) -> "np.ndarray":
        """Return a column of yes and no, which is no where nothing is given."""
        text = self.text(name).str.lower()
        if column := self.column(name):
            wrong = ~text.isin(_YES + _NO).to_numpy()
            self._table(name).refuse(wrong, column, "which is neither yes nor no.")
        return text.isin(_YES).to_numpy()

    def shapes(self, crs: Any) -> Any:
        """Return the features' shapes in a coordinate system, without heights."""
        shapes = shapely.force_2d(self.frame.geometry.to_crs(crs).to_numpy())
        if not np.isfinite(shapely.bounds(shapes)).all():
            raise InputError(
                f"{self.name}: lies far from the streets. Check its coordinate system."
            )
        return shapes


def _shape_of(feature: Any) -> Any:
    """Return a GeoJSON feature's shape, or None if that is absent or empty."""
    if not feature["geometry"]:
        return None
    return shapely.geometry.shape(feature["geometry"]) or None


def _read_geojson(path: Path, name: str) -> tuple[Any, str | None]:
    """Return the features of a GeoJSON file, and the coordinate system that it states, if any."""
    try:
        document = json.loads(read_text(path))
        features = document.get("features", [document])
        shapes = [_shape_of(feature) for feature in features]
        cells = pd.DataFrame([feature.get("properties") or {} for feature in features])
        stated = document.get("crs") and document["crs"]["properties"]["name"]
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: is not valid JSON ({error.msg}).") from None
    except (LookupError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError):
        raise InputError(f"{name}: is not GeoJSON with a list of features.") from None
    return geopandas.GeoDataFrame(cells, geometry=geopandas.GeoSeries(shapes)), stated


def _read_with_gdal(path: Path, name: str, key: str, layer: str | None) -> tuple[Any, Any]:
    """Return the features of a GeoPackage or Shapefile, and its coordinate system, if known."""
    with path.open("rb") as file:
        if not file.read(16).startswith(_MAGIC_BYTES[path.suffix.lower()]):
            raise InputError(f"{name}: is not what its ending says, or is damaged.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL warns of Z and M coordinates, which are unused
            layers = [str(title) for title, shape_type in pyogrio.list_layers(path) if shape_type]
            if layer not in layers and (layer or len(layers) != 1):
                cause = f'has no layer "{layer}"' if layer else f"has {len(layers)} layers"
                way_out = f"Set {key}.layer.{suggestion(layer or '', layers)}"
                raise InputError(f"{name}: {cause}. {way_out}")
            frame = geopandas.read_file(path, layer=layer or layers[0], on_invalid="ignore")
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"{name}: cannot be read ({error}).") from None
    is_known = frame.crs and frame.crs.geodetic_crs and "undefined" not in frame.crs.name.lower()
    return frame, frame.crs if is_known else None


def known_crs(place: str, name: Any) -> Any:
    """Return pyproj's coordinate system of a name, or raise a mistake at `place`."""
    try:
        crs = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(f'{place}: "{name}" is not a coordinate system such as "EPSG:25832".')
    return crs


def zone_in_metres(name: str, shapes: Any) -> Any:
    """Return the coordinate system of the UTM zone in which the shapes' middle lies.

    Lengths are measured in that zone, since the user's system may be in feet or distort lengths.
    """
    west, south, east, north = shapes.to_crs(DEGREES).total_bounds
    if not np.isfinite([west, south, east, north]).all():
        raise InputError(f"{name}: lies off the map of {shapes.crs.name}. Check that system.")
    middle_deg = (west + east) / 2
    zone = int((middle_deg + 180) // _UTM_ZONE_DEG) % (360 // _UTM_ZONE_DEG) + 1
    hemisphere = _UTM_NORTH_EPSG if south + north >= 0 else _UTM_SOUTH_EPSG
    return pyproj.CRS.from_epsg(hemisphere + zone)


def _with_crs(frame: Any, stated: Any, spec: LayerFile, key: str, *, is_geojson: bool) -> Any:
    """Return the features with their coordinate system: the study's, or else the file's.

    The study may overrule a file that states degrees, but not one that states a projection. GeoJSON
    that states no system is taken to be in degrees, if its coordinates lie in the range of degrees.
    """
    way_out = f'Set {key}.crs to the one that it is in, such as "EPSG:25832".'
    stated = stated and known_crs(str(spec.file), stated)
    crs = known_crs(f"{key}.crs", spec.crs) if spec.crs else stated
    if stated and not crs.equals(stated, ignore_axis_order=True) and not stated.is_geographic:
        raise InputError(f"{spec.file}: is in {stated.name}, not {crs.name}. Leave {key}.crs out.")
    # The bounds are west, south, east and north. Longitudes may run from 0 to 360.
    in_degrees = (np.abs(frame.total_bounds) <= [360, 90, 360, 90]).all()
    if crs is None and not (is_geojson and in_degrees):
        raise InputError(f"{spec.file}: names no coordinate system. {way_out}")
    if crs and crs.is_geographic and not in_degrees:
        raise InputError(f"{spec.file}: its coordinates are not degrees of {crs.name}. {way_out}")
    return frame.set_crs(crs or DEGREES, allow_override=True)


def _hash_files(file: StudyFile, name: str, path: Path) -> None:
    """Note the hash of a GIS file, and of the files beside it that hold parts of its data."""
    paths = [path]
    if path.suffix.lower() == ".shp":
        sidecars = {
            other.suffix.lower(): other
            for other in path.parent.iterdir()
            if other.stem == path.stem
        }
        absent = [path.stem + suffix for suffix in _REQUIRED_SIDECARS if suffix not in sidecars]
        if absent:
            raise InputError(f"{name}: a Shapefile needs {' and '.join(absent)} beside it.")
        suffixes = _REQUIRED_SIDECARS + _OPTIONAL_SIDECARS
        paths += [sidecars[suffix] for suffix in suffixes if suffix in sidecars]
    # While a GIS has a GeoPackage open, the latest edits are in SQLite's write-ahead log.
    write_ahead_log = path.with_name(f"{path.name}-wal")
    if write_ahead_log.is_file():
        paths.append(write_ahead_log)
    for part in paths:
        with part.open("rb") as content:
            digest = hashlib.file_digest(content, "sha256").hexdigest()
        file.hashes[name.removesuffix(path.suffix) + part.suffix] = digest


def _drop_shapeless(file: StudyFile, name: str, frame: Any) -> Any:
    """Return the features that have a shape, and warn of the others."""
    is_shapeless = frame.geometry.isna() | frame.geometry.is_empty
    if is_shapeless.all():
        raise InputError(f"{name}: has no features with a shape.")
    if is_shapeless.any():
        file.findings.warnings.append(
            f"{name}: features without a shape are left out ({is_shapeless.sum()}, from row "
            f"{is_shapeless.idxmax()} on)."
        )
    return frame[~is_shapeless]


def _refuse_other_shapes(layer: Layer, *, lines: bool) -> None:
    kinds = layer.frame.geom_type.tolist()
    wanted = "lines" if lines else "points or areas"
    raise_rows(
        layer.name,
        np.array([kind.endswith("LineString") != lines for kind in kinds]),
        lambda row: f"{layer.place(row)}: is a {kinds[row]}, but {layer.key} are {wanted}.",
    )


def read_layer(
    file: StudyFile, key: str, spec: LayerFile, renamed: Mapping[Any, str], *, lines: bool = False
) -> Layer:
    """Return the layer that a section of the study names.

    Args:
        file: The study file, to which the layer's warnings and file hashes are added.
        key: The section's name, such as "streets".
        spec: The section's keys that name the file, the layer and the coordinate system.
        renamed: The user's own names for the columns.
        lines: Whether the shapes must be lines. Otherwise they must be points or areas.
    """
    name = spec.file
    if name is None:
        raise InputError(f"{file.name}, {key}.file: is missing.")
    path = file.find(f"{key}.file", name)
    is_geojson = path.suffix.lower() in _GEOJSON_SUFFIXES
    if not path.is_file() or not (is_geojson or path.suffix.lower() in _MAGIC_BYTES):
        raise InputError(f"{name}: must be a .gpkg, .geojson or .shp file. Unpack or convert it.")
    if is_geojson and spec.layer:
        raise InputError(f"{file.name}, {key}.layer: has no effect, as GeoJSON has no layers.")
    _hash_files(file, name, path)

    if is_geojson:
        if not is_unicode(path.read_bytes()):
            file.findings.warnings.append(f"{name}: is not in UTF-8, so its names may look wrong.")
        frame, stated_crs = _read_geojson(path, name)
    else:
        frame, stated_crs = _read_with_gdal(path, name, key, spec.layer)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    frame = _drop_shapeless(file, name, frame)
    frame = _with_crs(frame, stated_crs, spec, key, is_geojson=is_geojson)

    layer = Layer(name, key, frame, renamed)
    _refuse_other_shapes(layer, lines=lines)
    return layer
