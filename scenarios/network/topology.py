"""The conversion of a network into the tree that is simulated, with messages if that fails.

The simulator needs a tree with one plant at its root, because the consumers then set every flow and
no pressures have to be solved for. A user's network may have loops, several plants and idle parts.

Dijkstra's algorithm, started at a plant, gives each node its *feed*: the last pipe of its shortest
path. The feeds form a spanning tree. Every other open pipe between reached nodes is a *chord*, and
closes exactly one loop with that tree. So the network is a tree if it has no chords. If it has
chords, they are the pipes to suggest for closing, as every node then keeps its shortest path.
"""

import heapq
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

from scenarios.core.errors import Findings, InputError, first_few, raise_first_few, suggestion
from scenarios.core.names import normalised_name
from scenarios.network.description import Branch, Network, Node, Tree

_MAX_NAMED_IN_A_LOOP = 40  # a message lists at most this many pipes of a loop
_MAX_TRACED_LOOPS = 20  # more loops than a message ever shows; further loops are only counted

# For each node, its neighbours, each with the pipe that leads there.
_Adjacency: TypeAlias = dict[str, list[tuple[str, Branch]]]


def _adjacency(branches: Iterable[Branch]) -> _Adjacency:
    """Return each node's neighbours, sorted by name.

    The sorting makes the results independent of the order of the files' rows, to the last digit.
    """
    adjacency: _Adjacency = defaultdict(list)
    for branch in branches:
        start, end = branch.ends
        adjacency[start].append((end, branch))
        adjacency[end].append((start, branch))
    for neighbours in adjacency.values():
        neighbours.sort(key=lambda name_and_pipe: name_and_pipe[0])
    return adjacency


def _shortest_path_feeds(start: str, adjacency: _Adjacency) -> dict[str, Branch | None]:
    """Return the last pipe of the shortest path to each reachable node, the nearest node first."""
    feeds: dict[str, Branch | None] = {}
    tie_breaker = itertools.count()  # pipes cannot be compared
    queue: list[tuple[float, str, int, Branch | None]] = [(0.0, start, next(tie_breaker), None)]
    while queue:
        distance_m, name, _, feed = heapq.heappop(queue)
        if name in feeds:
            continue
        feeds[name] = feed
        for neighbour, pipe in adjacency[name]:
            heapq.heappush(queue, (distance_m + pipe.length_m, neighbour, next(tie_breaker), pipe))
    return feeds


@dataclass(frozen=True)
class Connectivity:
    """The way in which a network's open pipes connect its nodes to its plants."""

    plants: list[Node]  # the plants that reach a consumer
    feeds: dict[str, Branch | None]  # each reached node's feed, nearest first; None at a root
    chords: list[Branch]  # one pipe of each loop
    unreached: list[Node]

    def _path_to_root(self, name: str) -> list[Branch]:
        path = []
        while feed := self.feeds[name]:
            path.append(feed)
            start, end = feed.ends
            name = end if name == start else start
        return path

    def loop(self, chord: Branch) -> list[Branch]:
        """Return the pipes of the loop that a chord closes, in their order round the loop."""
        from_start, from_end = map(self._path_to_root, chord.ends)
        # The pipes that both paths share, next to the root, are no part of the loop.
        while from_start and from_end and from_start[-1] is from_end[-1]:
            from_start.pop()
            from_end.pop()
        return [chord, *from_end, *reversed(from_start)]

    def refuse_unreached(self) -> None:
        """Raise an `InputError` if there are consumers that no plant reaches."""
        mistakes = [
            f'{node.place}: no pipes lead from the plant to "{node.name}". Add or open one.'
            for node in self.unreached
            if node.type == "consumer"
        ]
        raise_first_few("The network", mistakes)

    def _describe_loop(self, chord: Branch) -> str:
        pipes = first_few([str(pipe) for pipe in self.loop(chord)], _MAX_NAMED_IN_A_LOOP)
        return (
            f"{chord.place}: the pipe closes a loop of {pipes}. Loops are not simulated. "
            f'Close one of its pipes, as with network.closed = ["{chord.label}"].'
        )

    def refusals(self) -> list[str]:
        """Return the reasons why the network is not a tree with one plant."""
        second_plants = [
            f'{node.place}: "{node.name}" is a second plant, beside "{self.plants[0].name}". '
            f'Only one is simulated. Choose it, as with network.plant = "{self.plants[0].name}".'
            for node in self.plants[1:]
        ]
        loops = [
            self._describe_loop(chord) if number < _MAX_TRACED_LOOPS else ""
            for number, chord in enumerate(self.chords)
        ]
        findings = Findings()
        for mistakes in (second_plants, loops):
            with findings.collect():
                raise_first_few("The network", mistakes)
        with findings.collect():
            self.refuse_unreached()
        return findings.mistakes


def trace_connectivity(network: Network) -> Connectivity:
    """Follow the open pipes from the plants, and return what they reach and where they loop."""
    open_branches = [branch for branch in network.branches if not branch.closed]
    adjacency = _adjacency(open_branches)
    consumers = {node.name for node in network.consumers}

    feeds: dict[str, Branch | None] = {}
    for plant in network.plants:
        if plant.name not in feeds:
            reached = _shortest_path_feeds(plant.name, adjacency)
            if not consumers.isdisjoint(reached):
                feeds |= reached

    feed_ids = {id(feed) for feed in feeds.values()}  # by identity, as two pipes may be equal
    return Connectivity(
        plants=[node for node in network.plants if node.name in feeds],
        feeds=feeds,
        chords=[
            branch
            for branch in open_branches
            if branch.ends[0] in feeds and id(branch) not in feed_ids
        ],
        unreached=[node for node in network.nodes if node.name not in feeds],
    )


def _feeds_towards_consumers(network: Network, connectivity: Connectivity) -> list[Branch]:
    """Return the pipes that lie on the path to some consumer."""
    needed = {node.name for node in network.consumers}
    for name, feed in reversed(connectivity.feeds.items()):  # the far nodes first
        if feed and name in needed:
            needed.update(feed.ends)
    return [feed for name, feed in connectivity.feeds.items() if feed and name in needed]


def as_tree(network: Network) -> Tree:
    """Return the network as a tree from its one plant, or raise the reasons why it is none.

    Pipes that lead to no consumer are left out. No water flows in them, so they would change no
    result and only take up memory. The nodes are numbered breadth first.
    """
    connectivity = trace_connectivity(network)
    if refusals := connectivity.refusals():
        raise InputError(*refusals)

    adjacency = _adjacency(_feeds_towards_consumers(network, connectivity))
    names = [connectivity.plants[0].name]
    feeds = []
    for parent, name in enumerate(names):  # `names` grows as nodes are reached
        for neighbour, branch in adjacency[name]:
            if branch is connectivity.feeds[neighbour]:
                names.append(neighbour)
                feeds.append((parent, branch))
    return Tree(tuple(names), tuple(feeds))


def _normalised_label(label: str) -> str:
    """Return a pipe's label without the case, spacing and kind of dash that people vary."""
    return normalised_name(re.sub(r"\s*[-\N{EN DASH}]\s*", "-", label))


def with_closed(network: Network, labels: list[str], place: str) -> Network:
    """Return the network with some pipes closed.

    A label is a pipe's name, or else its two ends in either order. Mistakes begin with `place`.
    """
    if not labels:
        return network
    numbers_by_name = defaultdict(set)
    numbers_by_ends = defaultdict(set)
    for number, branch in enumerate(network.branches):
        if branch.name:
            numbers_by_name[_normalised_label(branch.name)].add(number)
        for ends in (branch.ends, branch.ends[::-1]):
            numbers_by_ends[_normalised_label("-".join(ends))].add(number)

    branches = list(network.branches)
    mistakes = []
    for label in labels:
        key = _normalised_label(label)
        numbers = numbers_by_name[key] or numbers_by_ends[key]
        if len(numbers) > 1:
            places = " and ".join(branches[number].place for number in sorted(numbers))
            mistakes.append(f'{place}: "{label}" fits {places}. Give each a name of its own.')
        elif not numbers:
            hint = suggestion(label, [branch.label for branch in branches])
            mistakes.append(f'{place}: "{label}" is not a pipe.{hint}')
        for number in numbers:
            branches[number] = replace(branches[number], closed=True)
    raise_first_few(place, mistakes)
    return replace(network, branches=tuple(branches))


def with_plant(network: Network, name: str | None, place: str) -> Network:
    """Return the network with only the named plant running. The others become junctions."""
    if name is None:
        return network
    plants = [node.name for node in network.plants]
    if normalised_name(name) not in map(normalised_name, plants):
        raise InputError(f'{place}: "{name}" is not a plant.{suggestion(name, plants)}')
    idle = {plant for plant in plants if normalised_name(plant) != normalised_name(name)}
    nodes = [
        replace(node, type="junction") if node.name in idle else node for node in network.nodes
    ]
    return replace(network, nodes=tuple(nodes))
