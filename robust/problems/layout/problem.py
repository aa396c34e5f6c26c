"""A layout study as the pipeline sees it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robust.problems.base import StageResult, Strategies, TaskMap
from robust.problems.common.planning import PlanningProblem
from robust.problems.layout import conclusions, map_tables
from robust.problems.layout.case import LayoutCase, terms_of
from robust.problems.layout.designs.tables import Names
from robust.problems.layout.exports import files
from robust.problems.layout.inputs.reading import Ground, Inputs, demand_is_uncertain
from robust.problems.layout.inputs.reduction import town_of
from robust.problems.layout.search.outline_search import Settings
from samplers.core.units import YEAR_H
from samplers.draws.members import expected_member


def _case(inputs: Inputs, ground: Ground, name: str, changes: Mapping[str, Any]) -> LayoutCase:
    study, street_map = inputs.study, ground.map
    economics = study.economics.model_copy(
        update={k: v for k, v in changes.items() if k != "without"}
    )
    counted = (street_map.buildings["building"] != changes.get("without")).to_numpy()
    scale = terms_of(economics, expected_member(inputs.uncertain)).scale[0]
    town = town_of(study, ground, counted, scale)
    nodes = np.unique(street_map.ends[:, town.streets.rows])
    names = Names(
        list(street_map.streets["street"].iloc[town.streets.rows]),
        [street_map.nodes[node] for node in nodes],
        list(ground.sites["site"]),
    )
    return LayoutCase(
        *(name, town, names, economics),
        may_fall_short=bool(economics.unmet_price_EUR_per_MWh) or demand_is_uncertain(study),
        boilers_kg_per_MWh=study.individual_boilers.co2_kg_per_MWh,
        settings=Settings(study.numerics.gap, study.numerics.time_limit_s, study.solver),
        demand_levels=study.numerics.demand_levels,
    )


class LayoutProblem(PlanningProblem):
    def __init__(self, inputs: Inputs) -> None:
        assert inputs.ground is not None
        self._study, self._ground = inputs.study, inputs.ground
        self.inputs, self.correlation = inputs.uncertain, inputs.correlation
        variations = inputs.study.variations
        self.cases = [_case(inputs, inputs.ground, *pair) for pair in variations.items()]
        self.tables = map_tables.tables(inputs.ground, self.cases, variations)

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """What would be sold in the base case, if every street were built."""
        base = self.cases[0]
        full_MWh = YEAR_H * base.town.streets.mean_MW.sum()
        scale = terms_of(base.economics, members).scale
        return pd.Series(full_MWh * scale, members.index, name="annual_demand_MWh")

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        expected = expected_member(self.inputs)
        return conclusions.conclude(self._study, self.cases, expected, task_map, tables, strategies)

    def export(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
        return files.files(self._ground, self.cases, expected_member(self.inputs), tables)


def build(inputs: Inputs) -> LayoutProblem:
    return LayoutProblem(inputs)
