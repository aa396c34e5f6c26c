"""A check of one member's dispatch against the plant's rules. It imports nothing of the product.

Everything is plain numbers: a series is by step, and a power is the mean over its step.
"""

import math
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np


@dataclass
class Unit:
    output_MW: np.ndarray
    price_EUR_per_MWh: np.ndarray | float
    max_MW: np.ndarray | float
    must_take_MW: np.ndarray | float = 0.0
    min_MW: float = 0.0
    min_on_h: float = 0.0
    min_off_h: float = 0.0
    start_EUR: float = 0.0
    ramp_MW_per_h: float = math.inf
    output_before_MW: float | None = None  # None if the unit has no state
    held_h: float = math.inf
    bought_per_heat: np.ndarray | float = 0.0
    starts: np.ndarray | None = None  # as reported, if they are


@dataclass
class Store:
    discharge_MW: np.ndarray
    level_MWh: np.ndarray
    capacity_MWh: float
    start_MWh: float
    kept: float = 1.0  # over one step
    max_charge_MW: np.ndarray | float = math.inf
    max_discharge_MW: np.ndarray | float = math.inf
    required_MWh: float = 0.0  # heat that is missing from this last level is paid as unmet


@dataclass
class Run:
    step_h: float
    load_MW: np.ndarray
    unmet_MW: np.ndarray
    dumped_MW: np.ndarray
    unmet_EUR_per_MWh: float
    units: list[Unit]
    stores: list[Store] = field(default_factory=list)
    cost_EUR: float | None = None  # as reported, if it is
    switch_steps: int = 1  # units may switch in every so many steps
    # For each billing period: its steps, its price for a MW, and the MW that are free.
    peak_periods: list[tuple] = field(default_factory=list)
    # For each limit: the fuel for each MWh of heat by [unit, step], and the most MWh.
    fuel_limits: list[tuple] = field(default_factory=list)


def _by_step(values, run):
    return np.broadcast_to(values, len(run.load_MW))


def _in_any_step_of_interval(flags, run):
    size = run.switch_steps
    return np.array([flags[step - step % size :][:size].any() for step in range(len(flags))])


def _is_out(unit, run):
    return _in_any_step_of_interval(_by_step(unit.max_MW, run) < unit.min_MW * (1 - 1e-9), run)


def _is_on(unit):
    return unit.output_MW > unit.min_MW / 2


def _starts(unit):
    on = _is_on(unit)
    was_on = on[0] if unit.output_before_MW is None else unit.output_before_MW > 0
    return on & ~np.r_[was_on, on[:-1]] & (unit.min_MW > 0)


def _output_faults(unit, run, tolerance):
    output = unit.output_MW
    is_out = _is_out(unit, run)
    if (output > np.where(is_out, 0, unit.max_MW) + tolerance).any():
        yield "capacity"
    if (output < np.where(is_out, 0, unit.must_take_MW) - tolerance).any():
        yield "must-take"
    if ((output > tolerance) & (output < unit.min_MW - tolerance)).any():
        yield "least load"
    if unit.starts is not None and (unit.starts != _starts(unit)).any():
        yield "starts"


def _switching_faults(unit, run):
    """Go through the spells on and off. One may end early only if the next is forced."""
    is_out = _is_out(unit, run)
    is_needed = _in_any_step_of_interval(_by_step(unit.must_take_MW, run) > 0, run)
    on = _is_on(unit)
    has_state = unit.output_before_MW is not None
    was_on = unit.output_before_MW > 0 if has_state else on[0]
    held_h = unit.held_h if has_state else math.inf
    step = 0
    for is_on, spell in groupby(on):
        if is_on != was_on:
            if step % run.switch_steps:
                yield "switching interval"
            if was_on and held_h < unit.min_on_h - 1e-9 and not is_out[step]:
                yield "least time on"
            if is_on and held_h < unit.min_off_h - 1e-9 and not is_needed[step]:
                yield "least time off"
            held_h = 0.0
        length = len(list(spell))
        held_h += length * run.step_h
        step += length
        was_on = is_on


def _ramp_faults(unit, run, tolerance):
    """A ramp gives way to a capacity that falls faster, and to must-take that rises faster."""
    ramp = unit.ramp_MW_per_h * run.step_h
    is_out = _is_out(unit, run)
    most = _by_step(unit.max_MW, run)
    least = np.maximum(_by_step(unit.must_take_MW, run), unit.min_MW)
    before = most_before = least_before = unit.output_before_MW
    for step, output in enumerate(unit.output_MW):
        if before is not None:
            rise = max(ramp, least[step] - least_before)
            fall = max(ramp, most_before - most[step])
            if unit.min_MW and before <= tolerance:
                rise = max(ramp, least[step])
            if unit.min_MW and output <= tolerance:
                fall = math.inf if is_out[step] else max(ramp, unit.min_MW)
            if not -fall - tolerance <= output - before <= rise + tolerance:
                yield "ramp"
        before, most_before, least_before = output, most[step], least[step]


def _store_faults(store, run, tolerance):
    level = store.level_MWh
    before = np.r_[store.start_MWh, level[:-1]]
    if (abs(store.kept * before - run.step_h * store.discharge_MW - level) > tolerance).any():
        yield "store balance"
    if level.min() < -tolerance or level.max() > store.capacity_MWh + tolerance:
        yield "level"
    if (-store.discharge_MW > store.max_charge_MW + tolerance).any():
        yield "charging rate"
    if (store.discharge_MW > store.max_discharge_MW + tolerance).any():
        yield "discharging rate"


def cost_EUR(run):
    """Return the cost of heat, starts, the highest power, and unmet and missing heat."""
    cost = run.unmet_EUR_per_MWh * run.step_h * run.unmet_MW.sum()
    for unit in run.units:
        cost += run.step_h * (unit.price_EUR_per_MWh * unit.output_MW).sum()
        cost += unit.start_EUR * _starts(unit).sum()
    for store in run.stores:
        cost += run.unmet_EUR_per_MWh * max(store.required_MWh - store.level_MWh[-1], 0)
    bought_MW = sum(unit.bought_per_heat * unit.output_MW for unit in run.units)
    for steps, EUR_per_MW, free_MW in run.peak_periods:
        cost += EUR_per_MW * (bought_MW[steps].max(initial=free_MW) - free_MW)
    return cost


def faults(run, tolerance=1e-6):
    """Return the names of the rules that a run breaks. The tolerance is in MW and MWh."""
    outputs_MW = np.array([unit.output_MW for unit in run.units])
    supplied_MW = outputs_MW.sum(axis=0) + sum(store.discharge_MW for store in run.stores)
    found = set()
    if not (abs(supplied_MW + run.unmet_MW - run.dumped_MW - run.load_MW) <= tolerance).all():
        found.add("heat balance")
    if run.unmet_MW.min() < -tolerance or (run.unmet_MW > run.load_MW + tolerance).any():
        found.add("unmet heat")
    if run.dumped_MW.min() < -tolerance:
        found.add("dumped heat")
    for unit in run.units:
        found.update(_output_faults(unit, run, tolerance), _ramp_faults(unit, run, tolerance))
        if unit.min_MW:
            found.update(_switching_faults(unit, run))
    for store in run.stores:
        found.update(_store_faults(store, run, tolerance))
    for fuel_per_heat, max_MWh in run.fuel_limits:
        if run.step_h * (fuel_per_heat * outputs_MW).sum() > max_MWh + tolerance:
            found.add("fuel limit")
    reported_EUR = cost_EUR(run) if run.cost_EUR is None else run.cost_EUR
    if not math.isclose(reported_EUR, cost_EUR(run), rel_tol=1e-9, abs_tol=tolerance):
        found.add("cost")
    return found
