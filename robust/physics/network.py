"""The network simulator: a batch of members on one tree, with the gradient by the supply."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics import sweeps, transport
from robust.physics.pipe import Pipe
from robust.physics.pumping import Pumping, make_pump
from robust.physics.simd.lanes import LANES, Array
from robust.physics.simd.ring_buffers import Ring, ring_length
from robust.physics.substations import Circuit, Circuits, in_precision, make_circuits
from scenarios.core.materials import WATER_J_PER_KG_K
from scenarios.core.memory import require_memory

_FIRST_HISTORY_STEPS = 64
_SPREAD_AT_ONCE = 250_000  # steps times circuits
_KEPT_FADES = 9  # an ensemble's search comes back to each of its batches


@dataclass(frozen=True)
class NetworkModel:
    """Arrays by node. Node 0 is the plant; every other node stands for the pipe that feeds it."""

    parent: NDArray[np.int64]
    water_kg: Array
    wall_kg: Array
    cooling_per_s: Array  # of the water, if it had no wall
    circuits: Circuits
    supply_degC: float
    return_degC: float
    max_flow_kg_s: float = np.inf  # of the plant
    pumping: Pumping | None = None

    @cached_property
    def _circuits_by_precision(self) -> dict[type[np.floating], Circuits]:
        return {dtype: in_precision(self.circuits, dtype) for dtype in (np.float32, np.float64)}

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
    pump_W: Array | None


class Simulator:
    """Settles a batch of members once, and then runs any number of supply temperatures from there.

    With `taped`, every step is kept, as `gradient` needs. Without, the memory depends on how long
    water stays in a pipe, and not on the length of the run. Single precision is twice as fast.
    """

    def __init__(
        self,
        network: NetworkModel,
        *,
        step_s: float,
        taped: bool = False,
        dtype: type[np.floating] = np.float64,
    ) -> None:
        self.network, self.step_s, self.dtype = network, float(step_s), dtype
        self._taped, self._circuits = taped, network._circuits_by_precision[dtype]
        # The wall shares the water's loss, or it would stay hot for as long as the water stands.
        water_share = network.water_kg / np.maximum(network.water_kg + network.wall_kg, 1e-300)
        self._cooling_per_step = network.cooling_per_s * water_share * self.step_s
        self._allocate(_FIRST_HISTORY_STEPS)

    def _allocate(self, history_steps: int) -> None:
        network, lanes_B = self.network, LANES * np.dtype(self.dtype).itemsize
        fields = 4 * len(network.parent) + self._taped * (
            6 * len(network.parent) + 4 * len(self._circuits.node)
        )
        require_memory(
            ring_length(history_steps) * fields * lanes_B,
            what=f"Following {len(network.parent) - 1:,} pipes for {history_steps:,} steps",
            way_out="Use longer steps, or join consumers.",
        )
        self._pipes = transport.make_pipes(
            network.water_kg,
            network.wall_kg,
            self._cooling_per_step,
            history_steps=history_steps,
            tape_steps=history_steps if self._taped else sweeps.TREND_STEPS,
            dtype=self.dtype,
        )
        self._fades: dict[bytes, Ring] = {np.ones(LANES).tobytes(): self._pipes.fade}
        self._tree = sweeps.make_tree(
            network.parent,
            self._pipes,
            self._circuits,
            make_pump(network.pumping, len(network.parent), self.step_s, self.dtype),
            kgK_per_W=self.step_s / WATER_J_PER_KG_K,
            most_sent_kg=network.max_flow_kg_s * self.step_s,
        )
        self._bar: sweeps.TreeBar | None = None

    def _memory(self) -> list[NDArray[np.uint8]]:
        pipes = self._pipes
        return [ring.view(np.uint8) for ring in (pipes.parcels, pipes.outlets, pipes.reach)]

    def _forward(self, first_step: int, supply_degC: Array, demand_W: Array) -> Response | None:
        """None where the history was too short, and has been made longer."""
        supply_K = np.empty((1, len(demand_W), LANES), self.dtype)
        supply_K[0] = supply_degC - self._circuits.ground_degC
        pumps, parts = self.network.pumping is not None, []
        # One member's demand is spread over the lanes bit by bit, as a fine replay has many steps.
        at_once = (
            len(demand_W) if demand_W.shape[2] == LANES else _SPREAD_AT_ONCE // demand_W.shape[1]
        )
        self._oldest_age, self._latest_step = 0, first_step + len(demand_W) - 1
        for first in range(0, max(len(demand_W), 1), max(at_once, 1)):
            rows = slice(first, first + at_once)
            part_W = (
                demand_W[rows] if demand_W.shape[2] == LANES else demand_W[rows].repeat(LANES, 2)
            )
            parts.append(np.empty((3 + pumps, len(part_W), LANES), self.dtype))
            age = sweeps.forward(
                self._tree, first_step + first, supply_K[:, rows], part_W, parts[-1]
            )
            self._oldest_age = max(self._oldest_age, age)
            if age >= len(self._pipes.parcels):
                self._allocate(2 * len(self._pipes.parcels))
                return None
        plant = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        return Response(plant[0], plant[1], plant[2] / self.step_s, plant[3] if pumps else None)

    def settle(
        self,
        demand_W: Array,
        *,
        run_in_steps: int,
        supply_degC: Array | None = None,
        heat_loss: Array | float = 1.0,
    ) -> Response:
        """Take the demand by [step, circuit, lane or 1], and run its first steps.

        Their supply is by [step, lane], or else the network's. `heat_loss` scales that of all
        pipes, by lane.
        """
        if demand_W.shape[1] != len(self._circuits.node) or demand_W.shape[2] not in (1, LANES):
            raise ValueError(f"demand of shape {demand_W.shape} does not fit the network")
        self._demand_W = np.ascontiguousarray(demand_W, self.dtype)
        self._run_in_steps, self._heat_loss = run_in_steps, np.ones(LANES) * heat_loss
        self._run_in_degC = np.asarray(
            self.network.supply_degC if supply_degC is None else supply_degC
        )
        if self._taped and len(demand_W) + sweeps.TREND_STEPS > len(self._pipes.parcels):
            self._allocate(len(demand_W) + sweeps.TREND_STEPS)
        return self._run_in()

    def _use_heat_loss(self) -> None:
        key = self._heat_loss.tobytes()
        if key not in self._fades:
            if len(self._fades) >= _KEPT_FADES:
                self._fades.popitem()
            cooling = np.outer(self._cooling_per_step, self._heat_loss)
            self._fades[key] = transport.make_fade(cooling, len(self._pipes.parcels), self.dtype)
        self._pipes = self._pipes._replace(fade=self._fades[key])
        self._tree = self._tree._replace(pipes=self._pipes)

    def _run_in(self) -> Response:
        network, ground_degC = self.network, self._circuits.ground_degC
        first_degC = self._run_in_degC.flat[0] if self._run_in_degC.size else network.supply_degC
        supply_K, return_K = first_degC - ground_degC, network.return_degC - ground_degC
        while True:
            self._use_heat_loss()
            transport.fill(self._pipes, supply_K=supply_K, return_K=return_K)
            response = self._forward(1, self._run_in_degC, self._demand_W[: self._run_in_steps])
            if response:
                break
        # A full tape is never overwritten before the first step, and so needs no copy.
        self._settled = [] if self._taped else [ring.copy() for ring in self._memory()]
        return response

    def _rewind(self) -> None:
        for ring, settled in zip(self._memory(), self._settled, strict=False):
            ring[:] = settled

    def run(self, supply_degC: Array) -> Response:
        """The steps after the run-in, under supply temperatures by [step, lane]."""
        demand_W = self._demand_W[self._run_in_steps :]
        while True:
            self._rewind()
            if response := self._forward(self._run_in_steps + 1, supply_degC, demand_W):
                return response
            self._run_in()

    def arriving_degC(self, supply_degC: Array, steps: NDArray[np.int64]) -> Array:
        """The first lane's supply by [stop, node], once so many steps of the last run are done."""
        self._rewind()
        first, outlets, found = self._run_in_steps, self._pipes.outlets["supply"]["outlet_K"], []
        for done, stop in zip((0, *steps), steps, strict=False):
            demand_W = self._demand_W[first + done : first + stop]
            self._forward(first + done + 1, supply_degC[done:stop], demand_W)
            found.append(outlets[(first + stop) % len(outlets), :, 0] + self._circuits.ground_degC)
        return np.array(found)

    def gradient(
        self, load_bar: Array, unmet_bar: Array | float, pump_bar: Array | float = 0.0
    ) -> Array:
        """A cost's derivative by the last run's supply, from those by its `Response`."""
        if not self._taped:
            raise ValueError("a gradient needs a taped simulator")
        if self._bar is None or len(self._bar.pipes.parcels) <= self._oldest_age:
            self._bar = sweeps.make_tree_bar(self._tree, oldest_age=self._oldest_age)
        for sums in (*self._bar.pipes, self._bar.arriving):
            sums.view(np.uint8).fill(0)
        rows = 2 + (self.network.pumping is not None)
        plant_bar = np.empty((rows, len(self._demand_W) - self._run_in_steps, LANES), self.dtype)
        plant_bar[0], plant_bar[1], plant_bar[2:] = load_bar, unmet_bar, pump_bar
        supply_bar = np.empty_like(plant_bar[:1])
        sweeps.backward(self._tree, self._bar, self._run_in_steps + 1, plant_bar, supply_bar)
        return np.asarray(supply_bar[0])

    def stored_J(self) -> Array:
        """The heat above the ground's temperature in all water and walls, by lane."""
        return WATER_J_PER_KG_K * transport.stored_kgK(self._pipes, self._latest_step)
