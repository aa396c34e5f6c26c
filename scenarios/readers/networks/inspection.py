"""The report of `robust inspect` on how a network's files are understood.

A *chord* is a pipe that closes a loop. Closing all chords leaves a tree, which can be simulated.
"""

import json
import math
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from samplers.core.units import W_PER_KW
from scenarios.core.errors import first_few
from scenarios.network.description import Network
from scenarios.network.topology import Connectivity, trace_connectivity
from scenarios.readers.networks.layouts import read_network

# Assumed temperatures for the suggested `[network]` section, where the files give none.
_USUAL_DEGC = {"supply_degC": 80.0, "return_degC": 50.0}
_MAX_LISTED_LOOPS = 100


@dataclass(frozen=True)
class _Facts:
    """What `robust inspect` tells of a network. The fields are the keys of its JSON output."""

    layout: str  # the format of the files: "tables", "DHNx" or "pandapipes"
    consumers: int
    pipes: int
    length_m: float
    volume_m3: float | None  # None unless every pipe has a size
    peak_kW: float | None  # None unless every consumer has a peak load
    plants: list[str]
    unsized_pipes: int
    closed_pipes: list[str]
    loops: list[list[str]]
    refusals: list[str]  # the reasons why the network cannot be simulated as it is
    notes: list[str]
    warnings: list[str]


def _facts(network: Network, connectivity: Connectivity) -> _Facts:
    """Return a network's counts and totals, its loops, and what was found in reading it."""
    pipes = [branch for branch in network.branches if not (branch.closed or branch.fitting)]
    unsized_count = sum(not pipe.has_size for pipe in pipes)
    volumes_m3 = [math.pi / 4 * pipe.size.inner_diameter_m**2 * pipe.length_m for pipe in pipes]
    consumers = network.consumers
    peaks_W = [node.peak_W for node in consumers if node.peak_W is not None]
    loops = [connectivity.loop(chord) for chord in connectivity.chords[:_MAX_LISTED_LOOPS]]
    return _Facts(
        layout=network.layout,
        consumers=len(consumers),
        pipes=len(pipes),
        length_m=math.fsum(pipe.length_m for pipe in pipes),
        volume_m3=None if unsized_count else math.fsum(volumes_m3),
        peak_kW=math.fsum(peaks_W) / W_PER_KW if len(peaks_W) == len(consumers) else None,
        plants=[node.name for node in network.plants],
        unsized_pipes=unsized_count,
        closed_pipes=[branch.label for branch in network.branches if branch.closed],
        loops=[[pipe.label for pipe in loop] for loop in loops],
        refusals=connectivity.refusals(),
        notes=list(network.notes),
        warnings=list(network.warnings),
    )


def _summary_lines(network: Network, facts: _Facts) -> list[str]:
    consumers = f"{facts.consumers} ({first_few([node.name for node in network.consumers], 5)})"
    if facts.peak_kW is not None:
        consumers += f", with peak loads of {facts.peak_kW:,.2f} kW in all"
    if facts.volume_m3 is None:
        sizes = f"{facts.unsized_pipes} have no size, and a study takes theirs from the catalogue"
    else:
        sizes = f"they hold {facts.volume_m3:,.5g} m³"
    lines = [
        f"Read as {facts.layout}: {', '.join(path.name for path in network.files.values())}",
        f"Plant: {first_few(facts.plants)}",
        f"Consumers: {consumers}",
        f"Pipes: {facts.pipes}, {facts.length_m:,.1f} m one way; {sizes}",
    ]
    if facts.closed_pipes:
        lines.append(f"Closed: {first_few(facts.closed_pipes, 5)}")
    lines += [f"Note: {note}" for note in facts.notes]
    lines += [f"Warning: {warning}" for warning in facts.warnings]
    lines += [f"Cannot be simulated as it is: {refusal}" for refusal in facts.refusals]
    return lines


def _toml(value: str | list[str]) -> str:
    """Return text, or a list of texts, as TOML. For these types, JSON is valid TOML."""
    return json.dumps(value, ensure_ascii=False)


def _study_lines(network: Network, connectivity: Connectivity) -> list[str]:
    """Return a `[network]` section that a user can paste into a study."""
    paths = {"pipes": network.files["pipes"].parent} if network.layout == "DHNx" else network.files
    lines = ["[network]"]
    lines += [f"{key} = {_toml(path.as_posix())}" for key, path in paths.items()]
    for key, value in (_USUAL_DEGC | network.settings).items():
        remark = "" if key in network.settings else "  # assumed: put in your own"
        lines.append(f"{key} = {value:g}{remark}")
    if len(connectivity.plants) > 1:
        lines.append(f"# plant = {_toml(connectivity.plants[0].name)}  # the one that runs")
    if connectivity.chords:
        labels = _toml([chord.label for chord in connectivity.chords])
        lines.append(f"# closed = {labels}  # leaves each node its shortest way to the plant")
    return lines


def inspect_network(path: str | os.PathLike[str]) -> tuple[dict[str, object], list[str]]:
    """Return how a network's files are understood: as facts for programs, and lines for people.

    Lengths and volumes count the open supply pipes, and not their return pipes.
    """
    network = read_network(Path(path))
    # In a user's tables, a consumer that no pipe leads to is a mistake. Files from DHNx or
    # pandapipes may have unconnected parts on purpose, so they are not checked for this.
    if network.layout == "tables":
        all_open = tuple(replace(branch, closed=False) for branch in network.branches)
        trace_connectivity(replace(network, branches=all_open)).refuse_unreached()
    connectivity = trace_connectivity(network)
    facts = _facts(network, connectivity)
    lines = [*_summary_lines(network, facts), "", *_study_lines(network, connectivity)]
    return asdict(facts), lines
