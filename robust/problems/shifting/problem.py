"""The shifting problem as the pipeline sees it, with its comparison of measures and warnings.

There are two *measures* against the morning's peak: shifts, which let buildings start their heating
earlier, and an extension such as a heat store. A *variant* is the best plan if only some measures
are allowed. A *member* is one draw of the uncertain inputs. *Late heat* is heat that consumers
cannot draw when they want it, because the water that reaches them has cooled.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.problems.base import StageResult, Strategies, TaskMap
from robust.problems.common.exports import export_plants
from robust.problems.common.network_model import network_model
from robust.problems.common.tables import recommended_strategies, stack_each_by_case
from robust.problems.common.task_log import TaskLog
from robust.problems.shifting.case import ShiftingCase
from robust.problems.shifting.inputs.members import demand_factors
from robust.problems.shifting.inputs.plants import make_sites
from robust.problems.shifting.inputs.study_inputs import Inputs
from robust.problems.shifting.model.district import LOAD, District
from robust.problems.shifting.model.outcomes import operate
from robust.problems.shifting.schema import CASE
from robust.problems.shifting.search.comparison import Variant, compare_measures
from robust.problems.shifting.tables import comparison_tables
from robust.problems.shifting.whole_year import check_whole_year
from samplers.buildings.warm_up import STEP_S
from samplers.core.records import Record
from samplers.core.units import J_PER_MWH
from samplers.draws.members import expected_member
from scenarios.core.currency import Currency
from scenarios.core.errors import first_few
from scenarios.plant.description import STANDING

# Late heat gets a warning if it exceeds this share of the demand plus `_NOTICEABLE_LATE_MWH`. The
# thresholds of the warnings are tuning choices.
_USUAL_LATE_SHARE = 0.03
_NOTICEABLE_LATE_MWH = 1e-3
# Heat and cold that the plant cannot make get a warning if their cost exceeds this share of the
# yearly cost.
_NOTICEABLE_UNMET_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Comparison(Record):
    """The result of the task that compares the measures for the expected inputs."""

    variants: list[Variant]
    saving_EUR: float  # of the last variant, which has all measures
    tables: dict[str, pd.DataFrame]


def _compare(case: ShiftingCase, log: TaskLog, *, plant: str) -> Comparison:
    """Search and evaluate a plant's variants. This is a task, which runs on a worker."""
    district = case.district
    with log.stopwatch("optimise"):
        variants = compare_measures(district, plant)
    with log.stopwatch("evaluate"):
        (member,) = district.members(district.expected)
        years = operate(district, [(member, variant.plan) for variant in variants])
        (saving_EUR,) = case.batch(district.expected).evaluate([variants[-1].plan])["saving_EUR"]
        return Comparison(variants, float(saving_EUR), comparison_tables(district, variants, years))


def _build_district(inputs: Inputs) -> District:
    """Return the district, with the length of each day's run-in.

    The run-in is simulated before a day, so that the network settles. Its length is found once, for
    the member that has every input at its expected value.
    """
    day_count = len(inputs.days)
    district = District(
        study=inputs.study,
        consumers=inputs.consumer_names,
        days=inputs.days,
        sites=make_sites(inputs),
        network=network_model(inputs),
        expected=expected_member(inputs.uncertain),
        step_s=(inputs.study.numerics.step_s,) * day_count,
    )
    (member,) = district.members(district.expected)
    run_in_s = tuple(district.shortest_run_in_s(day, member) for day in range(day_count))
    return replace(district, run_in_s=run_in_s)


def _complete_plants(district: District) -> tuple[District, list[str]]:
    """Return the district with a boiler for each plant that is too small, and notes on that."""
    if not district.study.shifting.completes_plant:
        return district, []
    (member,) = district.members(district.expected)
    load_MW = district.simulate_year([(member, district.reference_plan.shifts)])[0, :, LOAD]
    sites = {}
    notes = []
    for name, site in district.sites.items():
        sites[name], own_notes = site.completed(member.surroundings, load_MW, district.study.money)
        notes.append(" ".join(own_notes))
    return replace(district, sites=sites), list(filter(None, notes))


def _unmet_warnings(
    reference_rows: pd.DataFrame, price_EUR_per_MWh: float, money: Currency
) -> list[str]:
    """Return a warning if the price of what the plant cannot make is a noticeable cost."""
    unmet_MWh = reference_rows["unmet_MWh"].mean()
    noticeable_EUR = _NOTICEABLE_UNMET_SHARE * abs(reference_rows["cost_EUR"].mean())
    if price_EUR_per_MWh * unmet_MWh > noticeable_EUR:
        price = money.amount(price_EUR_per_MWh, ",g")
        return [
            f"Without any measure, the plant lacks {unmet_MWh:,.3g} MWh of heat or cold a year "
            f"on average. Costs and savings count it at {price}/MWh, which is no cash."
        ]
    return []


def _late_heat_warnings(reference_rows: pd.DataFrame, demand_MWh: float) -> list[str]:
    """Return a warning if an unusual share of the heat reaches the consumers late."""
    late_MWh = reference_rows["late_MWh"].mean()
    if late_MWh > _USUAL_LATE_SHARE * demand_MWh + _NOTICEABLE_LATE_MWH:
        return [
            f"The substations cannot draw {100 * late_MWh / demand_MWh:.0f} % of the heat when "
            "it is wanted. The plant is charged for it a little later, and comfort is taken to "
            "hold. Check network.supply_degC and [substations]."
        ]
    return []


class ShiftingProblem:
    """A shifting study that is ready to run.

    It implements the protocols `Problem`, `StagedProblem` and `ExportingProblem` of
    `robust.problems.base`. Its only case is the year of typical days.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._study_inputs = inputs
        self.inputs = inputs.uncertain
        self.correlation = inputs.correlation
        self.tables = inputs.tables()
        self.district, self._completion_notes = _complete_plants(_build_district(inputs))
        self._recommended = self.district.reference_plan
        reference = self.district.reference_plan
        self.cases = [ShiftingCase(self.district, reference=reference, nominal=reference)]
        self._variants_cut_short: list[str] = []

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return each member's yearly heat demand without shifts, in MWh."""
        step_sums_W = np.zeros(len(self.district.consumers))  # over a year's steps, by consumer
        for day in self.district.days:
            heating_W = day.starts.power_W[:, 0].sum(axis=1, dtype=float)  # under shift 0
            hot_water_W = day.hot_water_W.sum(axis=1, dtype=float)
            step_sums_W += day.weight * heating_W
            # Without hot water in the study, `hot_water_W` is empty and nothing is added.
            step_sums_W[: len(hot_water_W)] += day.weight * hot_water_W
        demand_J = demand_factors(members, self.district.consumers) @ step_sums_W * STEP_S
        return pd.Series(demand_J / J_PER_MWH, members.index, name="annual_demand_MWh")

    def explore(self, task_map: TaskMap) -> StageResult:
        """Compare the measures for the expected inputs, whose best plan is the nominal one.

        If the study allows both measures, the best plan of each alone becomes a strategy. So does
        each option, without any measure. The nominal plan may take an option as well.
        """
        (case,) = self.cases
        plants = list(self.district.sites)
        work = [(case, {"plant": plant}) for plant in plants]
        comparisons = dict(zip(plants, task_map("Comparing measures", _compare, work), strict=True))
        best = max(comparisons.values(), key=lambda comparison: comparison.saving_EUR)
        self.cases = [replace(case, nominal=best.variants[-1].plan)]
        standing = comparisons.pop(STANDING)
        self._variants_cut_short = [
            f"{variant.measures} up to {variant.max_shift_min} min"
            for variant in standing.variants
            if variant.plan.cut_short
        ]

        # Of the variants with the same measures, the last allows the largest shifts.
        widest = {variant.measures: variant.plan for variant in standing.variants[1:]}
        strategies = {}
        if widest.pop("both", None):
            strategies = {f"{measure}-only": plan for measure, plan in widest.items()}
        strategies |= {option: self.district.plain_plan(option) for option in comparisons}
        tables = {name: table.assign(case=CASE) for name, table in standing.tables.items()}
        return StageResult(tables, self._completion_notes, {CASE: strategies})

    def _time_limit_warnings(self, evaluations: pd.DataFrame) -> list[str]:
        """Return a warning that names the variants and strategies whose search was cut short."""
        strategies = evaluations.loc[evaluations["cut_short"], "strategy"].unique()
        cut_short = self._variants_cut_short + [f"`{name}`" for name in strategies]
        if not cut_short:
            return []
        return [
            f"The search for {first_few(cut_short, 6)} met numerics.time_limit_s, "
            f"{self.district.study.numerics.time_limit_s:g} s. Its plan is the best so far."
        ]

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        """Check the recommended plan on the whole year, and warn of what weakens the results.

        The warnings are of searches that were cut short, a plant that is too small, and late heat.
        """
        evaluations = tables["evaluations"]
        reference_rows = evaluations[evaluations["strategy"] == "reference"]
        unmet_EUR_per_MWh = self.district.study.economics.unmet_price_EUR_per_MWh
        demand_MWh = tables["members"]["annual_demand_MWh"].mean()

        warnings = self._time_limit_warnings(evaluations)
        warnings += _unmet_warnings(reference_rows, unmet_EUR_per_MWh, self.district.study.money)
        warnings += _late_heat_warnings(reference_rows, demand_MWh)

        strategy = recommended_strategies(tables["summary"])[CASE]
        self._recommended = plan = strategies[CASE][strategy]
        if strategy == "reference":
            return StageResult(warnings=warnings)
        arguments = {"inputs": self._study_inputs, "strategy": strategy, "plan": plan}
        (checked,) = task_map("Checking the year", check_whole_year, [(self.cases[0], arguments)])
        return StageResult(stack_each_by_case({CASE: checked}), warnings)

    def export(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
        """Return the recommended plant as a file that any study can include."""
        plan = self._recommended
        plant = self.district.sites[plan.plant].built(plan.added)
        return export_plants({CASE: plant}, self.district.study)


def build(inputs: Inputs) -> ShiftingProblem:
    """Build the problem from inputs that are free of mistakes."""
    return ShiftingProblem(inputs)
