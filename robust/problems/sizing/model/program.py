"""The plant's operation as a Pyomo model: for the year, a few days of it, or the control."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.plant.commitment import add_online, add_switches
from robust.plant.storage import add_storage
from robust.plant.units import add_unit, open_parameter
from robust.problems.common.planning import cached_in_process
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import ENERGY, POWER, Rules
from samplers.core.arrays import Array


class Shape(NamedTuple):
    """All that a model's structure depends on."""

    steps: Steps
    rules: tuple[Rules, ...]
    limited: tuple[int, ...]
    solver: str
    cyclic: bool = True  # or else the store starts at `start_MWh` and aims for `target_MWh`
    switches: bool = False  # with binaries
    sizing: bool = False  # the sizes are variables


def shape_of(setting: MemberData) -> Shape:
    return Shape(setting.steps, setting.rules, tuple(setting.limited), setting.plant.study.solver)


def _add_units(model: Any, shape: Shape) -> None:
    model.unit = pyo.Block(range(len(shape.rules)))
    for at, rules in enumerate(shape.rules):
        unit, size = model.unit[at], model.size[at]
        add_unit(unit, shape.steps, size, must_run=not shape.switches)
        # Without starts to pay for, the relaxation gains nothing from the capacity online.
        if rules.start_EUR_per_MW or (shape.switches and rules.bind):
            least, length = rules.min_load, rules.on_steps
            add_online(
                unit, shape.steps, size, min_load=least, on_steps=length, cyclic=shape.cyclic
            )
            unit.start_EUR_per_MW = rules.start_EUR_per_MW
            if shape.switches:
                add_switches(unit, shape.steps, size)


def _add_limits(model: Any, shape: Shape) -> None:
    limits, units, hours = range(len(shape.limited)), model.unit, shape.steps.hours.tolist()
    model.use = open_parameter(limits, range(len(units)), shape.steps.all)
    model.unmet_use, model.budget, model.miss_EUR = (open_parameter(limits) for _ in range(3))
    model.miss = pyo.Var(limits, within=pyo.NonNegativeReals)

    def within_budget(_: Any, limit: int) -> Any:
        used = pyo.quicksum(
            own_h * model.use[limit, at, step] * unit.output_MW[step]
            for at, unit in units.items()
            for step, own_h in enumerate(hours)
        )
        unmet = model.unmet_use[limit] * model.unmet_MWh
        return used + unmet - model.miss[limit] <= model.budget[limit]

    model.limit = pyo.Constraint(limits, rule=within_budget)


def build_model(shape: Shape) -> Any:
    model, steps, count = pyo.ConcreteModel(), shape.steps, len(shape.rules) + 2
    model.size = pyo.Var(range(count)) if shape.sizing else open_parameter(range(count))
    energy_MWh, power_MW = model.size[count + ENERGY], model.size[count + POWER]
    _add_units(model, shape)
    model.store, model.start_MWh = pyo.Block(), open_parameter()
    start_MWh = None if shape.cyclic else model.start_MWh
    add_storage(model.store, steps, energy_MWh, power_MW, start_MWh=start_MWh)
    model.demand_MW, model.store_loss_per_h = open_parameter(steps.all), open_parameter()
    model.unmet_MW, model.spilled_MW = (pyo.Var(steps.all, bounds=(0, None)) for _ in range(2))
    model.unmet_MWh, model.spilled_MWh = (
        pyo.Expression(expr=pyo.quicksum(h * one[t] for t, h in enumerate(steps.hours.tolist())))
        for one in (model.unmet_MW, model.spilled_MW)
    )

    def balance(_: Any, step: int) -> Any:
        made = sum(unit.output_MW[step] for unit in model.unit.values())
        rest = model.store.discharge_MW[step] + model.unmet_MW[step] - model.spilled_MW[step]
        return made + rest - model.store_loss_per_h * energy_MWh == model.demand_MW[step]

    model.heat = pyo.Constraint(steps.all, rule=balance)
    _add_limits(model, shape)
    model.unmet_EUR = open_parameter()
    cost = sum(unit.running_EUR + getattr(unit, "starts_EUR", 0) for unit in model.unit.values())
    model.shortfalls_EUR = pyo.Expression(
        expr=model.unmet_EUR * (model.unmet_MWh + model.spilled_MWh)
        + sum(model.miss_EUR[limit] * miss for limit, miss in model.miss.items())
    )
    cost += model.shortfalls_EUR
    if not shape.cyclic:
        model.target_MWh, model.below_EUR, model.above_EUR = (open_parameter() for _ in range(3))
        model.below_MWh, model.above_MWh = (pyo.Var(bounds=(0, None)) for _ in range(2))
        end_MWh = model.store.level_MWh[len(steps) - 1] + model.below_MWh - model.above_MWh
        model.end = pyo.Constraint(expr=end_MWh == model.target_MWh)
        cost += model.below_EUR * model.below_MWh - model.above_EUR * model.above_MWh
    if shape.sizing:
        model.size_EUR, model.fixed_EUR = open_parameter(range(count)), open_parameter()
        cost += model.fixed_EUR + sum(model.size_EUR[at] * one for at, one in model.size.items())
    model.cost = pyo.Objective(expr=cost)
    return model


def program_of(shape: Shape) -> Program:
    with PauseGC():  # whose rounds take a third of the time
        return cached_in_process(shape, lambda: Program(build_model(shape), shape.solver))


class Numbers(NamedTuple):
    """The model's parameters that come from a setting. Steps lie along the last axis."""

    demand_MW: Array
    prices_EUR_per_MWh: Array
    uses: Array  # of the limits that the model has
    unmet_uses: Array
    budgets: Array
    miss_EUR: Array
    unmet_EUR: float
    store_losses: tuple[float, float]

    def at(self, steps: "np.ndarray") -> "Numbers":
        return self._replace(
            demand_MW=self.demand_MW[steps],
            prices_EUR_per_MWh=self.prices_EUR_per_MWh[:, steps],
            uses=self.uses[..., steps],
        )

    def load(self, program: Program) -> None:
        model = program.model
        for unit, prices in zip(model.unit.values(), self.prices_EUR_per_MWh, strict=True):
            program.set(unit.price_EUR_per_MWh, prices)
        program.set(model.demand_MW, self.demand_MW)
        program.set(model.unmet_EUR, self.unmet_EUR)
        program.set(model.store.kept, self.store_losses[0])
        program.set(model.store_loss_per_h, self.store_losses[1])
        if len(self.budgets):
            program.set(model.use, self.uses)
            program.set(model.unmet_use, self.unmet_uses)
            program.set(model.budget, self.budgets)
            program.set(model.miss_EUR, self.miss_EUR)


def numbers_of(setting: MemberData) -> Numbers:
    unmet_EUR, miss_EUR = setting.penalties(firm=setting.is_firm)
    by_limit = (setting.uses, setting.unmet_uses, setting.budgets, miss_EUR)
    uses, unmet_uses, budgets, miss_EUR = (one[setting.limited] for one in by_limit)
    series = (setting.demand_MW, setting.prices_EUR_per_MWh)
    return Numbers(*series, uses, unmet_uses, budgets, miss_EUR, unmet_EUR, setting.store_losses)


def commit(program: Program, rules: tuple[Rules, ...], on: "np.ndarray", off: "np.ndarray") -> None:
    """By [unit, step], where a unit must be on, and where off. Elsewhere its rules are relaxed."""
    for unit, own, is_on, is_off in zip(program.model.unit.values(), rules, on, off, strict=True):
        program.set(unit.least, own.min_load * is_on)
        program.set(unit.available, ~is_off)
        if own.start_EUR_per_MW:
            program.set(unit.forced, is_on)


def outputs_MW(model: Any, solution: Solution) -> Array:
    return np.array([solution[unit.output_MW] for unit in model.unit.values()])


def switched_on(model: Any, solution: Solution, count: int) -> "np.ndarray":
    """By [unit, step], of a model with binaries."""
    always = np.ones(count, bool)
    units = model.unit.values()
    return np.array([solution[u.is_on] > 0.5 if hasattr(u, "is_on") else always for u in units])
