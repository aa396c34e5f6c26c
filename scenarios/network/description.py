"""A network as its files describe it, and the tree that is simulated.

The readers of network files return a `Network`, which may have loops and several plants.
`topology.py` turns it into a `Tree`, which has one plant and no loops.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from scenarios.core.errors import InputError
from scenarios.core.materials import HOTTEST_SUPPLY_DEGC, STEEL_ROUGHNESS_M
from scenarios.core.schema import InputFile, NotNegative, Number, Section
from scenarios.network.catalogue import PipeSize

WaterTemperature = Annotated[Number, Field(gt=0, le=HOTTEST_SUPPLY_DEGC)]
MAX_PIPES = 50_000  # a chosen limit on the size of a network
_MIN_SPREAD_K = 5  # an assumed least difference between the supply and return temperatures


class NetworkSection(Section):
    """A study's `[network]` section: the network's files and its nominal conditions."""

    pipes: InputFile = Field(
        description="The table of pipes. It may also be a folder in the format of the DHNx "
        "library, or a JSON file of the pandapipes library."
    )
    nodes: InputFile | None = Field(
        None, description="The table of nodes. By default the one beside the table of pipes."
    )
    plant: str | None = Field(
        None,
        description="The name of the plant that runs. It is needed if the files have several "
        "plants or mark none.",
    )
    closed: list[Annotated[str, BeforeValidator(str)]] = Field(
        [], description='Pipes that carry no water, by name or by their ends: `"Mill - Hill"`.'
    )
    supply_degC: WaterTemperature = Field(description="The nominal supply temperature.")
    return_degC: WaterTemperature = Field(description="The nominal return temperature.")
    ground_degC: Number = Field(
        10.0, ge=-20, le=40, description="The temperature of the ground around the pipes."
    )
    sizing_Pa_per_m: Number = Field(
        100.0,
        ge=10,
        le=2000,
        description="The largest pressure drop per metre that is allowed when a size is chosen "
        "for a pipe that has none.",
    )
    pump_efficiency: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        None,
        description="The efficiency of the pump and its motor together. Without it, pumping is "
        "not priced.",
    )
    substation_pressure_drop_bar: NotNegative = Field(
        0.5,
        le=10,
        description="The pressure difference that the pump keeps up across the critical consumer, "
        "which is the one with the largest pressure drop in its pipes.",
    )

    @model_validator(mode="after")
    def _supply_is_warmer(self) -> "NetworkSection":
        if self.supply_degC < self.return_degC + _MIN_SPREAD_K:
            raise ValueError(f"supply_degC must be at least {_MIN_SPREAD_K} K above return_degC.")
        return self


@dataclass(frozen=True)
class Node:
    """A plant, a junction or a consumer."""

    name: str
    type: str  # "plant", "junction" or "consumer"
    buildings: float  # the number of like buildings that a consumer stands for
    place: str  # where the files define it, for messages, such as "nodes.csv, line 4"
    peak_W: float | None = None  # a consumer's design load, all its buildings together
    position: tuple[float, float] | None = None  # east and north, in metres or degrees


@dataclass(frozen=True)
class Branch:
    """A supply pipe together with its return pipe. Its ends may be listed in either order."""

    ends: tuple[str, str]
    length_m: float
    size: PipeSize  # NaN for what the catalogue is yet to supply
    place: str  # where the files define it, for messages
    roughness_m: float = STEEL_ROUGHNESS_M
    loss_coefficient: float = 0.0  # the pressure loss factor of one pipe's bends and valves
    name: str = ""
    dn: int | None = None  # the nominal diameter
    closed: bool = False  # whether it carries no water
    fitting: bool = False  # a valve or the like, which joins two nodes and counts as no pipe

    @property
    def has_size(self) -> bool:
        """Whether the pipe's inner diameter is known."""
        return not math.isnan(self.size.inner_diameter_m)

    @property
    def label(self) -> str:
        """The pipe's name, or else its two ends. `network.closed` knows it by this label."""
        return self.name or " - ".join(self.ends)

    def __str__(self) -> str:
        if self.name:
            return f'"{self.name}" ({" - ".join(self.ends)})'
        return f'"{self.label}"'


@dataclass(frozen=True)
class Network:
    """A network as it was read. It may have loops, several plants and pipes without a size."""

    nodes: tuple[Node, ...]
    branches: tuple[Branch, ...]
    layout: str = "tables"  # the files' format: "tables", "DHNx" or "pandapipes"
    files: dict[str, Path] = field(default_factory=dict)  # the files that were read, by their role
    settings: dict[str, float] = field(default_factory=dict)  # study keys that the files suggest
    notes: tuple[str, ...] = ()  # what was assumed in reading the files
    warnings: tuple[str, ...] = ()

    @property
    def consumers(self) -> list[Node]:
        """The consumers, in the order of the files."""
        return [node for node in self.nodes if node.type == "consumer"]

    @property
    def plants(self) -> list[Node]:
        """The plants, in the order of the files."""
        return [node for node in self.nodes if node.type == "plant"]


@dataclass(frozen=True)
class Tree:
    """A network with one plant and no loops, whose nodes are numbered by their place in `names`.

    The plant is node 0, and every node comes after its parent. `feeds[i]` holds the parent of node
    i + 1, and the branch that leads from that parent to the node.
    """

    names: tuple[str, ...]
    feeds: tuple[tuple[int, Branch], ...]


def refuse_too_many_pipes(place: str, count: int) -> None:
    """Raise an `InputError` if a file has more than `MAX_PIPES` pipes."""
    if count > MAX_PIPES:
        raise InputError(
            f"{place}: has {count:,} pipes, and the limit is {MAX_PIPES:,}. "
            "Join the buildings of a street into one consumer."
        )


def node_degrees(branches: Iterable[Branch]) -> Counter[str]:
    """Return the number of branches that meet at each node, by the node's name."""
    return Counter(end for branch in branches for end in branch.ends)


def subtree_sums(tree: Tree, consumers: list[str], values: "np.ndarray") -> "np.ndarray":
    """Return the sum of the consumers' values at and downstream of each node, by [..., node].

    `values` is by [..., consumer]. Given the consumers' flows, this is the flow through each node.
    """
    sums = np.zeros((*values.shape[:-1], len(tree.names)))
    node_numbers = {name: node for node, name in enumerate(tree.names)}
    sums[..., [node_numbers[name] for name in consumers]] = values
    for node in range(len(tree.feeds), 0, -1):  # children before their parents
        parent, _ = tree.feeds[node - 1]
        sums[..., parent] += sums[..., node]
    return sums
