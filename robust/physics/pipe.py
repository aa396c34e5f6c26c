"""A single pipe, and the simulation of its outlet temperature under a measured flow.

`Pipe` also describes the branches of a network. `simulate_pipe` runs the network's pipe model
(`transport`) on one pipe, so that a user can compare the model with measurements. That model
computes several *lanes* (slots of a vector instruction) at once, and only lane 0 is read here.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robust.physics import transport
from robust.physics.compiled import kernel
from robust.physics.simd import lanes
from robust.physics.simd.ring_buffers import SUPPLY, at, side_of
from robust.physics.transport import Pipes, carry, move
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from scenarios.core import materials
from scenarios.core.errors import InputError

# The resolution in time, a numerical choice: the fewest steps for a whole record, which take about
# 30 MB, and the fewest steps for each given time.
_MIN_STEPS = 60_000
_MIN_STEPS_PER_TIME = 4
# `_trickle_factors` takes the flow to be at least this share of the wall's loss. At a lower flow,
# no heat reaches the outlet anyway.
_MIN_FLOW_SHARE = 1e-3
_TINY_KG = 1e-300  # avoids 0/0 where water stands in a pipe without loss


@dataclass(frozen=True, kw_only=True)
class Pipe:
    """A straight pipe.

    Without `outer_diameter_m` it has no wall. `resistance_K_m_per_W` is the thermal resistance of
    one metre, from the water to the surroundings. By default the pipe loses no heat. The wall is
    steel by default.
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
        """The rate at which the water would cool towards its surroundings if it had no wall."""
        loss_W_per_K = self.length_m / self.resistance_K_m_per_W
        return loss_W_per_K / (self._water_kg * materials.WATER_J_PER_KG_K)


@kernel
def _simulate_steps(
    pipes: Pipes,
    moved_kg: Array,
    inlet_K: Array,
    wall_fade: float,
    trickle_factors: Array,
    outlet_K: Array,
) -> None:
    """Step the network's pipe model, with the correction for very slow flow.

    The inputs are indexed by step, and all lanes compute the same values. `wall_fade` is the share
    of its heat that the wall keeps over a step. `trickle_factors` comes from `_trickle_factors`.
    `outlet_K`, by [1, step, lane], receives the result.
    """
    wall_kg = pipes.wall_kg[0]
    for row in range(len(moved_kg)):
        step = row + 1
        entering = at(pipes.parcels, step, 0)
        entering.mass_kg = moved_kg[row]
        wall_K = side_of(at(pipes.outlets, step - 1, 0), SUPPLY).outlet_K
        from_wall_K = wall_fade * wall_K * (wall_kg / (wall_kg + moved_kg[row]))

        move(pipes, step, 0)
        mixed_K = carry(pipes, step, 0, SUPPLY, lanes.full_like(entering.mass_kg, inlet_K[row]))
        leaving_K = from_wall_K + trickle_factors[row] * (mixed_K - from_wall_K)
        side_of(at(pipes.outlets, step, 0), SUPPLY).outlet_K = leaving_K
        lanes.store(outlet_K, 0, row, leaving_K)


def _trickle_factors(wall_loss_kg: float, moved_kg: Array) -> Array:
    """Return the share of the water's heat that reaches the lumped wall, by step.

    Let x be the wall's loss over the flow, both as kg of water in a step. A real wall cools slow
    water by the factor exp(-x) along its length, but a wall lumped at the outlet cools it only by
    1 / (1 + x). The result is the ratio of these factors, which makes the steady outlet temperature
    exact at any flow.
    """
    ratio = wall_loss_kg / np.maximum(moved_kg, _MIN_FLOW_SHARE * wall_loss_kg + _TINY_KG)
    return np.asarray(np.exp(-ratio) * (1 + ratio))


def _undisturbed_degC(ambient_degC: Array, cooling_per_step: float, start_degC: float) -> Array:
    """Return the temperature of standing water that only the ambient has affected, by step.

    All water approaches this temperature at one rate, so it takes the place of the constant ground
    temperature from which `transport` measures.
    """
    from scipy.signal import lfilter

    fade = math.exp(-cooling_per_step)
    # The filter computes T[n] = fade * T[n - 1] + (1 - fade) * ambient[n].
    return np.asarray(start_degC + lfilter([1 - fade], [1, -fade], ambient_degC - start_degC))


def _checked_numbers(name: str, values: ArrayLike, count: int | None = None) -> Array:
    """Return an argument as finite floats. With `count`, a single number is repeated that often."""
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


def _checked_times_s(time_s: ArrayLike) -> Array:
    if np.asarray(time_s).dtype.kind in "mM":
        raise InputError("simulate_pipe, time_s: must be seconds, not dates or durations.")
    times_s = _checked_numbers("time_s", time_s)
    if times_s.ndim != 1 or len(times_s) < 2 or (np.diff(times_s) <= 0).any():
        raise InputError("simulate_pipe, time_s: needs two or more times, each after the last.")
    return times_s


def _checked_flows_kg_s(mass_flow_kg_s: ArrayLike, count: int) -> Array:
    flows_kg_s = _checked_numbers("mass_flow_kg_s", mass_flow_kg_s, count)
    if (flows_kg_s < 0).any():
        position = np.flatnonzero(flows_kg_s < 0)[0]
        raise InputError(f"simulate_pipe, mass_flow_kg_s: is negative at position {position}.")
    return flows_kg_s


def _outlet_K(
    pipe: Pipe, moved_kg: Array, inlet_K: Array, *, initial_K: float, cooling_per_step: float
) -> Array:
    """Return each step's mean outlet temperature. All values in K are above undisturbed water."""
    steps = len(moved_kg)
    pipes = transport.make_pipes(
        np.array([pipe._water_kg]),
        np.array([pipe._wall_kg]),
        np.array([cooling_per_step]),
        history_steps=steps + 1,
        tape_steps=2,
        dtype=np.float64,
    )
    transport.fill(pipes, supply_K=initial_K, return_K=0)
    fade = math.exp(-cooling_per_step)
    trickle_factors = _trickle_factors(pipe._wall_kg * (1 - fade), moved_kg)
    outlet_K = np.empty((1, steps, lanes.LANES))
    _simulate_steps(pipes, moved_kg, inlet_K, fade, trickle_factors, outlet_K)
    return outlet_K[0, :, 0]


def simulate_pipe(
    pipe: Pipe,
    *,
    time_s: ArrayLike,
    mass_flow_kg_s: ArrayLike,
    inlet_degC: ArrayLike,
    ambient_degC: ArrayLike,
    initial_degC: float,
) -> Array:
    """Return a pipe's outlet temperature in °C at each time.

    Flow, inlet and ambient temperature are each one number, or one value for each time and linear
    in between. Water and wall start at `initial_degC`, and cool together. While there is no flow,
    the result is the temperature of the water that stands at the outlet.
    """
    times_s = _checked_times_s(time_s)
    flows_kg_s = _checked_flows_kg_s(mass_flow_kg_s, len(times_s))
    inlets_degC = _checked_numbers("inlet_degC", inlet_degC, len(times_s))
    ambients_degC = _checked_numbers("ambient_degC", ambient_degC, len(times_s))
    start_degC = float(_checked_numbers("initial_degC", initial_degC, 1)[0])

    steps = max(_MIN_STEPS, _MIN_STEPS_PER_TIME * len(times_s))
    elapsed_s = times_s - times_s[0]
    edges_s, step_s = np.linspace(0, elapsed_s[-1], steps + 1, retstep=True)
    to_step_means = step_means_matrix(elapsed_s, edges_s)

    # The wall shares the water's loss, so the two cool more slowly than the water would alone.
    cooling = pipe._cooling_per_s * step_s * pipe._water_kg / (pipe._water_kg + pipe._wall_kg)
    undisturbed_degC = _undisturbed_degC(to_step_means @ ambients_degC, cooling, ambients_degC[0])
    outlet_K = _outlet_K(
        pipe,
        moved_kg=to_step_means @ flows_kg_s * step_s,
        inlet_K=to_step_means @ inlets_degC - undisturbed_degC,
        initial_K=start_degC - ambients_degC[0],
        cooling_per_step=cooling,
    )

    knots_s = np.r_[0, edges_s[:-1] + step_s / 2]
    knots_degC = np.r_[start_degC, outlet_K + undisturbed_degC]
    return np.asarray(np.interp(elapsed_s, knots_s, knots_degC))
