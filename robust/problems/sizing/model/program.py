"""The plant's operation as a Pyomo model: for the year, a few days of it, or the control.

In each step the units and the stores meet the demand at the least cost. Heat may go unmet or be
dumped, and a limit may be missed, each at a price. So the model has a solution for any sizes.

A model is built for a `Structure`, once in each process. All else is a parameter: the sizes, the
numbers of one member or draw of the uncertain inputs (`Parameters`), and the commitment, which says
when each unit is on (`set_commitment`). A limit's *use* is the yearly sum that it restricts:
biomass, CO2, heat that is not renewable, or a fuel.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.common.gc_manager import PauseGC

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.plant.blocks.commitment import add_online, add_switches
from robust.plant.blocks.storage import add_storage
from robust.plant.blocks.units import add_unit, keep_within, open_parameter
from robust.plant.dispatch.model import add_peak_charge
from robust.problems.common.planning import cached_in_process
from robust.problems.sizing.model.member_data import MemberData, PeakCharge, StoreData
from robust.problems.sizing.model.plant import Commitment, Rules, can_run
from samplers.core.arrays import Array


class Structure(NamedTuple):
    """All that decides which variables and rows a model has. It is the key of the cache."""

    steps: Steps
    rules: tuple[Rules, ...]  # by unit
    limited: tuple[int, ...]  # the limits that get a row
    solver: str
    store_count: int = 1
    charged_units: tuple[int, ...] = ()  # the units on whose highest power there is a charge
    period_of_step: tuple[int, ...] = ()  # the periods in which that power is billed
    cyclic: bool = True  # if False, a store starts at `start_MWh` and aims for `target_MWh`
    has_binaries: bool = False  # if False, the commitment is relaxed, or set from outside
    chooses_sizes: bool = False  # if False, the sizes are parameters


def year_structure(member_data: MemberData) -> Structure:
    """Return the structure of the LP that operates a member's whole year under given sizes."""
    charge = member_data.peak_charge
    return Structure(
        member_data.steps,
        member_data.rules,
        tuple(member_data.limited),
        member_data.plant.study.solver,
        store_count=len(member_data.stores),
        charged_units=charge.units if charge else (),
        period_of_step=charge.period_of_step if charge else (),
    )


def horizon_structure(member_data: MemberData, steps: Steps) -> Structure:
    """Return the structure of the LP for a part of the year, which bills no highest power."""
    return year_structure(member_data)._replace(steps=steps, cyclic=False, charged_units=())


def _add_units(model: Any, structure: Structure) -> None:
    steps = structure.steps
    model.unit = pyo.Block(range(len(structure.rules)))
    for index, rules in enumerate(structure.rules):
        unit = model.unit[index]
        size = model.size[index]
        add_unit(unit, steps, size, must_run=rules.must_take or not structure.has_binaries)
        if rules.must_take:
            unit.unused_MW = pyo.Var(steps.all)  # it is paid for, but costs nothing to dump
            keep_within(unit.unused_MW, upper=lambda step, unit=unit: unit.output_MW[step])  # type: ignore[misc]
        # The capacity that is switched on needs variables only if starts cost money, or if binaries
        # enforce the unit's rules.
        if rules.start_EUR_per_MW or (structure.has_binaries and rules.bind):
            add_online(
                unit,
                steps,
                size,
                min_load=rules.min_load,
                on_steps=rules.on_steps,
                off_steps=rules.off_steps,
                cyclic=structure.cyclic,
            )
            unit.start_EUR_per_MW = rules.start_EUR_per_MW
            if structure.has_binaries:
                add_switches(unit, steps, size)


def _add_store(store: Any, steps: Steps, size_MWh: Any, size_MW: Any, start_MWh: Any) -> None:
    """Fill a store's block. The parameters have the names of the fields of `StoreData`."""
    store.usable_share = open_parameter(value=1.0)
    store.MW_per_MWh = open_parameter()
    store.charge_cut_MW = open_parameter(steps.all)
    store.discharge_cut_MW = open_parameter(steps.all)
    add_storage(store, steps, store.usable_share * size_MWh, start_MWh=start_MWh)
    rate_MW = size_MW + store.MW_per_MWh * size_MWh
    keep_within(
        store.discharge_MW,
        lower=lambda step: store.charge_cut_MW[step] - rate_MW,
        upper=lambda step: rate_MW - store.discharge_cut_MW[step],
    )


def _yearly_MWh(power_MW: Any, steps: Steps) -> Any:
    """Return the expression of a year's energy, for a variable that is a power by step."""
    energies_MWh = (hours * power_MW[step] for step, hours in enumerate(steps.hours.tolist()))
    return pyo.Expression(expr=pyo.quicksum(energies_MWh))


def dumped_variables(model: Any) -> list[Any]:
    """Return the variables of dumped heat: the priced one, and those of heat that must be taken."""
    unused = [unit.unused_MW for unit in model.unit.values() if hasattr(unit, "unused_MW")]
    return [model.spilled_MW, *unused]


def _add_heat_balance(model: Any, steps: Steps, storage_MWh: Any) -> None:
    """Add the row of each step in which supply meets demand, with unmet and dumped heat."""
    model.demand_MW = open_parameter(steps.all)
    model.store_loss_per_h = open_parameter()
    model.unmet_MW = pyo.Var(steps.all, bounds=(0, None))
    model.spilled_MW = pyo.Var(steps.all, bounds=(0, None))
    model.unmet_MWh = _yearly_MWh(model.unmet_MW, steps)
    model.spilled_MWh = _yearly_MWh(model.spilled_MW, steps)

    sources = [unit.output_MW for unit in model.unit.values()]
    sources += [store.discharge_MW for store in model.store.values()]

    def balance(_: Any, step: int) -> Any:
        given_MW = sum(source_MW[step] for source_MW in sources) + model.unmet_MW[step]
        dumped_MW = sum(sink_MW[step] for sink_MW in dumped_variables(model))
        return given_MW - dumped_MW - model.store_loss_per_h * storage_MWh == model.demand_MW[step]

    model.heat = pyo.Constraint(steps.all, rule=balance)


def _add_limits(model: Any, structure: Structure) -> None:
    """Add a row for each limit, which keeps its use within the budget or counts the `miss`."""
    limits = range(len(structure.limited))
    hours_by_step = structure.steps.hours.tolist()
    model.use = open_parameter(limits, range(len(model.unit)), structure.steps.all)
    model.unmet_use = open_parameter(limits)
    model.budget = open_parameter(limits)
    model.miss_EUR = open_parameter(limits)
    model.miss = pyo.Var(limits, within=pyo.NonNegativeReals)

    def within_budget(_: Any, limit: int) -> Any:
        use_by_units = pyo.quicksum(
            hours * model.use[limit, index, step] * unit.output_MW[step]
            for index, unit in model.unit.items()
            for step, hours in enumerate(hours_by_step)
        )
        use_by_unmet = model.unmet_use[limit] * model.unmet_MWh
        return use_by_units + use_by_unmet - model.miss[limit] <= model.budget[limit]

    model.limit = pyo.Constraint(limits, rule=within_budget)


def _add_shortfall_cost(model: Any) -> Any:
    """Add and return the cost of unmet heat, of dumped heat and of missed limits."""
    model.unmet_EUR = open_parameter()
    heat_EUR = model.unmet_EUR * (model.unmet_MWh + model.spilled_MWh)
    misses_EUR = sum(model.miss_EUR[limit] * miss for limit, miss in model.miss.items())
    model.shortfalls_EUR = pyo.Expression(expr=heat_EUR + misses_EUR)
    return model.shortfalls_EUR


def _add_end_targets(model: Any, steps: Steps) -> Any:
    """Add a target for each store's last level, and return the cost of ending elsewhere.

    Each MWh below a target costs `below_EUR`, and each one above it earns `above_EUR`.
    """
    stores = range(len(model.store))
    model.target_MWh = open_parameter(stores)
    model.below_EUR = open_parameter()
    model.above_EUR = open_parameter()
    model.below_MWh = pyo.Var(stores, bounds=(0, None))
    model.above_MWh = pyo.Var(stores, bounds=(0, None))

    def on_target(_: Any, store: int) -> Any:
        last_MWh = model.store[store].level_MWh[len(steps) - 1]
        return last_MWh + model.below_MWh[store] - model.above_MWh[store] == model.target_MWh[store]

    model.end = pyo.Constraint(stores, rule=on_target)
    below_MWh = sum(model.below_MWh.values())
    return model.below_EUR * below_MWh - model.above_EUR * sum(model.above_MWh.values())


def _add_investment(model: Any) -> Any:
    """Add the parameters of `Investment.linear_terms`, and return the yearly cost of the sizes."""
    model.size_EUR = open_parameter(range(len(model.size)))
    model.fixed_EUR = open_parameter()
    return model.fixed_EUR + sum(model.size_EUR[index] * size for index, size in model.size.items())


def build_model(structure: Structure) -> Any:
    """Return a new Pyomo model of this structure, which minimises the cost in EUR."""
    steps = structure.steps
    model = pyo.ConcreteModel()
    unit_count = len(structure.rules)
    store_count = structure.store_count
    size_indices = range(unit_count + 2 * store_count)  # as in `Sizes.vector`
    model.size = pyo.Var(size_indices) if structure.chooses_sizes else open_parameter(size_indices)

    _add_units(model, structure)
    model.store = pyo.Block(range(store_count))
    model.start_MWh = open_parameter(range(store_count))
    for index, store in model.store.items():
        size_MWh = model.size[unit_count + index]
        size_MW = model.size[unit_count + store_count + index]
        start_MWh = None if structure.cyclic else model.start_MWh[index]
        _add_store(store, steps, size_MWh, size_MW, start_MWh)
    _add_heat_balance(model, steps, storage_MWh=model.size[unit_count])
    _add_limits(model, structure)

    cost = sum(unit.running_EUR + getattr(unit, "starts_EUR", 0) for unit in model.unit.values())
    cost += _add_shortfall_cost(model)
    if structure.charged_units:
        cost += add_peak_charge(model, structure.charged_units, structure.period_of_step)
    if not structure.cyclic:
        cost += _add_end_targets(model, steps)
    if structure.chooses_sizes:
        cost += _add_investment(model)
    model.cost = pyo.Objective(expr=cost)
    return model


def shared_program(structure: Structure) -> Program:
    """Return this process's cached program of this structure, with its last values still set."""
    with PauseGC():  # garbage collection would take a third of the time to build it
        return cached_in_process(
            structure, lambda: Program(build_model(structure), structure.solver)
        )


class Parameters(NamedTuple):
    """The values of the model's parameters that come from a member.

    An axis `limit` covers only the limits that the model has.
    """

    demand_MW: Array  # by [step]
    prices_EUR_per_MWh: Array  # by [unit, step]
    available: Array  # the share of its size that a unit can give, by [unit, step]
    uses: Array  # by [limit, unit, step]
    unmet_uses: Array  # by [limit]
    budgets: Array  # by [limit]
    miss_EUR: Array  # the price of each unit of use beyond the budget, by [limit]
    unmet_EUR: float  # the price of a MWh of unmet or dumped heat
    rules: tuple[Rules, ...]
    stores: tuple[StoreData, ...]
    store_loss_per_h: float  # as a share of the first store's size, however full it is
    peak_charge: PeakCharge | None

    @classmethod
    def of(cls, member_data: MemberData) -> "Parameters":
        """Return the parameters of a member's whole year."""
        penalties = member_data.penalties(firm=member_data.is_firm)
        limited = member_data.limited
        return cls(
            demand_MW=member_data.demand_MW,
            prices_EUR_per_MWh=member_data.prices_EUR_per_MWh,
            available=member_data.available,
            uses=member_data.uses[limited],
            unmet_uses=member_data.unmet_uses[limited],
            budgets=member_data.budgets[limited],
            miss_EUR=penalties.miss_EUR[limited],
            unmet_EUR=penalties.unmet_EUR_per_MWh,
            rules=member_data.rules,
            stores=member_data.stores,
            store_loss_per_h=member_data.store_loss_per_h,
            peak_charge=member_data.peak_charge,
        )

    def in_window(self, steps: NDArray[np.intp]) -> "Parameters":
        """Return the parameters for a model of these steps only. The budgets stay as they are."""
        return self._replace(
            demand_MW=self.demand_MW[steps],
            prices_EUR_per_MWh=self.prices_EUR_per_MWh[:, steps],
            available=self.available[:, steps],
            uses=self.uses[..., steps],
            stores=tuple(store.in_window(steps) for store in self.stores),
            peak_charge=None,
        )

    def _load_stores(self, program: Program) -> None:
        for block, store in zip(program.model.store.values(), self.stores, strict=True):
            program.set(block.kept, store.kept_per_step)
            program.set(block.usable_share, store.usable_share)
            program.set(block.MW_per_MWh, store.MW_per_MWh)
            program.set(block.charge_cut_MW, store.charge_cut_MW)
            program.set(block.discharge_cut_MW, store.discharge_cut_MW)
            lowest_MWh = np.full(len(self.demand_MW), -np.inf)
            highest_MWh = -lowest_MWh
            if store.level_MWh is not None:  # A cycle's last level is also its first.
                lowest_MWh[-1] = highest_MWh[-1] = store.level_MWh
            program.narrow(block.level_MWh, lowest_MWh, highest_MWh)

    def set_commitment(self, program: Program, *, on: Commitment, off: Commitment) -> None:
        """Say in which steps each unit must be on, and in which off.

        In a step that is in neither `on` nor `off`, the unit may run at any load that it can give,
        or as the program's binaries choose.
        """
        off = off | ~can_run(self.rules, self.available)
        for index, unit in program.model.unit.items():
            rules = self.rules[index]
            available = self.available[index]
            program.set(unit.available, available * ~off[index])
            if hasattr(unit, "least"):
                least = available if rules.must_take else rules.min_load * on[index]
                program.set(unit.least, least)
            if hasattr(unit, "online_MW"):
                program.set(unit.forced, on[index])
                program.set(unit.allowed, ~off[index])
                program.set(unit.in_service, available)

    def load(self, program: Program) -> None:
        """Set these values in a program, and leave the commitment open."""
        model = program.model
        for unit, prices in zip(model.unit.values(), self.prices_EUR_per_MWh, strict=True):
            program.set(unit.price_EUR_per_MWh, prices)
        program.set(model.demand_MW, self.demand_MW)
        program.set(model.unmet_EUR, self.unmet_EUR)
        program.set(model.store_loss_per_h, self.store_loss_per_h)
        self._load_stores(program)
        never = np.zeros(self.available.shape, bool)
        self.set_commitment(program, on=never, off=never)
        if charge := self.peak_charge:
            program.set(model.peak.bought_per_heat, charge.bought_per_heat)
            program.set(model.peak.EUR_per_MW, charge.EUR_per_MW)
        if len(self.budgets):
            program.set(model.use, self.uses)
            program.set(model.unmet_use, self.unmet_uses)
            program.set(model.budget, self.budgets)
            program.set(model.miss_EUR, self.miss_EUR)


def units_with_binaries(model: Any) -> dict[int, Any]:
    """Return the blocks of the units that have the binaries `is_on`, by the unit's index."""
    return {index: unit for index, unit in model.unit.items() if hasattr(unit, "is_on")}


def read_outputs_MW(model: Any, solution: Solution) -> Array:
    """Return the heat that the units deliver in a solution, by [unit, step]."""
    return np.array([solution[unit.output_MW] for unit in model.unit.values()])


def read_levels_MWh(model: Any, solution: Solution) -> Array:
    """Return the heat in each store at the end of each step, by [store, step]."""
    return np.array([solution[store.level_MWh] for store in model.store.values()])


def read_commitment(model: Any, solution: Solution) -> Commitment:
    """Return the commitment that a MILP has chosen. A unit without binaries is always on."""
    on = np.ones((len(model.unit), len(model.demand_MW)), bool)
    for index, unit in units_with_binaries(model).items():
        on[index] = solution[unit.is_on] > 0.5
    return on
