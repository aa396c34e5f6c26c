"""The stage that finds at which price of the investments, or of a fuel, the choice changes.

It compares `reference` with the shortlisted strategies of the table `appraisal`, whose decisions
stay as they are. A member is one draw of the uncertain inputs. Each member's saving is linear in
the price of the investments, so that sweep is exact and evaluates nothing. A fuel's sweep evaluates
only the expected member, and moves every member's saving by as much as that member's moves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.analysis.appraisal import investment_cost_EUR
from robust.analysis.break_even import INVESTMENT, PriceSweep
from robust.analysis.choice import savings_by_set
from robust.analysis.cross_application import Decision
from robust.analysis.risk import HALF_A_CENT_EUR, Risk, risk_of
from robust.problems.base import Case, Problem, Strategies, TaskMap
from robust.problems.common import tasks
from robust.problems.common.tables import stack_each_by_case
from robust.problems.common.task_log import TaskLog
from samplers.draws.members import expected_member
from scenarios.plant.description import PlantStudy
from scenarios.study.common import Study
from scenarios.study.factors import factor_name

# The factors of the sweeps are tuning choices. That of the investments runs from 0 to 2, or else a
# little beyond the highest break-even.
_FUEL_FACTORS = (1.0, 0.5, 0.75, 1.5, 2.0)
_INVESTMENT_POINTS = 9
_LEAST_INVESTMENT_RANGE = 2.0
_BEYOND_BREAK_EVEN = 1.25


class _Fuel(NamedTuple):
    name: str  # as in the tables, such as "fuel.gas"
    column: str  # the column of the members' table that holds the factor on its price
    price_EUR_per_MWh: float  # NaN unless it is one number in `[fuels]`


def _fuels(problem: Problem, study: Study) -> list[_Fuel]:
    """Return the fuels of `[fuels]` that have a price, and any other whose price is uncertain."""
    suffix = factor_name("fuel", "")
    uncertain = [input_.name for input_ in problem.inputs if input_.name.endswith(suffix)]
    prices = dict.fromkeys((name.removesuffix(suffix) for name in uncertain), np.nan)
    for name, fuel in study.fuels.items() if isinstance(study, PlantStudy) else ():
        if (price := fuel.price_EUR_per_MWh) is not None:
            prices[name] = price if isinstance(price, float) else np.nan
    return [_Fuel(f"fuel.{name}", name + suffix, price) for name, price in prices.items()]


@dataclass(frozen=True)
class _Rivals:
    """The strategies of one case among which the choice is made, with the recommended one first."""

    decisions: dict[str, Decision]
    savings: pd.DataFrame  # indexed by [training member, strategy]
    investment_costs: pd.DataFrame  # what the investments take from those savings
    ineligible: list[str]
    risk: Risk

    def sweep(self, shifts: Mapping[float, "pd.DataFrame | pd.Series[float]"]) -> PriceSweep:
        """Return the sweep in which the savings move by these amounts, given by factor."""
        savings = {factor: self.savings + shift for factor, shift in shifts.items()}
        return PriceSweep(savings, self.risk, self.ineligible)

    def investment_sweep(self) -> PriceSweep:
        """Return the sweep of a factor on all investments."""
        costs_EUR = self.investment_costs.mean()
        break_evens = 1 + self.savings.mean() / costs_EUR[costs_EUR > HALF_A_CENT_EUR]
        highest = np.nanmax([_LEAST_INVESTMENT_RANGE, _BEYOND_BREAK_EVEN * break_evens.max()])
        factors = [1.0, *np.linspace(0, highest, _INVESTMENT_POINTS).tolist()]
        return self.sweep({factor: (1 - factor) * self.investment_costs for factor in factors})


def _rivals(
    evaluations: pd.DataFrame,
    appraisal: pd.DataFrame,
    decisions: Mapping[str, Decision],
    study: Study,
) -> _Rivals:
    """Return the rivals of one case, from its rows of the two tables."""
    rows = appraisal[appraisal["shortlisted"] | (appraisal["strategy"] == "reference")]
    rows = rows.sort_values("recommended", ascending=False, kind="stable")
    names = list(rows["strategy"])
    costs_EUR = investment_cost_EUR(evaluations, present_values=study.SAVES_PRESENT_VALUES)
    evaluations = evaluations.assign(investment_cost_EUR=costs_EUR)
    return _Rivals(
        decisions={name: decisions[name] for name in names},
        savings=savings_by_set(evaluations)["training"][names],
        investment_costs=savings_by_set(evaluations, "investment_cost_EUR")["training"][names],
        ineligible=list(rows.loc[~rows["eligible"], "strategy"]),
        risk=risk_of(study.risk),
    )


def _tables(price: str, sweep: PriceSweep, price_EUR_per_MWh: float) -> dict[str, pd.DataFrame]:
    tables = {"price_sweep": sweep.table(), "break_even": sweep.changes()}
    for table in tables.values():
        table.insert(0, "price", price)
        table.insert(2, "price_EUR_per_MWh", price_EUR_per_MWh * table["factor"])
    return tables


def _sweep_fuel(
    case: Case, log: TaskLog, *, rivals: _Rivals, expected: pd.DataFrame, fuel: _Fuel
) -> dict[str, pd.DataFrame]:
    """Return the tables of one fuel, or none if its price moves no saving. This is a task."""
    mean_factor = float(expected[fuel.column].item()) if fuel.column in expected else 1.0
    # What is said of the members at made-up prices does not concern the study's results.
    quiet_log = replace(log, warnings=[])

    def savings_at(factors: Sequence[float]) -> pd.DataFrame:
        members = expected.iloc[[0] * len(factors)].reset_index(drop=True).rename_axis("member")
        members[fuel.column] = mean_factor * np.array(factors)
        applied = tasks.apply_strategies(
            case, quiet_log, members=members, strategies=rivals.decisions, perfect=False
        )
        savings = savings_by_set(applied.evaluations.assign(set="training"))["training"]
        return savings.set_axis(list(factors))

    def sweep_of(savings: pd.DataFrame) -> PriceSweep:
        shifts = (savings - savings.loc[1.0]).dropna()
        return rivals.sweep({factor: shifts.loc[factor] for factor in shifts.index})

    savings = savings_at(_FUEL_FACTORS)
    if not (savings.dropna().diff().abs() > HALF_A_CENT_EUR).any(axis=None):
        return {}
    # A saving is not linear in a fuel's price, so it is evaluated again at each change.
    if changes := list(sweep_of(savings).changes()["factor"].unique()):
        savings = pd.concat([savings, savings_at(changes)])
    return _tables(fuel.name, sweep_of(savings), mean_factor * fuel.price_EUR_per_MWh)


def sweep_prices(
    problem: Problem,
    study: Study,
    tables: Mapping[str, pd.DataFrame],
    strategies: Strategies,
    task_map: TaskMap,
) -> dict[str, pd.DataFrame]:
    """Return the tables `price_sweep` and `break_even`, or none if there is nothing to choose."""
    evaluations = tables["evaluations"].groupby("case")
    appraisal = tables["appraisal"].groupby("case")
    expected = expected_member(problem.inputs)
    parts: dict[str, list[dict[str, pd.DataFrame]]] = {}
    work = []
    for case in problem.cases:
        name = case.name
        rivals = _rivals(
            evaluations.get_group(name), appraisal.get_group(name), strategies[name], study
        )
        if len(rivals.decisions) - len(rivals.ineligible) < 2 or rivals.savings.dropna().empty:
            continue
        parts[name] = []
        if (rivals.investment_costs.abs() > HALF_A_CENT_EUR).any(axis=None):
            parts[name].append(_tables(INVESTMENT, rivals.investment_sweep(), np.nan))
        for fuel in _fuels(problem, study):
            work.append((case, {"rivals": rivals, "expected": expected, "fuel": fuel}))

    results = task_map("Sweeping fuel prices", _sweep_fuel, work) if work else []
    for (case, _), fuel_tables in zip(work, results, strict=True):
        parts[case.name].append(fuel_tables)
    return stack_each_by_case({name: _joined(of_case) for name, of_case in parts.items()})


def _joined(parts: Sequence[Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: pd.concat([part[name] for part in parts if part]) for name in names}
