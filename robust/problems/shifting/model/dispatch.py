"""The linear program that dispatches heat, cold and electricity, and can size the store.

To *dispatch* is to choose each unit's output in each step so that the loads are met at least cost.
Heat, cold and electricity are the *carriers*. The program is solved for each *member*, which is one
draw of the uncertain inputs. Its steps are the quarters of an hour of all typical days, laid end to
end.

The program follows table 1 of Capone et al. (2021), with three changes. The store ends each day as
it began. The heat pump shares its time between heating and cooling. Sales are limited to the
plant's own electricity, which keeps every flow bounded at any prices.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.plant.blocks.storage import add_storage
from robust.plant.blocks.units import open_parameter
from robust.plant.economics import annuity
from robust.problems.common.planning import cached_in_process
from robust.problems.shifting.inputs.days import QUARTER_H, QUARTERS
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.district import District
from samplers.core.arrays import Array
from samplers.core.units import DAY_H, KW_PER_MW

CARRIERS = ("heat", "cold", "electricity")


class Flow(NamedTuple):
    """A power that the program chooses: a unit's input, a trade, dumped heat or an unmet need."""

    max_MW: Array | float
    gives: dict[str, float]  # MW of each carrier per MW of the flow; negative if it is taken


def _flows(district: District) -> dict[str, Flow]:
    """Return the plant's flows by name. A unit's flow is its input, such as a boiler's gas."""
    plant = district.study.plant
    grid_efficiency = district.study.grid.efficiency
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
    flows["bought"] = Flow(np.inf, {"electricity": grid_efficiency})
    if plant.chp or plant.pv:
        flows["sold"] = Flow(np.inf, {"electricity": -1 / grid_efficiency})
    if plant.dumps_heat:
        flows["dumped"] = Flow(np.inf, {"heat": -1})
    flows["unmet_heat"] = Flow(np.inf, {"heat": 1})
    if plant.cools:
        flows["unmet_cold"] = Flow(np.inf, {"cold": 1})
    return flows


def _add_store(model: Any, district: District) -> None:
    """Add the heat store, with a block of its own for each typical day.

    Each day has its own copy of the store's size, which the constraint `same_size` ties to the true
    size. The dual of that constraint says how the day's cost changes with a larger store.
    """
    store = district.study.storage
    days = range(len(district.days))
    model.size_MWh = pyo.Var(days)
    model.same_size = pyo.Constraint(days, rule=lambda m, d: m.size_MWh[d] - m.store_MWh == 0)
    model.store = pyo.Block(days)
    for day in days:
        size_MWh = model.size_MWh[day]
        power_MW = size_MWh / store.discharge_h if store and store.discharge_h else None
        add_storage(model.store[day], Steps(QUARTER_H, QUARTERS), size_MWh, power_MW)
        # The share of the stored heat that is left after a quarter of an hour.
        model.store[day].kept = (1 - store.loss_per_day) ** (1 / QUARTERS) if store else 1.0


def _add_balances(model: Any, district: District, flows: dict[str, Flow], steps: Steps) -> None:
    """Make the flows and the store meet the need for each carrier in each step.

    The rows for heat come first, which `Dispatch.slopes` relies on.
    """
    needs_MW = {
        "heat": model.load_MW,
        "cold": np.concatenate([day.cooling_MW for day in district.days]).tolist(),
        "electricity": np.concatenate([day.electricity_MW for day in district.days]).tolist(),
    }

    def balance(_: Any, carrier: str, step: int) -> Any:
        day, quarter = divmod(step, QUARTERS)
        discharge_MW = model.store[day].discharge_MW[quarter] if carrier == "heat" else 0
        supply_MW = _net_supply_MW(model, flows, flows.keys(), carrier, step)
        return supply_MW + discharge_MW == needs_MW[carrier][step]

    cools = district.study.plant.cools
    carriers = [carrier for carrier in CARRIERS if carrier != "cold" or cools]
    model.balance = pyo.Constraint(carriers, steps.all, rule=balance)


def _net_supply_MW(
    model: Any, flows: dict[str, Flow], names: Iterable[str], carrier: str, step: int
) -> Any:
    """Return what the named flows give to a carrier, less what they take from it.

    Names of flows that the plant does not have are skipped.
    """
    return sum(
        flows[name].gives[carrier] * model.flow_MW[name, step]
        for name in names
        if name in flows and carrier in flows[name].gives
    )


def _add_limits(
    model: Any, flows: dict[str, Flow], max_MW: dict[str, list[float]], steps: Steps
) -> None:
    """Limit sales to the plant's own electricity, and let the heat pump's modes share its time."""
    model.limits = pyo.ConstraintList()
    modes = [name for name in flows if name.startswith("heat_pump")]
    for step in steps.all:
        if "sold" in flows:
            unsold_MW = _net_supply_MW(model, flows, ("chp", "pv", "sold"), "electricity", step)
            model.limits.add(unsold_MW >= 0)
        if len(modes) > 1:
            time_share = sum(model.flow_MW[mode, step] / max_MW[mode][step] for mode in modes)
            model.limits.add(time_share <= 1)


def _add_day_costs(model: Any, district: District, flows: dict[str, Flow], steps: Steps) -> None:
    """Add `day_EUR`, the running cost of each typical day times its weight."""
    unmet_EUR_per_MWh = district.study.economics.unmet_price_EUR_per_MWh

    def step_cost_EUR(step: int) -> Any:
        prices_EUR_per_MWh = {
            "chp": model.gas,
            "boiler": model.gas,
            "unmet_heat": unmet_EUR_per_MWh,
            "unmet_cold": unmet_EUR_per_MWh,
            "bought": model.buy[step],
            "sold": -model.sell[step],
        }
        hours = float(steps.hours[step])
        return sum(
            hours * price * model.flow_MW[name, step]
            for name, price in prices_EUR_per_MWh.items()
            if name in flows
        )

    def day_cost_EUR(_: Any, day: int) -> Any:
        return sum(step_cost_EUR(step) for step in range(day * QUARTERS, (day + 1) * QUARTERS))

    model.day_EUR = pyo.Expression(range(len(district.days)), rule=day_cost_EUR)


def _build_model(district: District, flows: dict[str, Flow], store_EUR_per_MWh: float) -> Any:
    """Return the Pyomo model of the yearly cost, with the heat load and the prices left open.

    An open parameter gets its value before each solve, so the model is built only once.
    """
    steps = Steps(QUARTER_H, QUARTERS, tuple(district.weights))
    max_MW = {
        name: np.broadcast_to(flow.max_MW, len(steps)).tolist() for name, flow in flows.items()
    }

    model = pyo.ConcreteModel()
    model.flow_MW = pyo.Var(
        list(flows), steps.all, bounds=lambda _, name, step: (0, max_MW[name][step])
    )
    model.store_MWh = pyo.Var(within=pyo.NonNegativeReals)
    model.load_MW = open_parameter(steps.all)
    # The prices, in EUR/MWh.
    model.gas = open_parameter()
    model.buy = open_parameter(steps.all)
    model.sell = open_parameter(steps.all)

    _add_store(model, district)
    _add_balances(model, district, flows, steps)
    _add_limits(model, flows, max_MW, steps)
    _add_day_costs(model, district, flows, steps)
    total_EUR = sum(model.day_EUR.values()) + store_EUR_per_MWh * model.store_MWh
    model.cost = pyo.Objective(expr=total_EUR)
    return model


class Dispatch:
    """The plant's linear program, which is built once and solved for many members and loads.

    Each solve is warm-started from the member's own last simplex basis. A member's first solve uses
    the basis for the expected inputs with no shifts and no store. So no member's result depends on
    what was solved for another.

    Attributes:
        flows: The plant's flows, by name.
        store_EUR_per_MWh: The yearly cost of the store, for each MWh of its size.
        max_store_MWh: The largest store that is allowed and of use. It is 0 without `[storage]`.
        model: The Pyomo model, whose components are the keys of a solution.
    """

    def __init__(self, district: District) -> None:
        study = district.study
        self.flows = _flows(district)
        self.store_EUR_per_MWh = 0.0
        self.max_store_MWh = 0.0
        if store := study.storage:
            yearly_share = annuity(study.economics.discount_rate, study.economics.lifetime_years)
            # There are as many kWh in a MWh as kW in a MW.
            self.store_EUR_per_MWh = yearly_share * store.investment_EUR_per_kWh * KW_PER_MW
            # The store ends each day as it began, so it never needs to hold more than a day of the
            # plant's full output. A slow store may need to be larger, to take in that output.
            useful_MWh = max(DAY_H, store.discharge_h or 0) * study.plant.heat_MW
            self.max_store_MWh = min(store.max_MWh or np.inf, useful_MWh)

        self.model = _build_model(district, self.flows, self.store_EUR_per_MWh)
        self._program = Program(self.model, study.solver)
        self._last_member: Member | None = None  # whose prices and basis the program holds
        self._first_basis = None

        (expected,) = district.members(district.expected)
        demand_MW = district.year_demand_MW(expected, district.reference_plan.shifts)
        self.solve(expected, demand_MW, 0.0)
        self._first_basis = expected.basis

    @staticmethod
    def of(district: District) -> "Dispatch":
        """Return the district's dispatch, which each process builds only once."""
        return cached_in_process((district.key, "dispatch"), lambda: Dispatch(district))

    def solve(self, member: Member, load_MW: Array, store_MWh: float | None) -> Solution:
        """Solve for a member's least yearly cost, with the plant's heat load by [day, quarter].

        If `store_MWh` is None, the best size of the store is chosen too.
        """
        program = self._program
        model = self.model
        if member is not self._last_member:
            program.restart(self._first_basis if member.basis is None else member.basis)
            program.set(model.buy, member.buy_EUR_per_MWh.ravel())
            program.set(model.sell, member.sell_EUR_per_MWh.ravel())
            program.set(model.gas, member.gas_EUR_per_MWh)
        program.set(model.load_MW, np.maximum(load_MW, 0).ravel())
        if store_MWh is None:
            program.narrow(model.store_MWh, 0, self.max_store_MWh)
        else:
            program.narrow(model.store_MWh, store_MWh, store_MWh)

        solution = program.solve()
        self._last_member = member
        if not solution.is_feasible:
            raise ArithmeticError(
                f"the dispatch, which always has a solution, is {solution.status}"
            )
        member.basis = program.basis()
        return solution

    def slopes(self, solution: Solution) -> tuple[Array, Array]:
        """Return the derivatives of each day's weighted cost, from the duals.

        The first array is with respect to the heat load, in EUR/MW, indexed by [day, quarter]. The
        second is with respect to the store's size, in EUR/MWh, indexed by day.
        """
        heat_duals = solution.dual(self.model.balance)[CARRIERS.index("heat")]
        return heat_duals.reshape(-1, QUARTERS), solution.dual(self.model.same_size)

    def flows_MW(self, solution: Solution) -> dict[str, Array]:
        """Return each flow by [day, quarter], under its name."""
        by_flow_MW = zip(self.flows, solution[self.model.flow_MW], strict=True)
        return {name: flow_MW.reshape(-1, QUARTERS) for name, flow_MW in by_flow_MW}

    def store_discharge_MW(self, solution: Solution) -> Array:
        """Return the store's discharge by [day, quarter], which is negative while it is charged."""
        return np.array([solution[store.discharge_MW] for store in self.model.store.values()])

    def store_level_MWh(self, solution: Solution) -> Array:
        """Return the heat in the store, by [day, quarter]."""
        return np.array([solution[store.level_MWh] for store in self.model.store.values()])
