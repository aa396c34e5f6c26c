"""Plug flow through a pipe, with heat loss and a lumped wall.

The water that enters in one step is a parcel, numbered by that step; parcel 0 is the first filling.
The outlet draws on one parcel until it is empty, and then opens the next. Each parcel is opened
once, so a step costs the same for any length, has no Courant limit and conserves energy. A parcel
is stored as it entered and faded by its age when opened. Nothing grows with the length of a run, so
nothing overflows, and single precision stays accurate.

Temperatures are in kelvin above the ground, and heat is in kg K of water. Pipes are numbered by
the node that they feed, and a supply pipe and its return move alike. A name that ends in `_bar` is
the derivative of the cost by that quantity.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics import lanes
from robust.physics.compiled import inlined
from robust.physics.lanes import Array, Lanes, any_lane, like, where
from robust.physics.rings import Ring, at, make_ring, side_of

# Lanes whose outlets are at most this many parcels apart go through the parcels together. Further
# apart, each lane fetches its own, which is slow but does not grow. The results are the same.
_MOST_SHARED_PARCELS = 16


class Pipes(NamedTuple):
    water_kg: Array
    wall_kg: Array  # the mass of water that holds as much heat as the wall
    fade: Array  # [pipe, age in steps]: the share of its heat that water of that age has kept
    parcels: Ring  # as long as a parcel may stay
    outlets: Ring
    reach: NDArray[np.int32]  # [step, pipe, 2]: the oldest and newest parcel at any lane's outlet


class PipesBar(NamedTuple):
    parcels: Ring
    later: Ring  # one row, carried from the step after


def make_pipes(
    water_kg: Array,
    wall_kg: Array,
    cooling_per_step: Array,
    *,
    history_steps: int,
    tape_steps: int,
    dtype: type[np.floating],
) -> Pipes:
    parcels = make_ring(history_steps, len(water_kg), dtype, ["mass_kg"], ["inlet_K"])
    # `rest_kg` is left of the open parcel, which has `edge_K`. Past the wall it is `outlet_K`.
    fields = ["parcel", "rest_kg"], ["edge_K", "outlet_K"]
    outlets = make_ring(tape_steps, len(water_kg), dtype, *fields)
    # A wall of no mass would leave the outlet of standing water at 0/0.
    least_wall_kg = np.sqrt(np.finfo(dtype).eps) * water_kg
    return Pipes(
        water_kg.astype(dtype),
        np.maximum(wall_kg, least_wall_kg).astype(dtype),
        np.exp(-np.outer(cooling_per_step, np.arange(len(parcels)))).astype(dtype),
        parcels,
        outlets,
        np.zeros((*outlets.shape, 2), np.int32),
    )


def make_pipes_bar(pipes: Pipes, *, oldest_age: int) -> PipesBar:
    count, dtype = len(pipes.water_kg), pipes.water_kg.dtype
    return PipesBar(
        make_ring(oldest_age + 1, count, dtype, [], ["mass", "inlet"]),
        make_ring(1, count, dtype, [], ["leaving", "edge", "rest"]),
    )


def fill(pipes: Pipes, *, supply_K: float, return_K: float) -> None:
    """Set step 0: water and wall at one temperature."""
    pipes.reach[0] = pipes.outlets["parcel"][0] = 0
    pipes.outlets["rest_kg"][0] = pipes.water_kg[:, None]
    for side, start_K in (("supply", supply_K), ("back", return_K)):
        pipes.outlets[side]["edge_K"][0] = start_K
        pipes.outlets[side]["outlet_K"][[-1, 0]] = start_K  # a trend needs the step before too


@inlined
def _reach(pipes: Pipes, step: int, pipe: int) -> tuple[int, int]:
    row = np.uintp(step & (len(pipes.reach) - 1))
    return pipes.reach[row, np.uintp(pipe), 0], pipes.reach[row, np.uintp(pipe), 1]


@inlined
def oldest_age(pipes: Pipes, step: int, pipe: int) -> int:
    """How many steps back this step may reach."""
    return step - _reach(pipes, step - 1, pipe)[0]


@inlined
def move(pipes: Pipes, step: int, pipe: int) -> None:
    """Push the step's mass through: find the parcel that is open at its end."""
    before, now = at(pipes.outlets, step - 1, pipe), at(pipes.outlets, step, pipe)
    parcel, rest_kg = before.parcel, before.rest_kg - at(pipes.parcels, step, pipe).mass_kg
    row, newest = _reach(pipes, step - 1, pipe)
    if newest - row <= _MOST_SHARED_PARCELS:
        while row < step and any_lane(rest_kg < 0.0):
            row += 1
            opens = (rest_kg < 0.0) & (parcel < row)
            parcel = where(opens, like(parcel, row), parcel)
            rest_kg = where(opens, rest_kg + at(pipes.parcels, row, pipe).mass_kg, rest_kg)
        newest = max(newest, row)
    else:
        while any_lane((rest_kg < 0.0) & (parcel < step)):
            opens = (rest_kg < 0.0) & (parcel < step)
            parcel = where(opens, parcel + 1.0, parcel)
            rest_kg = where(opens, rest_kg + at(pipes.parcels, parcel, pipe).mass_kg, rest_kg)
        newest = int(lanes.highest(parcel))
    now.parcel, now.rest_kg = parcel, rest_kg
    place = np.uintp(step & (len(pipes.reach) - 1))
    pipes.reach[place, np.uintp(pipe), 0] = lanes.lowest(parcel)
    pipes.reach[place, np.uintp(pipe), 1] = newest


@inlined
def _open(
    pipes: Pipes, pipe: int, side: int, row: Lanes, fade: Lanes, opens: Lanes, sums: Lanes
) -> tuple[Lanes, Lanes]:
    """The edge, and the heat that has come within the outlet's reach, after one parcel more."""
    parcel, (edge_K, heat_kgK) = at(pipes.parcels, row, pipe), sums
    water_K = fade * side_of(parcel, side).inlet_K
    return where(opens, water_K, edge_K), where(
        opens, heat_kgK + parcel.mass_kg * water_K, heat_kgK
    )


@inlined
def _open_adjoint(
    pipes: Pipes,
    bar: PipesBar,
    pipe: int,
    side: int,
    row: Lanes,
    fade: Lanes,
    opens: Lanes,
    given: Lanes,
) -> None:
    last_parcel, leaving_bar, edge_bar, rest_bar = given
    parcel, sums = at(pipes.parcels, row, pipe), side_of(at(bar.parcels, row, pipe), side)
    water_bar = leaving_bar * parcel.mass_kg
    water_bar = where(last_parcel > row, water_bar, water_bar + edge_bar)
    mass_bar = rest_bar + leaving_bar * (fade * side_of(parcel, side).inlet_K)
    sums.inlet, sums.mass = (
        where(opens, fade * water_bar, sums.inlet),
        where(opens, mass_bar, sums.mass),
    )


@inlined
def carry(pipes: Pipes, step: int, pipe: int, side: int, inlet_K: Lanes) -> Lanes:
    """The mean temperature of what leaves in a step, after `move`."""
    entering = at(pipes.parcels, step, pipe)
    side_of(entering, side).inlet_K = inlet_K
    before, now = at(pipes.outlets, step - 1, pipe), at(pipes.outlets, step, pipe)
    fades = pipes.fade[np.uintp(pipe)]
    edge_K = fades[1] * side_of(before, side).edge_K
    sums = (edge_K, before.rest_kg * edge_K)
    first, last = before.parcel, now.parcel
    oldest, newest = _reach(pipes, step - 1, pipe)[0], _reach(pipes, step, pipe)[1]
    if newest - oldest <= _MOST_SHARED_PARCELS:
        for row in range(oldest + 1, newest + 1):
            opens = (first < row) & (last >= row)
            sums = _open(pipes, pipe, side, row, fades[np.uintp(step - row)], opens, sums)
    else:
        while any_lane(first < last):
            opens = first < last
            first = where(opens, first + 1.0, first)
            (fade,) = lanes.take_one(pipes.fade, pipe, step - first)
            sums = _open(pipes, pipe, side, first, fade, opens, sums)
    edge_K, heat_kgK = sums

    # Equations A2 and A3 of Vandermeulen et al. (2020).
    wall_kg = pipes.wall_kg[np.uintp(pipe)]
    mixed_kgK = heat_kgK - now.rest_kg * edge_K + wall_kg * side_of(before, side).outlet_K
    outlet_K = mixed_kgK / (entering.mass_kg + wall_kg)
    side_of(now, side).edge_K, side_of(now, side).outlet_K = edge_K, outlet_K
    return outlet_K


@inlined
def carry_adjoint(
    pipes: Pipes, bar: PipesBar, step: int, pipe: int, side: int, outlet_bar: Lanes
) -> tuple[Lanes, Lanes]:
    """The derivatives by the step's inlet temperature and by its mass."""
    now, later = at(pipes.outlets, step, pipe), side_of(at(bar.later, 0, pipe), side)
    fades, wall_kg = pipes.fade[np.uintp(pipe)], pipes.wall_kg[np.uintp(pipe)]
    mixed_kg = at(pipes.parcels, step, pipe).mass_kg + wall_kg
    leaving_bar = (outlet_bar + wall_kg * later.leaving) / mixed_kg
    kept_bar = fades[1] * later.leaving - leaving_bar  # by the heat left in the open parcel
    edge_bar = later.edge + kept_bar * now.rest_kg
    rest_bar = later.rest + kept_bar * side_of(now, side).edge_K
    first, last = at(pipes.outlets, step - 1, pipe).parcel, now.parcel
    later.leaving, later.rest = leaving_bar, rest_bar
    later.edge = where(first < last, 0.0, fades[1] * edge_bar)

    given = (last, leaving_bar, edge_bar, rest_bar)
    oldest, newest = _reach(pipes, step - 1, pipe)[0], _reach(pipes, step, pipe)[1]
    if newest - oldest <= _MOST_SHARED_PARCELS:
        for row in range(oldest + 1, newest + 1):
            opens = (first < row) & (last >= row)
            _open_adjoint(pipes, bar, pipe, side, row, fades[np.uintp(step - row)], opens, given)
    else:
        while any_lane(first < last):
            opens = first < last
            first = where(opens, first + 1.0, first)
            (fade,) = lanes.take_one(pipes.fade, pipe, step - first)
            _open_adjoint(pipes, bar, pipe, side, first, fade, opens, given)

    # This step's parcel is opened no earlier than now, so its derivatives are complete.
    own = side_of(at(bar.parcels, step, pipe), side)
    inlet_bar, mass_bar = own.inlet, own.mass
    own.inlet = own.mass = 0.0
    return inlet_bar, mass_bar - rest_bar - leaving_bar * side_of(now, side).outlet_K


def stored_kgK(pipes: Pipes, step: int) -> Array:
    """The heat in water and walls at the end of the latest step, by lane. Pipe 0 is no pipe."""
    now, ages = pipes.outlets[step % len(pipes.outlets), 1:], np.arange(len(pipes.parcels))
    parcels = pipes.parcels[(step - ages) % len(ages), 1:]
    unopened = (step - ages)[:, None, None] > now["parcel"]
    faded_kg = unopened * parcels["mass_kg"] * pipes.fade[1:].T[:, :, None]
    by_pipe_kgK = [
        (faded_kg * parcels[side]["inlet_K"]).sum(axis=0)
        + now["rest_kg"] * now[side]["edge_K"]
        + pipes.wall_kg[1:, None] * now[side]["outlet_K"]
        for side in ("supply", "back")
    ]
    return np.asarray(np.sum(by_pipe_kgK, axis=(0, 1)))
