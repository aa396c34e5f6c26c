"""Plug flow through a pipe, in cumulative mass, with heat loss and a lumped wall.

The water that enters in one step is a parcel, numbered by that step; parcel 0 is the first filling.
With M the mass that has entered, the heat H(M) that entered with it is a straight line across each
parcel. The heat that has left is H(M - the pipe's content), so a step costs the same for any
length, has no Courant limit and conserves energy. Each line is stored as it was when its parcel
entered and faded by its age when read, so that no integrating factor can overflow.

Temperatures are in kelvin above the ground, and heat is in kg K of water. Pipes are numbered by
the node that they feed. Arrays by step are rings: step n lives in row n modulo their length, a
power of two. A name that ends in `_bar` is the derivative of the cost by that quantity.
"""

from typing import NamedTuple

import numpy as np

from robust.physics import lanes
from robust.physics.compiled import inlined
from robust.physics.lanes import LANES, Array, Lanes, load, store

# A wall of no mass would leave the outlet of standing water at 0/0.
_LEAST_WALL_SHARE = 1e-7


class Pipes(NamedTuple):
    water_kg: Array
    wall_kg: Array  # the mass of water that holds as much heat as the wall
    fade: Array  # [pipe, age in steps]: the share of its heat that water of that age has kept


class Motion(NamedTuple):
    """How the water moved, by [step, pipe, lane]. A supply pipe and its return share it."""

    entered_kg: Array  # since the start; kept as long as a parcel may stay
    moved_kg: Array  # in the step
    outlet_parcel: Array
    outlet_parcel_end_kg: Array
    outlet_fade: Array


class Water(NamedTuple):
    """The heat in one direction, by [step, pipe, lane]."""

    inlet_K: Array  # the slope of the parcel's line; kept as long as a parcel may stay
    intercept_kgK: Array  # kept as long
    left_kgK: Array
    edge_K: Array  # the water that is about to leave
    outlet_K: Array  # past the wall, which has this temperature too


class WaterBar(NamedTuple):
    inlet: Array  # [step, pipe, lane]
    intercept: Array
    leaving: Array  # [1, pipe, lane], carried from the step after
    entered: Array


def make_pipes(
    water_kg: Array, wall_kg: Array, cooling_per_s: Array, *, step_s: float, history_steps: int
) -> Pipes:
    fade = np.exp(-np.outer(cooling_per_s, step_s * np.arange(history_steps)))
    return Pipes(water_kg, np.maximum(wall_kg, _LEAST_WALL_SHARE * water_kg), fade)


def make_motion(pipes: int, *, history_steps: int, tape_steps: int) -> Motion:
    tape = (lanes.zeros(tape_steps, pipes) for _ in range(4))
    return Motion(lanes.zeros(history_steps, pipes), *tape)


def make_water(pipes: int, *, history_steps: int, tape_steps: int) -> Water:
    rows = (history_steps, history_steps, tape_steps, tape_steps, tape_steps)
    return Water(*(lanes.zeros(count, pipes) for count in rows))


def make_water_bar(pipes: int, *, history_steps: int) -> WaterBar:
    return WaterBar(*(lanes.zeros(count, pipes) for count in (history_steps, history_steps, 1, 1)))


def fill(pipes: Pipes, motion: Motion, water: Water, start_K: float) -> None:
    """Set step 0: water and wall at one temperature."""
    motion.entered_kg[0] = motion.outlet_parcel_end_kg[0] = pipes.water_kg[:, None]
    motion.outlet_parcel[0] = water.intercept_kgK[0] = water.left_kgK[0] = 0
    water.inlet_K[0] = water.edge_K[0] = water.outlet_K[0] = start_K
    water.outlet_K[-1] = start_K  # the step before, from which a trend is taken


@inlined
def at(ring: Array, step: int, column: int) -> Lanes:
    return load(ring, step & (len(ring) - 1), column)


@inlined
def put(ring: Array, step: int, column: int, value: Lanes) -> None:
    store(ring, step & (len(ring) - 1), column, value)


@inlined
def _place(history: Array, parcel: Lanes, pipe: int) -> Lanes:
    """Where each lane finds its parcel in a history ring."""
    row = parcel - lanes.floor(parcel * (1.0 / len(history))) * len(history)
    return row * (history.shape[1] * LANES) + (lanes.lane_numbers() + pipe * LANES)


@inlined
def move(pipes: Pipes, motion: Motion, step: int, pipe: int) -> bool:
    """Push the step's mass through. False if the outlet's parcel is older than the history."""
    parcel = at(motion.outlet_parcel, step - 1, pipe)
    if lanes.any_lane(parcel < step + 1 - len(motion.entered_kg)):
        return False
    entered_kg = at(motion.entered_kg, step - 1, pipe) + at(motion.moved_kg, step, pipe)
    put(motion.entered_kg, step, pipe, entered_kg)
    left_kg = entered_kg - pipes.water_kg[pipe]
    end_kg = at(motion.outlet_parcel_end_kg, step - 1, pipe)
    while lanes.any_lane(left_kg > end_kg):
        parcel += lanes.where(left_kg > end_kg, 1.0, 0.0)
        end_kg = lanes.take(motion.entered_kg, _place(motion.entered_kg, parcel, pipe))
    put(motion.outlet_parcel, step, pipe, parcel)
    put(motion.outlet_parcel_end_kg, step, pipe, end_kg)
    fade = lanes.take(pipes.fade, (pipe * pipes.fade.shape[1] + step) - parcel)
    put(motion.outlet_fade, step, pipe, fade)
    return True


@inlined
def carry(
    pipes: Pipes, motion: Motion, water: Water, step: int, pipe: int, inlet_K: Lanes
) -> Lanes:
    """The mean temperature of what leaves in a step, after `move`."""
    step_fade, wall_kg = pipes.fade[pipe, 1], pipes.wall_kg[pipe]
    before_kg = at(motion.entered_kg, step - 1, pipe)
    before_kgK = at(water.intercept_kgK, step - 1, pipe)
    before_kgK += before_kg * at(water.inlet_K, step - 1, pipe)
    put(water.inlet_K, step, pipe, inlet_K)
    put(water.intercept_kgK, step, pipe, step_fade * before_kgK - before_kg * inlet_K)

    place = _place(water.inlet_K, at(motion.outlet_parcel, step, pipe), pipe)
    fade = at(motion.outlet_fade, step, pipe)
    left_kg = at(motion.entered_kg, step, pipe) - pipes.water_kg[pipe]
    edge_K = fade * lanes.take(water.inlet_K, place)
    left_kgK = fade * lanes.take(water.intercept_kgK, place) + left_kg * edge_K
    leaving_kgK = left_kgK - step_fade * at(water.left_kgK, step - 1, pipe)

    # Equations A2 and A3 of Vandermeulen et al. (2020).
    wall_kgK = wall_kg * at(water.outlet_K, step - 1, pipe)
    outlet_K = (leaving_kgK + wall_kgK) / (at(motion.moved_kg, step, pipe) + wall_kg)
    put(water.left_kgK, step, pipe, left_kgK)
    put(water.edge_K, step, pipe, edge_K)
    put(water.outlet_K, step, pipe, outlet_K)
    return outlet_K


@inlined
def carry_adjoint(
    pipes: Pipes,
    motion: Motion,
    water: Water,
    bar: WaterBar,
    step: int,
    pipe: int,
    outlet_bar: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """The derivatives by the step's inlet temperature, its mass, and the mass entered so far."""
    step_fade, wall_kg = pipes.fade[pipe, 1], pipes.wall_kg[pipe]
    moved_kg, entered_kg = at(motion.moved_kg, step, pipe), at(motion.entered_kg, step, pipe)
    later_bar = load(bar.leaving, 0, pipe)
    leaving_bar = (outlet_bar + wall_kg * later_bar) / (moved_kg + wall_kg)
    store(bar.leaving, 0, pipe, leaving_bar)

    left_bar = leaving_bar - step_fade * later_bar
    line_bar = left_bar * at(motion.outlet_fade, step, pipe)
    place = _place(water.inlet_K, at(motion.outlet_parcel, step, pipe), pipe)
    lanes.add_at(bar.intercept, place, line_bar)
    lanes.add_at(bar.inlet, place, line_bar * (entered_kg - pipes.water_kg[pipe]))

    # All that reads this step's parcel comes no earlier, so its sums are complete.
    intercept_bar, slope_bar = at(bar.intercept, step, pipe), at(bar.inlet, step, pipe)
    put(bar.intercept, step, pipe, 0.0)
    put(bar.inlet, step, pipe, 0.0)
    heat_bar = step_fade * load(bar.entered, 0, pipe) + intercept_bar
    store(bar.entered, 0, pipe, heat_bar)
    inlet_K = at(water.inlet_K, step, pipe)
    return (
        slope_bar - intercept_bar * entered_kg + heat_bar * moved_kg,
        heat_bar * inlet_K - leaving_bar * at(water.outlet_K, step, pipe),
        left_bar * at(water.edge_K, step, pipe) - intercept_bar * inlet_K,
    )


def stored_kgK(pipes: Pipes, motion: Motion, water: Water, step: int) -> Array:
    """The heat in water and walls at the end of the latest step, by lane."""

    def row(ring: Array) -> Array:
        return np.asarray(ring[step % len(ring)])

    entered_kgK = row(water.intercept_kgK) + row(motion.entered_kg) * row(water.inlet_K)
    wall_kgK = pipes.wall_kg[:, None] * row(water.outlet_K)
    return np.asarray((entered_kgK - row(water.left_kgK) + wall_kgK)[pipes.water_kg > 0].sum(0))
