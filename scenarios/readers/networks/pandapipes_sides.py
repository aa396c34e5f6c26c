"""The supply side of a pandapipes network, told apart from its return side.

A `Network` has one branch for a supply pipe and its return. pandapipes may draw the two apart, with
junctions of their own, and marks no junction as hot or cold. So the sides are worked out with a
union-find structure (disjoint sets) over the junctions and two labels, "supply" and "return":

1. Each open pipe joins its two junctions, since a pipe stays on one side.
2. Circulation pumps, consumers and heat exchangers that take heat stand between the sides. Each
   joins its hot end to "supply" and its cold end to "return". If that would unite the two labels,
   the network cannot be simulated. Without a pump, the external grid (pandapipes' term for a
   source at a fixed pressure) with the highest pressure marks the supply.
3. Valves and other fittings join their ends last. A fitting that would unite the labels is a
   bypass, and is left out. A *heater*, a heat exchanger that adds heat, is joined in the same way,
   but becomes a plant if it would unite the labels.

Every junction that does not end up with "return" is on the supply side. So a network that draws no
return at all, with only external grids and sinks, is read whole.
"""

from dataclasses import dataclass
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from scenarios.core.errors import InputError
from scenarios.readers.networks.pandapipes_json import Element, PandapipesFile

_SUPPLY = "supply"
_RETURN = "return"
_FITTING_TABLES = ("valve", "pump", "press_control", "flow_control")
_USUAL_END_COLUMNS = ("from_junction", "to_junction")
_ONE_JUNCTION_TABLES = ("ext_grid", "sink", "source", "mass_storage")
_OTHER_END_COLUMNS = {
    "valve": ("junction", "element"),
    "circ_pump_pressure": ("flow_junction", "return_junction"),
    "circ_pump_mass": ("flow_junction", "return_junction"),
}


class Link(NamedTuple):
    """A pipe or a fitting between two junctions."""

    element: Element
    start: int
    end: int
    is_open: bool


class Terminal(NamedTuple):
    """A plant or a consumer, with its junction on the supply side."""

    element: Element
    junction: int


@dataclass(frozen=True)
class SupplySide:
    """The elements on a network's supply side, and those that are left out with a warning."""

    junctions: dict[int, Element]  # by pandapipes' index
    links: list[Link]
    plants: list[Terminal]
    consumers: list[Terminal]
    return_pipes: list[Element]
    bypasses: list[Element]


class _Sides:
    """The groups of connected junctions, of which one is the supply and one the return."""

    def __init__(self, file: PandapipesFile) -> None:
        self._file = file
        self.junctions = {junction.index: junction for junction in file.elements("junction")}
        self._groups: DisjointSet[int | str] = DisjointSet([_SUPPLY, _RETURN, *self.junctions])

    def ends(self, element: Element) -> list[int]:
        """Return an element's one or two junctions, a circulation pump's supply first.

        The columns that name the junctions differ between elements and versions of pandapipes.
        """
        columns: tuple[str, ...]
        if "from_junction" in element.cells:
            columns = _USUAL_END_COLUMNS
        elif element.table in _OTHER_END_COLUMNS:
            columns = _OTHER_END_COLUMNS[element.table]
        elif element.table in _ONE_JUNCTION_TABLES:
            columns = ("junction",)
        else:
            columns = _USUAL_END_COLUMNS
        ends = [int(element.required_number(column)) for column in columns]

        # A circulation pump with `p_flow_bar` leads from the return to the supply.
        is_circulation_pump = element.table.startswith("circ_pump")
        if is_circulation_pump and {"from_junction", "p_flow_bar"} <= element.cells.keys():
            ends.reverse()
        for end in ends:
            if end not in self.junctions:
                raise InputError(f"{element.place}: there is no junction {end}.")
        return ends

    def is_active(self, element: Element) -> bool:
        """Return whether an element and its junctions are all in service."""
        return element.is_active and all(
            self.junctions[end].is_active for end in self.ends(element)
        )

    def active_elements(self, *tables: str) -> list[Element]:
        return [element for element in self._file.elements(*tables) if self.is_active(element)]

    def is_on(self, side: str, junction: int) -> bool:
        return bool(self._groups.connected(side, junction))

    def join(self, first: int | str, second: int | str) -> bool:
        """Join two groups and return True, unless that would join the supply to the return."""
        roots = {self._groups[first], self._groups[second]}
        if roots == {self._groups[_SUPPLY], self._groups[_RETURN]}:
            return False
        self._groups.merge(first, second)
        return True

    def place_between(self, element: Element, hot: int, cold: int) -> Terminal:
        """Put an element's hot end on the supply side, and its cold end on the return side."""
        if not (self.join(hot, _SUPPLY) and self.join(cold, _RETURN)):
            raise InputError(
                f"{element.place}: does not stand between a supply and a return that are apart. "
                "Consumers in series, and pipes from the supply to the return, are not simulated."
            )
        return Terminal(element, hot)

    def place_exchanger(self, exchanger: Element) -> Terminal:
        """Put a heat exchanger between the sides, whichever way round it was drawn."""
        start, end = self.ends(exchanger)
        if self.is_on(_RETURN, start) or self.is_on(_SUPPLY, end):
            return self.place_between(exchanger, hot=end, cold=start)
        return self.place_between(exchanger, hot=start, cold=end)

    def on_supply(self, elements: list[Element]) -> list[Terminal]:
        """Return a terminal for each single-junction element that is not on the return side."""
        terminals = [Terminal(element, self.ends(element)[0]) for element in elements]
        return [terminal for terminal in terminals if not self.is_on(_RETURN, terminal.junction)]

    def link(self, element: Element, is_open: bool) -> Link:
        start, end = self.ends(element)
        return Link(element, start, end, is_open)


def _sits_on_a_pipe(fitting: Element) -> bool:
    """Return whether a valve shuts a pipe (element type "pi"), rather than joining junctions."""
    return fitting.cells.get("et") == "pi"


def _join_pipes(
    file: PandapipesFile, sides: _Sides, shut_pipes: set[float]
) -> list[tuple[Element, bool]]:
    """Join the ends of each open pipe, and return all pipes, each with whether it is open."""
    pipes = [
        (pipe, sides.is_active(pipe) and pipe.index not in shut_pipes)
        for pipe in file.elements("pipe")
    ]
    for pipe, is_open in pipes:
        if is_open:
            sides.join(*sides.ends(pipe))
    return pipes


def _heater_plants(sides: _Sides, heaters: list[Element]) -> list[Terminal]:
    """Return each heater as a plant, at the last of its ends that is on the supply side."""
    plants = []
    for heater in heaters:
        supply_ends = [end for end in sides.ends(heater) if sides.is_on(_SUPPLY, end)]
        if supply_ends:
            plants.append(Terminal(heater, supply_ends[-1]))
    return plants


def _sets_temperature(grid: Element) -> bool:
    """Return whether an external grid fixes the temperature: its type is "t" or "pt", not "p"."""
    return "t" in str(grid.cells.get("type", "pt"))


def supply_side(file: PandapipesFile) -> SupplySide:
    """Return the supply side of a network, by the steps that the module describes."""
    sides = _Sides(file)
    fittings = file.elements(*_FITTING_TABLES)
    shut_pipes = {
        valve.required_number("element")
        for valve in fittings
        if _sits_on_a_pipe(valve) and not valve.is_active
    }
    exchangers = sides.active_elements("heat_exchanger")
    # `qext_w` is the heat that an exchanger takes out of the water, so a negative value adds heat.
    heaters = [exchanger for exchanger in exchangers if exchanger.number("qext_w", 0) < 0]

    # Step 1: the pipes.
    connections = _join_pipes(file, sides, shut_pipes)

    # Step 2: what stands between the sides.
    pumps = sides.active_elements("circ_pump_pressure", "circ_pump_mass")
    plants = [sides.place_between(pump, *sides.ends(pump)) for pump in pumps]
    consumers = [
        sides.place_between(consumer, *sides.ends(consumer))
        for consumer in sides.active_elements("heat_consumer")
    ]
    grids = sorted(sides.active_elements("ext_grid"), key=lambda grid: -grid.number("p_bar", 0))
    if grids and not pumps:
        sides.join(sides.ends(grids[0])[0], _SUPPLY)
    for exchanger in exchangers:
        if exchanger.number("qext_w", 0) >= 0:
            consumers.append(sides.place_exchanger(exchanger))

    # Step 3: the fittings, and the exchangers that add heat.
    bypasses = []
    heaters_between_sides = []
    for element in [fitting for fitting in fittings if not _sits_on_a_pipe(fitting)] + heaters:
        is_open = sides.is_active(element)
        if not is_open or sides.join(*sides.ends(element)):
            connections.append((element, is_open))
        elif element in heaters:
            heaters_between_sides.append(element)
        else:
            bypasses.append(element)

    # If there are circulation pumps, a heater within one side is part of a pump's plant, and only a
    # heater between the two sides is a further plant. Without pumps, any heater can be a plant.
    plants += _heater_plants(sides, heaters_between_sides if pumps else heaters)
    # Beside a circulation pump, a grid that sets no temperature only keeps up the pressure.
    feeding_grids = [grid for grid in grids if not pumps or _sets_temperature(grid)]
    plants += sides.on_supply(feeding_grids + sides.active_elements("source"))
    consumers += sides.on_supply(sides.active_elements("sink"))

    junctions = {
        index: junction
        for index, junction in sides.junctions.items()
        if not sides.is_on(_RETURN, index)
    }
    links = [sides.link(element, is_open) for element, is_open in connections]
    return SupplySide(
        junctions=junctions,
        links=[link for link in links if link.start in junctions and link.end in junctions],
        plants=plants,
        consumers=consumers,
        return_pipes=[
            link.element
            for link in links
            if link.is_open and link.element.table == "pipe" and link.start not in junctions
        ],
        bypasses=bypasses,
    )
