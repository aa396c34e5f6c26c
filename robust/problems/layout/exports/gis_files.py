"""A design as GeoJSON, in degrees, and as a GeoPackage in the coordinates of the user's streets."""

import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import shapely

from robust.problems.layout.designs.tables import PIPE, PLANT, STORAGE
from samplers.core.arrays import Array
from scenarios.readers.streets.layers import DEGREES
from scenarios.readers.streets.street_map import StreetMap

_DATE = "OGR_CURRENT_DATE"  # fixed, so that the same study gives the same bytes


def from_their_tails(street_map: StreetMap, pipes: pd.DataFrame) -> list[Array]:
    assert street_map.lines is not None
    rows = pd.Index(street_map.streets["street"]).get_indexer(pd.Index(pipes["name"]))
    starts = np.array(street_map.nodes)[street_map.ends[0, rows]]
    forward = np.where(starts == pipes["from"].to_numpy(), 1, -1)
    return [street_map.lines[row][::step] for row, step in zip(rows, forward, strict=True)]


def _layers(
    street_map: StreetMap, case: str, design: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    def layer(table: pd.DataFrame, shapes: Any) -> Any:
        table = table.drop(columns=["x_m", "y_m"], errors="ignore").reset_index(drop=True)
        shapes = geopandas.GeoSeries(shapes, crs=street_map.crs)
        return geopandas.GeoDataFrame(table.replace(np.inf, np.nan), geometry=shapes)

    pipes, streets = design[design["part"] == PIPE], tables["streets"]
    streets = streets.assign(built=streets["street"].isin(pipes["name"]))
    if "street_use" in tables:
        shares = tables["street_use"].set_index(["case", "street"])["built_share"][case]
        streets["built_share"] = streets["street"].map(shares).fillna(0.0)
    pipes = pipes.drop(columns="capacity_MWh").merge(
        streets.drop(columns=["name"])
        .rename(columns={"street": "name"})
        .filter(["name", "buildings", "demand_MWh", "built_share"])
    )
    units = design[design["part"].isin([PLANT, STORAGE])].drop(
        columns=["from", "to", "length_m", "dn"]
    )
    places = tables["sites"].set_index("site").loc[units["site"], ["x_m", "y_m"]].to_numpy()
    buildings = tables["buildings"].assign(on_network=lambda t: t["street"].isin(pipes["name"]))
    return {
        "pipes": layer(
            pipes.astype({"dn": int}),
            list(map(shapely.LineString, from_their_tails(street_map, pipes))),
        ),
        "units": layer(units, shapely.points(places)),
        "streets": layer(streets, list(map(shapely.LineString, street_map.lines or ()))),
        "buildings": layer(buildings, shapely.points(buildings[["x_m", "y_m"]].to_numpy())),
    }


def _geopackage(layers: Mapping[str, Any], crs: str | None) -> bytes:
    before = pyogrio.get_gdal_config_option(_DATE)
    pyogrio.set_gdal_config_options({_DATE: "2000-01-01T00:00:00.000Z"})
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")  # the notes say so
            path = Path(folder, "network.gpkg")
            for name, layer in layers.items():
                kind = "LineString" if name in ("pipes", "streets") else "Point"
                own = layer.to_crs(crs) if crs else layer
                own.to_file(path, layer=name, geometry_type=kind, VERSION="1.2")
            return path.read_bytes()
    finally:
        pyogrio.set_gdal_config_options({_DATE: before})


def files(
    street_map: StreetMap, case: str, design: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> dict[str, bytes]:
    if street_map.lines is None:
        return {}
    layers = _layers(street_map, case, design, tables)
    found = {"network.gpkg": _geopackage(layers, street_map.own_crs)}
    if street_map.crs:
        both = pd.concat([layers["pipes"], layers["units"]], ignore_index=True).to_crs(DEGREES)
        found["network.geojson"] = both.to_json(na="drop", drop_id=True).encode()
    return found
