"""A design as GeoJSON, in degrees, and as a GeoPackage in the coordinates of the user's streets.

Here a design is a table with a row for each pipe, plant and store, and `tables` are the run's
result tables.
"""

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

from robust.problems.layout.designs.tables import PIPE, PLANT, STORAGE, positions_in
from samplers.core.arrays import Array
from scenarios.readers.streets.layers import DEGREES
from scenarios.readers.streets.street_map import StreetMap

# A GeoPackage records when it was written. This GDAL option fixes that date, so that the same study
# always gives the same bytes.
_DATE_OPTION = "OGR_CURRENT_DATE"
_FIXED_DATE = "2000-01-01T00:00:00.000Z"
_LINE_LAYERS = ("pipes", "streets")


def pipe_lines(street_map: StreetMap, pipes: pd.DataFrame) -> list[Array]:
    """Return each pipe's points in metres, by [point, axis], starting at its node `from`."""
    assert street_map.lines is not None
    rows = positions_in(list(street_map.streets["street"]), pipes["name"])
    drawn_from = np.array(street_map.nodes)[street_map.ends[0, rows]]
    directions = np.where(drawn_from == pipes["from"].to_numpy(), 1, -1)
    return [street_map.lines[row][::step] for row, step in zip(rows, directions, strict=True)]


def _layer(table: pd.DataFrame, shapes: Any, crs: str | None) -> Any:
    """Return a table as a GIS layer, with shapes for its coordinates and blanks for infinities."""
    table = table.drop(columns=["x_m", "y_m"], errors="ignore").reset_index(drop=True)
    geometry = geopandas.GeoSeries(shapes, crs=crs)
    return geopandas.GeoDataFrame(table.replace(np.inf, np.nan), geometry=geometry)


def _streets_with_use(
    case_name: str, pipes: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """Return the map's streets, with a column `built` for whether the design builds each.

    If the run has the table `street_use`, add `built_share`: the share of the members (draws of the
    uncertain inputs) whose own best design builds the street.
    """
    streets = tables["streets"]
    streets = streets.assign(built=streets["street"].isin(pipes["name"]))
    if "street_use" in tables:
        shares = tables["street_use"].set_index(["case", "street"])["built_share"][case_name]
        streets["built_share"] = streets["street"].map(shares).fillna(0.0)
    return streets


def _pipes_with_demand(pipes: pd.DataFrame, streets: pd.DataFrame) -> pd.DataFrame:
    """Return the pipes with the number of buildings and the demand of their streets."""
    # A pipe's `name` matches the streets' column `street`, which is unique. The streets' own column
    # `name` is dropped, because several stretches of one road share it.
    by_pipe_name = streets.drop(columns=["name"]).rename(columns={"street": "name"})
    figures = by_pipe_name.filter(["name", "buildings", "demand_MWh", "built_share"])
    return pipes.drop(columns="capacity_MWh").merge(figures).astype({"dn": int})


def _layers(
    street_map: StreetMap, case_name: str, design: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> dict[str, Any]:
    """Return the layers `pipes`, `units`, `streets` and `buildings`, in the map's metres."""
    pipes = design[design["part"] == PIPE]
    streets = _streets_with_use(case_name, pipes, tables)
    street_shapes = [shapely.LineString(line) for line in street_map.lines or ()]

    pipes = _pipes_with_demand(pipes, streets)
    pipe_shapes = [shapely.LineString(line) for line in pipe_lines(street_map, pipes)]

    units = design[design["part"].isin([PLANT, STORAGE])]
    units = units.drop(columns=["from", "to", "length_m", "dn"])
    unit_sites = tables["sites"].set_index("site").loc[units["site"], ["x_m", "y_m"]]
    unit_shapes = shapely.points(unit_sites.to_numpy())

    buildings = tables["buildings"]
    buildings = buildings.assign(on_network=buildings["street"].isin(pipes["name"]))
    building_shapes = shapely.points(buildings[["x_m", "y_m"]].to_numpy())

    return {
        "pipes": _layer(pipes, pipe_shapes, street_map.crs),
        "units": _layer(units, unit_shapes, street_map.crs),
        "streets": _layer(streets, street_shapes, street_map.crs),
        "buildings": _layer(buildings, building_shapes, street_map.crs),
    }


def _geopackage(layers: Mapping[str, Any], crs: str | None) -> bytes:
    """Return the bytes of a GeoPackage with these layers, in the coordinate system if given."""
    previous_date = pyogrio.get_gdal_config_option(_DATE_OPTION)
    pyogrio.set_gdal_config_options({_DATE_OPTION: _FIXED_DATE})
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")  # the run's notes report it
            path = Path(folder, "network.gpkg")
            for name, layer in layers.items():
                geometry_type = "LineString" if name in _LINE_LAYERS else "Point"
                projected = layer.to_crs(crs) if crs else layer
                projected.to_file(path, layer=name, geometry_type=geometry_type, VERSION="1.2")
            return path.read_bytes()
    finally:
        pyogrio.set_gdal_config_options({_DATE_OPTION: previous_date})


def gis_files(
    street_map: StreetMap, case_name: str, design: pd.DataFrame, tables: Mapping[str, pd.DataFrame]
) -> dict[str, bytes]:
    """Return the GIS files of a design's table, by name.

    A map without coordinates gets none, and one without a coordinate system gets no GeoJSON.
    """
    if street_map.lines is None:
        return {}
    layers = _layers(street_map, case_name, design, tables)
    files = {"network.gpkg": _geopackage(layers, street_map.source_crs)}
    if street_map.crs:
        network = pd.concat([layers["pipes"], layers["units"]], ignore_index=True).to_crs(DEGREES)
        files["network.geojson"] = network.to_json(na="drop", drop_id=True).encode()
    return files
