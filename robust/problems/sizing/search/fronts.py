"""The front of the cost over one limit: a design for each of the limit's values.

The front shows what a stricter yearly limit on biomass, CO2 or the renewable ratio costs. It is
made for the expected member, which has every uncertain input at its expected value.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.risk import Risk
from robust.lp.cuts import Cut
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.outcomes import holds, misses, outcomes, planned_year
from robust.problems.sizing.schema import LIMITS, Front
from robust.problems.sizing.search import limits
from robust.problems.sizing.search.design import Design, find_design


def _fixed_limits(front: Front, study_limits: Mapping[str, float]) -> dict[str, float]:
    """Return the limits that are not swept: the front's own, or else the study's."""
    fixed = {}
    for name in LIMITS:
        if name == front.swept:
            continue
        if front.values_of(name):
            fixed[name] = front.values_of(name)[0]
        elif name in study_limits:
            fixed[name] = study_limits[name]
    return fixed


def _keeps_limits(member_data: MemberData, design: Design) -> bool:
    year = planned_year(member_data, design.best.dispatches[0])
    return not misses(member_data, year).any()


def _design_columns(member_data: MemberData, design: Design) -> dict[str, Any]:
    year = planned_year(member_data, design.best.dispatches[0])
    return {
        "status": "ok" if holds(member_data, year) else "missed",
        **member_data.plant.size_columns(year.sizes),
        **outcomes(member_data, year),
        "gap": design.gap,
        "search": design.search,
    }


def sweep_front(member_data: MemberData, front: Front) -> pd.DataFrame:
    """Return a table with a row for each value of the front's limit, the loosest value first.

    In that order each search builds on the last. A stricter limit only raises the cost, so the
    earlier Benders cuts (lower bounds on the cost) stay valid. A design that already keeps the next
    value needs no search at all.
    """
    name = front.swept
    fixed_limits = _fixed_limits(front, member_data.limits)
    member_data = replace(member_data, limits=fixed_limits)
    fixed_limits_fail = limits.unreachable_limit_message(member_data) is not None
    strictest = np.nan if fixed_limits_fail else limits.strictest_value(member_data, name)

    rows: list[dict[str, Any]] = []
    design: Design | None = None
    cuts: list[Cut] = []
    for value in sorted(set(front.values_of(name)), reverse=limits.looser_sign(name) > 0):
        row = {"limit": name, "value": value, "nearest": limits.round_looser(name, strictest)}
        if fixed_limits_fail or limits.is_too_strict(name, value, strictest):
            rows.append(row | {"status": "cannot-be-met"})
            continue

        at_value = replace(member_data, limits=fixed_limits | {name: value})
        if design is None or not _keeps_limits(at_value, design):
            dispatcher = Dispatcher(at_value)
            dispatcher.cuts = cuts
            design = find_design([dispatcher], Risk(), design.best.sizes if design else None)
        rows.append(row | _design_columns(at_value, design))
    return pd.DataFrame(rows)
