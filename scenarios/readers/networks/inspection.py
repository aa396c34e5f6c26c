"""How a network's files were understood."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path

from samplers.core.units import W_PER_KW
from scenarios.core.errors import first_few
from scenarios.network.description import Network
from scenarios.network.topology import Survey, survey
from scenarios.readers.networks.finding import read_network

_USUAL_DEGC = {"supply_degC": 80.0, "return_degC": 50.0}
_MOST_LISTED_LOOPS = 100


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _study_lines(network: Network, found: Survey) -> list[str]:
    pipes = network.files["pipes"]
    paths = {"pipes": pipes.parent} if network.layout == "DHNx" else network.files
    lines = ["[network]", *(f"{key} = {_toml(path.as_posix())}" for key, path in paths.items())]
    for key, value in (_USUAL_DEGC | network.settings).items():
        remark = "" if key in network.settings else "  # assumed: put in your own"
        lines.append(f"{key} = {value:g}{remark}")
    if len(found.plants) > 1:
        lines.append(f"# plant = {_toml(found.plants[0].name)}  # the one that runs")
    if found.spare:
        labels = _toml([branch.label for branch in found.spare])
        lines.append(f"# closed = {labels}  # leaves each node its shortest way to the plant")
    return lines


def inspect_network(path: str | os.PathLike[str]) -> tuple[dict[str, object], list[str]]:
    """Facts, and lines for people. Lengths and volumes are those of the open pipes, one way."""
    network = read_network(Path(path))
    if network.layout == "tables":  # there, it is a slip; a tool's file may hold idle parts
        opened = tuple(replace(branch, closed=False) for branch in network.branches)
        survey(replace(network, branches=opened)).refuse_unreached()
    found, consumers = survey(network), network.consumers
    pipes = [branch for branch in network.branches if not (branch.closed or branch.fitting)]
    closed = [branch.label for branch in network.branches if branch.closed]
    unsized = sum(not pipe.has_size for pipe in pipes)
    length_m = math.fsum(pipe.length_m for pipe in pipes)
    volume_m3 = math.fsum(math.pi / 4 * p.size.inner_diameter_m**2 * p.length_m for p in pipes)
    peaks_W = [node.peak_W for node in consumers if node.peak_W is not None]
    peak_kW = math.fsum(peaks_W) / W_PER_KW if len(peaks_W) == len(consumers) else None
    plants, refusals = [node.name for node in network.plants], found.refusals()
    facts: dict[str, object] = {
        "layout": network.layout,
        "consumers": len(consumers),
        "pipes": len(pipes),
        "length_m": length_m,
        "volume_m3": None if unsized else volume_m3,
        "peak_kW": peak_kW,
        "plants": plants,
        "unsized_pipes": unsized,
        "closed_pipes": closed,
        "loops": [[pipe.label for pipe in found.loop(s)] for s in found.spare[:_MOST_LISTED_LOOPS]],
        "refusals": refusals,
        "notes": list(network.notes),
        "warnings": list(network.warnings),
    }
    water = f"{unsized} have no size, and a study takes theirs from the catalogue"
    lines = [
        f"Read as {network.layout}: {', '.join(path.name for path in network.files.values())}",
        f"Plant: {first_few(plants)}",
        f"Consumers: {len(consumers)} ({first_few([node.name for node in consumers], 5)})"
        + ("" if peak_kW is None else f", with peak loads of {peak_kW:,.2f} kW in all"),
        f"Pipes: {len(pipes)}, {length_m:,.1f} m one way; "
        + (water if unsized else f"they hold {volume_m3:,.5g} m³"),
        *([f"Closed: {first_few(closed, 5)}"] if closed else []),
        *(f"Note: {note}" for note in network.notes),
        *(f"Warning: {warning}" for warning in network.warnings),
        *(f"Cannot be simulated as it is: {refusal}" for refusal in refusals),
        "",
        *_study_lines(network, found),
    ]
    return facts, lines
