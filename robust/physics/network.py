"""The network simulator: a tree of pipes and substations, under a given supply temperature.

It simulates a batch of members (draws of the uncertain inputs) at once, one in each *lane* of a
vector instruction. A *circuit* is one consumer's space heating or its hot water. The *run-in* is
the steps simulated first so that the network settles. The simulator also gives a cost's gradient
with respect to the supply temperature, by a backward pass over the stored steps (the *tape*).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics import sweeps, transport
from robust.physics.pipe import Pipe
from robust.physics.pumping import Pumping, make_pump
from robust.physics.simd.lanes import LANES
from robust.physics.simd.ring_buffers import RingBuffer, ring_length
from robust.physics.substations import Circuit, Circuits, for_kernels, make_circuits
from samplers.core.arrays import Array
from scenarios.core.materials import WATER_J_PER_KG_K
from scenarios.core.memory import require_memory

# These three are tuning choices for memory and speed. They do not change results.
_FIRST_HISTORY_STEPS = 64  # the steps that the pipes remember at first; doubled when too few
_BROADCAST_AT_ONCE = 250_000  # the most values of one member's demand copied to all lanes at once
# The most tables of heat loss (`transport.Pipes.fade`) that are kept. Each batch may need its own
# table, and a search over an ensemble simulates the same batches again and again.
_MAX_CACHED_FADES = 9
_TINY_KG = 1e-300  # avoids 0/0 at node 0, which has no pipe

# How many fields the ring buffers store for each step. They serve to estimate the memory.
_HISTORY_FIELDS_PER_NODE = 4  # parcels and fade
_TAPE_FIELDS_PER_NODE = 6  # outlets
_TAPE_FIELDS_PER_CIRCUIT = 4  # draws


@dataclass(frozen=True)
class NetworkModel:
    """A tree of pipes and consumers, as arrays by node.

    Node 0 is the plant. Every other node also stands for the pair of pipes that feeds it.
    """

    parent: NDArray[np.int64]
    water_kg: Array  # in one pipe of the pair
    wall_kg: Array  # the mass of water that holds as much heat as that pipe's wall
    cooling_per_s: Array  # the rate at which the water would cool if it had no wall
    circuits: Circuits
    supply_degC: float  # the nominal supply temperature, at which the network runs by default
    return_degC: float  # the nominal return temperature, at which the return pipes start
    max_flow_kg_s: float = np.inf  # the most that the plant can send
    pumping: Pumping | None = None

    @cached_property
    def _circuits_by_precision(self) -> dict[type[np.floating], Circuits]:
        return {dtype: for_kernels(self.circuits, dtype) for dtype in (np.float32, np.float64)}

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
        """Return the model of a tree, without a pump or a limit on the plant's flow.

        `branches[i]` describes node i + 1: the number of its parent, which is at most i, and the
        pipe from that parent.
        """
        parents = [parent for parent, _ in branches]
        pipes = [pipe for _, pipe in branches]
        return cls(
            parent=np.array([0, *parents], dtype=np.int64),
            water_kg=np.array([0.0] + [pipe._water_kg for pipe in pipes]),
            wall_kg=np.array([0.0] + [pipe._wall_kg for pipe in pipes]),
            cooling_per_s=np.array([0.0] + [pipe._cooling_per_s for pipe in pipes]),
            circuits=make_circuits(circuits, ground_degC=ground_degC),
            supply_degC=supply_degC,
            return_degC=return_degC,
        )


class Response(NamedTuple):
    """The plant's load, flow and pump power and the unmet heat, as step means by [step, lane]."""

    load_W: Array
    unmet_W: Array  # of all consumers together
    flow_kg_s: Array
    pump_W: Array | None  # None for a network without `pumping`


class Simulator:
    """A simulator of one network for `LANES` members at once.

    `settle` takes the members' demand and runs its first steps, the run-in. `run` then simulates
    the remaining steps, each time from that state, for any number of supply temperatures.
    `run_periodic` does the work of both for a demand that repeats, such as a typical day.

    With `taped`, every step is kept, as `gradient` needs. Without `taped`, the memory depends on
    how long water stays in a pipe, and not on the length of the run. That time is not known
    beforehand, so a run that outgrows the pipes' history doubles it and starts again. Single
    precision is twice as fast as double.
    """

    def __init__(
        self,
        network: NetworkModel,
        *,
        step_s: float,
        taped: bool = False,
        dtype: type[np.floating] = np.float64,
    ) -> None:
        self.network = network
        self.step_s = float(step_s)
        self.dtype = dtype
        self._taped = taped
        self._circuits = network._circuits_by_precision[dtype]
        # The wall shares the water's loss, or it would stay hot for as long as the water stands.
        water_share = network.water_kg / np.maximum(network.water_kg + network.wall_kg, _TINY_KG)
        self._cooling_per_step = network.cooling_per_s * water_share * self.step_s
        self._allocate(_FIRST_HISTORY_STEPS)

    def _require_memory(self, history_steps: int) -> None:
        nodes = len(self.network.parent)
        fields = _HISTORY_FIELDS_PER_NODE * nodes
        if self._taped:
            fields += _TAPE_FIELDS_PER_NODE * nodes
            fields += _TAPE_FIELDS_PER_CIRCUIT * len(self._circuits.node)
        field_bytes = LANES * np.dtype(self.dtype).itemsize
        require_memory(
            ring_length(history_steps) * fields * field_bytes,
            what=f"Following {nodes - 1:,} pipes for {history_steps:,} steps",
            way_out="Use longer steps, or join consumers.",
        )

    def _allocate(self, history_steps: int) -> None:
        """Replace all buffers by empty ones that reach `history_steps` steps back."""
        self._require_memory(history_steps)
        network = self.network
        self._pipes = transport.make_pipes(
            network.water_kg,
            network.wall_kg,
            self._cooling_per_step,
            history_steps=history_steps,
            tape_steps=history_steps if self._taped else sweeps.TREND_STEPS,
            dtype=self.dtype,
        )
        # The cached tables of heat loss, keyed by the bytes of the lanes' heat loss factors.
        self._fades: dict[bytes, RingBuffer] = {np.ones(LANES).tobytes(): self._pipes.fade}
        self._tree = sweeps.make_tree(
            network.parent,
            self._pipes,
            self._circuits,
            make_pump(network.pumping, len(network.parent), self.step_s, self.dtype),
            kgK_per_W=self.step_s / WATER_J_PER_KG_K,
            max_sent_kg=network.max_flow_kg_s * self.step_s,
        )
        self._adjoint: sweeps.TreeAdjoint | None = None

    def _state_buffers(self) -> list[NDArray[np.uint8]]:
        """Return the buffers that hold the state, as bytes that can be saved and restored."""
        buffers = (self._pipes.parcels, self._pipes.outlets, self._pipes.open_range)
        return [buffer.view(np.uint8) for buffer in buffers]

    def _forward(self, first_step: int, supply_degC: Array, demand_W: Array) -> Response | None:
        """Take a step for each row of `demand_W`, and return the response.

        If the pipes' history is too short, double it and return None. The state is then lost.
        """
        steps, circuits, members = demand_W.shape
        supply_K = np.empty((1, steps, LANES), self.dtype)
        supply_K[0] = supply_degC - self._circuits.ground_degC
        has_pump = self.network.pumping is not None
        last_output = sweeps.PUMP_INDEX if has_pump else sweeps.SENT_INDEX
        self._oldest_age = 0
        self._latest_step = first_step + steps - 1

        # One member's demand is copied to all lanes in chunks, which bounds the memory of a run
        # with many short steps.
        chunk_steps = steps if members == LANES else _BROADCAST_AT_ONCE // circuits
        chunks = []
        for first_row in range(0, max(steps, 1), max(chunk_steps, 1)):
            rows = slice(first_row, first_row + chunk_steps)
            chunk_W = demand_W[rows] if members == LANES else demand_W[rows].repeat(LANES, axis=2)
            outputs = np.empty((last_output + 1, len(chunk_W), LANES), self.dtype)
            age = sweeps.forward(
                self._tree, first_step + first_row, supply_K[:, rows], chunk_W, outputs
            )
            self._oldest_age = max(self._oldest_age, age)
            if age >= len(self._pipes.parcels):
                self._allocate(2 * len(self._pipes.parcels))
                return None
            chunks.append(outputs)

        outputs = chunks[0] if len(chunks) == 1 else np.concatenate(chunks, axis=1)
        return Response(
            load_W=outputs[sweeps.LOAD_INDEX],
            unmet_W=outputs[sweeps.UNMET_INDEX],
            flow_kg_s=outputs[sweeps.SENT_INDEX] / self.step_s,
            pump_W=outputs[sweeps.PUMP_INDEX] if has_pump else None,
        )

    def settle(
        self,
        demand_W: Array,
        *,
        run_in_steps: int,
        supply_degC: Array | None = None,
        heat_loss: Array | float = 1.0,
    ) -> Response:
        """Take a batch's demand, simulate the run-in, and return the response to it.

        Args:
            demand_W: The demand of the run-in and of all later steps, by [step, circuit, lane]. A
                last axis of length 1 gives all lanes the same member.
            run_in_steps: How many of those steps are the run-in.
            supply_degC: The run-in's supply, by [step, lane]. The default is the nominal supply
                temperature.
            heat_loss: A factor on the heat loss of all pipes, by lane.
        """
        self._take_batch(demand_W, run_in_steps, supply_degC, heat_loss)
        return self._run_in()

    def _take_batch(
        self,
        demand_W: Array,
        run_in_steps: int,
        supply_degC: Array | None,
        heat_loss: Array | float,
    ) -> None:
        """Check and keep the arguments of `settle`, and make the tape long enough for them."""
        if demand_W.shape[1] != len(self._circuits.node) or demand_W.shape[2] not in (1, LANES):
            raise ValueError(f"demand of shape {demand_W.shape} does not fit the network")
        self._demand_W = np.ascontiguousarray(demand_W, self.dtype)
        self._run_in_steps = run_in_steps
        self._heat_loss = np.ones(LANES) * heat_loss
        self._run_in_degC = np.asarray(
            self.network.supply_degC if supply_degC is None else supply_degC
        )
        tape_steps = len(demand_W) + sweeps.TREND_STEPS
        if self._taped and tape_steps > len(self._pipes.parcels):
            self._allocate(tape_steps)

    def _apply_heat_loss(self) -> None:
        """Give the pipes the `fade` table that matches the batch's heat loss factors."""
        key = self._heat_loss.tobytes()
        if key not in self._fades:
            if len(self._fades) >= _MAX_CACHED_FADES:
                self._fades.popitem()
            cooling = np.outer(self._cooling_per_step, self._heat_loss)
            self._fades[key] = transport.make_fade(cooling, len(self._pipes.parcels), self.dtype)
        self._pipes = self._pipes._replace(fade=self._fades[key])
        self._tree = self._tree._replace(pipes=self._pipes)

    def _fill_and_run_in(self) -> Response:
        """Fill the pipes and simulate the run-in. Repeat both if the history proves too short."""
        network = self.network
        first_degC = self._run_in_degC.flat[0] if self._run_in_degC.size else network.supply_degC
        supply_K = first_degC - self._circuits.ground_degC
        return_K = network.return_degC - self._circuits.ground_degC
        response = None
        while response is None:
            self._apply_heat_loss()
            transport.fill(self._pipes, supply_K=supply_K, return_K=return_K)
            response = self._forward(1, self._run_in_degC, self._demand_W[: self._run_in_steps])
        return response

    def _run_in(self) -> Response:
        """Simulate the run-in, and save the state after it."""
        response = self._fill_and_run_in()
        # A run never overwrites the run-in's part of a full tape, which therefore needs no copy.
        buffers = [] if self._taped else self._state_buffers()
        self._settled_state = [buffer.copy() for buffer in buffers]
        return response

    def _rewind(self) -> None:
        """Restore the state after the run-in."""
        for buffer, settled in zip(self._state_buffers(), self._settled_state, strict=False):
            buffer[:] = settled

    def run(self, supply_degC: Array) -> Response:
        """Simulate the steps after the run-in, under supply temperatures by [step, lane]."""
        demand_W = self._demand_W[self._run_in_steps :]
        while True:
            self._rewind()
            response = self._forward(self._run_in_steps + 1, supply_degC, demand_W)
            if response is not None:
                return response
            self._run_in()

    def run_periodic(self, demand_W: NDArray[Any], *, run_in_steps: int) -> Response:
        """Return the response to one period of a demand that repeats, under the nominal supply.

        The run-in is the same demand repeated, so that it ends where a period ends. Nothing is run
        twice from one state, so no copy of the state is kept: `run`, `arriving_degC` and `gradient`
        need a new `settle` afterwards.

        Args:
            demand_W: One period's demand, by [step, circuit, lane], as for `settle`.
            run_in_steps: How many steps are simulated first. It need not be whole periods.
        """
        period_W: NDArray[Any] = np.ascontiguousarray(demand_W, self.dtype)
        period_steps = len(period_W)
        whole_periods, lead_steps = divmod(run_in_steps, period_steps)
        lead_W = period_W[period_steps - lead_steps :]
        self._take_batch(lead_W, lead_steps, supply_degC=None, heat_loss=1.0)
        supply_degC = np.full((period_steps, 1), self.network.supply_degC)

        response = None
        while response is None:
            self._fill_and_run_in()
            for period in range(whole_periods + 1):
                first_step = 1 + lead_steps + period * period_steps
                response = self._forward(first_step, supply_degC, period_W)
                if response is None:  # the pipes' history has been made longer
                    break
        return response

    def arriving_degC(self, supply_degC: Array, steps: NDArray[np.int64]) -> Array:
        """Return the supply temperature that arrives in lane 0, by [snapshot, node].

        It repeats the last `run`, whose supply was `supply_degC`. `steps` holds rising step counts,
        and a snapshot is taken once each count has been simulated.
        """
        self._rewind()
        outlets_K = self._pipes.outlets["supply"]["outlet_K"]
        demand_W = self._demand_W[self._run_in_steps :]
        snapshots_degC = []
        for start, stop in pairwise([0, *steps]):
            first_step = self._run_in_steps + start + 1
            self._forward(first_step, supply_degC[start:stop], demand_W[start:stop])
            row = (self._run_in_steps + stop) % len(outlets_K)
            snapshots_degC.append(outlets_K[row, :, 0] + self._circuits.ground_degC)
        return np.array(snapshots_degC)

    def _cleared_adjoint(self) -> sweeps.TreeAdjoint:
        """Return the backward pass's memory, large enough for the last run and set to zero."""
        if self._adjoint is None or len(self._adjoint.pipes.parcels) <= self._oldest_age:
            self._adjoint = sweeps.make_tree_adjoint(self._tree, oldest_age=self._oldest_age)
        adjoint = self._adjoint
        for buffer in (adjoint.pipes.parcels, adjoint.pipes.outlets, adjoint.arriving):
            buffer.view(np.uint8).fill(0)
        return adjoint

    def gradient(
        self, by_load: Array, by_unmet: Array | float, by_pump: Array | float = 0.0
    ) -> Array:
        """Return a cost's derivative with respect to the last run's supply temperature.

        The result is indexed by [step, lane]. The arguments are the cost's derivatives with respect
        to that run's `load_W`, `unmet_W` and `pump_W`.
        """
        if not self._taped:
            raise ValueError("a gradient needs a taped simulator")
        adjoint = self._cleared_adjoint()

        has_pump = self.network.pumping is not None
        last_output = sweeps.PUMP_BAR_INDEX if has_pump else sweeps.UNMET_BAR_INDEX
        steps = len(self._demand_W) - self._run_in_steps
        # `x_bar` is the cost's derivative with respect to `x`.
        outputs_bar = np.empty((last_output + 1, steps, LANES), self.dtype)
        outputs_bar[sweeps.LOAD_BAR_INDEX] = by_load
        outputs_bar[sweeps.UNMET_BAR_INDEX] = by_unmet
        if has_pump:
            outputs_bar[sweeps.PUMP_BAR_INDEX] = by_pump

        supply_bar = np.empty((1, steps, LANES), self.dtype)
        sweeps.backward(self._tree, adjoint, self._run_in_steps + 1, outputs_bar, supply_bar)
        return np.asarray(supply_bar[0])

    def stored_J(self) -> Array:
        """Return the heat above the ground's temperature in all water and walls, by lane."""
        return WATER_J_PER_KG_K * transport.stored_kgK(self._pipes, self._latest_step)
