"""One pipe, and its outlet temperature under a measured flow."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robust.physics import transport
from robust.physics.compiled import kernel
from robust.physics.simd import lanes
from robust.physics.simd.lanes import Array
from robust.physics.simd.ring_buffers import SUPPLY, at, side_of
from robust.physics.transport import Pipes, carry, move
from samplers.core.series import step_means_matrix
from scenarios.core import materials
from scenarios.core.errors import InputError

_STEPS = 60_000  # over the whole record, whatever its length; 30 MB


@dataclass(frozen=True, kw_only=True)
class Pipe:
    """A straight pipe.

    Without `outer_diameter_m` it has no wall. `resistance_K_m_per_W` is that of one metre, from
    the water to the surroundings; without it the pipe loses no heat. The wall is steel by default.
    """

    length_m: float
    inner_diameter_m: float
    outer_diameter_m: float | None = None
    resistance_K_m_per_W: float = math.inf
    wall_density_kg_per_m3: float = materials.STEEL_KG_PER_M3
    wall_heat_capacity_J_per_kg_K: float = materials.STEEL_J_PER_KG_K

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None or (name == "resistance_K_m_per_W" and value == math.inf):
                continue
            if not 0 < value < math.inf:
                raise InputError(f"Pipe, {name}: must be a finite number above 0, not {value}.")
        if self.outer_diameter_m is not None and self.outer_diameter_m < self.inner_diameter_m:
            raise InputError("Pipe, outer_diameter_m: is less than inner_diameter_m.")

    @property
    def _water_kg(self) -> float:
        return materials.WATER_KG_PER_M3 * math.pi / 4 * self.inner_diameter_m**2 * self.length_m

    @property
    def _wall_kg(self) -> float:
        """The mass of water that holds as much heat as the wall."""
        outer_m = self.outer_diameter_m or self.inner_diameter_m
        wall_m3 = math.pi / 4 * (outer_m**2 - self.inner_diameter_m**2) * self.length_m
        wall_J_per_K = wall_m3 * self.wall_density_kg_per_m3 * self.wall_heat_capacity_J_per_kg_K
        return wall_J_per_K / materials.WATER_J_PER_KG_K

    @property
    def _cooling_per_s(self) -> float:
        loss_W_per_K = self.length_m / self.resistance_K_m_per_W
        return loss_W_per_K / (self._water_kg * materials.WATER_J_PER_KG_K)


@kernel
def _run(
    pipes: Pipes, moved_kg: Array, inlet_K: Array, wall_fade: float, passing: Array, outlet_K: Array
) -> None:
    """The network's pipe, made exact for a trickle too; see `_passing`."""
    for row in range(len(moved_kg)):
        step, entering = row + 1, at(pipes.parcels, row + 1, 0)
        entering.mass_kg = moved_kg[row]
        wall = side_of(at(pipes.outlets, row, 0), SUPPLY)
        from_wall_K = (
            wall_fade * wall.outlet_K * (pipes.wall_kg[0] / (pipes.wall_kg[0] + moved_kg[row]))
        )
        move(pipes, step, 0)
        mixed_K = carry(pipes, step, 0, SUPPLY, lanes.like(entering.mass_kg, inlet_K[row]))
        leaving_K = from_wall_K + passing[row] * (mixed_K - from_wall_K)
        side_of(at(pipes.outlets, step, 0), SUPPLY).outlet_K = leaving_K
        lanes.store(outlet_K, 0, row, leaving_K)


def _passing(wall_loss_kg: float, moved_kg: Array) -> Array:
    """The share of the water's heat that reaches the lumped wall.

    A real wall cools slow water exponentially along its length, and a lump only by 1 / (1 + x).
    This makes up the difference, so that the steady outlet is exact at any flow.
    """
    ratio = wall_loss_kg / np.maximum(moved_kg, 1e-3 * wall_loss_kg + 1e-300)
    return np.asarray(np.exp(-ratio) * (1 + ratio))


def _series(name: str, values: ArrayLike, count: int | None = None) -> Array:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"simulate_pipe, {name}: must hold numbers.") from None
    if count is not None and numbers.shape not in ((), (count,)):
        raise InputError(f"simulate_pipe, {name}: has {numbers.size} values for {count} times.")
    if not np.isfinite(numbers).all():
        position = np.flatnonzero(~np.isfinite(numbers))[0]
        raise InputError(f"simulate_pipe, {name}: the value at position {position} is not finite.")
    return numbers if count is None else np.broadcast_to(numbers, count)


def simulate_pipe(
    pipe: Pipe,
    *,
    time_s: ArrayLike,
    mass_flow_kg_s: ArrayLike,
    inlet_degC: ArrayLike,
    ambient_degC: ArrayLike,
    initial_degC: float,
) -> Array:
    """The outlet temperature in °C at each time.

    Flow, inlet and ambient temperature are each one number, or one value for each time and linear
    in between. Water and wall start at `initial_degC`, and cool together. While there is no flow,
    the result is the temperature of the water that stands at the outlet.
    """
    if np.asarray(time_s).dtype.kind in "mM":
        raise InputError("simulate_pipe, time_s: must be seconds, not dates or durations.")
    time = _series("time_s", time_s)
    if time.ndim != 1 or len(time) < 2 or (np.diff(time) <= 0).any():
        raise InputError("simulate_pipe, time_s: needs two or more times, each after the last.")
    flow = _series("mass_flow_kg_s", mass_flow_kg_s, len(time))
    if (flow < 0).any():
        position = np.flatnonzero(flow < 0)[0]
        raise InputError(f"simulate_pipe, mass_flow_kg_s: is negative at position {position}.")
    inlet = _series("inlet_degC", inlet_degC, len(time))
    ambient = _series("ambient_degC", ambient_degC, len(time))
    initial = float(_series("initial_degC", initial_degC, 1)[0])

    steps = max(_STEPS, 4 * len(time))
    time = time - time[0]
    edges_s, step_s = np.linspace(0, time[-1], steps + 1, retstep=True)
    middles_s, means = edges_s[:-1] + step_s / 2, step_means_matrix(time, edges_s)
    cooling = pipe._cooling_per_s * step_s * pipe._water_kg / (pipe._water_kg + pipe._wall_kg)
    base_degC = _undisturbed_degC(means @ ambient, cooling, ambient[0])

    pipes = transport.make_pipes(
        np.array([pipe._water_kg]),
        np.array([pipe._wall_kg]),
        np.array([cooling]),
        history_steps=steps + 1,
        tape_steps=2,
        dtype=np.float64,
    )
    transport.fill(pipes, supply_K=initial - ambient[0], return_K=0)
    outlet_K = np.empty((1, steps, lanes.LANES))
    moved_kg, fade = means @ flow * step_s, math.exp(-cooling)
    passing = _passing(pipe._wall_kg * (1 - fade), moved_kg)
    _run(pipes, moved_kg, means @ inlet - base_degC, fade, passing, outlet_K)
    outlet_degC = outlet_K[0, :, 0] + base_degC
    return np.asarray(np.interp(time, np.r_[0, middles_s], np.r_[initial, outlet_degC]))


def _undisturbed_degC(ambient_degC: Array, cooling_per_step: float, start_degC: float) -> Array:
    """Water that only ever followed the ambient. All water fades towards it, at one rate."""
    from scipy.signal import lfilter

    fade = math.exp(-cooling_per_step)
    return np.asarray(start_degC + lfilter([1 - fade], [1, -fade], ambient_degC - start_degC))
