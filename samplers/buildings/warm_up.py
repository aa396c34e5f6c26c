"""What an earlier end of the set-back does to a building, on a day that repeats.

The model is that of `buildings.model` in finer steps, with what those steps bring to light: the
radiators hold heat, so that a start draws up to twice the design load, and the thermostat has a
proportional band. Steps are implicit. The constants are assumptions.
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
STEPS = DAY_S // STEP_S
_HOUR = HOUR_S // STEP_S
_WARM_UP = 3 * _HOUR  # of a given load, in whose last hour the thermostat takes over
_LEAST_RISE = 0.2  # of the day's highest hour, for a start
_SETTLED_K, _MOST_DAYS = 2e-5, 90


class Starts(NamedTuple):
    """By [building, shift], where the first shift is none."""

    power_W: NDArray[np.float32]  # and by step
    usual_s: Array  # by building alone: its start after midnight, or NaN
    least_change_K: Array  # of the room, at any time that it is below the thermostat's band
    most_change_K: Array
    at_start_degC: Array  # the room at the usual start; NaN for given loads


def design_load_W(buildings: Buildings, usage: Usage, coldest_degC: float = 0.0) -> Array:
    return buildings.loss_W_per_K * (usage.setpoint_degC - min(coldest_degC, DESIGN_OUTDOOR_DEGC))


@dataclass(frozen=True)
class Heated:
    buildings: Buildings
    design_W: Array
    radiator_s: float  # their time constant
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
        """The substation's power and the room's temperature, by [step, building, shift].

        With `supplied_W`, which has the last word on the thermostat's wish in each step, all
        quantities are differences from a day that is not known.
        """
        loss, coupling, air_J_per_K, mass_J_per_K, gains_W, aperture_m2 = (
            one[:, None] for one in self.buildings
        )
        air_W_per_K, mass_W_per_K = air_J_per_K / self.step_s, mass_J_per_K / self.step_s
        mass_K_per_W = 1 / (mass_W_per_K + coupling)
        air_K_per_W = 1 / (air_W_per_K + loss + coupling * (1 - coupling * mass_K_per_W))
        design_W, passed = self.design_W[:, None], self.step_s / (self.radiator_s + self.step_s)
        gain = design_W / self.band_K
        feedback = gain * air_K_per_W * passed / (1 + passed)
        shape = (len(outdoor_degC), len(loss), shifts)
        power_W, room_degC = np.empty(shape), np.empty(shape)
        air = mass = np.zeros(shape[1:]) + setpoint_degC(0)
        emitted_W, drift_K = np.zeros(shape[1:]), np.zeros(shape[1:])
        for day in range(1, _MOST_DAYS):
            first = mass
            for step, outdoor in enumerate(outdoor_degC):
                sun_W, held_W = aperture_m2 * irradiance_W_per_m2[step], (1 - passed) * emitted_W
                mass_W = mass_W_per_K * mass + RADIANT_SHARE * sun_W
                outside_W = loss * outdoor + (1 - RADIANT_SHARE) * sun_W
                free_W = air_W_per_K * air + coupling * mass_K_per_W * mass_W + held_W + outside_W
                free_W += 0 if supplied_W else gains_W
                wish_W = gain * (setpoint_degC(step) - free_W * air_K_per_W) + feedback * held_W
                wish_W = (wish_W + (0 if supplied_W else design_W / 2)) / (1 + 2 * feedback)
                # The substation gives what the room wants, and once more what the radiators lack.
                if supplied_W:
                    heat_W = supplied_W(step, (2 * wish_W - held_W) / (1 + passed))
                else:
                    heat_W = np.maximum(2 * np.minimum(wish_W, design_W) - held_W, 0) / (1 + passed)
                emitted_W = held_W + passed * heat_W
                air = np.minimum(
                    (free_W + passed * heat_W) * air_K_per_W, max(VENTING_DEGC, outdoor)
                )
                mass = (mass_W + coupling * air) * mass_K_per_W
                power_W[step], room_degC[step] = heat_W, air
            before_K, drift_K = drift_K, mass - first
            if np.abs(drift_K).max() < _SETTLED_K and day > 1:
                break
            if day % 3 == 0:  # Aitken's jump to where the mass is heading
                ratio = np.clip(drift_K * before_K / (before_K**2 + 1e-30), 0, 0.9)
                air, mass = (one + drift_K * ratio / (1 - ratio) for one in (air, mass))
        return power_W, room_degC


def _starts(
    power_W: Array, usual_s: Array, room_degC: Array, at_start_degC: Array, enough_degC: float
) -> Starts:
    felt_degC = np.minimum(room_degC, enough_degC)  # less overshoot is no loss of comfort
    least_K = (felt_degC - felt_degC[:, :, :1]).min(axis=0)
    most_K = (room_degC - room_degC[:, :, :1]).max(axis=0)
    by_building_W = np.ascontiguousarray(power_W.transpose(1, 2, 0), np.float32)
    return Starts(by_building_W, usual_s, least_K, most_K, at_start_degC)


def modelled_starts(
    heated: Heated,
    usage: Usage,
    hours_h: tuple[Array, Array],
    weather: tuple[Array, Array],
    shifts: NDArray[np.intp],
) -> Starts:
    """From each building's heating hours, and the temperature and the sun by step.

    `shifts` are in steps.
    """
    first, after = (np.rint(one * _HOUR).astype(int)[:, None] for one in hours_h)
    length = (after - first - 1) % STEPS + 1

    def setpoint_degC(step: int) -> Array:
        is_heated = (step - first + shifts) % STEPS < length + shifts
        return np.where(is_heated, usage.setpoint_degC, usage.setback_degC)

    power_W, room_degC = heated.settled_day(len(shifts), *weather, setpoint_degC)
    rows, start = np.arange(len(first)), first[:, 0] % STEPS
    rise_W = power_W[start, rows, 0] - power_W[start - 1, rows, 0]
    usual_s = np.where(rise_W > 0.01 * heated.design_W, start * STEP_S, np.nan)
    enough_degC = usage.setpoint_degC - heated.band_K / 2
    return _starts(power_W, usual_s, room_degC, room_degC[start - 1, rows], enough_degC)


def find_starts_s(power_W: Array, between_h: tuple[float, float]) -> Array:
    """Of loads by [step, building]: where the next hour exceeds the last by most. NaN for none."""
    next_W = np.mean([np.roll(power_W, -ahead, axis=0) for ahead in range(_HOUR)], axis=0)
    rise_W, clock_h = next_W - np.roll(next_W, _HOUR, axis=0), np.arange(STEPS) / _HOUR
    rise_W[(clock_h < between_h[0]) | (clock_h > between_h[1])] = 0
    is_start = rise_W.max(axis=0) > _LEAST_RISE * next_W.max(axis=0)
    return np.where(is_start, rise_W.argmax(axis=0) * STEP_S, np.nan)


def given_starts(
    heated: Heated, power_W: Array, usual_s: Array, shifts: NDArray[np.intp]
) -> Starts:
    """The warm-up of given loads comes earlier as it is, and then the thermostat saves what it can.

    The building is linear, so the difference that this makes needs no weather.
    """
    steps, has_start = np.arange(STEPS)[:, None, None], ~np.isnan(usual_s)[:, None]
    start = (np.nan_to_num(usual_s) // STEP_S)[:, None]
    since = (steps - start + shifts + _HOUR) % STEPS - _HOUR  # the earlier start
    moved_W = power_W[(steps[:, 0] + shifts) % STEPS].transpose(0, 2, 1) - power_W[:, :, None]
    # A rise that begins gently is moved whole, but nothing is taken from the hour before.
    moved_W = np.where(since < 0, np.maximum(moved_W, 0), moved_W)
    share = np.clip((_WARM_UP - since) / _HOUR, 0, 1) * has_start

    def supplied_W(step: int, wish_W: Array) -> Array:
        own_W = np.maximum(wish_W, -power_W[step, :, None])
        return np.asarray(own_W + share[step] * (moved_W[step] - own_W))

    none = np.zeros(STEPS)
    more_W, warmer_K = heated.settled_day(len(shifts), none, none, lambda _: 0.0, supplied_W)
    shifted_W = np.maximum(power_W[:, :, None] + more_W, 0)
    return _starts(shifted_W, usual_s, warmer_K, np.full(more_W.shape[1:], np.nan), np.inf)
