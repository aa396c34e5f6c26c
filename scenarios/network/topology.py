"""From a network to the tree that is simulated, or to the reasons why it is none."""

import heapq
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from scenarios.core.errors import Findings, InputError, first_few, raise_first_few, suggestion
from scenarios.core.names import normalised_name
from scenarios.network.description import Branch, Network, Node, Tree

_MOST_NAMED_IN_A_LOOP = 40
_MOST_TRACED_LOOPS = 20


def _touching(branches: Iterable[Branch]) -> dict[str, list[tuple[str, Branch]]]:
    """By node, its neighbours: sorted, so that the order of the rows changes no last digit."""
    touching = defaultdict(list)
    for branch in branches:
        for near, far in (branch.ends, branch.ends[::-1]):
            touching[near].append((far, branch))
    for neighbours in touching.values():
        neighbours.sort(key=lambda item: item[0])
    return touching


def _shortest_ways(
    start: str, touching: dict[str, list[tuple[str, Branch]]]
) -> dict[str, Branch | None]:
    """For each node that can be reached, the last pipe of the shortest way to it."""
    feeds: dict[str, Branch | None] = {}
    waiting: list[tuple[float, str, int, Branch | None]] = [(0.0, start, 0, None)]
    count = 0
    while waiting:
        distance_m, name, _, feed = heapq.heappop(waiting)
        if name not in feeds:
            feeds[name] = feed
            for far, branch in touching[name]:
                count += 1
                heapq.heappush(waiting, (distance_m + branch.length_m, far, count, branch))
    return feeds


@dataclass(frozen=True)
class Survey:
    """How the open pipes hang together."""

    plants: list[Node]  # that reach a consumer
    feeds: dict[str, Branch | None]
    spare: list[Branch]  # one of each loop; without them, all keep their shortest way to a plant
    unreached: list[Node]

    def loop(self, spare: Branch) -> list[Branch]:
        """In order round the loop."""
        ways: list[list[Branch]] = [[], []]
        for way, name in zip(ways, spare.ends, strict=True):
            while feed := self.feeds[name]:
                way.append(feed)
                name = feed.ends[feed.ends[0] == name]
        while all(ways) and ways[0][-1] is ways[1][-1]:
            del ways[0][-1], ways[1][-1]
        return [spare, *ways[1], *ways[0][::-1]]

    def refuse_unreached(self) -> None:
        raise_first_few(
            "The network",
            [
                f'{node.place}: no pipes lead from the plant to "{node.name}". Add or open one.'
                for node in self.unreached
                if node.type == "consumer"
            ],
        )

    def _describe_loop(self, spare: Branch) -> str:
        pipes = first_few([str(pipe) for pipe in self.loop(spare)], _MOST_NAMED_IN_A_LOOP)
        return (
            f"{spare.place}: the pipe closes a loop of {pipes}. Loops are not simulated. "
            f'Close one of its pipes, as with network.closed = ["{spare.label}"].'
        )

    def refusals(self) -> list[str]:
        """Why this is no tree with one plant."""
        findings = Findings()
        second = [
            f'{node.place}: "{node.name}" is a second plant, beside "{self.plants[0].name}". '
            f'Only one is simulated. Choose it, as with network.plant = "{self.plants[0].name}".'
            for node in self.plants[1:]
        ]
        loops = [
            self._describe_loop(spare) if number < _MOST_TRACED_LOOPS else ""
            for number, spare in enumerate(self.spare)
        ]
        for mistakes in (second, loops):
            with findings.collect():
                raise_first_few("The network", mistakes)
        with findings.collect():
            self.refuse_unreached()
        return findings.mistakes


def survey(network: Network) -> Survey:
    branches = [branch for branch in network.branches if not branch.closed]
    touching, consumers = _touching(branches), {node.name for node in network.consumers}
    feeds: dict[str, Branch | None] = {}
    for plant in network.plants:
        if plant.name not in feeds:
            reached = _shortest_ways(plant.name, touching)
            feeds |= {} if consumers.isdisjoint(reached) else reached
    used = set(map(id, feeds.values()))
    return Survey(
        [node for node in network.plants if node.name in feeds],
        feeds,
        [branch for branch in branches if branch.ends[0] in feeds and id(branch) not in used],
        [node for node in network.nodes if node.name not in feeds],
    )


def as_tree(network: Network) -> Tree:
    """One plant, no loops, and only the pipes that lead to a consumer.

    In the others water stands for ever, which changes nothing but the memory that a run needs.
    """
    found = survey(network)
    if refusals := found.refusals():
        raise InputError(*refusals)
    needed = {node.name for node in network.consumers}
    for name, feed in reversed(found.feeds.items()):  # the far nodes first
        if feed and name in needed:
            needed.update(feed.ends)
    touching = _touching(feed for name, feed in found.feeds.items() if feed and name in needed)
    names, feeds = [found.plants[0].name], []
    for number, name in enumerate(names):  # grows as nodes are reached
        for far, branch in touching[name]:
            if branch is found.feeds[far]:
                names.append(far)
                feeds.append((number, branch))
    return Tree(tuple(names), tuple(feeds))


def _spelling(label: str) -> str:
    return normalised_name(re.sub(r"\s*[-\N{EN DASH}]\s*", "-", label))


def with_closed(network: Network, labels: list[str], place: str) -> Network:
    """A pipe is known by its name, or else by its ends in either order."""
    by_name, by_ends = defaultdict(set), defaultdict(set)
    for number, branch in enumerate(network.branches if labels else ()):
        by_name[_spelling(branch.label) if branch.name else None].add(number)
        for ends in (branch.ends, branch.ends[::-1]):
            by_ends[_spelling("-".join(ends))].add(number)
    branches, mistakes = list(network.branches), []
    for label in labels:
        numbers = by_name[_spelling(label)] or by_ends[_spelling(label)]
        if len(numbers) > 1:
            places = " and ".join(branches[number].place for number in sorted(numbers))
            mistakes.append(f'{place}: "{label}" fits {places}. Give each a name of its own.')
        elif not numbers:
            near = suggestion(label, [branch.label for branch in branches])
            mistakes.append(f'{place}: "{label}" is not a pipe.{near}')
        for number in numbers:
            branches[number] = replace(branches[number], closed=True)
    raise_first_few(place, mistakes)
    return replace(network, branches=tuple(branches))


def with_plant(network: Network, name: str | None, place: str) -> Network:
    """The other plants stand still, as junctions."""
    if name is None:
        return network
    plants = [node.name for node in network.plants]
    if normalised_name(name) not in map(normalised_name, plants):
        raise InputError(f'{place}: "{name}" is not a plant.{suggestion(name, plants)}')
    idle = {plant for plant in plants if normalised_name(plant) != normalised_name(name)}
    nodes = [replace(n, type="junction") if n.name in idle else n for n in network.nodes]
    return replace(network, nodes=tuple(nodes))
