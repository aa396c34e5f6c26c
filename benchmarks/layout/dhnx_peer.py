"""DHNx on a district. It imports nothing of ours, and so runs in any environment.

    python dhnx_peer.py graph STREETS_FOLDER DHNX_FOLDER
    python dhnx_peer.py solve DHNX_FOLDER COSTS_AS_JSON

The first makes DHNx's own graph of the GIS files. The second prints its optimum as JSON.
"""

import json
import sys
import time
from pathlib import Path

import dhnx
import geopandas
import pandas as pd
from dhnx.gistools.connect_points import process_geometry
from oemof import solph

_COLUMNS = {
    "forks": ["lat", "lon"],
    "consumers": ["lat", "lon", "P_heat_max"],
    "producers": ["lat", "lon"],
    "pipes": ["from_node", "to_node", "length"],
}


def graph(streets: Path, folder: Path) -> None:
    """Write DHNx's graph of a district's GIS files as a DHNx folder."""
    roads, sinks, source = (
        geopandas.read_file(streets / f"{name}.gpkg") for name in ("roads", "sinks", "source")
    )
    sinks = sinks.rename(columns={"ts_0": "P_heat_max"})
    components = process_geometry(roads[["geometry"]], sinks, source, projected_crs=25832)
    for name, columns in _COLUMNS.items():
        pd.DataFrame(components[name][columns]).rename_axis("id").to_csv(folder / f"{name}.csv")


def solve(folder: Path, costs: dict) -> None:
    """Print DHNx's version, its CPU seconds and each built pipe's capacity in kW, as JSON."""
    network = dhnx.network.ThermalNetwork()
    for name in _COLUMNS:
        network.components[name] = pd.read_csv(folder / f"{name}.csv", index_col="id")
    bus = {"label_2": "heat", "active": 1, "excess": 0, "shortage": 0}
    source = {"active": 1, "label_2": "heat", "variable_costs": costs["heat"]}
    pipe = {"label_3": "pipe", "active": 1, "nonconvex": 1, "cap_min": 0, **costs["pipe"]}
    options = {
        "consumers": {"bus": bus, "demand": {"label_2": "heat", "nominal_capacity": 1}},
        "producers": {"bus": bus, "source": source},
        "network": {"pipes": pipe},
    }
    tables = {
        part: {name: pd.DataFrame([row]) for name, row in rows.items()}
        for part, rows in options.items()
    }
    # This summary of the solver's log fails for HiGHS in oemof.solph 0.6.5, and is not needed.
    solph.processing.meta_results = lambda model: {}
    start_s = time.process_time()
    network.optimize_investment(
        invest_options=tables,
        solver="highs",
        solve_kw={"tee": False},
        solver_cmdline_options={"mip_rel_gap": 0, "mip_abs_gap": costs["gap_EUR"]},
    )
    seconds = time.process_time() - start_s
    pipes = network.results.optimization["components"]["pipes"]
    built = pipes[pipes["capacity"] > 1e-3]
    print(
        json.dumps({"version": dhnx.__version__, "seconds": seconds, "kW": dict(built["capacity"])})
    )


if __name__ == "__main__":
    if sys.argv[1] == "graph":
        graph(Path(sys.argv[2]), Path(sys.argv[3]))
    else:
        solve(Path(sys.argv[2]), json.loads(sys.argv[3]))
