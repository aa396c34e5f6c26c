"""The entry point of a layout study: it builds the cases and hands them to the pipeline.

A case is one setting that is studied: the base case, or one value of a sweep. Each case has a town,
which is the map reduced to the numbers that a search needs. A member is one draw of the uncertain
inputs.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from robust.problems.base import StageResult, Strategies, TaskMap
from robust.problems.common.planning import PlanningProblem
from robust.problems.common.task_log import TaskLog
from robust.problems.layout import conclusions
from robust.problems.layout.case import LayoutCase, member_terms
from robust.problems.layout.designs.design import Design
from robust.problems.layout.designs.tables import TownNames
from robust.problems.layout.exports.files import export_files
from robust.problems.layout.inputs.reading import Inputs, SharedData
from robust.problems.layout.inputs.reduction import build_town
from robust.problems.layout.inputs.units import financings_of
from robust.problems.layout.map_tables import map_tables
from robust.problems.layout.model.town import Town
from robust.problems.layout.schema import Variation
from robust.problems.layout.search.outline_search import SearchSettings
from robust.problems.layout.search.relaxation import SearchMemory
from robust.problems.layout.years_case import YearsCase
from samplers.core.units import YEAR_H
from samplers.draws.members import expected_member
from samplers.ensembles.years import REAL_YEAR
from scenarios.plant.description import STANDING


def _town_names(shared: SharedData, town: Town) -> TownNames:
    """Return the map's names for the town's streets, nodes and sites."""
    street_map = shared.street_map
    map_rows = town.streets.map_rows
    map_nodes = np.unique(street_map.ends[:, map_rows])
    return TownNames(
        streets=list(street_map.streets["street"].iloc[map_rows]),
        nodes=[street_map.nodes[node] for node in map_nodes],
        sites=list(shared.sites["site"]),
    )


def _build_case(inputs: Inputs, shared: SharedData, name: str, variation: Variation) -> LayoutCase:
    study = inputs.study
    economics = study.economics.model_copy(update=variation.economics)
    is_included = (shared.street_map.buildings["building"] != variation.without).to_numpy()
    expected_terms = member_terms(economics, expected_member(inputs.uncertain))
    town = build_town(study, shared, is_included, expected_terms.demand_scale[0])
    return LayoutCase(
        name=name,
        towns={plant: replace(town, supply=supply) for plant, supply in shared.supplies.items()},
        names=_town_names(shared, town),
        economics=economics,
        other_financings=tuple(financings_of(study, shared.plants)[1:]),
        price_factors=shared.plants[STANDING].pumping_shares(study.price_factors),
        may_fall_short=bool(economics.unmet_price_EUR_per_MWh) or study.demand_is_uncertain,
        boilers_kg_per_MWh=study.individual_boilers.co2_kg_per_MWh,
        settings=SearchSettings(
            gap=study.numerics.gap, time_limit_s=study.numerics.time_limit_s, solver=study.solver
        ),
        demand_levels=study.numerics.demand_levels,
    )


def _case_with_years(
    inputs: Inputs, shared: SharedData, name: str, variation: Variation
) -> LayoutCase:
    """Return a case, together with its like in each real year if the study has any."""
    case = _build_case(inputs, shared, name, variation)
    years = {
        label: _build_case(inputs, of_year, name, variation)
        for label, of_year in shared.years.items()
    }
    return YearsCase(**vars(case), years=years) if years else case


def design_option(case: LayoutCase, log: TaskLog, *, option: str, expected: pd.DataFrame) -> Design:
    """Return the best design under an option, for the expected inputs. This is one task."""
    with log.stopwatch("optimise"):
        return case.batch(expected).best_design(0, option, [], SearchMemory())


class LayoutProblem(PlanningProblem):
    """A layout study that is ready to run. Its first case is the base case."""

    def __init__(self, inputs: Inputs) -> None:
        shared = inputs.shared
        assert shared is not None
        self._study = inputs.study
        self._shared = shared
        self.inputs = inputs.uncertain
        self.correlation = inputs.correlation

        variations = inputs.study.variations
        self.cases = [
            _case_with_years(inputs, shared, name, variation)
            for name, variation in variations.items()
        ]
        self.tables = map_tables(shared, self.cases, variations)

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return each member's yearly demand in MWh in the base case, if every street is built."""
        base = self.cases[0]
        in_own_year = [base] * len(members)
        if isinstance(base, YearsCase):
            in_own_year = [base.years.get(label, base) for label in members[REAL_YEAR]]
        town_MWh = YEAR_H * np.array([case.town.streets.mean_MW.sum() for case in in_own_year])
        demand_scale = member_terms(base.economics, members).demand_scale
        return pd.Series(town_MWh * demand_scale, members.index, name="annual_demand_MWh")

    def explore(self, task_map: TaskMap) -> StageResult:
        """Make each option a strategy, with the network that suits it best."""
        result = StageResult()
        expected = expected_member(self.inputs)
        work = [
            (case, {"option": option, "expected": expected})
            for case in self.cases
            for option in self._study.options
        ]
        designs = task_map("Designing options", design_option, work) if work else []
        for (case, _), design in zip(work, designs, strict=True):
            result.strategies.setdefault(case.name, {})[design.plant] = design
        return result

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        """Tabulate the strategies' designs, and how often each street is built."""
        expected = expected_member(self.inputs)
        return conclusions.conclude(self._study, self.cases, expected, tables, strategies)

    def export(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
        """Return the files of each case's recommended design, by their path under `exports/`."""
        expected = expected_member(self.inputs)
        return export_files(self._study, self._shared, self.cases, expected, tables)


def build(inputs: Inputs) -> LayoutProblem:
    """Return the problem of a study whose inputs are free of mistakes."""
    return LayoutProblem(inputs)
