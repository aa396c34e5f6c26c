"""A network as its files describe it, loops and all, and the tree that is simulated."""

import math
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
MOST_PIPES = 50_000
_LEAST_SPREAD_K = 5


class NetworkSection(Section):
    pipes: InputFile = Field(
        description="The table of pipes, a DHNx folder or a pandapipes JSON file."
    )
    nodes: InputFile | None = Field(
        None, description="The table of nodes. By default the one beside the table of pipes."
    )
    plant: str | None = Field(
        None, description="The plant that runs, where the files have several or name none."
    )
    closed: list[Annotated[str, BeforeValidator(str)]] = Field(
        [], description='Pipes that carry no water, by name or by their ends: `"Mill - Hill"`.'
    )
    supply_degC: WaterTemperature = Field(description="The nominal supply temperature.")
    return_degC: WaterTemperature = Field(description="The nominal return temperature.")
    ground_degC: Number = Field(10.0, ge=-20, le=40, description="Around the pipes.")
    sizing_Pa_per_m: Number = Field(
        100.0, ge=10, le=2000, description="The most friction in a pipe that has no size given."
    )
    pump_efficiency: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        None, description="Of pump and motor together. Without it, pumping is not priced."
    )
    substation_pressure_drop_bar: NotNegative = Field(
        0.5, le=10, description="What the pump leaves across the critical consumer."
    )

    @model_validator(mode="after")
    def _supply_is_warmer(self) -> "NetworkSection":
        if self.supply_degC < self.return_degC + _LEAST_SPREAD_K:
            raise ValueError(f"supply_degC must be at least {_LEAST_SPREAD_K} K above return_degC.")
        return self


@dataclass(frozen=True)
class Node:
    name: str
    type: str  # "plant", "junction" or "consumer"
    buildings: float
    place: str
    peak_W: float | None = None  # a consumer's design load, all its buildings together
    position: tuple[float, float] | None = None  # east and north, in metres or degrees


@dataclass(frozen=True)
class Branch:
    """A supply pipe and its return, listed in either direction."""

    ends: tuple[str, str]
    length_m: float
    size: PipeSize  # NaN for what the catalogue is yet to supply
    place: str
    roughness_m: float = STEEL_ROUGHNESS_M
    loss_coefficient: float = 0.0  # of the bends and valves in one of the two pipes
    name: str = ""
    dn: int | None = None
    closed: bool = False
    fitting: bool = False  # a valve or the like, which joins two nodes and counts as no pipe

    @property
    def has_size(self) -> bool:
        return not math.isnan(self.size.inner_diameter_m)

    @property
    def label(self) -> str:
        """What `network.closed` knows it by."""
        return self.name or " - ".join(self.ends)

    def __str__(self) -> str:
        return f'"{self.label}"' + (f" ({' - '.join(self.ends)})" if self.name else "")


@dataclass(frozen=True)
class Network:
    nodes: tuple[Node, ...]
    branches: tuple[Branch, ...]
    layout: str = "tables"
    files: dict[str, Path] = field(default_factory=dict)  # that were read, by their role
    settings: dict[str, float] = field(default_factory=dict)  # study keys that the files suggest
    notes: tuple[str, ...] = ()  # what was assumed in reading them
    warnings: tuple[str, ...] = ()

    @property
    def consumers(self) -> list[Node]:
        return [node for node in self.nodes if node.type == "consumer"]

    @property
    def plants(self) -> list[Node]:
        return [node for node in self.nodes if node.type == "plant"]


@dataclass(frozen=True)
class Tree:
    """The plant first, and every node after its parent. `feeds[i]` leads to node i + 1."""

    names: tuple[str, ...]
    feeds: tuple[tuple[int, Branch], ...]


def refuse_too_many_pipes(place: str, count: int) -> None:
    if count > MOST_PIPES:
        raise InputError(
            f"{place}: has {count:,} pipes, and the limit is {MOST_PIPES:,}. "
            "Join the buildings of a street into one consumer."
        )


def through_nodes(tree: Tree, consumers: list[str], values: "np.ndarray") -> "np.ndarray":
    """From values by [..., consumer] to their sums behind each node, by [..., node]."""
    sums = np.zeros((*values.shape[:-1], len(tree.names)))
    number = {name: index for index, name in enumerate(tree.names)}
    sums[..., [number[name] for name in consumers]] = values
    for node in range(len(tree.feeds), 0, -1):
        sums[..., tree.feeds[node - 1][0]] += sums[..., node]
    return sums
