"""The dispatch of heat, cold and electricity, and the size of the store: one linear program.

It is table 1 of Capone et al. (2021), but for a store that ends each day as it began, and for sales
that are limited to the plant's own electricity. With that every flow is bounded, at any prices.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.plant.economics import annuity
from robust.plant.storage import add_storage
from robust.plant.units import open_parameter
from robust.problems.common.planning import cached_in_process
from robust.problems.shifting.inputs.days import QUARTER_H, QUARTERS
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.district import District
from samplers.core.arrays import Array
from samplers.core.units import DAY_H, W_PER_KW

CARRIERS = ("heat", "cold", "electricity")


class Flow(NamedTuple):
    most_MW: Array | float
    gives: dict[str, float]  # by carrier, for each MW; negative for what it takes


def _flows(district: District) -> dict[str, Flow]:
    """A unit's flow is what goes into it."""
    plant, grid = district.study.plant, district.study.grid.efficiency
    flows = {}
    if chp := plant.chp:
        gives = {"heat": chp.thermal_efficiency, "electricity": chp.electrical_efficiency}
        flows["chp"] = Flow(chp.fuel_MW, gives)
    if (pump := plant.heat_pump) and pump.heating_electric_MW:
        gives = {"heat": pump.heating_cop, "electricity": -1}
        flows["heat_pump_heating"] = Flow(pump.heating_electric_MW, gives)
    if pump and pump.cooling_electric_MW:
        gives = {"cold": pump.cooling_cop, "electricity": -1}
        flows["heat_pump_cooling"] = Flow(pump.cooling_electric_MW, gives)
    if plant.boiler:
        flows["boiler"] = Flow(plant.boiler.fuel_MW, {"heat": plant.boiler.efficiency})
    if plant.chiller:
        flows["chiller"] = Flow(plant.chiller.heat_MW, {"cold": plant.chiller.cop, "heat": -1})
    if plant.pv:
        flows["pv"] = Flow(np.concatenate([day.pv_MW for day in district.days]), {"electricity": 1})
    flows["bought"] = Flow(np.inf, {"electricity": grid})
    if plant.chp or plant.pv:
        flows["sold"] = Flow(np.inf, {"electricity": -1 / grid})
    if plant.dumps_heat:
        flows["dumped"] = Flow(np.inf, {"heat": -1})
    flows["unmet_heat"] = Flow(np.inf, {"heat": 1})
    if plant.cools:
        flows["unmet_cold"] = Flow(np.inf, {"cold": 1})
    return flows


def _add_store(model: Any, district: District) -> None:
    """Each day has a copy of the size, whose dual is what a larger store is worth on that day."""
    store, days = district.study.storage, range(len(district.days))
    model.size_MWh = pyo.Var(days)
    model.same_size = pyo.Constraint(days, rule=lambda m, d: m.size_MWh[d] - m.store_MWh == 0)
    model.store = pyo.Block(days)
    for day in days:
        size_MWh = model.size_MWh[day]
        power_MW = size_MWh / store.discharge_h if store and store.discharge_h else None
        add_storage(model.store[day], Steps(QUARTER_H, QUARTERS), size_MWh, power_MW)
        model.store[day].kept = (1 - store.loss_per_day) ** (1 / QUARTERS) if store else 1.0


def _model(district: District, flows: dict[str, Flow], store_EUR_per_MWh: float) -> Any:
    steps, model = Steps(QUARTER_H, QUARTERS, tuple(district.weights)), pyo.ConcreteModel()
    most = {name: np.broadcast_to(one.most_MW, len(steps)).tolist() for name, one in flows.items()}
    model.flow_MW = flow = pyo.Var(list(flows), steps.all, bounds=lambda _, n, t: (0, most[n][t]))
    model.store_MWh = pyo.Var(within=pyo.NonNegativeReals)
    model.load_MW, model.gas = open_parameter(steps.all), open_parameter()
    model.buy, model.sell = open_parameter(steps.all), open_parameter(steps.all)
    _add_store(model, district)
    needs = {
        "heat": model.load_MW,
        "cold": np.concatenate([day.cooling_MW for day in district.days]).tolist(),
        "electricity": np.concatenate([day.electricity_MW for day in district.days]).tolist(),
    }

    def given(carrier: str, step: int, names: Any = flows) -> Any:
        own = (name for name in names if name in flows and carrier in flows[name].gives)
        return sum(flows[name].gives[carrier] * flow[name, step] for name in own)

    def balance(_: Any, carrier: str, step: int) -> Any:
        day, quarter = divmod(step, QUARTERS)
        stored_MW = model.store[day].discharge_MW[quarter] if carrier == "heat" else 0
        return given(carrier, step) + stored_MW == needs[carrier][step]

    carriers = [one for one in CARRIERS if one != "cold" or district.study.plant.cools]
    model.balance, model.limits = (
        pyo.Constraint(carriers, steps.all, rule=balance),
        pyo.ConstraintList(),
    )
    modes = [name for name in flows if name.startswith("heat_pump")]
    for step in steps.all:
        if "sold" in flows:
            model.limits.add(given("electricity", step, ("chp", "pv", "sold")) >= 0)
        if len(modes) > 1:
            model.limits.add(sum(flow[name, step] / most[name][step] for name in modes) <= 1)
    unmet = district.study.economics.unmet_price_EUR_per_MWh

    def cost_EUR(step: int) -> Any:
        prices = {"chp": model.gas, "boiler": model.gas, "unmet_heat": unmet, "unmet_cold": unmet}
        prices |= {"bought": model.buy[step], "sold": -model.sell[step]}
        hours = float(steps.hours[step])
        return sum(hours * price * flow[n, step] for n, price in prices.items() if n in flows)

    model.day_EUR = pyo.Expression(
        range(len(district.days)),
        rule=lambda _, day: sum(map(cost_EUR, range(day * QUARTERS, (day + 1) * QUARTERS))),
    )
    total_EUR = sum(model.day_EUR.values()) + store_EUR_per_MWh * model.store_MWh
    model.cost = pyo.Objective(expr=total_EUR)
    return model


class Dispatch:
    """It goes on from each member's own last basis, so no member's result depends on another's."""

    def __init__(self, district: District) -> None:
        study, self.flows = district.study, _flows(district)
        self.store_EUR_per_MWh = self.most_store_MWh = 0.0
        if store := study.storage:
            yearly = annuity(study.economics.discount_rate, study.economics.lifetime_years)
            self.store_EUR_per_MWh = yearly * store.investment_EUR_per_kWh * W_PER_KW
            # No store that ends the day as it began has a use for more.
            useful_MWh = max(DAY_H, store.discharge_h or 0) * study.plant.heat_MW
            self.most_store_MWh = min(store.max_MWh or np.inf, useful_MWh)
        self.model = _model(district, self.flows, self.store_EUR_per_MWh)
        self._program, self._shape = Program(self.model, study.solver), (len(district.days), -1)
        self._member: Member | None = None
        self._first_basis = None
        (member,) = district.members(district.expected)
        load_MW = [
            district.demand_MW(day, member, 0 * most) for day, most in enumerate(district.most)
        ]
        self.solve(member, np.array(load_MW), 0.0)
        self._first_basis = member.basis

    @staticmethod
    def of(district: District) -> "Dispatch":
        return cached_in_process((district.key, "dispatch"), lambda: Dispatch(district))

    def solve(self, member: Member, load_MW: Array, store_MWh: float | None) -> Solution:
        """For the plant's heat load by [day, quarter]. Without a size, the best is chosen."""
        program, model = self._program, self.model
        if member is not self._member:
            program.restart(self._first_basis if member.basis is None else member.basis)
            program.set(model.buy, member.buy_EUR_per_MWh.ravel())
            program.set(model.sell, member.sell_EUR_per_MWh.ravel())
            program.set(model.gas, member.gas_EUR_per_MWh)
        program.set(model.load_MW, np.maximum(load_MW, 0).ravel())
        least, most = (0, self.most_store_MWh) if store_MWh is None else (store_MWh, store_MWh)
        program.narrow(model.store_MWh, least, most)
        solution, self._member = program.solve(), member
        if not solution.found:
            raise ArithmeticError(
                f"the dispatch, which always has a solution, is {solution.status}"
            )
        member.basis = program.basis()
        return solution

    def slopes(self, solution: Solution) -> tuple[Array, Array]:
        """Of each day's cost: by its load in each quarter, and by the size of the store."""
        by_load = solution.dual(self.model.balance)[0].reshape(self._shape)
        return by_load, solution.dual(self.model.same_size)

    def flows_MW(self, solution: Solution) -> dict[str, Array]:
        """By name and [day, quarter]."""
        values = solution[self.model.flow_MW]
        return {
            name: one.reshape(self._shape) for name, one in zip(self.flows, values, strict=True)
        }

    def stored(self, solution: Solution) -> tuple[Array, Array]:
        """The discharge and the level, by [day, quarter]."""
        blocks = list(self.model.store.values())
        discharge_MW = np.array([solution[one.discharge_MW] for one in blocks])
        return discharge_MW, np.array([solution[one.level_MWh] for one in blocks])
