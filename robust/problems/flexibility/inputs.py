"""A flexibility study with its files read. Nothing here imports a compiler."""

from dataclasses import dataclass, field

import pandas as pd

from robust.problems.flexibility import checks
from robust.problems.flexibility.schema import FlexibilityStudy
from samplers.series import Series
from scenarios.network import Network, Node, Tree, as_tree, read_branches, read_nodes
from scenarios.series import Weather, read_demand, read_prices, read_weather
from scenarios.study_file import StudyFile
from scenarios.substations import read_return_table
from scenarios.uncertainty import read_archetypes
from scenarios.validation import validate


@dataclass
class Inputs:
    """What could not be read stays empty, and has its mistake on the study file's list."""

    study: FlexibilityStudy
    consumers: list[Node] = field(default_factory=list)
    tree: Tree | None = None
    demand_W: dict[str, Series] = field(default_factory=dict)  # "demand", "hot_water"
    prices_EUR_per_MWh: Series | None = None
    weather: Weather | None = None
    archetypes: pd.DataFrame | None = None
    return_tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by file

    @property
    def consumer_names(self) -> list[str]:
        return [node.name for node in self.consumers]

    @property
    def notes(self) -> list[str]:
        """What is assumed or generated, for every place where results show."""
        specs = [spec for _, spec in self.study.series if spec and spec.origin != "given"]
        notes = [*self.study.notes, *(f"{spec.file} is {spec.origin}." for spec in specs)]
        if self.study.uncertainty.model_dump(exclude_none=True):
            notes.append("The distributions of the uncertain inputs are assumed.")
        return notes

    @property
    def series(self) -> dict[str, Series]:
        """By key in the study."""
        outdoor = self.weather.outdoor_degC if self.weather else None
        others = {"prices": self.prices_EUR_per_MWh, "weather": outdoor}
        return self.demand_W | {key: series for key, series in others.items() if series}


def _read_network(file: StudyFile, inputs: Inputs) -> None:
    section, nodes = inputs.study.network, None
    with file.findings.collect():
        nodes = read_nodes(file.table("network.nodes", section.nodes))
        # Sorted, so that the order of the rows cannot change which member draws what.
        inputs.consumers = sorted(Network(nodes, ()).consumers, key=lambda node: node.name)
    branches = read_branches(file.table("network.pipes", section.pipes), nodes, section.nodes)
    if nodes:
        inputs.tree = as_tree(Network(nodes, tuple(branches)))


def _read_series(file: StudyFile, inputs: Inputs) -> None:
    section, findings = inputs.study.series, file.findings
    timezone = getattr(inputs.study, "timezone", "UTC")  # a faulty one is already reported
    for key in ("demand", "hot_water"):
        with findings.collect():
            if spec := getattr(section, key):
                table, names = file.table(f"series.{key}.file", spec.file), inputs.consumer_names
                if names:
                    inputs.demand_W[key] = read_demand(
                        table, spec, consumers=names, timezone=timezone, findings=findings
                    )
    with findings.collect():
        if prices := section.prices:
            table = file.table("series.prices.file", prices.file)
            inputs.prices_EUR_per_MWh = read_prices(table, prices, timezone=timezone)
    if weather := section.weather:
        table = file.table("series.weather.file", weather.file)
        inputs.weather = read_weather(table, weather, timezone=timezone)


def _read_archetypes(file: StudyFile, inputs: Inputs) -> None:
    if buildings := inputs.study.uncertainty.buildings:
        table = file.table("uncertainty.buildings.archetypes", buildings.archetypes)
        inputs.archetypes = read_archetypes(table, inputs.consumer_names)


def _read_return_tables(file: StudyFile, inputs: Inputs) -> None:
    for consumer in inputs.consumer_names:
        name = inputs.study.substations.of(consumer).table
        if name and name not in inputs.return_tables:
            inputs.return_tables[name] = read_return_table(file.table("substations.table", name))


def read_inputs(file: StudyFile) -> Inputs:
    inputs = Inputs(validate(FlexibilityStudy, file.document, file.name, file.findings))
    for step in (_read_network, _read_series, _read_archetypes, _read_return_tables, *checks.ALL):
        with file.findings.collect():
            step(file, inputs)
    return inputs
