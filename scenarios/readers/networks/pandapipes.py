"""A pandapipes network: its supply side, with the return taken to mirror it."""

import math
import statistics
from collections import Counter
from dataclasses import replace
from pathlib import Path

from samplers.core.units import ZERO_DEGC_K
from scenarios.core.errors import Findings, InputError, first_few, raise_first_few
from scenarios.core.materials import STEEL_ROUGHNESS_M
from scenarios.core.names import normalised_name
from scenarios.network.catalogue import PipeSize, completed
from scenarios.network.description import Branch, Network, Node, refuse_too_many_pipes
from scenarios.readers.networks.pandapipes_json import Element, PandapipesFile
from scenarios.readers.networks.pandapipes_sides import SupplySide, supply_side
from scenarios.readers.networks.pipe_table import DIAMETERS_M, LENGTHS_M, catalogue_note

_M_PER_KM, _M_PER_MM = 1e3, 1e-3
_FITTING_M = 1e-3  # the simulator needs some water between two nodes
_MOST_UNLIKE_RETURN = 0.02


def _names(items: list[Element]) -> dict[str, str]:
    """By label: an element's own name, if it tells it from the others."""
    counts = Counter(normalised_name(name) for item in items for name in {item.name, item.label})
    return {
        i.label: i.name if i.name and counts[normalised_name(i.name)] == 1 else i.label
        for i in items
    }


def _bore_m(item: Element) -> float:
    return item.number("diameter_m", item.number("inner_diameter_mm") * _M_PER_MM)


def _length_m(item: Element) -> float:
    return item.number("length_km", None) * _M_PER_KM if item.table == "pipe" else 0.0


def _given_size(pipe: Element) -> PipeSize:
    inner_m, outer_m = _bore_m(pipe), pipe.number("outer_diameter_mm") * _M_PER_MM
    if not DIAMETERS_M[0] <= inner_m <= DIAMETERS_M[1] or outer_m < inner_m:
        raise InputError(f"{pipe.place}: no pipe is {inner_m:g} m inside and {outer_m:g} outside.")
    W_per_m2_K = pipe.number("u_w_per_m2k", pipe.number("alpha_w_per_m2k", 0.0))
    for key in ("u_w_per_m2k", "alpha_w_per_m2k", "k_mm", "loss_coefficient", "length_km"):
        if pipe.number(key) < 0:
            raise InputError(f"{pipe.place}: {key} is {pipe.number(key):g}, which is negative.")
    if _length_m(pipe) > LENGTHS_M[1] or pipe.number("k_mm") * _M_PER_MM > inner_m / 2:
        raise InputError(f"{pipe.place}: is too long or too rough. Check length_km and k_mm.")
    loss = W_per_m2_K * math.pi * (inner_m if math.isnan(outer_m) else outer_m)
    return PipeSize(inner_m, outer_m, 1 / loss if loss else math.inf)


def _nodes(
    file: PandapipesFile, side: SupplySide
) -> tuple[dict[int, Node], list[tuple[int, Node]]]:
    """By junction; and the consumers that share a junction, each with a node of its own."""
    roles = [(item, at, "plant") for item, at in side.plants]
    roles += [(item, at, "consumer") for item, at in side.consumers]
    names = _names([*side.junctions.values()])
    own_names = _names([item for item, _, _ in roles])
    taken = {normalised_name(name): label for label, name in names.items()}
    places = {i.index: (i.number("x"), i.number("y")) for i in file.elements("junction_geodata")}
    nodes, beside = {}, []
    for index, item in side.junctions.items():
        position = places[index] if not math.isnan(sum(places.get(index, [math.nan]))) else None
        nodes[index] = Node(names[item.label], "junction", 1, item.place, None, position)
    for item, index, kind in roles:
        host, label, name = nodes[index], side.junctions[index].label, own_names[item.label]
        free = host.type == "junction"
        if normalised_name(name) in taken and not (free and taken[normalised_name(name)] == label):
            name = item.label
        if free and name == item.label and host.name != label:
            name = host.name
        peak_W = item.number("qext_w", 0) if kind == "consumer" else 0
        node = Node(name, kind, 1, item.place, peak_W if peak_W > 0 else None, host.position)
        if free:
            nodes[index] = node
        elif kind == "consumer":
            beside.append((index, node))
    return nodes, beside


def _settings(side: SupplySide, pipes: list[Element]) -> dict[str, float]:
    plant = side.plants[0][0]
    kelvin = {
        "supply_degC": [plant.number("t_flow_k", plant.number("t_k"))],
        "return_degC": [item.number("treturn_k") for item, _ in side.consumers],
        "ground_degC": [pipe.number("text_k") for pipe in pipes],
    }
    known = {key: [value for value in values if value > 0] for key, values in kelvin.items()}
    return {key: round(statistics.median(K) - ZERO_DEGC_K, 2) for key, K in known.items() if K}


def _doubts(name: str, side: SupplySide, pipes: list[Element], branches: list[Branch]) -> list[str]:
    doubts = []
    if short := [pipe.label for pipe in pipes if _length_m(pipe) == 0]:
        doubts.append(f"{name}: a length of zero, taken as 1 mm: {first_few(short)}.")
    real = [branch for branch in branches if not (branch.fitting or branch.closed)]
    if lossless := sum(branch.size.resistance_K_m_per_W == math.inf for branch in real):
        doubts.append(f"{name}: {lossless} pipes have a heat transfer of 0, and lose no heat.")
    if side.bypasses:
        doubts.append(
            f"{name}: bypasses are left out: {first_few([i.label for i in side.bypasses])}."
        )
    if heated := [pipe.label for pipe in pipes if pipe.number("qext_w", 0)]:
        doubts.append(f"{name}: the qext_w of a pipe is left out: {first_few(heated)}.")
    out_m3 = sum(pipe.length_m * pipe.size.inner_diameter_m**2 for pipe in real)
    back_m3 = sum(_length_m(pipe) * _bore_m(pipe) ** 2 for pipe in side.return_pipes)
    if back_m3 and out_m3 and abs(back_m3 / out_m3 - 1) > _MOST_UNLIKE_RETURN:
        doubts.append(
            f"{name}: the return holds {back_m3 / out_m3:.0%} of the supply's water, "
            "but is simulated as its mirror image."
        )
    return doubts


def read_pandapipes(path: Path) -> Network:
    file = PandapipesFile(path)
    file.refuse_gas()
    side = supply_side(file)
    pipes = [item for item, *_ in side.links if item.table == "pipe"]
    refuse_too_many_pipes(file.name, len(pipes))
    needs = {
        "plant: an ext_grid or a circulation pump": side.plants,
        "consumer: a heat_consumer, a heat_exchanger or a sink": side.consumers,
        "pipe": pipes,
    }
    raise_first_few(
        file.name, [f"{file.name}: has no {n}." for n, found in needs.items() if not found]
    )
    sizes, findings = {}, Findings()
    for pipe in pipes:
        with findings.collect():
            sizes[pipe.label] = _given_size(pipe)
    raise_first_few(file.name, findings.mistakes)

    (nodes, beside), names = _nodes(file, side), _names([item for item, *_ in side.links])
    widest_m = max(size.inner_diameter_m for size in sizes.values())
    joint = Branch(("", ""), _FITTING_M, PipeSize(widest_m, widest_m, math.inf), "", fitting=True)
    branches = [replace(joint, ends=(nodes[i].name, n.name), place=n.place) for i, n in beside]
    for item, start, end, is_open in side.links:
        zeta, bore_m = max(item.number("loss_coefficient", 0), 0), _bore_m(item)
        if item.table == "pipe":
            roughness_m = item.number("k_mm", STEEL_ROUGHNESS_M / _M_PER_MM) * _M_PER_MM
            length_m, size = _length_m(item) or _FITTING_M, completed(sizes[item.label])
            branch = Branch(joint.ends, length_m, size, "", roughness_m, zeta)
        else:
            as_widest = (widest_m / bore_m) ** 4 if bore_m >= DIAMETERS_M[0] else 1.0
            branch = replace(joint, loss_coefficient=zeta * as_widest)
        ends = nodes[start].name, nodes[end].name
        branches.append(
            replace(branch, ends=ends, place=item.place, name=names[item.label], closed=not is_open)
        )
    notes = catalogue_note(file.name, list(sizes.values()))
    if controls := [i.label for i, *_ in side.links if i.table in ("pump", "press_control")]:
        notes.append(f"{file.name}: the plant's pump stands in for {first_few(controls)}.")
    return Network(
        (*nodes.values(), *(node for _, node in beside)),
        tuple(branches),
        "pandapipes",
        {"pipes": path},
        _settings(side, pipes),
        tuple(notes),
        tuple(_doubts(file.name, side, pipes, branches)),
    )
