"""The seasonal problem's own stages: the search for each front, and the whole-year check.

A case is one pair of network temperatures with one price of excess heat. Its *front* is the set of
designs that no other design beats in cost, primary energy and CO2 together. The pipeline calls
`explore` to find the fronts before it makes its own strategies, and `conclude` after it has
evaluated them. Both work on the expected member, in which each uncertain input has its expected
value.
"""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from robust.plant.planning.parts import built
from robust.problems.base import StageResult, Strategies, TaskMap, group_by_case
from robust.problems.common.exports import export_plants
from robust.problems.common.planning import PlanningProblem
from robust.problems.common.tables import (
    recommended_strategies,
    stack_by_case,
    stack_each_by_case,
)
from robust.problems.seasonal import tasks
from robust.problems.seasonal.case import SeasonalCase
from robust.problems.seasonal.decision import SeasonalDecision
from robust.problems.seasonal.inputs.reading import Inputs
from robust.problems.seasonal.result_warnings import (
    ensemble_warnings,
    front_warnings,
    saving_warnings,
    year_check_warnings,
)
from robust.problems.seasonal.search import front
from robust.problems.seasonal.search.genetic import GeneticSearch
from robust.problems.seasonal.year_check import YearCheck, year_check_tables
from samplers.core.arrays import Array
from samplers.draws.members import expected_member
from scenarios.network.description import Network, Tree
from scenarios.network.positions import positions_m

DESIGNS_PER_TASK = 6  # a tuning choice; within a task, a solve can start from the one before


def _network_tables(network: Network, tree: Tree) -> dict[str, pd.DataFrame]:
    """Return the tables `nodes` and `pipes`, from which the map is drawn."""
    node_by_name = {node.name: node for node in network.nodes}
    places_m, drawn = positions_m(tree, node_by_name)
    nodes = {
        "name": tree.names,
        "kind": [node_by_name[name].type for name in tree.names],
        "x_m": places_m[:, 0],
        "y_m": places_m[:, 1],
        "drawn": drawn,
    }
    pipes = [
        (route.label, tree.names[parent], tree.names[node], route.length_m)
        for node, (parent, route) in enumerate(tree.feeds, 1)
    ]
    return {
        "nodes": pd.DataFrame(nodes),
        "pipes": pd.DataFrame(pipes, columns=["name", "from", "to", "length_m"]),
    }


def split_into_tasks(designs: Array) -> list[Array]:
    """Split a generation, indexed by [design, part], into one group of designs for each task."""
    firsts = range(0, len(designs), DESIGNS_PER_TASK)
    return [designs[first : first + DESIGNS_PER_TASK] for first in firsts]


class SeasonalProblem(PlanningProblem):
    """A seasonal study that is ready to run. Its cases are complete only after `explore`."""

    def __init__(self, inputs: Inputs) -> None:
        assert inputs.network is not None
        assert inputs.tree is not None
        assert inputs.years is not None
        self.inputs = inputs.uncertain
        self.correlation = inputs.correlation
        self.tables = _network_tables(inputs.network, inputs.tree)
        self._study = inputs.study
        self._years = inputs.years
        self._expected = expected_member(self.inputs)

        self.cases = []
        for name, (system, *under_options) in inputs.systems.items():
            placeholder = SeasonalDecision(system.largest)  # until `explore` sizes the reference
            options = {changed.option: changed for changed in under_options}
            limits = inputs.study.limits
            self.cases.append(
                SeasonalCase(name, system, inputs.years, placeholder, limits, options)
            )

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return each member's annual heat demand in MWh, which ranks it for `p0` to `p100`."""
        return self._years.annual_demand_MWh(members)

    def _find_starting_designs(self, task_map: TaskMap) -> dict[str, list[Array]]:
        """Give each case its reference design and its warm starts, and return its seeds.

        The seeds are the designs that start the genetic search. They are keyed by the case's name.
        """
        work = [(case, {"member": self._expected}) for case in self.cases]
        results = task_map("Relaxed designs", tasks.find_starting_designs, work)
        cases = []
        seeds = {}
        for case, starting in zip(self.cases, results, strict=True):
            reference = SeasonalDecision(starting.reference.design)
            warm_starts = [starting.reference, *starting.seeds]
            cases.append(replace(case, reference=reference, warm_starts=warm_starts))
            seeds[case.name] = [seed.design for seed in starting.seeds]
        self.cases = cases
        return seeds

    def _search_fronts(
        self, task_map: TaskMap, seeds: Mapping[str, list[Array]]
    ) -> dict[str, pd.DataFrame]:
        """Run the genetic searches, and return all designs that each case has tried.

        All cases run the same generation at the same time, so that their tasks share the workers.
        """
        days = {case.name: case.days_of(self._expected) for case in self.cases}
        searches = {
            case.name: GeneticSearch(case.system, seeds[case.name], stream)
            for case, stream in zip(self.cases, self._study.stream_names, strict=True)
        }
        generation_count = self._study.search.generations
        for generation in range(1, generation_count + 1):
            work = []
            for case in self.cases:
                for designs in split_into_tasks(searches[case.name].ask()):
                    work.append((case, {"days": days[case.name], "designs": designs}))
            label = f"Generation {generation} of {generation_count}"
            results = group_by_case(work, task_map(label, tasks.operate_designs, work))
            for name, search in searches.items():
                search.tell([row for result in results.get(name, []) for row in result.outcomes])
        return {name: search.tried_designs() for name, search in searches.items()}

    def _design_options(self, task_map: TaskMap, strategies: Strategies) -> None:
        """Add each option of each case to its strategies."""
        names = [(case, option) for case in self.cases for option in case.options]
        work = [(case.under(option), {"member": self._expected}) for case, option in names]
        designs = task_map("Options", tasks.design_option, work)
        for (case, option), design in zip(names, designs, strict=True):
            strategies[case.name][option] = SeasonalDecision(design, option=option)

    def _fit_limits(self, task_map: TaskMap) -> None:
        """Give each case the limits for its days, and a first start that keeps them."""
        work = [(case, {"member": self._expected}) for case in self.cases]
        results = task_map("Designs within the limits", tasks.design_within_limits, work)
        for position, (case, result) in enumerate(zip(self.cases, results, strict=True)):
            starts = [result.design, *case.descent_starts[1:]]
            self.cases[position] = replace(case.with_limits(result.limits), descent_starts=starts)

    def explore(self, task_map: TaskMap) -> StageResult:
        """Find each case's front, and return its named designs and the table `designs`."""
        seeds = self._find_starting_designs(task_map)
        tried_by_case = self._search_fronts(task_map, seeds)

        stage = StageResult()
        tables = {}
        for position, case in enumerate(self.cases):
            system = case.system
            tried = tried_by_case[case.name]
            designs = tried[system.columns].to_numpy()
            names = front.strategy_names(system, tried)
            stage.strategies[case.name] = {
                name: SeasonalDecision(designs[row]) for row, name in names.items()
            }
            stage.warnings += [f"{case.name}: {text}" for text in front_warnings(system, tried)]
            tables[case.name] = front.designs_table(system, tried, names)
            descent_starts = list(designs[front.descent_start_rows(system, tried)])
            self.cases[position] = replace(case, descent_starts=descent_starts)
        stage.tables["designs"] = stack_by_case(tables)
        if self._study.options:
            self._design_options(task_map, stage.strategies)
        limits = self._study.limits
        if limits.are_given and (limits.heeded_in_operation or limits.held_on_whole_year):
            self._fit_limits(task_map)
        return stage

    def _check_whole_years(
        self, task_map: TaskMap, recommended: Mapping[str, str], strategies: Strategies
    ) -> dict[str, dict[str, YearCheck | None]]:
        """Return the whole-year checks of the main strategies, by case and then by strategy.

        A design that several strategies share is checked once.
        """
        work = {}  # by a key that tells the designs of all cases apart
        key_of_strategy = {}
        for case in self.cases:
            always_checked = ("reference", "nominal", recommended[case.name], *case.options)
            for name, decision in strategies[case.name].items():
                if name in always_checked or front.is_front_strategy(name):
                    key = (case.name, decision.option, decision.design.tobytes())
                    key_of_strategy[case.name, name] = key
                    arguments = {"member": self._expected, "design": decision.design}
                    work[key] = (case.under(decision.option), arguments)

        results = task_map("The whole year", tasks.check_whole_year, list(work.values()))
        check_of_key = dict(zip(work, results, strict=True))
        checks: dict[str, dict[str, YearCheck | None]] = {case.name: {} for case in self.cases}
        for (case_name, name), key in key_of_strategy.items():
            checks[case_name][name] = check_of_key[key]
        return checks

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        """Check the main designs on the whole year, and return those tables and the warnings."""
        recommended = recommended_strategies(tables["summary"])
        checks = self._check_whole_years(task_map, recommended, strategies)
        evaluations = tables["evaluations"]

        case_tables = {}
        warnings = []
        for case in self.cases:
            case_tables[case.name] = year_check_tables(case, checks[case.name])
            limits = case.system.study.limits
            case_evaluations = evaluations[evaluations["case"] == case.name]
            texts = year_check_warnings(limits, checks[case.name], recommended[case.name])
            # Against a plant that stands, a saving can be small beside the days' error in the cost.
            judged = [recommended[case.name], *case.options] if self._study.assets else []
            texts += saving_warnings(checks[case.name], judged, self._study.money)
            texts += ensemble_warnings(limits, case_evaluations, recommended[case.name])
            warnings += [f"{case.name}: {text}" for text in texts]
        return StageResult(stack_each_by_case(case_tables), warnings)

    def export(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
        """Return each case's recommended plant, as a file that any study can include."""
        plants = {}
        for case in self.cases:
            rows = tables["schedule"][tables["schedule"]["case"] == case.name]
            option = "".join(rows.loc[rows["technology"] == "option", "asset"])
            system = case.under(option).system
            sizes = {
                site.part.name: site.standing + added
                for site, added in zip(system.sites, rows["size"], strict=False)
            }
            plants[case.name] = built(system.plant, sizes, default_node=system.tree.names[0])
        return export_plants(plants, self._study)


def build(inputs: Inputs) -> SeasonalProblem:
    """Build the seasonal problem from inputs that are free of mistakes."""
    return SeasonalProblem(inputs)
