"""The input files of the bundled study `seasonal-storage`.

The network is GenkNET, the fictive network of `genk.py`. As in van der Heijde et al. (2019), it
gets two sites that supply heat and have no demand: ThorPark and GenkZuid.
"""

import numpy as np
import pandas as pd

from scenarios.bundled import genk

_THOR_PARK = "ThorPark"
_GENK_ZUID = "GenkZuid"
# The length of the pipe to GenkZuid is assumed. The paper only draws the site, at the southern end.
_TO_GENK_ZUID_M = 2500
# East and north in m, as in the modesto toolbox except for GenkZuid.
_PLACES_M = {
    _THOR_PARK: (5000, 5000),
    "p1": (3500, 6100),
    "ZwartbergNEast": (3300, 6700),
    "WaterscheiGarden": (3500, 5100),
    "p2": (1700, 6300),
    "ZwartbergNWest": (1500, 6600),
    "ZwartbergSouth": (2000, 6000),
    "p3": (250, 5200),
    "OudWinterslag": (1700, 4000),
    "p4": (0, 2700),
    "Boxbergheide": (-1200, 2100),
    "Winterslag": (1000, 2500),
    "p5": (620, 700),
    "TermienEast": (800, 880),
    "TermienWest": (0, 0),
    _GENK_ZUID: (2120, -1300),
}


def _grid(hours: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the hourly CO2 intensity and primary energy factor of electricity from the grid.

    Both are made up. They lie near Belgium's means, 4 % lower at 13:00 and 4 % higher at 1:00.
    """
    swing = 1 + 0.04 * np.cos(2 * np.pi * (hours.hour.to_numpy() - 1) / 24)
    columns = {"co2_kg_per_MWh": 250 * swing, "primary_energy_factor": 2.15 * swing}
    return pd.DataFrame(columns, hours).round(3)


def tables() -> dict[str, pd.DataFrame]:
    """Return the study's input files, by name. They are those of `genk`, with unsized pipes."""
    files = genk.tables()
    del files["archetypes.csv"]

    nodes = files["nodes.csv"].rename(index={"Plant": _THOR_PARK})
    nodes = nodes.reindex(pd.Index(_PLACES_M, name="node")).fillna({"type": "plant"})
    nodes[["x_m", "y_m"]] = list(_PLACES_M.values())

    pipes = files["pipes.csv"].drop(columns="dn").rename(index={"Plant": _THOR_PARK})
    spur = pd.DataFrame(
        {"to": _GENK_ZUID, "length_m": _TO_GENK_ZUID_M}, pd.Index(["p5"], name="from")
    )
    grid = _grid(pd.DatetimeIndex(files["prices.csv"].index))
    return files | {"nodes.csv": nodes, "pipes.csv": pd.concat([pipes, spur]), "grid.csv": grid}
