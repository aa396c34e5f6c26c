"""pandapipes may draw supply and return apart. Here the two are told from each other."""

from dataclasses import dataclass

from scipy.cluster.hierarchy import DisjointSet

from scenarios.core.errors import InputError
from scenarios.readers.networks.pandapipes_json import Element, PandapipesFile

_SUPPLY, _RETURN = "supply", "return"
_FITTINGS = ("valve", "pump", "press_control", "flow_control")
_ENDS = {
    "valve": ("junction", "element"),
    "circ_pump_pressure": ("flow_junction", "return_junction"),
    "circ_pump_mass": ("flow_junction", "return_junction"),
}


@dataclass(frozen=True)
class SupplySide:
    junctions: dict[int, Element]
    links: list[tuple[Element, int, int, bool]]  # pipes and fittings, their ends, and if open
    plants: list[tuple[Element, int]]
    consumers: list[tuple[Element, int]]
    return_pipes: list[Element]
    bypasses: list[Element]


class _Sides:
    def __init__(self, file: PandapipesFile) -> None:
        self._file = file
        self.junctions = {item.index: item for item in file.elements("junction")}
        self._groups: DisjointSet[int | str] = DisjointSet([_SUPPLY, _RETURN, *self.junctions])

    def ends(self, item: Element) -> list[int]:
        keys: tuple[str, ...] = ("from_junction", "to_junction")
        if keys[0] not in item.cells:
            keys = _ENDS.get(item.table, ("junction",) if "junction" in item.cells else keys)
        ends = [int(item.number(key, None)) for key in keys]
        if item.table.startswith("circ_pump") and "from_junction" in item.cells:
            ends = ends[:: -1 if "p_flow_bar" in item.cells else 1]
        for end in ends:
            if end not in self.junctions:
                raise InputError(f"{item.place}: there is no junction {end}.")
        return ends

    def works(self, item: Element) -> bool:
        return item.works and all(self.junctions[end].works for end in self.ends(item))

    def working(self, *tables: str) -> list[Element]:
        return [item for item in self._file.elements(*tables) if self.works(item)]

    def on(self, side: str, junction: int) -> bool:
        return bool(self._groups.connected(side, junction))

    def join(self, first: int | str, second: int | str) -> bool:
        """False, and nothing is done, where that would join the supply to the return."""
        roots = {self._groups[first], self._groups[second]}
        if roots == {self._groups[_SUPPLY], self._groups[_RETURN]}:
            return False
        self._groups.merge(first, second)
        return True

    def part(self, item: Element, hot: int, cold: int) -> tuple[Element, int]:
        if not (self.join(hot, _SUPPLY) and self.join(cold, _RETURN)):
            raise InputError(
                f"{item.place}: does not stand between a supply and a return that are apart. "
                "Consumers in series, and pipes from the supply to the return, are not simulated."
            )
        return item, hot


def supply_side(file: PandapipesFile) -> SupplySide:
    sides, fittings = _Sides(file), file.elements(*_FITTINGS)
    at_pipes = [item for item in fittings if item.cells.get("et") == "pi"]
    shut = {item.number("element", None) for item in at_pipes if not item.works}
    exchangers = sides.working("heat_exchanger")
    heaters = [item for item in exchangers if item.number("qext_w", 0) < 0]
    links = [(pipe, sides.works(pipe) and pipe.index not in shut) for pipe in file.elements("pipe")]
    for pipe, is_open in links:
        if is_open:
            sides.join(*sides.ends(pipe))

    pumps = sides.working("circ_pump_pressure", "circ_pump_mass")
    plants = [sides.part(pump, *sides.ends(pump)) for pump in pumps]
    consumers = [sides.part(item, *sides.ends(item)) for item in sides.working("heat_consumer")]
    grids = sorted(sides.working("ext_grid"), key=lambda grid: -grid.number("p_bar", 0))
    if grids and not pumps:
        sides.join(sides.ends(grids[0])[0], _SUPPLY)
    for item in exchangers:
        if item.number("qext_w", 0) >= 0:
            start, end = sides.ends(item)
            backwards = sides.on(_RETURN, start) or sides.on(_SUPPLY, end)
            consumers.append(sides.part(item, *((end, start) if backwards else (start, end))))

    bypasses = []
    for item in [item for item in fittings if item.cells.get("et") != "pi"] + heaters:
        if not sides.works(item) or sides.join(*sides.ends(item)):
            links.append((item, sides.works(item)))
        elif item not in heaters:
            bypasses.append(item)

    def supplied(items: list[Element]) -> list[tuple[Element, int]]:
        return [(i, sides.ends(i)[0]) for i in items if not sides.on(_RETURN, sides.ends(i)[0])]

    # A heater in line with a pump is part of that plant; one that bridges the sides is its own.
    linked = {id(item) for item, _ in links}
    for item in heaters:
        if id(item) not in linked or not pumps:
            plants += [(item, end) for end in sides.ends(item) if sides.on(_SUPPLY, end)][-1:]
    # Beside a circulation pump, a grid that sets no temperature only holds the pressure.
    feeding = [grid for grid in grids if not pumps or "t" in str(grid.cells.get("type", "pt"))]
    plants += supplied(feeding + sides.working("source"))
    consumers += supplied(sides.working("sink"))
    junctions = {i: item for i, item in sides.junctions.items() if not sides.on(_RETURN, i)}
    ended = [(i, sides.ends(i)[0], sides.ends(i)[1], is_open) for i, is_open in links]
    return SupplySide(
        junctions,
        [(item, a, b, is_open) for item, a, b, is_open in ended if {a, b} <= junctions.keys()],
        plants,
        consumers,
        [i for i, a, _, is_open in ended if is_open and i.table == "pipe" and a not in junctions],
        bypasses,
    )
