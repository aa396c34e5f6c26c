"""One layer of a GIS file: its shapes, its coordinate system and its columns."""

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

# GDAL goes by a file's content, and some of its formats point to other files and to servers.
_STARTS = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}
_GEOJSON = (".geojson", ".json")
_BESIDE_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_LETTERS = 10  # of a column's name
_YES, _NO = ("1", "true", "t", "yes", "y", "x", "ja"), ("", "0", "false", "f", "no", "n", "nein")
DEGREES = "EPSG:4326"


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None or cell is pd.NA else str(cell).strip()


@dataclass(frozen=True)
class Layer:
    name: str
    key: str
    frame: Any  # a GeoDataFrame, indexed by the features' numbers from 1
    renamed: Mapping[Any, str]

    def place(self, row: int) -> str:
        return f"{self.name}, row {self.frame.index[row]}"

    @property
    def columns(self) -> list[str]:
        return [name for name in self.frame.columns if name != self.frame.geometry.name]

    def column(self, name: str) -> str | None:
        wanted = self.renamed.get(name, name)
        by_name = {normalised_name(column): column for column in self.columns}
        found = by_name.get(normalised_name(wanted)) or by_name.get(
            normalised_name(wanted[:_SHAPEFILE_LETTERS])
        )
        if wanted and not found and name in self.renamed:
            cause = f'has no column "{wanted}", which {self.key}.columns.{name} names.'
            raise InputError(f"{self.name}: {cause}{suggestion(wanted, self.columns)}")
        return found if wanted else None

    def text(self, name: str) -> "pd.Series[str]":
        column = self.column(name)
        cells = map(_text, self.frame[column]) if column else [""] * len(self.frame)
        return pd.Series(list(cells), self.frame.index, dtype=str)

    def _table(self, name: str) -> Table:
        cells = self.text(name).to_frame(self.column(name))
        way_out = "Make it a column of numbers."
        return Table(self.name, cells, "", decimal_setting=way_out)

    def numbers(self, name: str, *, most: float, least: float = 0.0) -> Array:
        """NaN where there is none."""
        if (column := self.column(name)) is None:
            return np.full(len(self.frame), np.nan)
        if self.frame[column].dtype.kind in "fiu":
            values = np.array(self.frame[column], float)
        else:
            values = self._table(name).readings(column)
        if (wrong := (values < least) | (values > most)).any():
            cause = f"but {name} lies between {least:g} and {most:,.10g}."
            self._table(name).refuse(wrong, column, cause)
        return values

    def flags(self, name: str) -> "np.ndarray":
        text = self.text(name).str.lower()
        if column := self.column(name):
            wrong = ~text.isin(_YES + _NO).to_numpy()
            self._table(name).refuse(wrong, column, "which is neither yes nor no.")
        return text.isin(_YES).to_numpy()

    def shapes(self, crs: Any) -> Any:
        shapes = shapely.force_2d(self.frame.geometry.to_crs(crs).to_numpy())
        if not np.isfinite(shapely.bounds(shapes)).all():
            raise InputError(
                f"{self.name}: lies far from the streets. Check its coordinate system."
            )
        return shapes


def _read_geojson(path: Path, name: str) -> tuple[Any, str | None]:
    """And the coordinate system, if it states one."""
    try:
        document = json.loads(read_text(path))
        features = document.get("features", [document])
        shapes = [one["geometry"] and shapely.geometry.shape(one["geometry"]) for one in features]
        cells = pd.DataFrame([one.get("properties") or {} for one in features])
        stated = document.get("crs") and document["crs"]["properties"]["name"]
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: is not valid JSON ({error.msg}).") from None
    except (LookupError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError):
        raise InputError(f"{name}: is not GeoJSON with a list of features.") from None
    shapes = [shape or None for shape in shapes]
    return geopandas.GeoDataFrame(cells, geometry=geopandas.GeoSeries(shapes)), stated


def _read_with_gdal(path: Path, name: str, key: str, layer: str | None) -> tuple[Any, Any]:
    with path.open("rb") as file:
        if not file.read(16).startswith(_STARTS[path.suffix.lower()]):
            raise InputError(f"{name}: is not what its ending says, or is damaged.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of heights and measures, which are not needed
            layers = [str(one) for one, kind in pyogrio.list_layers(path) if kind]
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
    try:
        crs = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(f'{place}: "{name}" is not a coordinate system such as "EPSG:25832".')
    return crs


def zone_in_metres(name: str, shapes: Any) -> Any:
    """The UTM zone of their middle. The user's own system may be in feet, or distort lengths."""
    west, south, east, north = shapes.to_crs(DEGREES).total_bounds
    if not np.isfinite([west, south, east, north]).all():
        raise InputError(f"{name}: lies off the map of {shapes.crs.name}. Check that system.")
    zone = int(((west + east) / 2 + 180) // 6) % 60 + 1
    return pyproj.CRS.from_epsg((32600 if south + north >= 0 else 32700) + zone)


def _with_crs(frame: Any, stated: Any, spec: LayerFile, key: str, *, is_geojson: bool) -> Any:
    way_out = f'Set {key}.crs to the one that it is in, such as "EPSG:25832".'
    stated = stated and known_crs(str(spec.file), stated)
    crs = known_crs(f"{key}.crs", spec.crs) if spec.crs else stated
    if stated and not crs.equals(stated, ignore_axis_order=True) and not stated.is_geographic:
        raise InputError(f"{spec.file}: is in {stated.name}, not {crs.name}. Leave {key}.crs out.")
    in_degrees = (np.abs(frame.total_bounds) <= [360, 90, 360, 90]).all()
    if crs is None and not (is_geojson and in_degrees):
        raise InputError(f"{spec.file}: names no coordinate system. {way_out}")
    if crs and crs.is_geographic and not in_degrees:
        raise InputError(f"{spec.file}: its coordinates are not degrees of {crs.name}. {way_out}")
    return frame.set_crs(crs or DEGREES, allow_override=True)


def _hash(file: StudyFile, name: str, path: Path) -> None:
    paths = [path]
    if path.suffix.lower() == ".shp":
        beside = {one.suffix.lower(): one for one in path.parent.iterdir() if one.stem == path.stem}
        if absent := [path.stem + end for end in _BESIDE_A_SHAPEFILE[:2] if end not in beside]:
            raise InputError(f"{name}: a Shapefile needs {' and '.join(absent)} beside it.")
        paths += [beside[end] for end in _BESIDE_A_SHAPEFILE if end in beside]
    # While a GIS has a GeoPackage open, the latest edits are in this file.
    paths += filter(Path.is_file, [path.with_name(f"{path.name}-wal")])
    for one in paths:
        with one.open("rb") as content:
            digest = hashlib.file_digest(content, "sha256").hexdigest()
        file.hashes[name.removesuffix(path.suffix) + one.suffix] = digest


def read_layer(
    file: StudyFile, key: str, spec: LayerFile, renamed: Mapping[Any, str], *, lines: bool = False
) -> Layer:
    """Of lines, or else of points or areas."""
    if (name := spec.file) is None:
        raise InputError(f"{file.name}, {key}.file: is missing.")
    path = file.find(f"{key}.file", name)
    is_geojson = path.suffix.lower() in _GEOJSON
    if not path.is_file() or not (is_geojson or path.suffix.lower() in _STARTS):
        raise InputError(f"{name}: must be a .gpkg, .geojson or .shp file. Unpack or convert it.")
    if is_geojson and spec.layer:
        raise InputError(f"{file.name}, {key}.layer: has no effect, as GeoJSON has no layers.")
    _hash(file, name, path)
    if is_geojson and not is_unicode(path.read_bytes()):
        file.findings.warnings.append(f"{name}: is not in UTF-8, so its names may look wrong.")
    frame, stated = (
        _read_geojson(path, name) if is_geojson else _read_with_gdal(path, name, key, spec.layer)
    )
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    if (blank := frame.geometry.isna() | frame.geometry.is_empty).all():
        raise InputError(f"{name}: has no features with a shape.")
    if blank.any():
        file.findings.warnings.append(
            f"{name}: features without a shape are left out ({blank.sum()}, from row "
            f"{blank.idxmax()} on)."
        )
    frame = _with_crs(frame[~blank], stated, spec, key, is_geojson=is_geojson)
    layer, kinds = Layer(name, key, frame, renamed), frame.geom_type.tolist()
    wanted = "lines" if lines else "points or areas"
    raise_rows(
        name,
        np.array([kind.endswith("LineString") != lines for kind in kinds]),
        lambda row: f"{layer.place(row)}: is a {kinds[row]}, but {key} are {wanted}.",
    )
    return layer
