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

from robust.physics.compiled import inlined
from robust.physics.simd import lanes
from robust.physics.simd.lanes import Array, Lanes, any_lane, where
from robust.physics.simd.ring_buffers import RETURN, SUPPLY, Ring, at, make_ring, side_of

# Lanes whose outlets are at most this many parcels apart go through the parcels together. Further
# apart, each lane fetches its own, which is slow but does not grow. The results are the same.
_MOST_SHARED_PARCELS = 16


class Pipes(NamedTuple):
    water_kg: Array
    wall_kg: Array  # the mass of water that holds as much heat as the wall
    fade: Ring  # by age in steps: the share of its heat that water of that age has `kept`
    parcels: Ring  # as long as a parcel may stay
    outlets: Ring
    reach: NDArray[np.int32]  # [step, pipe, 2]: the oldest and newest parcel at any lane's outlet


class PipesBar(NamedTuple):
    parcels: Ring
    later: Ring  # one row, carried from the step after


def make_fade(cooling_per_step: Array, ages: int, dtype: type[np.floating]) -> Ring:
    """From the cooling by [pipe, lane]."""
    fade = make_ring(ages, len(cooling_per_step), dtype, ["kept"])
    fade["kept"] = np.exp(-np.arange(len(fade))[:, None, None] * cooling_per_step)
    return fade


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
        make_fade(cooling_per_step[:, None], len(parcels), dtype),
        parcels,
        outlets,
        np.zeros((*outlets.shape, 2), np.int32),
    )


def make_pipes_bar(pipes: Pipes, *, oldest_age: int) -> PipesBar:
    count, dtype = len(pipes.water_kg), pipes.water_kg.dtype
    return PipesBar(
        make_ring(oldest_age + 1, count, dtype, ["mass"], ["inlet"]),
        make_ring(1, count, dtype, ["rest"], ["heat", "edge"]),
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
def _open(pipes: Pipes, pipe: int, row: Lanes, fade: Lanes, opens: Lanes, outlet: Lanes) -> Lanes:
    """The outlet, after the lanes that need to have opened the parcel in `row`."""
    parcel, rest_kg, supply_K, supply_kgK, back_K, back_kgK = outlet
    opened = at(pipes.parcels, row, pipe)
    mass_kg = where(opens, opened.mass_kg, 0.0)
    supply_K = where(opens, fade * side_of(opened, SUPPLY).inlet_K, supply_K)
    back_K = where(opens, fade * side_of(opened, RETURN).inlet_K, back_K)
    parcel, rest_kg = where(opens, parcel + 1.0, parcel), rest_kg + mass_kg
    supply_kgK, back_kgK = supply_kgK + mass_kg * supply_K, back_kgK + mass_kg * back_K
    return parcel, rest_kg, supply_K, supply_kgK, back_K, back_kgK


@inlined
def _open_adjoint(
    pipes: Pipes, bar: PipesBar, pipe: int, row: Lanes, fade: Lanes, opens: Lanes, given: Lanes
) -> None:
    last, rest_bar, supply_heat_bar, supply_edge_bar, back_heat_bar, back_edge_bar = given
    opened, sums = at(pipes.parcels, row, pipe), at(bar.parcels, row, pipe)
    fade, emptied = where(opens, fade, 0.0), last > row
    supply_bar, back_bar = supply_heat_bar * opened.mass_kg, back_heat_bar * opened.mass_kg
    side_of(sums, SUPPLY).inlet += fade * where(emptied, supply_bar, supply_bar + supply_edge_bar)
    side_of(sums, RETURN).inlet += fade * where(emptied, back_bar, back_bar + back_edge_bar)
    heat_bar = supply_heat_bar * side_of(opened, SUPPLY).inlet_K
    heat_bar += back_heat_bar * side_of(opened, RETURN).inlet_K
    sums.mass = where(opens, rest_bar + fade * heat_bar, sums.mass)


@inlined
def move(pipes: Pipes, step: int, pipe: int) -> None:
    """Push the step's mass through both pipes, and open the earlier steps' parcels that it needs.

    The step's own parcel has no temperature yet; if the outlet reaches it, `carry` adds its heat.
    """
    before, now = at(pipes.outlets, step - 1, pipe), at(pipes.outlets, step, pipe)
    fade, mass_kg = at(pipes.fade, 1, pipe).kept, at(pipes.parcels, step, pipe).mass_kg
    supply_K = fade * side_of(before, SUPPLY).edge_K
    back_K = fade * side_of(before, RETURN).edge_K
    parcel, rest_kg = before.parcel, before.rest_kg
    outlet = (parcel, rest_kg - mass_kg, supply_K, rest_kg * supply_K, back_K, rest_kg * back_K)
    row, newest = _reach(pipes, step - 1, pipe)
    if newest - row <= _MOST_SHARED_PARCELS:
        while row < step - 1 and any_lane(outlet[1] < 0.0):
            row += 1
            opens = (outlet[1] < 0.0) & (parcel < row)
            outlet = _open(pipes, pipe, row, at(pipes.fade, step - row, pipe).kept, opens, outlet)
    else:
        while any_lane((outlet[1] < 0.0) & (outlet[0] < step - 1)):
            opens = (outlet[1] < 0.0) & (outlet[0] < step - 1)
            fade = at(pipes.fade, (step - 1) - outlet[0], pipe).kept
            outlet = _open(pipes, pipe, outlet[0] + 1.0, fade, opens, outlet)
    parcel, rest_kg, supply_K, supply_kgK, back_K, back_kgK = outlet
    now.parcel = parcel = where(rest_kg < 0.0, parcel + 1.0, parcel)
    now.rest_kg = where(rest_kg < 0.0, rest_kg + mass_kg, rest_kg)
    # Until `carry` has run, the outlet's place holds the heat that has come within its reach.
    side_of(now, SUPPLY).edge_K, side_of(now, SUPPLY).outlet_K = supply_K, supply_kgK
    side_of(now, RETURN).edge_K, side_of(now, RETURN).outlet_K = back_K, back_kgK
    place = np.uintp(step & (len(pipes.reach) - 1))
    pipes.reach[place, np.uintp(pipe), 0] = lanes.lowest(parcel)
    pipes.reach[place, np.uintp(pipe), 1] = lanes.highest(parcel)


@inlined
def move_adjoint(pipes: Pipes, bar: PipesBar, step: int, pipe: int) -> Lanes:
    """The derivative by the step's mass, but for the parts that `carry_adjoint` gives."""
    later, fade = at(bar.later, 0, pipe), at(pipes.fade, 1, pipe).kept
    supply, back, rest_bar = side_of(later, SUPPLY), side_of(later, RETURN), later.rest
    first, last = at(pipes.outlets, step - 1, pipe).parcel, at(pipes.outlets, step, pipe).parcel
    given = (last, rest_bar, supply.heat, supply.edge, back.heat, back.edge)
    supply.edge = where(first < last, 0.0, fade * supply.edge)
    back.edge = where(first < last, 0.0, fade * back.edge)
    oldest, newest = _reach(pipes, step - 1, pipe)[0], _reach(pipes, step, pipe)[1]
    if newest - oldest <= _MOST_SHARED_PARCELS:
        row = min(newest, step - 1)
        while row > oldest:
            opens = (first < row) & (last >= row)
            fade = at(pipes.fade, step - row, pipe).kept
            _open_adjoint(pipes, bar, pipe, row, fade, opens, given)
            row -= 1
    else:
        while any_lane(first < lanes.minimum(last, step - 1)):
            opens = first < lanes.minimum(last, step - 1)
            first = where(opens, first + 1.0, first)
            fade = at(pipes.fade, step - first, pipe).kept
            _open_adjoint(pipes, bar, pipe, first, fade, opens, given)
    # The step's own parcel is opened now or later, so its derivative is complete.
    own = at(bar.parcels, step, pipe)
    mass_bar, own.mass = own.mass, 0.0
    return where(last < step, mass_bar - rest_bar, 0.0)


@inlined
def carry(pipes: Pipes, step: int, pipe: int, side: int, inlet_K: Lanes) -> Lanes:
    """The mean temperature of what leaves in a step, after `move`."""
    entering, now = at(pipes.parcels, step, pipe), at(pipes.outlets, step, pipe)
    side_of(entering, side).inlet_K = inlet_K
    water, through = side_of(now, side), now.parcel >= step
    water.edge_K = edge_K = where(through, inlet_K, water.edge_K)
    heat_kgK = where(through, water.outlet_K + entering.mass_kg * inlet_K, water.outlet_K)

    # Equations A2 and A3 of Vandermeulen et al. (2020), but the wall cools as the water does.
    wall_kg = pipes.wall_kg[np.uintp(pipe)]
    wall_K = (
        at(pipes.fade, 1, pipe).kept * side_of(at(pipes.outlets, step - 1, pipe), side).outlet_K
    )
    outlet_K = (heat_kgK - now.rest_kg * edge_K + wall_kg * wall_K) / (entering.mass_kg + wall_kg)
    water.outlet_K = outlet_K
    return outlet_K


@inlined
def carry_adjoint(
    pipes: Pipes, bar: PipesBar, step: int, pipe: int, side: int, outlet_bar: Lanes
) -> tuple[Lanes, Lanes]:
    """The derivatives by the step's inlet temperature and by its mass."""
    now, later = at(pipes.outlets, step, pipe), at(bar.later, 0, pipe)
    water, sums, own = (
        side_of(now, side),
        side_of(later, side),
        side_of(at(bar.parcels, step, pipe), side),
    )
    mass_kg, wall_kg = at(pipes.parcels, step, pipe).mass_kg, pipes.wall_kg[np.uintp(pipe)]
    faded_bar = at(pipes.fade, 1, pipe).kept * sums.heat
    heat_bar = (outlet_bar + wall_kg * faded_bar) / (mass_kg + wall_kg)
    kept_bar = faded_bar - heat_bar  # by the open parcel's heat
    edge_bar = sums.edge + kept_bar * now.rest_kg
    sums.heat, sums.edge = heat_bar, edge_bar
    later.rest += kept_bar * water.edge_K
    through = now.parcel >= step
    inlet_bar, own.inlet = where(through, heat_bar * mass_kg + edge_bar, own.inlet), 0.0
    return inlet_bar, heat_bar * (where(through, water.edge_K, 0.0) - water.outlet_K)


def stored_kgK(pipes: Pipes, step: int) -> Array:
    """The heat in water and walls at the end of the latest step, by lane. Pipe 0 is no pipe."""
    now, ages = pipes.outlets[step % len(pipes.outlets), 1:], np.arange(len(pipes.parcels))
    parcels = pipes.parcels[(step - ages) % len(ages), 1:]
    unopened = (step - ages)[:, None, None] > now["parcel"]
    faded_kg = unopened * parcels["mass_kg"] * pipes.fade["kept"][:, 1:]
    by_pipe_kgK = [
        (faded_kg * parcels[side]["inlet_K"]).sum(axis=0)
        + now["rest_kg"] * now[side]["edge_K"]
        + pipes.wall_kg[1:, None] * now[side]["outlet_K"]
        for side in ("supply", "back")
    ]
    return np.asarray(np.sum(by_pipe_kgK, axis=(0, 1)))
