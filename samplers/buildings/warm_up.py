"""What an earlier end of the night set-back does to a building, on a day that repeats.

When the set-back ends, the building warms up, and its load peaks. That moment is its *start*, and a
*shift* brings the start forward by some steps. This module gives the day's load and the room's
temperature for every building and shift, in one of two ways:

- `modelled_starts` simulates each building from its heating hours and the weather.
- `given_starts` takes loads that the user gave, moves their warm-up, and simulates only the
  difference that this makes.

The model is that of `buildings.model` in finer steps, with two effects that matter at such steps.
The radiators store heat, so that a start draws up to twice the design load. And the thermostat has
a proportional band: its request falls gradually as the room warms. Steps are implicit. The physical
constants and thresholds are assumptions. The `shifting` problem uses this module.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from samplers.buildings.model import (
    DESIGN_OUTDOOR_DEGC,
    RADIANT_SHARE,
    VENTING_DEGC,
    Buildings,
    Usage,
)
from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S

STEP_S = 300
STEPS_PER_DAY = DAY_S // STEP_S
_HOUR_STEPS = HOUR_S // STEP_S
# The assumed length of the warm-up in a given load. During its last hour, the moved load fades out
# and the simulated thermostat takes over.
_WARM_UP_STEPS = 3 * _HOUR_STEPS

# The least rise of the load that counts as a start.
_MIN_GIVEN_RISE = 0.2  # from one hour to the next, as a share of the day's highest hour
_MIN_MODELLED_RISE = 0.01  # from one step to the next, as a share of the design load

# Numerical settings of the search for a day that repeats.
_SETTLED_K = 2e-5  # a day repeats if the mass's temperature drifts by less than this over it
_MAX_DAYS = 90  # the search stops before this day, whether or not the day repeats
_EXTRAPOLATION_DAYS = 3  # the remaining drift is extrapolated once in this many days
_MAX_DRIFT_RATIO = 0.9  # caps the ratio of two days' drifts, and so the size of an extrapolation
_TINY_K2 = 1e-30  # avoids 0/0 for a building that has settled


class Starts(NamedTuple):
    """A day of each building under each shift of its start. The first shift is no shift.

    Attributes:
        power_W: The substation's power, by [building, shift, step].
        usual_s: Each building's start without a shift, in seconds after midnight, or NaN if the
            building has no start.
        least_change_K: By [building, shift], the lowest value over the day of the room's
            temperature minus its temperature without a shift. For modelled buildings, both
            temperatures are first capped at the lower edge of the thermostat's band.
        most_change_K: By [building, shift], the highest value of that difference, without a cap.
        at_start_degC: By [building, shift], the room's temperature at the usual start. It is NaN
            for given loads.
    """

    power_W: NDArray[np.float32]
    usual_s: Array
    least_change_K: Array
    most_change_K: Array
    at_start_degC: Array


def design_load_W(buildings: Buildings, usage: Usage, coldest_degC: Array | float = 0.0) -> Array:
    """Return each building's loss at the design temperature, or at `coldest_degC` if colder."""
    design_degC = np.minimum(coldest_degC, DESIGN_OUTDOOR_DEGC)
    return np.asarray(buildings.loss_W_per_K * (usage.setpoint_degC - design_degC))


@dataclass(frozen=True)
class HeatedBuildings:
    """Buildings with radiators and a proportional thermostat.

    The thermostat asks for half the design load at its setpoint, and its request falls from the
    whole design load to zero as the room warms by `band_K`. The radiators' output lags behind the
    substation's power. To make up for that lag, the substation gives the request plus the
    radiators' shortfall: power = request + (request - output).
    """

    buildings: Buildings
    design_W: Array  # by building
    radiator_s: float  # the time constant of the radiators' lag
    band_K: float = 1.0
    step_s: float = STEP_S

    def settled_day(
        self,
        shifts: int,
        outdoor_degC: Array,
        irradiance_W_per_m2: Array,
        setpoint_degC: Callable[[int], Array | float],
        supplied_W: Callable[[int, Array], Array] | None = None,
    ) -> tuple[Array, Array]:
        """Return the substation's power and the room's temperature, by [step, building, shift].

        The day is repeated until it ends as it began, within the limit of `_MAX_DAYS`. In a step,
        the thermostat's request depends on the room's temperature at the end, which depends on the
        request. Both are linear, so the request is solved for directly, and then limited.

        Args:
            shifts: The number of shifts, which are simulated side by side.
            outdoor_degC: The outdoor temperature by step, or by [step, building, 1].
            irradiance_W_per_m2: The horizontal irradiance, likewise.
            setpoint_degC: A function from a step to the setpoints, by [building, shift].
            supplied_W: A function that takes a step and the power that the thermostat would draw,
                and returns the power that is supplied. If it is given, all quantities are
                differences from an unshifted day that is not simulated. The constant terms and the
                limits of the power then drop out.
        """
        buildings = Buildings._make(field[:, None] for field in self.buildings)
        loss = buildings.loss_W_per_K
        coupling = buildings.coupling_W_per_K
        air_W_per_K = buildings.air_J_per_K / self.step_s
        mass_W_per_K = buildings.mass_J_per_K / self.step_s
        mass_K_per_W = 1 / (mass_W_per_K + coupling)
        air_K_per_W = 1 / (air_W_per_K + loss + coupling * (1 - coupling * mass_K_per_W))

        design_W = self.design_W[:, None]
        gains_W = 0 if supplied_W else buildings.gains_W
        at_setpoint_W = 0 if supplied_W else design_W / 2
        # The share of a step's power that the radiators pass on to the room within that step.
        direct_share = self.step_s / (self.radiator_s + self.step_s)
        thermostat_W_per_K = design_W / self.band_K
        # The loop gain within a step: more power warms the air, which lowers the request.
        feedback = thermostat_W_per_K * air_K_per_W * direct_share / (1 + direct_share)

        venting_degC = np.maximum(VENTING_DEGC, outdoor_degC)
        state_shape = (len(loss), shifts)
        power_W = np.empty((len(outdoor_degC), *state_shape))
        room_degC = np.empty_like(power_W)
        air_degC = np.zeros(state_shape) + setpoint_degC(0)
        mass_degC = air_degC
        emitted_W = np.zeros(state_shape)
        drift_K = np.zeros(state_shape)
        for day in range(1, _MAX_DAYS):
            first_mass_degC = mass_degC
            for step, outside_degC in enumerate(outdoor_degC):
                # The heat that reaches the air if the substation gives nothing.
                sun_W = buildings.aperture_m2 * irradiance_W_per_m2[step]
                lagging_W = (1 - direct_share) * emitted_W
                mass_W = mass_W_per_K * mass_degC + RADIANT_SHARE * sun_W
                outside_W = loss * outside_degC + (1 - RADIANT_SHARE) * sun_W
                stored_W = air_W_per_K * air_degC + coupling * mass_K_per_W * mass_W
                free_W = stored_W + lagging_W + outside_W + gains_W

                # This solves request = at_setpoint + thermostat * (setpoint - air), where `air`
                # is the temperature at the end of the step.
                deficit_K = setpoint_degC(step) - free_W * air_K_per_W
                request_W = thermostat_W_per_K * deficit_K + feedback * lagging_W
                request_W = (request_W + at_setpoint_W) / (1 + 2 * feedback)
                # This solves heat = request + (request - emitted), with `emitted_W` as below.
                if supplied_W:
                    heat_W = supplied_W(step, (2 * request_W - lagging_W) / (1 + direct_share))
                else:
                    request_W = np.minimum(request_W, design_W)
                    heat_W = np.maximum(2 * request_W - lagging_W, 0) / (1 + direct_share)

                emitted_W = lagging_W + direct_share * heat_W
                air_degC = (free_W + direct_share * heat_W) * air_K_per_W
                air_degC = np.minimum(air_degC, venting_degC[step])
                mass_degC = (mass_W + coupling * air_degC) * mass_K_per_W
                power_W[step] = heat_W
                room_degC[step] = air_degC

            previous_drift_K = drift_K
            drift_K = mass_degC - first_mass_degC
            if np.abs(drift_K).max() < _SETTLED_K and day > 1:
                break
            if day % _EXTRAPOLATION_DAYS == 0:
                remaining_K = _remaining_drift_K(previous_drift_K, drift_K)
                air_degC = air_degC + remaining_K
                mass_degC = mass_degC + remaining_K
        return power_W, room_degC


def _remaining_drift_K(previous_K: Array, latest_K: Array) -> Array:
    """Return how far the mass has yet to drift, by Aitken's extrapolation from two days' drifts.

    The drift shrinks by about the same ratio each day, so the remaining drift is a geometric
    series.
    """
    ratio = np.clip(latest_K * previous_K / (previous_K**2 + _TINY_K2), 0, _MAX_DRIFT_RATIO)
    return np.asarray(latest_K * ratio / (1 - ratio))


def _make_starts(
    power_W: Array, room_degC: Array, *, usual_s: Array, at_start_degC: Array, enough_degC: float
) -> Starts:
    """Return the `Starts` of a day whose arrays are indexed by [step, building, shift].

    A room at `enough_degC` is warm enough, so a fall of temperature above that does not count.
    """
    felt_degC = np.minimum(room_degC, enough_degC)  # less overshoot is no loss of comfort
    return Starts(
        power_W=np.ascontiguousarray(power_W.transpose(1, 2, 0), np.float32),
        usual_s=usual_s,
        least_change_K=(felt_degC - felt_degC[:, :, :1]).min(axis=0),
        most_change_K=(room_degC - room_degC[:, :, :1]).max(axis=0),
        at_start_degC=at_start_degC,
    )


def modelled_starts(
    heated: HeatedBuildings,
    usage: Usage,
    hours_h: tuple[Array, Array],
    weather: tuple[Array, Array],
    shifts: NDArray[np.intp],
) -> Starts:
    """Simulate each building's day with its heating hours begun earlier by each shift.

    Args:
        heated: The buildings.
        usage: Their setpoint and set-back.
        hours_h: The hours at which heating begins, and those at which it ends, by building.
        weather: The outdoor temperature in °C and the irradiance in W/m², by step. With a
            weather for each building, they are by [step, building, 1].
        shifts: The shifts in steps, of which the first is 0. They may be by [building, shift].
    """
    from_h, until_h = hours_h
    outdoor_degC, irradiance_W_per_m2 = weather
    from_step = np.rint(from_h * _HOUR_STEPS).astype(int)[:, None]
    until_step = np.rint(until_h * _HOUR_STEPS).astype(int)[:, None]
    heated_steps = (until_step - from_step - 1) % STEPS_PER_DAY + 1  # equal hours mean all day

    def setpoint_degC(step: int) -> Array:
        is_heated = (step - from_step + shifts) % STEPS_PER_DAY < heated_steps + shifts
        return np.where(is_heated, usage.setpoint_degC, usage.setback_degC)

    power_W, room_degC = heated.settled_day(
        shifts.shape[-1], outdoor_degC, irradiance_W_per_m2, setpoint_degC
    )
    buildings = np.arange(len(from_step))
    start = from_step[:, 0] % STEPS_PER_DAY
    rise_W = power_W[start, buildings, 0] - power_W[start - 1, buildings, 0]
    has_start = rise_W > _MIN_MODELLED_RISE * heated.design_W
    return _make_starts(
        power_W,
        room_degC,
        usual_s=np.where(has_start, start * STEP_S, np.nan),
        at_start_degC=room_degC[start - 1, buildings],
        enough_degC=usage.setpoint_degC - heated.band_K / 2,
    )


def find_starts_s(power_W: Array, between_h: tuple[float, float]) -> Array:
    """Return the start of each load by [step, building], in seconds after midnight, or NaN.

    The start is the time within `between_h` at which the next hour's mean load exceeds the previous
    hour's by the most. The result is NaN if that rise is below `_MIN_GIVEN_RISE`.
    """
    earliest_h, latest_h = between_h
    ahead_W = [np.roll(power_W, -steps, axis=0) for steps in range(_HOUR_STEPS)]
    next_hour_W = np.mean(ahead_W, axis=0)
    rise_W = next_hour_W - np.roll(next_hour_W, _HOUR_STEPS, axis=0)
    clock_h = np.arange(STEPS_PER_DAY) / _HOUR_STEPS
    rise_W[(clock_h < earliest_h) | (clock_h > latest_h)] = 0
    has_start = rise_W.max(axis=0) > _MIN_GIVEN_RISE * next_hour_W.max(axis=0)
    return np.where(has_start, rise_W.argmax(axis=0) * STEP_S, np.nan)


def given_starts(
    heated: HeatedBuildings, power_W: Array, usual_s: Array, shifts: NDArray[np.intp]
) -> Starts:
    """Return given loads by [step, building] with their starts, `usual_s`, moved by each shift.

    The load of the warm-up is moved earlier with its shape unchanged. The building is then warmer
    than without the shift, so the thermostat draws less afterwards. The model is linear, so this
    difference can be simulated without knowing the weather.
    """
    # These arrays are by [step, building, shift].
    steps = np.arange(STEPS_PER_DAY)[:, None, None]
    has_start = ~np.isnan(usual_s)[:, None]
    usual_step = (np.nan_to_num(usual_s) // STEP_S)[:, None]
    # The steps since the shifted start, which are negative during the hour before it.
    since_start = (steps - usual_step + shifts + _HOUR_STEPS) % STEPS_PER_DAY - _HOUR_STEPS
    buildings = np.arange(power_W.shape[1])[:, None]
    earlier_W = power_W[(steps + shifts) % STEPS_PER_DAY, buildings]
    moved_W = earlier_W - power_W[:, :, None]
    # In the hour before the start, the load may rise but not fall. A warm-up that begins gradually
    # is thus moved with its beginning.
    moved_W = np.where(since_start < 0, np.maximum(moved_W, 0), moved_W)
    # The weight of the moved load: 1 during the warm-up, falling to 0 over its last hour.
    moved_share = np.clip((_WARM_UP_STEPS - since_start) / _HOUR_STEPS, 0, 1) * has_start

    def supplied_W(step: int, request_W: Array) -> Array:
        thermostat_W = np.maximum(request_W, -power_W[step, :, None])  # it saves at most the load
        return np.asarray(thermostat_W + moved_share[step] * (moved_W[step] - thermostat_W))

    no_change = np.zeros(STEPS_PER_DAY)
    extra_W, warmer_K = heated.settled_day(
        shifts.shape[-1], no_change, no_change, lambda _: 0.0, supplied_W
    )
    return _make_starts(
        np.maximum(power_W[:, :, None] + extra_W, 0),
        warmer_K,
        usual_s=usual_s,
        at_start_degC=np.full(extra_W.shape[1:], np.nan),
        enough_degC=np.inf,
    )
