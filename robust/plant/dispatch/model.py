"""The Pyomo model of a whole plant, for one member (one draw of the uncertain inputs).

In each step the units, the stores and the unmet heat add up to the load and the dumped heat. The
model minimises the cost of the units' heat, of starts, of the highest electric power and of unmet
heat, plus the penalty on dumping, less the value of the heat that is left in the stores.

A `Shape` decides which variables and rows there are. All numbers are *open parameters*, which
`parameters.set_member` fills in before a solve, so one model serves all members of its shape.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from robust.periods.steps import Steps
from robust.plant.blocks.storage import add_storage
from robust.plant.blocks.switching import add_ramp, add_switching, follow_switching
from robust.plant.blocks.units import add_unit, open_parameter
from robust.plant.dispatch.rules import ramping_units, switching_of, switching_units
from robust.plant.dispatch.terms import Terms
from samplers.core.arrays import Array

# The terms give each step's limits in MW. With this capacity, a unit's shares are those limits.
_UNIT_CAPACITY_MW = 1.0


class Shape(NamedTuple):
    """All that decides which variables and rows a plant's model has."""

    steps: Steps
    unit_count: int
    interval_steps: int  # from one chance to switch to the next
    least_times: tuple[tuple[int, int, int], ...]  # a unit, and its least intervals on and off
    ramping_units: tuple[int, ...]
    end_pieces: tuple[int, ...]  # the number of pieces in the value of each store's last level
    charged_units: tuple[int, ...]  # the units that draw power on which there is a charge
    period_of_step: tuple[int, ...]  # the billing periods; empty without a charge
    limited_units: tuple[tuple[int, ...], ...]  # the units that burn each limited fuel

    @classmethod
    def of(cls, terms: Terms, interval_steps: int) -> "Shape":
        """Return the shape for the terms of one member."""
        unit_count, step_count, _ = terms.max_MW.shape
        switching = {
            unit: switching_of(terms, unit, interval_steps) for unit in switching_units(terms)
        }
        charge = terms.peak_charge
        return cls(
            steps=Steps(terms.step_h, step_count),
            unit_count=unit_count,
            interval_steps=interval_steps if switching else 1,
            least_times=tuple(
                (unit, rules.on_intervals, rules.off_intervals) for unit, rules in switching.items()
            ),
            ramping_units=tuple(ramping_units(terms)),
            end_pieces=tuple(len(terms.end_value(store).EUR_per_MWh) for store in terms.stores),
            charged_units=_users(charge.bought_per_heat) if charge else (),
            period_of_step=tuple(charge.period_of_step.tolist()) if charge else (),
            limited_units=tuple(_users(limit.fuel_per_heat) for limit in terms.fuel_limits),
        )


def _users(use_per_heat: Array) -> tuple[int, ...]:
    """Return the units that have any use in an array by [unit, step, member]."""
    return tuple(np.flatnonzero(use_per_heat.any(axis=(1, 2))).tolist())


def _add_units(plant: Any, shape: Shape) -> Any:
    """Add the blocks `unit` and `switching`, both by unit, and return their cost."""
    steps = shape.steps
    plant.unit = pyo.Block(range(shape.unit_count))
    for unit in plant.unit.values():
        add_unit(unit, steps, _UNIT_CAPACITY_MW, must_run=True)

    interval_count = len(steps.all[:: shape.interval_steps])
    plant.switching = pyo.Block([index for index, _, _ in shape.least_times])
    for index, on_intervals, off_intervals in shape.least_times:
        block = plant.switching[index]
        add_switching(block, interval_count, on_intervals=on_intervals, off_intervals=off_intervals)
        follow_switching(plant.unit[index], steps, block, shape.interval_steps)

    switching = dict(plant.switching.items())
    for index in shape.ramping_units:
        add_ramp(plant.unit[index], steps, switching.get(index), shape.interval_steps)
    running_EUR = sum(unit.running_EUR for unit in plant.unit.values())
    return running_EUR + sum(block.starts_EUR for block in switching.values())


def _add_store(store: Any, steps: Steps, piece_count: int) -> None:
    """Fill a store's block. Its `end_EUR` is the value of its last level, less `owed_EUR`.

    That value is concave, so the pieces of the last level are filled in their order by themselves.
    """
    store.capacity_MWh = open_parameter()
    store.start_MWh = open_parameter()
    add_storage(store, steps, store.capacity_MWh, start_MWh=store.start_MWh)

    pieces = range(piece_count)
    store.piece_MWh = open_parameter(pieces)
    store.piece_EUR_per_MWh = open_parameter(pieces)
    store.owed_EUR = open_parameter()
    store.left_MWh = pyo.Var(pieces, bounds=lambda _, piece: (0, store.piece_MWh[piece]))
    store.end = pyo.Constraint(expr=sum(store.left_MWh.values()) == store.level_MWh[len(steps) - 1])
    left_EUR = sum(store.piece_EUR_per_MWh[piece] * store.left_MWh[piece] for piece in pieces)
    store.end_EUR = pyo.Expression(expr=left_EUR - store.owed_EUR)


def _add_heat_balance(plant: Any, steps: Steps) -> Any:
    """Add the rows `heat`, and return the cost of unmet heat and the penalty on dumping."""
    plant.load_MW = open_parameter(steps.all)
    plant.unmet_EUR_per_MWh = open_parameter()
    plant.dump_penalty_EUR_per_MWh = open_parameter()
    plant.unmet_MW = pyo.Var(steps.all, bounds=lambda _, step: (0, plant.load_MW[step]))
    plant.dumped_MW = pyo.Var(steps.all, bounds=(0, None))
    sources = [unit.output_MW for unit in plant.unit.values()]
    sources += [store.discharge_MW for store in plant.store.values()]
    sources.append(plant.unmet_MW)

    def balance(_: Any, step: int) -> Any:
        supplied_MW = sum(source_MW[step] for source_MW in sources)
        return supplied_MW - plant.dumped_MW[step] == plant.load_MW[step]

    def energy_MWh(power_MW: Any) -> Any:
        return pyo.quicksum(h * power_MW[step] for step, h in enumerate(steps.hours.tolist()))

    plant.heat = pyo.Constraint(steps.all, rule=balance)
    unmet_EUR = plant.unmet_EUR_per_MWh * energy_MWh(plant.unmet_MW)
    return unmet_EUR + plant.dump_penalty_EUR_per_MWh * energy_MWh(plant.dumped_MW)


def add_peak_charge(plant: Any, units: tuple[int, ...], period_of_step: tuple[int, ...]) -> Any:
    """Add the block `peak`, and return the charge on these units' power beyond the free one."""
    steps = range(len(period_of_step))
    periods = range(max(period_of_step) + 1)
    plant.peak = peak = pyo.Block()
    peak.bought_per_heat = open_parameter(units, steps)
    peak.EUR_per_MW = open_parameter(periods)
    peak.free_MW = open_parameter(periods)
    peak.charged_MW = pyo.Var(periods, bounds=(0, None))

    def below_peak(_: Any, step: int) -> Any:
        period = period_of_step[step]
        bought_MW = sum(
            peak.bought_per_heat[unit, step] * plant.unit[unit].output_MW[step] for unit in units
        )
        return bought_MW - peak.charged_MW[period] <= peak.free_MW[period]

    peak.highest = pyo.Constraint(steps, rule=below_peak)
    return sum(peak.EUR_per_MW[period] * peak.charged_MW[period] for period in periods)


def _add_fuel_limit(limit: Any, plant: Any, steps: Steps, units: tuple[int, ...]) -> None:
    """Fill a limit's block. The limit may be exceeded by up to `max_overrun_MWh`."""
    limit.fuel_per_heat = open_parameter(units, steps.all)
    limit.max_MWh = open_parameter()
    limit.max_overrun_MWh = open_parameter()
    limit.overrun_MWh = pyo.Var(bounds=(0, limit.max_overrun_MWh))
    burnt_MWh = pyo.quicksum(
        hours * limit.fuel_per_heat[unit, step] * plant.unit[unit].output_MW[step]
        for unit in units
        for step, hours in enumerate(steps.hours.tolist())
    )
    limit.within = pyo.Constraint(expr=burnt_MWh - limit.overrun_MWh <= limit.max_MWh)


def add_plant(plant: Any, shape: Shape) -> None:
    """Make a Pyomo block a plant of this shape, with `objective_EUR` as the sum to be minimised."""
    objective_EUR = _add_units(plant, shape)

    plant.store = pyo.Block(range(len(shape.end_pieces)))
    for store, piece_count in zip(plant.store.values(), shape.end_pieces, strict=True):
        _add_store(store, shape.steps, piece_count)
        objective_EUR -= store.end_EUR

    objective_EUR += _add_heat_balance(plant, shape.steps)
    if shape.charged_units:
        objective_EUR += add_peak_charge(plant, shape.charged_units, shape.period_of_step)

    plant.fuel_limit = pyo.Block(range(len(shape.limited_units)))
    for limit, units in zip(plant.fuel_limit.values(), shape.limited_units, strict=True):
        _add_fuel_limit(limit, plant, shape.steps, units)
    plant.objective_EUR = pyo.Expression(expr=objective_EUR)
