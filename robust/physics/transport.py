"""Plug flow through a pipe with heat loss and a lumped wall, and its adjoint.

A pipe is a queue of parcels (a Lagrangian method). The water that enters in one step is a parcel,
numbered by that step; parcel 0 is the first filling. As much mass leaves as enters. The outlet
draws on one parcel, the *open* one, until it is empty, and then opens the next. Each parcel is
opened once, so a step costs the same for any length, has no Courant limit (a longest stable step)
and conserves energy.

All water in a pipe cools towards the ground at one rate. A parcel is therefore stored as it
entered, and its temperature is *faded* (multiplied by the decay for its age) when it is opened.
Nothing grows with the length of a run, so nothing overflows, and single precision stays accurate.

A step has two stages, since a supply pipe and its return carry the same mass but get their inlet
temperatures at different moments. `move` opens the parcels that the step's mass needs, in both
pipes, and sums the *available heat*: the heat in what is left of the open parcel, plus the heat in
all newly opened parcels. `carry` then takes the inlet temperature of one *side*, the supply or the
return pipe. The heat that leaves is the available heat less what remains in the open parcel, and it
mixes with the wall.

The adjoint (reverse-mode differentiation) visits the steps backwards. It gives the derivative of
one cost with respect to the inputs of all steps, for about the work of another run. By its
convention, `x_bar` is the derivative of the cost with respect to `x`. Which parcels a step opens is
held fixed, as a small change of flow does not alter it. A parcel is opened after it has entered, so
the backward pass has completed a parcel's derivatives by the time that it reaches the step in which
the parcel entered.

Temperatures are in kelvin above the ground, and heat is in kg K of water. Pipes are numbered by
the node that they feed. Several members (draws of the uncertain inputs) are simulated at once, one
in each *lane* of a vector (see `simd.lanes`). Parcel numbers are floats, so that they fit in such a
vector and can differ between lanes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics.compiled import inlined
from robust.physics.simd import lanes
from robust.physics.simd.lanes import Lanes, any_lane, where
from robust.physics.simd.ring_buffers import (
    RETURN,
    SIDE_NAMES,
    SUPPLY,
    RingBuffer,
    at,
    make_ring_buffer,
    side_of,
)
from samplers.core.arrays import Array

# If the lanes' open parcels are at most this many apart, one loop visits the parcels for all lanes
# together. Otherwise each lane fetches its own parcels, which is slower for each parcel but does
# not depend on how far apart the lanes are. The value is a tuning choice, and does not change
# results.
_MAX_SHARED_PARCELS = 16

# The last axis of `Pipes.open_range`.
_OLDEST = 0
_NEWEST = 1


class Pipes(NamedTuple):
    """The constants and the state of all pairs of supply and return pipes.

    Attributes:
        water_kg: The water in one pipe, by pipe.
        wall_kg: The mass of water that holds as much heat as the wall, by pipe.
        fade: By [age in steps, pipe], the `share` of its heat that water of that age has kept.
        parcels: By [step, pipe], the `mass_kg` that entered, and each side's `inlet_K`. It must
            reach as far back as a parcel stays.
        outlets: By [step, pipe], the state after the step. `parcel` is the number of the open
            parcel, and `rest_kg` is the mass left in it. For each side, `open_K` is that parcel's
            temperature, and `outlet_K` is the temperature after mixing with the wall.
        open_range: By [step, pipe, 2], the oldest and the newest parcel that is open in any lane.
            It is a ring buffer of the same length as `outlets`.
    """

    water_kg: Array
    wall_kg: Array
    fade: RingBuffer
    parcels: RingBuffer
    outlets: RingBuffer
    open_range: NDArray[np.int32]


class PipesAdjoint(NamedTuple):
    """The derivatives of the cost that the backward pass carries from step to step.

    Attributes:
        parcels: The derivatives with respect to a parcel's `mass` and each side's `inlet`
            temperature, indexed by [step, pipe].
        outlets: The derivatives with respect to the open parcel's remaining mass (`rest`), and each
            side's available `heat` and `open_temperature`. There is one row, indexed by pipe, which
            each step hands on to the step before it.
    """

    parcels: RingBuffer
    outlets: RingBuffer


class _Outlet(NamedTuple):
    """The outlets of a pair of pipes while `move` opens parcels."""

    parcel: Lanes  # the number of the open parcel
    rest_kg: Lanes  # the mass left in that parcel; negative while more parcels must be opened
    supply_K: Lanes  # the open parcel's temperature
    supply_kgK: Lanes  # the available heat
    return_K: Lanes
    return_kgK: Lanes


class _OutletAdjoint(NamedTuple):
    """The derivatives of the cost with respect to the `_Outlet` at the end of a step's `move`."""

    last_parcel: Lanes  # not a derivative, but the number of the parcel that stayed open
    rest_bar: Lanes
    supply_heat_bar: Lanes
    supply_open_bar: Lanes
    return_heat_bar: Lanes
    return_open_bar: Lanes


def make_fade(cooling_per_step: Array, ages: int, dtype: type[np.floating]) -> RingBuffer:
    """Return the table `Pipes.fade`, from the exponential cooling rates by [pipe, lane or 1]."""
    fade = make_ring_buffer(ages, len(cooling_per_step), dtype, ["share"])
    fade["share"] = np.exp(-np.arange(len(fade))[:, None, None] * cooling_per_step)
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
    """Return pipes that have yet to be filled, from arrays by pipe.

    The parcels of `history_steps` steps are kept, and the outlets of `tape_steps` steps.
    """
    count = len(water_kg)
    parcels = make_ring_buffer(history_steps, count, dtype, ["mass_kg"], ["inlet_K"])
    outlets = make_ring_buffer(
        tape_steps, count, dtype, ["parcel", "rest_kg"], ["open_K", "outlet_K"]
    )
    # A wall of no mass would leave the outlet of standing water at 0/0.
    # So each wall gets a tiny share of the water's mass, well above the rounding error.
    min_wall_kg = np.sqrt(np.finfo(dtype).eps) * water_kg
    return Pipes(
        water_kg=water_kg.astype(dtype),
        wall_kg=np.maximum(wall_kg, min_wall_kg).astype(dtype),
        fade=make_fade(cooling_per_step[:, None], len(parcels), dtype),
        parcels=parcels,
        outlets=outlets,
        open_range=np.zeros((*outlets.shape, 2), np.int32),
    )


def make_pipes_adjoint(pipes: Pipes, *, oldest_age: int) -> PipesAdjoint:
    """Return zero derivatives for a run in which no parcel stayed over `oldest_age` steps."""
    count = len(pipes.water_kg)
    dtype = pipes.water_kg.dtype
    return PipesAdjoint(
        parcels=make_ring_buffer(oldest_age + 1, count, dtype, ["mass"], ["inlet"]),
        outlets=make_ring_buffer(1, count, dtype, ["rest"], ["heat", "open_temperature"]),
    )


def fill(pipes: Pipes, *, supply_K: float, return_K: float) -> None:
    """Set step 0, at which each pipe holds one parcel, and its wall is as warm as the water."""
    pipes.open_range[0] = 0
    pipes.outlets["parcel"][0] = 0
    pipes.outlets["rest_kg"][0] = pipes.water_kg[:, None]
    for side, start_K in zip(SIDE_NAMES, (supply_K, return_K), strict=True):
        pipes.outlets[side]["open_K"][0] = start_K
        # `sweeps` also reads step -1, for its trend.
        pipes.outlets[side]["outlet_K"][[-1, 0]] = start_K


@inlined
def _range_row(pipes: Pipes, step: int) -> np.uintp:
    """Return a step's row in `open_range`. Unsigned indices spare Numba's test for negatives."""
    return np.uintp(step & (len(pipes.open_range) - 1))  # modulo the length, a power of two


@inlined
def _oldest_open(pipes: Pipes, step: int, pipe: int) -> int:
    parcel: int = pipes.open_range[_range_row(pipes, step), np.uintp(pipe), _OLDEST]
    return parcel


@inlined
def _newest_open(pipes: Pipes, step: int, pipe: int) -> int:
    parcel: int = pipes.open_range[_range_row(pipes, step), np.uintp(pipe), _NEWEST]
    return parcel


@inlined
def oldest_age(pipes: Pipes, step: int, pipe: int) -> int:
    """Return the age in steps of the oldest parcel that any lane may draw on in `step`."""
    return step - _oldest_open(pipes, step - 1, pipe)


@inlined
def _open_parcel(
    pipes: Pipes, pipe: int, parcel: Lanes, fade: Lanes, opens: Lanes, outlet: _Outlet
) -> _Outlet:
    """Return the outlet after the lanes in the mask `opens` have opened `parcel`."""
    opened = at(pipes.parcels, parcel, pipe)
    mass_kg = where(opens, opened.mass_kg, 0.0)
    supply_K = where(opens, fade * side_of(opened, SUPPLY).inlet_K, outlet.supply_K)
    return_K = where(opens, fade * side_of(opened, RETURN).inlet_K, outlet.return_K)
    return _Outlet(
        parcel=where(opens, outlet.parcel + 1.0, outlet.parcel),
        rest_kg=outlet.rest_kg + mass_kg,
        supply_K=supply_K,
        supply_kgK=outlet.supply_kgK + mass_kg * supply_K,
        return_K=return_K,
        return_kgK=outlet.return_kgK + mass_kg * return_K,
    )


@inlined
def _open_parcel_adjoint(
    pipes: Pipes,
    adjoint: PipesAdjoint,
    pipe: int,
    parcel: Lanes,
    fade: Lanes,
    opens: Lanes,
    outlet: _OutletAdjoint,
) -> None:
    """Record the derivatives with respect to an opened parcel's mass and inlet temperatures."""
    opened = at(pipes.parcels, parcel, pipe)
    opened_bar = at(adjoint.parcels, parcel, pipe)
    fade = where(opens, fade, 0.0)

    # Each opened parcel adds to the available heat. The last one also sets the open temperature.
    emptied = outlet.last_parcel > parcel
    supply_bar = outlet.supply_heat_bar * opened.mass_kg
    return_bar = outlet.return_heat_bar * opened.mass_kg
    supply_bar = where(emptied, supply_bar, supply_bar + outlet.supply_open_bar)
    return_bar = where(emptied, return_bar, return_bar + outlet.return_open_bar)
    side_of(opened_bar, SUPPLY).inlet += fade * supply_bar
    side_of(opened_bar, RETURN).inlet += fade * return_bar

    through_heat_bar = outlet.supply_heat_bar * side_of(opened, SUPPLY).inlet_K
    through_heat_bar += outlet.return_heat_bar * side_of(opened, RETURN).inlet_K
    opened_bar.mass = where(opens, outlet.rest_bar + fade * through_heat_bar, opened_bar.mass)


@inlined
def _open_earlier_parcels(pipes: Pipes, step: int, pipe: int, outlet: _Outlet) -> _Outlet:
    """Open parcels of earlier steps until they cover the step's mass, or none is left."""
    parcel = _oldest_open(pipes, step - 1, pipe)
    if _newest_open(pipes, step - 1, pipe) - parcel <= _MAX_SHARED_PARCELS:
        first_parcel = outlet.parcel
        while parcel < step - 1 and any_lane(outlet.rest_kg < 0.0):
            parcel += 1
            opens = (outlet.rest_kg < 0.0) & (first_parcel < parcel)
            fade = at(pipes.fade, step - parcel, pipe).share
            outlet = _open_parcel(pipes, pipe, parcel, fade, opens, outlet)
    else:
        while any_lane((outlet.rest_kg < 0.0) & (outlet.parcel < step - 1)):
            opens = (outlet.rest_kg < 0.0) & (outlet.parcel < step - 1)
            fade = at(pipes.fade, (step - 1) - outlet.parcel, pipe).share
            outlet = _open_parcel(pipes, pipe, outlet.parcel + 1.0, fade, opens, outlet)
    return outlet


@inlined
def _open_earlier_parcels_adjoint(
    pipes: Pipes, adjoint: PipesAdjoint, step: int, pipe: int, outlet: _OutletAdjoint
) -> None:
    """Record the derivatives with respect to each earlier parcel that `step` opened."""
    first_parcel = at(pipes.outlets, step - 1, pipe).parcel
    oldest = _oldest_open(pipes, step - 1, pipe)
    newest = _newest_open(pipes, step, pipe)
    if newest - oldest <= _MAX_SHARED_PARCELS:
        parcel = min(newest, step - 1)
        while parcel > oldest:
            opens = (first_parcel < parcel) & (outlet.last_parcel >= parcel)
            fade = at(pipes.fade, step - parcel, pipe).share
            _open_parcel_adjoint(pipes, adjoint, pipe, parcel, fade, opens, outlet)
            parcel -= 1
    else:
        lane_parcel = first_parcel
        last_earlier_parcel = lanes.minimum(outlet.last_parcel, step - 1)
        while any_lane(lane_parcel < last_earlier_parcel):
            opens = lane_parcel < last_earlier_parcel
            lane_parcel = where(opens, lane_parcel + 1.0, lane_parcel)
            fade = at(pipes.fade, step - lane_parcel, pipe).share
            _open_parcel_adjoint(pipes, adjoint, pipe, lane_parcel, fade, opens, outlet)


@inlined
def move(pipes: Pipes, step: int, pipe: int) -> None:
    """Push the step's mass through a pair of pipes, and open the parcels that it needs.

    The step's own parcel has no temperature yet. If the outlet reaches it, `carry` adds its heat.
    """
    before = at(pipes.outlets, step - 1, pipe)
    now = at(pipes.outlets, step, pipe)
    fade = at(pipes.fade, 1, pipe).share
    mass_kg = at(pipes.parcels, step, pipe).mass_kg
    supply_K = fade * side_of(before, SUPPLY).open_K
    return_K = fade * side_of(before, RETURN).open_K
    outlet = _Outlet(
        parcel=before.parcel,
        rest_kg=before.rest_kg - mass_kg,
        supply_K=supply_K,
        supply_kgK=before.rest_kg * supply_K,
        return_K=return_K,
        return_kgK=before.rest_kg * return_K,
    )
    outlet = _open_earlier_parcels(pipes, step, pipe, outlet)

    flushed = outlet.rest_kg < 0.0  # more enters than the pipe holds
    open_parcel = where(flushed, outlet.parcel + 1.0, outlet.parcel)
    now.parcel = open_parcel
    now.rest_kg = where(flushed, outlet.rest_kg + mass_kg, outlet.rest_kg)
    # Until `carry` has run, the field `outlet_K` holds the available heat.
    side_of(now, SUPPLY).open_K = outlet.supply_K
    side_of(now, SUPPLY).outlet_K = outlet.supply_kgK
    side_of(now, RETURN).open_K = outlet.return_K
    side_of(now, RETURN).outlet_K = outlet.return_kgK

    row = _range_row(pipes, step)
    pipes.open_range[row, np.uintp(pipe), _OLDEST] = lanes.min_over_lanes(open_parcel)
    pipes.open_range[row, np.uintp(pipe), _NEWEST] = lanes.max_over_lanes(open_parcel)


@inlined
def move_adjoint(pipes: Pipes, adjoint: PipesAdjoint, step: int, pipe: int) -> Lanes:
    """Return the part of the derivative with respect to the step's mass that stems from `move`.

    `carry_adjoint` returns the other parts, and must have run for both sides before.
    """
    outlets_bar = at(adjoint.outlets, 0, pipe)
    supply_bar = side_of(outlets_bar, SUPPLY)
    return_bar = side_of(outlets_bar, RETURN)
    outlet = _OutletAdjoint(
        last_parcel=at(pipes.outlets, step, pipe).parcel,
        rest_bar=outlets_bar.rest,
        supply_heat_bar=supply_bar.heat,
        supply_open_bar=supply_bar.open_temperature,
        return_heat_bar=return_bar.heat,
        return_open_bar=return_bar.open_temperature,
    )

    # The open temperature stems from the step before only if the same parcel stayed open.
    fade = at(pipes.fade, 1, pipe).share
    opened_any = at(pipes.outlets, step - 1, pipe).parcel < outlet.last_parcel
    supply_bar.open_temperature = where(opened_any, 0.0, fade * outlet.supply_open_bar)
    return_bar.open_temperature = where(opened_any, 0.0, fade * outlet.return_open_bar)
    _open_earlier_parcels_adjoint(pipes, adjoint, step, pipe, outlet)

    # The step's own parcel is opened now or later, so its derivative is complete. Its row of the
    # ring buffer is cleared, since an earlier parcel will reuse it. In lanes that open the parcel
    # in this very step, its mass is both added to and taken from `rest_kg`, so the derivative is
    # zero.
    entering_bar = at(adjoint.parcels, step, pipe)
    mass_bar = entering_bar.mass
    entering_bar.mass = 0.0
    return where(outlet.last_parcel < step, mass_bar - outlet.rest_bar, 0.0)


@inlined
def carry(pipes: Pipes, step: int, pipe: int, side: int, inlet_K: Lanes) -> Lanes:
    """Take in one side's inlet temperature after `move`, and return the mean outlet temperature."""
    entering = at(pipes.parcels, step, pipe)
    side_of(entering, side).inlet_K = inlet_K

    now = at(pipes.outlets, step, pipe)
    water = side_of(now, side)
    flushed = now.parcel >= step
    open_K = where(flushed, inlet_K, water.open_K)
    water.open_K = open_K
    available_kgK = water.outlet_K  # as `move` left it
    available_kgK = where(flushed, available_kgK + entering.mass_kg * inlet_K, available_kgK)
    leaving_kgK = available_kgK - now.rest_kg * open_K

    # Equations A2 and A3 of Vandermeulen et al. (2020), but the wall cools as the water does.
    before = at(pipes.outlets, step - 1, pipe)
    wall_kg = pipes.wall_kg[np.uintp(pipe)]
    wall_K = at(pipes.fade, 1, pipe).share * side_of(before, side).outlet_K
    outlet_K = (leaving_kgK + wall_kg * wall_K) / (entering.mass_kg + wall_kg)
    water.outlet_K = outlet_K
    return outlet_K


@inlined
def carry_adjoint(
    pipes: Pipes, adjoint: PipesAdjoint, step: int, pipe: int, side: int, outlet_bar: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the derivatives with respect to one side's inlet temperature and the step's mass.

    `outlet_bar` is the derivative with respect to the outlet temperature that `carry` returned.
    """
    now = at(pipes.outlets, step, pipe)
    water = side_of(now, side)
    outlets_bar = at(adjoint.outlets, 0, pipe)
    water_bar = side_of(outlets_bar, side)
    mass_kg = at(pipes.parcels, step, pipe).mass_kg
    wall_kg = pipes.wall_kg[np.uintp(pipe)]

    # The heat in the wall and in the open parcel's rest both pass to the next step, faded once.
    passed_on_bar = at(pipes.fade, 1, pipe).share * water_bar.heat
    heat_bar = (outlet_bar + wall_kg * passed_on_bar) / (mass_kg + wall_kg)
    rest_heat_bar = passed_on_bar - heat_bar  # what stays for later does not leave now
    open_bar = water_bar.open_temperature + rest_heat_bar * now.rest_kg
    water_bar.heat = heat_bar
    water_bar.open_temperature = open_bar
    outlets_bar.rest += rest_heat_bar * water.open_K

    flushed = now.parcel >= step
    entering_bar = side_of(at(adjoint.parcels, step, pipe), side)
    inlet_bar = where(flushed, heat_bar * mass_kg + open_bar, entering_bar.inlet)
    entering_bar.inlet = 0.0
    mass_bar = heat_bar * (where(flushed, water.open_K, 0.0) - water.outlet_K)
    return inlet_bar, mass_bar


def stored_kgK(pipes: Pipes, step: int) -> Array:
    """Return the heat in all water and walls after `step`, which is the latest one, by lane."""
    real_pipes = slice(1, None)  # column 0 stands for the plant
    outlets = pipes.outlets[step % len(pipes.outlets), real_pipes]
    ages = np.arange(len(pipes.parcels))
    parcels = pipes.parcels[(step - ages) % len(ages), real_pipes]
    is_unopened = (step - ages)[:, None, None] > outlets["parcel"]
    faded_kg = is_unopened * parcels["mass_kg"] * pipes.fade["share"][:, real_pipes]

    heat_kgK = []  # by [side, pipe, lane]
    for side in SIDE_NAMES:
        unopened_kgK = (faded_kg * parcels[side]["inlet_K"]).sum(axis=0)
        open_kgK = outlets["rest_kg"] * outlets[side]["open_K"]
        wall_kgK = pipes.wall_kg[real_pipes, None] * outlets[side]["outlet_K"]
        heat_kgK.append(unopened_kgK + open_kgK + wall_kgK)
    return np.asarray(np.sum(heat_kgK, axis=(0, 1)))
