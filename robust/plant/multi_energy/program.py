"""The linear program that dispatches heat, cold and electricity, and can choose the sizes.

To *dispatch* is to choose each unit's output in each step so that the needs are met at least cost.
A *flow* is a power that the program chooses: a unit's output, a trade, dumped heat or an unmet
need. An *open parameter* gets its value before a solve, so that the model is built only once.

The program follows table 1 of Capone et al. (2021), with three changes. A store ends each day as it
began. A reversible heat pump shares its time between heating and cooling. Sales are limited to the
plant's own electricity, which keeps every flow bounded at any prices.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.plant.blocks.storage import add_storage
from robust.plant.blocks.units import keep_within, open_parameter
from robust.plant.multi_energy.site import BOUGHT, SOLD, UNMET_COLD, UNMET_HEAT, Site
from robust.plant.multi_energy.terms import Market, SiteTerms
from robust.plant.planning.parts import SizedStore
from robust.plant.planning.size import Size
from samplers.core.arrays import Array
from scenarios.plant.checks import DUMPED
from scenarios.plant.description import must_take
from scenarios.plant.units import Chiller, Chp, ElectricUnit, Pv


class _ModelBuilder:
    """A builder of the Pyomo model of a site's yearly cost."""

    def __init__(self, site: Site, steps: Steps, supply_degC: float) -> None:
        self._site = site
        self._steps = steps
        self._supply_degC = supply_degC
        self._days = range(len(steps.weights))
        self.model: Any = pyo.ConcreteModel()
        self._add_flows_and_sizes()
        self._add_stores()
        self._add_balances()
        self._add_unit_limits()
        self._add_site_limits()
        self._add_costs()

    def _add_flows_and_sizes(self) -> None:
        """Add the variables and the open parameters.

        Each day has its own copy of the sizes, which the constraint `same_size` ties to the true
        ones. The dual of that constraint says how the day's cost changes with a larger size.
        """
        model = self.model
        site = self._site
        steps = self._steps.all
        units = list(site.unit_flows)
        additions = range(len(site.additions))
        model.flow_MW = pyo.Var([*units, *site.other_flows], steps, bounds=(0, None))
        model.added = pyo.Var(additions, within=pyo.NonNegativeReals)
        model.day_added = pyo.Var(self._days, additions)
        model.same_size = pyo.Constraint(
            self._days, additions, rule=lambda m, day, at: m.day_added[day, at] - m.added[at] == 0
        )
        for name in ("available", "EUR_per_MWh", "electricity", "heat_per_cold"):
            model.add_component(name, open_parameter(units, steps))
        for name in ("charge_MW", "discharge_MW"):
            model.add_component(name, open_parameter(range(len(site.stores)), steps))
        for name in ("load_MW", *Market._fields):
            model.add_component(name, open_parameter(steps))
        model.store_factor = open_parameter(range(len(site.stores)))
        model.added_EUR = open_parameter(additions)
        model.option_EUR = open_parameter()

    def _added(self, size: Size, day: int) -> Any:
        """Return the variable for what is added to a size, or 0 if it is not chosen."""
        for position, addition in enumerate(self._site.additions):
            if addition.size is size:
                return self.model.day_added[day, position]
        return 0

    def _add_store(self, row: int, store: SizedStore, day: int) -> None:
        model = self.model
        block = model.store[row, day]
        steps = Steps(self._steps.length_h, self._steps.per_period)
        added_MWh = store.MWh_per_size * self._added(store.size, day)
        size_MWh = store.MWh_per_size * store.size.standing + added_MWh
        add_storage(block, steps, model.store_factor[row] * size_MWh)
        block.kept = (1 - store.loss_per_h(self._site.loss_size(store))) ** steps.length_h

        added_MW = store.MW_per_MWh * added_MWh + self._added(store.rate, day)
        first = day * steps.per_period
        if np.isfinite(store.rate.standing):
            keep_within(
                block.discharge_MW,
                lower=lambda step: -model.charge_MW[row, first + step] - added_MW,
                upper=lambda step: model.discharge_MW[row, first + step] + added_MW,
            )
        elif store.keys.charge_MW is not None:
            for step in steps.all:
                block.discharge_MW[step].setlb(-model.charge_MW[row, first + step])
        if not store.can_feed(self._supply_degC):
            block.discharge_MW.setub(0)

    def _add_stores(self) -> None:
        self.model.store = pyo.Block(range(len(self._site.stores)), self._days)
        for row, store in enumerate(self._site.stores):
            for day in self._days:
                self._add_store(row, store, day)

    def _net_supply_MW(self, names: Iterable[str], carrier: str, step: int) -> Any:
        """Return what the named flows give to a carrier, less what they take from it."""
        model = self.model
        supply_MW = 0
        for name in names:
            gives = gives_per_MW(self._site, name, model.electricity, (name, step))
            if carrier in gives:
                supply_MW += gives[carrier] * model.flow_MW[name, step]
        return supply_MW

    def _add_balances(self) -> None:
        """Make the flows and the stores meet each need. The rows for heat come first."""
        model = self.model
        site = self._site
        needs_MW = {"heat": model.load_MW, "cold": model.cold_MW}
        needs_MW["electricity"] = model.electricity_MW
        if not site.has_cold:
            del needs_MW["cold"]

        def balance(_: Any, carrier: str, step: int) -> Any:
            supply_MW = self._net_supply_MW([*site.unit_flows, *site.other_flows], carrier, step)
            day, in_day = divmod(step, self._steps.per_period)
            for row in range(len(site.stores) if carrier == "heat" else 0):
                supply_MW += model.store[row, day].discharge_MW[in_day]
            return supply_MW == needs_MW[carrier][step]

        model.balance = pyo.Constraint(list(needs_MW), self._steps.all, rule=balance)

    def _add_unit_limits(self) -> None:
        """Hold each unit to its size. A limit without a chosen size is a quicker bound."""
        model = self.model
        model.limits = pyo.ConstraintList()
        for name, (unit, _, is_cooling) in self._site.unit_flows.items():
            heating = name.removesuffix("cooling") + "heating"
            for step in self._steps.all:
                flow_MW = model.flow_MW[name, step]
                added = self._added(unit.size, step // self._steps.per_period)
                most_MW = model.available[name, step] * (unit.size.standing + added)
                if is_cooling:
                    flow_MW.setub(model.available[name, step])
                    if heating in self._site.unit_flows:
                        lost_MW = model.heat_per_cold[name, step] * flow_MW
                        most_MW = model.available[heating, step] * (unit.size.standing + added)
                        model.limits.add(model.flow_MW[heating, step] + lost_MW <= most_MW)
                elif isinstance(added, int):
                    flow_MW.bounds = (most_MW if must_take(unit.keys) else 0, most_MW)
                elif must_take(unit.keys):
                    model.limits.add(flow_MW == most_MW)
                else:
                    model.limits.add(flow_MW <= most_MW)

    def _add_site_limits(self) -> None:
        """Limit sales to the plant's own electricity, and dumping to heat that must be taken."""
        model = self.model
        site = self._site
        flows = site.unit_flows.items()
        own = [name for name, flow in flows if isinstance(flow.unit.keys, Chp | Pv)]
        forced = [name for name, flow in flows if must_take(flow.unit.keys)]
        for step in self._steps.all:
            if own:
                model.limits.add(self._net_supply_MW([*own, SOLD], "electricity", step) >= 0)
            if forced and not site.dumps_heat:
                model.limits.add(self._net_supply_MW([*forced, DUMPED], "heat", step) >= 0)

    def _add_costs(self) -> None:
        """Add `day_EUR`, the running cost of each day times its weight, and the objective."""
        model = self.model
        site = self._site
        steps = self._steps

        def step_cost_EUR(step: int) -> Any:
            prices_EUR_per_MWh = {name: model.EUR_per_MWh[name, step] for name in site.unit_flows}
            prices_EUR_per_MWh[UNMET_HEAT] = site.unmet_EUR_per_MWh
            prices_EUR_per_MWh[UNMET_COLD] = site.unmet_EUR_per_MWh
            prices_EUR_per_MWh[BOUGHT] = model.buy_EUR_per_MWh[step]
            prices_EUR_per_MWh[SOLD] = -model.sell_EUR_per_MWh[step]
            return sum(
                float(steps.hours[step]) * price * model.flow_MW[name, step]
                for name, price in prices_EUR_per_MWh.items()
                if (name, step) in model.flow_MW
            )

        def day_cost_EUR(_: Any, day: int) -> Any:
            first = day * steps.per_period
            return sum(step_cost_EUR(step) for step in range(first, first + steps.per_period))

        model.day_EUR = pyo.Expression(self._days, rule=day_cost_EUR)
        annuities_EUR = model.option_EUR + pyo.sum_product(model.added_EUR, model.added)
        model.cost = pyo.Objective(expr=sum(model.day_EUR.values()) + annuities_EUR)


def gives_per_MW(site: Site, name: str, electricity: Any, index: Any) -> dict[str, Any]:
    """Return the MW that each MW of a flow gives to each carrier. What it takes is negative.

    `electricity[index]` is the flow's `SiteTerms.electricity`, as numbers or as a parameter.
    """
    if name in site.other_flows:
        return site.other_flows[name]
    unit, makes, _ = site.unit_flows[name]
    if isinstance(unit.keys, Chiller) and unit.keys.driven_by == "heat":
        return {makes: 1, "heat": -1 / unit.keys.cop}
    if isinstance(unit.keys, Chp | ElectricUnit | Chiller):
        return {makes: 1, "electricity": -electricity[index]}
    return {makes: 1}


def _heat_per_cold(site: Site, available: Array) -> Array:
    """Return the heat that a heat pump gives up for each MW of cold, by [flow, step].

    Only the heat pump that stands can cool, so what is added to it keeps heating.
    """
    heat_per_cold = np.zeros_like(available)
    flows = list(site.unit_flows.values())
    for row, flow in enumerate(flows):
        if flow.is_cooling and row and flows[row - 1].unit is flow.unit:
            heat_MW = available[row - 1] * flow.unit.size.standing
            np.divide(heat_MW, available[row], out=heat_per_cold[row], where=available[row] > 0)
    return heat_per_cold


class SiteProgram:
    """A site's program, which is built once and solved for many members and loads.

    Args:
        site: The plant and its rules.
        steps: The steps of the days, with each day's weight.
        supply_degC: The supply temperature, which a store must reach to give heat.
        solver: The solver's name.
    """

    def __init__(self, site: Site, steps: Steps, supply_degC: float, solver: str) -> None:
        self.site = site
        self.model = _ModelBuilder(site, steps, supply_degC).model
        self.program = Program(self.model, solver)
        self._shape = (len(steps.weights), steps.per_period)

    def set_member(self, terms: SiteTerms, market: Market) -> None:
        """Give the program one member's numbers, for all later solves."""
        for name, values in terms._asdict().items():
            self.program.set(self.model.component(name), values)
        for name, values in market._asdict().items():
            self.program.set(self.model.component(name), np.ravel(values))
        self.program.set(self.model.heat_per_cold, _heat_per_cold(self.site, terms.available))

    def solve(self, load_MW: Array, least_added: Array, most_added: Array) -> Solution:
        """Return the least yearly cost of a heat load by [day, step], with sizes in a range."""
        self.program.set(self.model.load_MW, np.maximum(load_MW, 0).ravel())
        self.program.narrow(self.model.added, least_added, most_added)
        solution = self.program.solve()
        if not solution.is_feasible:
            raise ArithmeticError(
                f"the dispatch, which always has a solution, is {solution.status}"
            )
        return solution

    def slopes(self, solution: Solution) -> tuple[Array, Array]:
        """Return the derivatives of each day's weighted cost, from the duals.

        The first array is by the heat load, in EUR/MW and indexed by [day, step]. The second is by
        the sizes, and is indexed by [day, addition].
        """
        heat_duals = solution.dual(self.model.balance)[0]
        return heat_duals.reshape(self._shape), solution.dual(self.model.same_size)

    def flows_MW(self, solution: Solution) -> dict[str, Array]:
        """Return each flow by [day, step], under its name."""
        names = [*self.site.unit_flows, *self.site.other_flows]
        return dict(zip(names, solution[self.model.flow_MW].reshape(-1, *self._shape), strict=True))

    def powers_MW(self, solution: Solution, terms: SiteTerms) -> dict[tuple[str, str], Array]:
        """Return what each flow and store gives to a carrier, by the carrier and its own name."""
        electricity = terms.electricity.reshape(-1, *self._shape)
        powers_MW = {
            (carrier, name): factor * flow_MW
            for row, (name, flow_MW) in enumerate(self.flows_MW(solution).items())
            for carrier, factor in gives_per_MW(self.site, name, electricity, row).items()
        }
        discharges_MW = zip(self.site.stores, self.of_stores(solution, "discharge_MW"), strict=True)
        return powers_MW | {("heat", store.name): power_MW for store, power_MW in discharges_MW}

    def of_stores(self, solution: Solution, variable: str) -> Array:
        """Return the stores' `level_MWh` or `discharge_MW`, by [store, day, step]."""
        values = [solution[block.component(variable)] for block in self.model.store.values()]
        return np.reshape(values, (len(self.site.stores), *self._shape))
