"""One connected network of a design, as files that the next study can include.

`plant.toml` has the units of all the network's sites and the load that they meet, and any problem
can include it. `network.toml` adds the pipes, and the node at which each unit feeds in.
"""

import pandas as pd

from robust.plant.planning.parts import built
from robust.problems.common.exports import placing_toml, without_nodes
from robust.problems.layout.designs.tables import OPTION, PLANT, STORAGE
from robust.problems.layout.exports.network_tables import hourly_table
from robust.problems.layout.inputs.reading import SharedData
from robust.problems.layout.inputs.units import capacity_per_size, unit_name
from robust.problems.layout.schema import LayoutStudy
from scenarios.plant.description import STANDING, Plant
from scenarios.plant.writing import plant_toml

_LOAD = {"file": "load.csv", "per": "network", "measured_at": "plant", "origin": "generated"}


def _built_plant(shared: SharedData, design: pd.DataFrame, sites: list[str]) -> Plant:
    """Return the plant that a design's table has at these sites."""
    hourly = shared.plants[next(iter(design.loc[design["part"] == OPTION, "name"]), STANDING)]
    units = design[design["part"].isin([PLANT, STORAGE]) & design["site"].isin(sites)]
    units = units.set_index(["name", "site"])
    capacities = units["capacity_MW"].fillna(units["capacity_MWh"]).to_dict()
    sizes = {
        part.name: capacities.get((unit_name(part), part.node), 0.0) / capacity_per_size(part)
        for part in hourly.parts
    }
    return built(hourly.plant, sizes, default_node=shared.street_map.sites["site"].iloc[0])


def series_tables(study: LayoutStudy, shared: SharedData) -> dict[str, pd.DataFrame]:
    """Return the year's weather, and its prices if the study has a series of them, by file name."""
    hourly = shared.hourly
    weather = {
        "outdoor_degC": hourly.outdoor_degC,
        "irradiance_W_per_m2": hourly.irradiance_W_per_m2,
    }
    known = {name: values for name, values in weather.items() if values is not None}
    tables = {"weather.csv": hourly_table(shared, known)}
    if study.series.prices:
        prices = study.money.per_EUR * hourly.market_EUR_per_MWh
        tables["prices.csv"] = hourly_table(shared, {f"price_{study.money.code}_per_MWh": prices})
    return tables


def _network_toml(study: LayoutStudy, node_of_asset: dict[str, str]) -> bytes:
    network = {"nodes": "nodes.csv", "pipes": "pipes.csv"}
    temperatures = study.pipes.model_dump(include={"supply_degC", "return_degC", "ground_degC"})
    comment = "The recommended network with its plant, which a flexibility study can include."
    return placing_toml(comment, node_of_asset, network=network | temperatures)


def study_files(
    study: LayoutStudy, shared: SharedData, design: pd.DataFrame, pipes: pd.DataFrame
) -> dict[str, bytes]:
    """Return `plant.toml`, `network.toml` and the plant's own files, for one tree of pipes."""
    node_names = shared.street_map.nodes
    node_of_site = {
        site: node_names[node]
        for site, node in zip(shared.sites["site"], shared.sites["node"], strict=True)
        if node_names[node] in {*pipes["from"], *pipes["to"]}
    }
    plant = _built_plant(shared, design, list(node_of_site))

    series = {"demand": _LOAD, "weather": {"file": "weather.csv"}}
    if study.series.prices:
        series["prices"] = {"file": "prices.csv"}
    places = ", ".join(f"{name} at {asset.node}" for name, asset in plant.assets.items())
    comment = (
        f"The recommended plant and its load, which any study can include: {places}.\n"
        f"The pipes are sized for a supply at {study.pipes.supply_degC:g} °C and a return at "
        f"{study.pipes.return_degC:g} °C."
    )
    # A study without a network has no nodes, so they are given in network.toml alone.
    files = plant_toml(
        without_nodes(plant),
        study.money,
        study.timezone,
        comment=comment,
        more_tables={"series": series},
    )
    nodes = {name: node_of_site[asset.node] for name, asset in plant.assets.items()}
    return files | {"network.toml": _network_toml(study, nodes)}
