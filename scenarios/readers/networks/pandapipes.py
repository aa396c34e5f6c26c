"""The reader of a network that was saved by pandapipes, a Python package for pipe flow.

Only the supply side is kept, since the simulator takes each return pipe to be a copy of its supply
pipe. An `Element` is a row of one of pandapipes' tables. It has a *label*, such as "junction 3",
and perhaps a *name* from the user. `Element.number` gives NaN for an absent value, unless it is
passed a default. A *fitting* is a connection without a length of its own, such as a valve.
"""

import math
import statistics
from collections import Counter
from dataclasses import replace
from pathlib import Path

from samplers.core.units import ZERO_DEGC_K
from scenarios.core.errors import Findings, InputError, first_few, raise_first_few
from scenarios.core.materials import STEEL_ROUGHNESS_M
from scenarios.core.names import normalised_name
from scenarios.network.catalogue import PipeSize, complete_size
from scenarios.network.description import Branch, Network, Node, refuse_too_many_pipes
from scenarios.readers.networks.pandapipes_json import Element, PandapipesFile
from scenarios.readers.networks.pandapipes_sides import SupplySide, supply_side
from scenarios.readers.networks.pipe_sizes import catalogue_notes
from scenarios.readers.networks.pipe_table import LONGEST_M, NARROWEST_M, WIDEST_M

_M_PER_KM = 1e3
_M_PER_MM = 1e-3
_FITTING_M = 1e-3  # a fitting's token length, as the simulator needs some water between two nodes
# A warning is given if the volume of the return pipes differs from that of the supply pipes by more
# than this share. The share is a tuning choice.
_RETURN_VOLUME_TOLERANCE = 0.02


def _unique_names(elements: list[Element]) -> dict[str, str]:
    """Map each element's label to its name, or to the label if the name is missing or shared."""
    counts: Counter[str] = Counter()
    for element in elements:
        counts.update(map(normalised_name, {element.name, element.label}))
    names = {}
    for element in elements:
        is_unique = element.name and counts[normalised_name(element.name)] == 1
        names[element.label] = element.name if is_unique else element.label
    return names


def _inner_diameter_m(element: Element) -> float:
    """Return the inner diameter from either column that pandapipes uses for it, or else NaN."""
    return element.number("diameter_m", element.number("inner_diameter_mm") * _M_PER_MM)


def _length_m(pipe: Element) -> float:
    return pipe.required_number("length_km") * _M_PER_KM


def _given_size(pipe: Element) -> PipeSize:
    """Return a pipe's size, after checking the pipe's numbers.

    The outer diameter is NaN if the file gives none. Any comparison with NaN is false, so an absent
    optional value is never refused.
    """
    inner_m = _inner_diameter_m(pipe)
    outer_m = pipe.number("outer_diameter_mm") * _M_PER_MM
    if not NARROWEST_M <= inner_m <= WIDEST_M or outer_m < inner_m:
        raise InputError(f"{pipe.place}: no pipe is {inner_m:g} m inside and {outer_m:g} outside.")
    loss_W_per_m2_K = pipe.number("u_w_per_m2k", pipe.number("alpha_w_per_m2k", 0.0))
    for key in ("u_w_per_m2k", "alpha_w_per_m2k", "k_mm", "loss_coefficient", "length_km"):
        if pipe.number(key) < 0:
            raise InputError(f"{pipe.place}: {key} is {pipe.number(key):g}, which is negative.")
    if _length_m(pipe) > LONGEST_M or pipe.number("k_mm") * _M_PER_MM > inner_m / 2:
        raise InputError(f"{pipe.place}: is too long or too rough. Check length_km and k_mm.")

    # The file gives the heat loss per square metre of surface, and a size needs it per metre.
    surface_diameter_m = inner_m if math.isnan(outer_m) else outer_m
    loss_W_per_m_K = loss_W_per_m2_K * math.pi * surface_diameter_m
    return PipeSize(inner_m, outer_m, 1 / loss_W_per_m_K if loss_W_per_m_K else math.inf)


def _given_sizes(file_name: str, pipes: list[Element]) -> dict[str, PipeSize]:
    """Return each pipe's size by its label, or raise the mistakes of the first few pipes."""
    sizes = {}
    findings = Findings()
    for pipe in pipes:
        with findings.collect():
            sizes[pipe.label] = _given_size(pipe)
    raise_first_few(file_name, findings.mistakes)
    return sizes


def _junction_nodes(file: PandapipesFile, side: SupplySide) -> dict[int, Node]:
    """Return a node of the type "junction" for each junction, by its index."""
    names = _unique_names(list(side.junctions.values()))
    positions = {
        row.index: (row.number("x"), row.number("y")) for row in file.elements("junction_geodata")
    }
    nodes = {}
    for index, junction in side.junctions.items():
        x, y = positions.get(index, (math.nan, math.nan))
        position = None if math.isnan(x + y) else (x, y)
        nodes[index] = Node(
            names[junction.label],
            type="junction",
            buildings=1,
            place=junction.place,
            position=position,
        )
    return nodes


def _nodes(
    file: PandapipesFile, side: SupplySide
) -> tuple[dict[int, Node], list[tuple[int, Node]]]:
    """Return the node at each junction, and the extra consumers, each with its junction.

    The first plant or consumer at a junction takes over that junction's node. A further consumer
    there gets an extra node, and a further plant is dropped.

    The node of a plant or consumer is named after the first of these that applies:

    1. The element's own name, if no other plant or consumer has that name, and no junction has it
       other than the one that the element takes over.
    2. The name of the junction that the element takes over, if the user gave it a unique name.
    3. The element's label.
    """
    nodes = _junction_nodes(file, side)
    junction_of_name = {normalised_name(node.name): index for index, node in nodes.items()}
    terminals = [("plant", plant) for plant in side.plants]
    terminals += [("consumer", consumer) for consumer in side.consumers]
    names = _unique_names([terminal.element for _, terminal in terminals])

    extra_consumers = []
    for kind, (element, index) in terminals:
        host = nodes[index]
        takes_over = host.type == "junction"
        name = names[element.label]
        junction_with_name = junction_of_name.get(normalised_name(name))
        if junction_with_name is not None and not (takes_over and junction_with_name == index):
            name = element.label
        if takes_over and name == element.label and host.name != side.junctions[index].label:
            name = host.name

        # `qext_w` is the heat that an element takes out of the water.
        load_W = element.number("qext_w", 0) if kind == "consumer" else 0
        peak_W = load_W if load_W > 0 else None
        node = Node(
            name, type=kind, buildings=1, place=element.place, peak_W=peak_W, position=host.position
        )
        if takes_over:
            nodes[index] = node
        elif kind == "consumer":
            extra_consumers.append((index, node))
    return nodes, extra_consumers


def _fitting(ends: tuple[str, str], place: str, diameter_m: float) -> Branch:
    """Return a branch that only joins two nodes: it is very short, and loses no heat."""
    size = PipeSize(diameter_m, diameter_m, math.inf)
    return Branch(ends, _FITTING_M, size, place, fitting=True)


def _branches(
    side: SupplySide,
    nodes: dict[int, Node],
    extra_consumers: list[tuple[int, Node]],
    sizes: dict[str, PipeSize],
) -> list[Branch]:
    """Return a fitting to each extra consumer, and then a branch for each pipe and fitting."""
    widest_m = max(size.inner_diameter_m for size in sizes.values())
    branches = [
        _fitting((nodes[index].name, consumer.name), consumer.place, widest_m)
        for index, consumer in extra_consumers
    ]
    names = _unique_names([link.element for link in side.links])
    for element, start, end, is_open in side.links:
        ends = (nodes[start].name, nodes[end].name)
        loss_coefficient = max(element.number("loss_coefficient", 0), 0)
        inner_m = _inner_diameter_m(element)
        if element.table == "pipe":
            branch = Branch(
                ends,
                length_m=_length_m(element) or _FITTING_M,
                size=complete_size(sizes[element.label]),
                place=element.place,
                roughness_m=element.number("k_mm", STEEL_ROUGHNESS_M / _M_PER_MM) * _M_PER_MM,
            )
        else:
            # Fittings are as wide as the widest pipe. At a given flow the dynamic pressure goes
            # with 1 / d^4, so the loss coefficient is scaled up to keep the pressure drop that the
            # fitting has at its real diameter. A fitting without a plausible one is not scaled.
            loss_coefficient *= (widest_m / inner_m) ** 4 if inner_m >= NARROWEST_M else 1.0
            branch = _fitting(ends, element.place, widest_m)
        name = names[element.label]
        branches.append(
            replace(branch, loss_coefficient=loss_coefficient, name=name, closed=not is_open)
        )
    return branches


def _suggested_settings(side: SupplySide, pipes: list[Element]) -> dict[str, float]:
    """Return the temperatures of `[network]` that the file suggests, as medians in °C."""
    plant = side.plants[0].element
    temperatures_K = {
        "supply_degC": [plant.number("t_flow_k", plant.number("t_k"))],
        "return_degC": [consumer.element.number("treturn_k") for consumer in side.consumers],
        "ground_degC": [pipe.number("text_k") for pipe in pipes],
    }
    settings = {}
    for key, values_K in temperatures_K.items():
        given_K = [value_K for value_K in values_K if value_K > 0]
        if given_K:
            settings[key] = round(statistics.median(given_K) - ZERO_DEGC_K, 2)
    return settings


def _warnings(
    file_name: str, side: SupplySide, pipes: list[Element], branches: list[Branch]
) -> list[str]:
    """Return warnings of unlikely pipes, and of where the simulation departs from the file."""
    warnings = []
    if zero_length := [pipe.label for pipe in pipes if _length_m(pipe) == 0]:
        warnings.append(f"{file_name}: a length of zero, taken as 1 mm: {first_few(zero_length)}.")
    open_pipes = [branch for branch in branches if not (branch.fitting or branch.closed)]
    if lossless := sum(pipe.size.resistance_K_m_per_W == math.inf for pipe in open_pipes):
        warnings.append(
            f"{file_name}: {lossless} pipes have a heat transfer of 0, and lose no heat."
        )
    if bypasses := [bypass.label for bypass in side.bypasses]:
        warnings.append(f"{file_name}: bypasses are left out: {first_few(bypasses)}.")
    if heated := [pipe.label for pipe in pipes if pipe.number("qext_w", 0)]:
        warnings.append(f"{file_name}: the qext_w of a pipe is left out: {first_few(heated)}.")

    # These sums of length * diameter^2 are the volumes without the factor pi / 4, which cancels.
    supply_sum_m3 = sum(pipe.length_m * pipe.size.inner_diameter_m**2 for pipe in open_pipes)
    return_sum_m3 = sum(
        _length_m(pipe) * _inner_diameter_m(pipe) ** 2 for pipe in side.return_pipes
    )
    if (
        return_sum_m3
        and supply_sum_m3
        and abs(return_sum_m3 / supply_sum_m3 - 1) > _RETURN_VOLUME_TOLERANCE
    ):
        warnings.append(
            f"{file_name}: the return holds {return_sum_m3 / supply_sum_m3:.0%} of the supply's "
            "water, but is simulated as its mirror image."
        )
    return warnings


def _refuse_incomplete(file_name: str, side: SupplySide, pipes: list[Element]) -> None:
    parts = {
        "plant: an ext_grid or a circulation pump": side.plants,
        "consumer: a heat_consumer, a heat_exchanger or a sink": side.consumers,
        "pipe": pipes,
    }
    mistakes = [f"{file_name}: has no {part}." for part, elements in parts.items() if not elements]
    raise_first_few(file_name, mistakes)


def read_pandapipes(path: Path) -> Network:
    """Return the network in a file that `pandapipes.to_json` has written."""
    file = PandapipesFile(path)
    file.refuse_gas()
    side = supply_side(file)
    link_elements = [link.element for link in side.links]
    pipes = [element for element in link_elements if element.table == "pipe"]
    refuse_too_many_pipes(file.name, len(pipes))
    _refuse_incomplete(file.name, side, pipes)

    sizes = _given_sizes(file.name, pipes)
    nodes, extra_consumers = _nodes(file, side)
    branches = _branches(side, nodes, extra_consumers, sizes)

    notes = catalogue_notes(file.name, list(sizes.values()))
    controls = [
        element.label for element in link_elements if element.table in ("pump", "press_control")
    ]
    if controls:
        notes.append(f"{file.name}: the plant's pump stands in for {first_few(controls)}.")
    return Network(
        nodes=(*nodes.values(), *(consumer for _, consumer in extra_consumers)),
        branches=tuple(branches),
        layout="pandapipes",
        files={"pipes": path},
        settings=_suggested_settings(side, pipes),
        notes=tuple(notes),
        warnings=tuple(_warnings(file.name, side, pipes, branches)),
    )
