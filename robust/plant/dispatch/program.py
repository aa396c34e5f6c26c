"""The dispatch of any plant by HiGHS, on the Pyomo model.

A *member* is one draw of the uncertain inputs. A model is built once for each shape and thread, and
is then solved for member after member. Each solve starts afresh, so that its result does not depend
on what was solved before.

With on/off rules the model is a mixed-integer program (MILP). Its decisions are then fixed, and the
linear program that remains gives the flows and, as its duals, the price of heat.
"""

import threading
from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from robust.lp.program import Program, Solution
from robust.plant.blocks.units import open_parameter
from robust.plant.dispatch.costs import Flows, costed
from robust.plant.dispatch.model import Shape, add_plant
from robust.plant.dispatch.options import Options
from robust.plant.dispatch.parameters import drop_dump_penalty, set_member
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.terms import Terms
from samplers.core.arrays import Array

_MAX_CACHED_PROGRAMS = 16  # bounds a process's memory; a tuning choice
_BUILDING = threading.Lock()  # Pyomo has global state while it builds a model
# In a short plan, branching ends sooner than HiGHS's presolve and heuristics would. In a very long
# one, the heuristics' copies of the program take too much memory. Both limits are tuning choices.
_MAX_SHORT_STEPS = 48
_MIN_VERY_LONG_STEPS = 2000
_NO_HEURISTICS: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


@lru_cache(maxsize=_MAX_CACHED_PROGRAMS)
def _cached_program(shape: Shape, thread_id: int) -> Program:
    """Return a thread's program of this shape. Threads share none, as a program has a state."""
    with _BUILDING, PauseGC():  # garbage collection would take a third of the time
        model = pyo.ConcreteModel()
        add_plant(model, shape)
        model.cost_weight = open_parameter()
        overrun_MWh = sum(limit.overrun_MWh for limit in model.fuel_limit.values())
        model.objective = pyo.Objective(
            expr=model.cost_weight * model.objective_EUR + (1 - model.cost_weight) * overrun_MWh
        )
        return Program(model)


def _solve_linear(program: Program) -> Solution:
    """Solve the program with no integers. HiGHS's presolve can fail on a store's strong loss."""
    solution = program.solve(relaxed=True)
    if solution.status == "failed":
        return program.solve(relaxed=True, presolve="off")
    return solution


def _milp_settings(step_count: int) -> dict[str, Any]:
    if step_count <= _MAX_SHORT_STEPS:
        return _NO_HEURISTICS | {"presolve": "off"}
    return _NO_HEURISTICS if step_count >= _MIN_VERY_LONG_STEPS else {}


def _search(program: Program, options: Options) -> Solution:
    """Solve the program afresh, to the options' gap."""
    program.restart()
    if not program.model.switching:
        return _solve_linear(program)
    gaps: dict[str, Any] = {"gap": options.relative_gap, "mip_abs_gap": options.absolute_gap_EUR}
    settings = _milp_settings(len(program.model.heat))
    solution = program.solve(time_limit_s=options.time_limit_s, **gaps, **settings)
    if solution.status == "time-limit" and not solution.is_feasible:
        return program.solve(mip_max_improving_sols=1, **gaps)
    return solution


def _least_overruns_MWh(program: Program) -> list[float]:
    """Return by how much must-take heat and the units' rules force each fuel over its limit."""
    model = program.model
    for limit in model.fuel_limit.values():
        program.set(limit.max_overrun_MWh, np.inf)
    program.set(model.cost_weight, 0.0)
    solution = _with_switching_fixed(program, _search(program, Options(relative_gap=0.0)))
    return [max(float(solution[limit.overrun_MWh]), 0.0) for limit in model.fuel_limit.values()]


def _with_switching_fixed(program: Program, solution: Solution) -> Solution:
    """Return the solution of the linear program that has a solution's on/off decisions."""
    if not program.model.switching:
        return solution
    for block in program.model.switching.values():
        is_on = solution[block.is_on].round()
        program.narrow(block.is_on, is_on, is_on)
    return _solve_linear(program)


def _heat_prices(program: Program, solution: Solution, terms: Terms) -> Array:
    """Return the price of heat in each step, for the solution of the program's last solve."""
    model = program.model
    with_penalty = solution.dual(model.heat) / terms.step_h
    drop_dump_penalty(program, model, terms)
    in_money = program.duals_at_last_basis(model.heat) / terms.step_h
    # Where heat is dearer than that, one more MWh of load goes unmet.
    is_unmet = np.maximum(with_penalty, in_money) > terms.unmet_EUR_per_MWh
    return np.where(is_unmet, terms.unmet_EUR_per_MWh, in_money)


def _flows(program: Program, solution: Solution, terms: Terms) -> Flows:
    model = program.model
    stores = list(model.store.values())

    def stacked(variables: list[Any]) -> Array:
        values = [solution[variable] for variable in variables]
        return np.reshape(values, (len(variables), len(model.heat), 1))

    # The solver keeps a bound only to within its tolerance.
    return Flows(
        output_MW=stacked([unit.output_MW for unit in model.unit.values()]).clip(0, terms.max_MW),
        discharge_MW=stacked([store.discharge_MW for store in stores]),
        level_MWh=stacked([store.level_MWh for store in stores]).clip(0),
        unmet_MW=solution[model.unmet_MW][:, None].clip(0),
        dumped_MW=solution[model.dumped_MW][:, None].clip(0),
        heat_price_EUR_per_MWh=_heat_prices(program, solution, terms)[:, None],
    )


def dispatch_by_solver(terms: Terms, load_MW: Array, options: Options) -> Dispatch:
    """Return the least-cost dispatch for one member's terms, and its load by [step, member]."""
    shape = Shape.of(terms, options.interval_steps(terms.step_h))
    program = _cached_program(shape, threading.get_ident())
    model = program.model
    set_member(program, model, shape, terms, load_MW)
    program.set(model.cost_weight, 1.0)
    best = _search(program, options)
    if best.status == "infeasible" and terms.fuel_limits:
        overruns_MWh = _least_overruns_MWh(program)
        set_member(program, model, shape, terms, load_MW)
        program.set(model.cost_weight, 1.0)
        for limit, overrun_MWh in zip(model.fuel_limit.values(), overruns_MWh, strict=True):
            program.set(limit.max_overrun_MWh, overrun_MWh)
        best = _search(program, options)

    solution = _with_switching_fixed(program, best)
    gap_EUR = max(solution.objective - best.bound, 0.0) if model.switching else 0.0
    return costed(terms, _flows(program, solution, terms), "pyomo", gap_EUR)
