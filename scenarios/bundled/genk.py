"""GenkNET, a fictive network for 7,775 buildings of Genk, Belgium.

The figures are from Vandermeulen et al. (2020) and from the examples of the modesto toolbox
(KU Leuven and VITO, BSD 3-Clause). An archetype is the one building that stands for all buildings
of a neighbourhood. It is the mean of the neighbourhood's detached, semi-detached and terraced
house.
"""

import pandas as pd

from scenarios.bundled import generated

# For each node: the node that feeds it, the pipe's length in m, and its nominal diameter (DN).
_FEEDS = {
    "p1": ("Plant", 1860, 700),
    "ZwartbergNEast": ("p1", 632, 250),
    "WaterscheiGarden": ("p1", 1000, 400),
    "p2": ("p1", 1811, 600),
    "ZwartbergNWest": ("p2", 361, 200),
    "ZwartbergSouth": ("p2", 424, 250),
    "p3": ("p2", 1820, 600),
    "OudWinterslag": ("p3", 1882, 200),
    "p4": ("p3", 2512, 600),
    "Boxbergheide": ("p4", 1342, 400),
    "Winterslag": ("p4", 1020, 400),
    "p5": ("p4", 2094, 300),
    "TermienEast": ("p5", 255, 250),
    "TermienWest": ("p5", 935, 200),
}
_GEOMETRY = ("wall_m2", "window_m2", "roof_m2", "floor_m2", "volume_m3", "capacity_MJ_per_K")
# The U-values in W/(m² K), and the share of the sun's heat that the windows let through.
_ENVELOPE = ("u_wall", "u_window", "u_roof", "u_floor", "g_window")
# Four qualities of envelope, each with the values of `_ENVELOPE`.
_BEST = (0.68, 3.23, 0.72, 0.71, 0.78)
_FAIR = (1.3, 3.23, 0.83, 0.92, 0.78)
_POOR = (2.26, 5.16, 2.19, 3.93, 0.88)
_WORST = (3.5, 5.16, 2.28, 3.93, 0.88)
# The number of buildings, and one building's values of `_GEOMETRY` and `_ENVELOPE`.
_NEIGHBOURHOODS = {
    "Boxbergheide": (1753, (185, 41, 169, 147, 790, 122), _FAIR),
    "OudWinterslag": (360, (210, 49, 168, 146, 880, 141), _BEST),
    "TermienEast": (414, (193, 44, 125, 110, 658, 109), _POOR),
    "TermienWest": (455, (208, 48, 168, 150, 828, 125), _FAIR),
    "WaterscheiGarden": (1491, (191, 43, 145, 131, 679, 111), _WORST),
    "Winterslag": (1313, (197, 44, 143, 126, 712, 111), _WORST),
    "ZwartbergNEast": (500, (180, 41, 129, 114, 585, 102), _POOR),
    "ZwartbergNWest": (410, (193, 44, 146, 135, 789, 117), _FAIR),
    "ZwartbergSouth": (1079, (166, 38, 133, 115, 633, 108), _BEST),
}


def tables() -> dict[str, pd.DataFrame]:
    """Return the study's input files, by name."""
    buildings = pd.Series({name: count for name, (count, _, _) in _NEIGHBOURHOODS.items()})
    nodes = pd.DataFrame(index=pd.Index(["Plant", *_FEEDS], name="node"))
    fed_types = ["consumer" if name in buildings else "junction" for name in _FEEDS]
    nodes["type"] = ["plant", *fed_types]
    nodes["buildings"] = buildings.astype("Int64")
    pipes = pd.DataFrame(
        [(parent, node, length_m, dn) for node, (parent, length_m, dn) in _FEEDS.items()],
        columns=["from", "to", "length_m", "dn"],
    )
    archetypes = pd.DataFrame(
        [(name, *geometry, *envelope) for name, (_, geometry, envelope) in _NEIGHBOURHOODS.items()],
        columns=["node", *_GEOMETRY, *_ENVELOPE],
    ).set_index("node")
    weather = generated.reference_weather()
    return {
        "nodes.csv": nodes,
        "pipes.csv": pipes.set_index("from"),
        "archetypes.csv": archetypes,
        "weather.csv": weather,
        "demand.csv": generated.space_heating_kW(archetypes, buildings, weather),
        "hot_water.csv": generated.hot_water_kW(buildings),
        "prices.csv": generated.prices(),
    }
