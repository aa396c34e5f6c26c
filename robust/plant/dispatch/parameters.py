"""The numbers of one member, written into a plant's block of the Pyomo model.

A *member* is one draw of the uncertain inputs. Every parameter and every narrowed bound is set on
each call, so nothing is left over from the member before.
"""

from typing import Any

import numpy as np

from robust.lp.program import Program
from robust.plant.dispatch.model import Shape
from robust.plant.dispatch.rules import Flags, by_step, least_on_MW, ramp_of, switching_of
from robust.plant.dispatch.terms import EndValue, Terms
from samplers.core.arrays import Array


def _still_binds(overruled: Flags, least_intervals: int) -> Flags:
    """Return by [interval, lag - 1] whether no interval since `lag` intervals ago is overruled."""
    intervals = np.arange(len(overruled))
    last_overruled = np.maximum.accumulate(np.where(overruled, intervals, -np.inf))
    return np.asarray(intervals[:, None] - np.arange(1, least_intervals) > last_overruled[:, None])


def _set_switching(program: Program, plant: Any, shape: Shape, terms: Terms, index: int) -> None:
    block = plant.switching[index]
    rules = switching_of(terms, index, shape.interval_steps)
    program.set(block.start_EUR, terms.rules[index].start_EUR)
    program.narrow(block.is_on, rules.must_be_on, ~rules.must_be_off)
    if rules.on_intervals > 1:
        program.set(block.start_binds, _still_binds(rules.must_be_off, rules.on_intervals))
    if rules.off_intervals > 1:
        program.set(block.stop_binds, _still_binds(rules.must_be_on, rules.off_intervals))

    # A unit without a state has been doing what it does in the first interval.
    may_switch = np.ones(len(rules.must_be_on))
    if rules.was_on is None:
        may_switch[0] = 0
        program.narrow(block.was_on)
    else:
        program.narrow(block.was_on, rules.was_on, rules.was_on)
    program.narrow(block.starts, upper=may_switch)
    program.narrow(block.stops, upper=may_switch)

    unit = plant.unit[index]
    is_out = by_step(rules.must_be_off, shape.interval_steps, len(shape.steps))
    program.set(unit.least, np.where(is_out, 0, terms.must_take_MW[index, :, 0]))
    program.set(unit.least_on_MW, least_on_MW(terms, index)[:, 0])
    program.set(unit.most_on_MW, terms.max_MW[index, :, 0])


def _set_ramp(program: Program, unit: Any, shape: Shape, terms: Terms, index: int) -> None:
    rules = terms.rules[index]
    ramp = ramp_of(terms, index, shape.interval_steps)
    program.set(unit.rise_MW, ramp.rise_MW)
    program.set(unit.fall_MW, ramp.fall_MW)
    if rules.switches:
        program.set(unit.start_MW, ramp.start_MW)
        program.set(unit.stop_MW, ramp.stop_MW)
    if rules.state is None:
        program.narrow(unit.output_before_MW)
    else:
        program.narrow(unit.output_before_MW, rules.state.output_MW[0], rules.state.output_MW[0])


def _set_units(program: Program, plant: Any, shape: Shape, terms: Terms) -> None:
    for index, unit in plant.unit.items():
        program.set(unit.price_EUR_per_MWh, terms.price_EUR_per_MWh[index, :, 0])
        program.set(unit.least, terms.must_take_MW[index, :, 0])
        program.set(unit.available, terms.max_MW[index, :, 0])
    for index in plant.switching:
        _set_switching(program, plant, shape, terms, index)
    for index in shape.ramping_units:
        _set_ramp(program, plant.unit[index], shape, terms, index)


def _set_stores(program: Program, plant: Any, terms: Terms) -> None:
    for block, store in zip(plant.store.values(), terms.stores, strict=True):
        program.set(block.capacity_MWh, store.capacity_MWh[0])
        program.set(block.start_MWh, store.start_MWh[0])
        program.set(block.kept, store.kept)
        program.narrow(block.discharge_MW, -store.max_charge_MW[:, 0], store.max_discharge_MW[:, 0])
        end = terms.end_value(store)
        program.set(block.piece_MWh, np.diff(end.levels_MWh[:, 0]))
        program.set(block.piece_EUR_per_MWh, end.EUR_per_MWh[:, 0])
        # A level that is met as required adds nothing to the objective, of which a gap is a share.
        owed_EUR = 0.0 if isinstance(store.end, EndValue) else end.of(store.end)[0]
        program.set(block.owed_EUR, owed_EUR)


def _set_charge_and_limits(program: Program, plant: Any, shape: Shape, terms: Terms) -> None:
    charge = terms.peak_charge
    if charge and shape.charged_units:
        peak = plant.peak
        period_count = len(peak.free_MW)
        program.set(peak.bought_per_heat, charge.bought_per_heat[list(shape.charged_units), :, 0])
        program.set(peak.EUR_per_MW, charge.EUR_per_MW[:period_count, 0])
        program.set(peak.free_MW, charge.free_MW[:period_count, 0])
    for index, limit in enumerate(terms.fuel_limits):
        block = plant.fuel_limit[index]
        program.set(block.max_MWh, limit.max_MWh)
        program.set(block.max_overrun_MWh, 0.0)
        if units := list(shape.limited_units[index]):
            program.set(block.fuel_per_heat, limit.fuel_per_heat[units, :, 0])


def set_member(program: Program, plant: Any, shape: Shape, terms: Terms, load_MW: Array) -> None:
    """Give a block of `add_plant` the terms of one member, and its load by [step, member]."""
    program.set(plant.load_MW, load_MW[:, 0])
    program.set(plant.unmet_EUR_per_MWh, terms.unmet_EUR_per_MWh)
    program.set(plant.dump_penalty_EUR_per_MWh, terms.dump_penalty_EUR_per_MWh[0])
    _set_units(program, plant, shape, terms)
    _set_stores(program, plant, terms)
    _set_charge_and_limits(program, plant, shape, terms)


def drop_dump_penalty(program: Program, plant: Any, terms: Terms) -> None:
    """Leave only money in the objective: no penalty on dumping, or on ending too full."""
    program.set(plant.dump_penalty_EUR_per_MWh, 0.0)
    for block, store in zip(plant.store.values(), terms.stores, strict=True):
        if not isinstance(store.end, EndValue):
            program.set(block.piece_EUR_per_MWh, [terms.unmet_EUR_per_MWh, 0.0])
