"""The network simulator: a batch of members on one tree, with the gradient by the supply."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics import lanes, sweeps, transport
from robust.physics.lanes import LANES, Array
from robust.physics.pipe import Pipe
from robust.physics.substations import Circuit, Circuits, make_circuits
from scenarios.materials import WATER_J_PER_KG_K

_FIRST_HISTORY_STEPS = 128
_TREND_STEPS = 4  # the shortest ring that holds a step and the two before it


@dataclass(frozen=True)
class NetworkModel:
    """Arrays by node. Node 0 is the plant; every other node stands for the pipe that feeds it."""

    parent: NDArray[np.int64]
    water_kg: Array
    wall_kg: Array
    cooling_per_s: Array
    circuits: Circuits
    supply_degC: float
    return_degC: float

    @classmethod
    def build(
        cls,
        branches: Sequence[tuple[int, Pipe]],
        circuits: Sequence[Circuit],
        *,
        supply_degC: float,
        return_degC: float,
        ground_degC: float,
    ) -> "NetworkModel":
        """`branches[i]` holds the parent of node i + 1, which is at most i, and the pipe to it."""
        return cls(
            parent=np.array([0, *(parent for parent, _ in branches)], dtype=np.int64),
            water_kg=np.array([0.0, *(pipe._water_kg for _, pipe in branches)]),
            wall_kg=np.array([0.0, *(pipe._wall_kg for _, pipe in branches)]),
            cooling_per_s=np.array([0.0, *(pipe._cooling_per_s for _, pipe in branches)]),
            circuits=make_circuits(circuits, ground_degC=ground_degC),
            supply_degC=supply_degC,
            return_degC=return_degC,
        )


class Response(NamedTuple):
    """At the plant: means over each step, by [step, lane]."""

    load_W: Array
    unmet_W: Array
    flow_kg_s: Array


def _ring_length(steps: int) -> int:
    return 1 << max(steps - 1, _TREND_STEPS - 1).bit_length()


class Simulator:
    """Settles a batch of members once, and then runs any number of supply temperatures from there.

    With `taped`, every step is kept, as `gradient` needs. Without, the memory depends
    on how long water stays in a pipe, and not on the length of the run.
    """

    def __init__(self, model: NetworkModel, *, step_s: float, taped: bool = False) -> None:
        self.model, self.step_s, self._taped = model, float(step_s), taped
        self._history_steps = 0

    def _allocate(self, history_steps: int) -> None:
        model, nodes = self.model, len(self.model.parent)
        circuits = len(model.circuits.node)
        self._history_steps = history_steps
        tape_steps = history_steps if self._taped else _TREND_STEPS
        pipes = transport.make_pipes(
            model.water_kg,
            model.wall_kg,
            model.cooling_per_s,
            step_s=self.step_s,
            history_steps=history_steps,
        )
        self._tree = sweeps.Tree(
            model.parent, pipes, model.circuits, self.step_s / WATER_J_PER_KG_K
        )
        self._state = sweeps.State(
            transport.make_motion(nodes, history_steps=history_steps, tape_steps=tape_steps),
            transport.make_water(nodes, history_steps=history_steps, tape_steps=tape_steps),
            transport.make_water(nodes, history_steps=history_steps, tape_steps=tape_steps),
            sweeps.Draws(*(lanes.zeros(tape_steps, circuits) for _ in sweeps.Draws._fields)),
            lanes.zeros(1, nodes),
        )
        if self._taped:
            self._bar = sweeps.StateBar(
                transport.make_water_bar(nodes, history_steps=history_steps),
                transport.make_water_bar(nodes, history_steps=history_steps),
                *(lanes.zeros(rows, nodes) for rows in (_TREND_STEPS, 1, 1, 1)),
                lanes.zeros(1, circuits),
            )

    def _rings(self) -> tuple[Array, ...]:
        return (*self._state.motion, *self._state.supply, *self._state.back)

    def _forward(self, first_step: int, supply_degC: Array, demand_W: Array) -> Response | None:
        supply_K = np.empty((len(demand_W), 1, LANES))
        supply_K[:, 0] = supply_degC - self.model.circuits.ground_degC
        plant_W = np.empty((len(demand_W), 3, LANES))
        fits = sweeps.forward(self._tree, self._state, first_step, supply_K, demand_W, plant_W)
        return (
            Response(plant_W[:, 0], plant_W[:, 1], plant_W[:, 2] / WATER_J_PER_KG_K)
            if fits
            else None
        )

    def settle(self, demand_W: Array, *, run_in_steps: int) -> None:
        """Take the demand by [step, circuit, lane], and run its first steps at nominal supply."""
        if demand_W.shape[1:] != (len(self.model.circuits.node), LANES):
            raise ValueError(f"demand of shape {demand_W.shape} does not fit the network")
        self._demand_W, self._run_in_steps = np.ascontiguousarray(demand_W), run_in_steps
        needed = _ring_length(len(demand_W) + 2) if self._taped else _FIRST_HISTORY_STEPS
        if needed > self._history_steps:
            self._allocate(needed)
        elif self._taped:
            # The adjoint leaves sums in the rows of the run-in, and the new one may be shorter.
            for sums in (*self._bar.supply[:2], *self._bar.back[:2]):
                sums[: len(demand_W) + 1] = 0
        self._run_in()

    def _run_in(self) -> None:
        model, ground_degC = self.model, self.model.circuits.ground_degC
        demand_W = self._demand_W[: self._run_in_steps]
        while True:
            pipes, state = self._tree.pipes, self._state
            transport.fill(pipes, state.motion, state.supply, model.supply_degC - ground_degC)
            transport.fill(pipes, state.motion, state.back, model.return_degC - ground_degC)
            if self._forward(1, np.array(model.supply_degC), demand_W):
                break
            self._allocate(2 * self._history_steps)
        self._latest_step = self._run_in_steps
        # A full tape is never overwritten before the first step, and so needs no copy.
        self._settled = [] if self._taped else [ring.copy() for ring in self._rings()]

    def run(self, supply_degC: Array) -> Response:
        """The steps after the run-in, under supply temperatures by [step, lane]."""
        demand_W = self._demand_W[self._run_in_steps :]
        while True:
            for ring, settled in zip(self._rings(), self._settled, strict=False):
                ring[:] = settled
            if response := self._forward(self._run_in_steps + 1, supply_degC, demand_W):
                self._latest_step = len(self._demand_W)
                return response
            self._allocate(2 * self._history_steps)
            self._run_in()

    def gradient(self, load_bar: Array, unmet_bar: Array | float) -> Array:
        """A cost's derivative by the last run's supply, from those by its load and unmet heat."""
        bar = self._bar
        for carried in (*bar.supply[2:], *bar.back[2:], bar.arriving, bar.entered):
            carried[:] = 0
        plant_bar = np.empty((len(self._demand_W) - self._run_in_steps, 2, LANES))
        plant_bar[:, 0], plant_bar[:, 1] = load_bar, unmet_bar
        supply_bar = np.empty((len(plant_bar), 1, LANES))
        sweeps.backward(self._tree, self._state, bar, self._run_in_steps + 1, plant_bar, supply_bar)
        return supply_bar[:, 0]

    def stored_J(self) -> Array:
        """The heat above the ground's temperature in all water and walls, by lane."""
        pipes, state = self._tree.pipes, self._state
        supply_kgK = transport.stored_kgK(pipes, state.motion, state.supply, self._latest_step)
        back_kgK = transport.stored_kgK(pipes, state.motion, state.back, self._latest_step)
        return WATER_J_PER_KG_K * (supply_kgK + back_kgK)
