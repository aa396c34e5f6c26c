"""The tables and warnings that a layout study adds once its strategies have been judged.

A member is one draw of the uncertain inputs. The strategy `perfect` gives each member the design
that is best for that member, which is called its *own* design here. A search's gap is the share by
which the optimum can at most exceed the value that the search found.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from robust.analysis.risk import risk_of
from robust.problems.base import StageResult, Strategies
from robust.problems.common.tables import stack_by_case
from robust.problems.layout.case import LayoutCase
from robust.problems.layout.designs.design import Design
from robust.problems.layout.designs.tables import PIPE
from robust.problems.layout.schema import LayoutStudy
from scenarios.core.errors import first_few

# Less unmet heat in a year than this counts as numerical noise, and gives no warning.
_NOTICEABLE_MWH = 1e-3
_TINY_MW = 1e-12  # keeps a town without demand from a division by zero
# Numerical tolerances: a search counts as finished if its gap is at most _GAP_FACTOR * the study's
# gap + _GAP_ALLOWANCE.
_GAP_FACTOR = 1.001
_GAP_ALLOWANCE = 2e-6
# From this gap on (ten times the value), the warning gives words in place of a percentage.
_HUGE_GAP = 10


def _rows_of(case: LayoutCase, table: pd.DataFrame) -> pd.DataFrame:
    return table[table["case"] == case.name]


def _street_use_table(case: LayoutCase, perfect: pd.DataFrame) -> pd.DataFrame:
    """Return, for each street, the share of the members whose own optimum builds it."""
    rows = _rows_of(case, perfect)
    counts = rows.loc[rows["part"] == PIPE, "name"].value_counts()
    shares = counts.reindex(case.names.streets, fill_value=0) / rows["member"].nunique()
    return pd.DataFrame({"street": shares.index, "built_share": shares})


def _designs_table(
    case: LayoutCase, designs: Mapping[str, Design], expected: pd.DataFrame
) -> pd.DataFrame:
    """Return a row for each strategy: its length, expected outcomes, and search bound and gap."""
    streets = case.town.streets
    town_MW = max(streets.mean_MW.sum(), _TINY_MW)
    batch = case.batch(expected)
    rows = []
    for strategy, design in designs.items():
        row = {
            "strategy": strategy,
            "streets": len(design.streets),
            "length_m": streets.length_m[design.streets].sum(),
            "demand_share": streets.mean_MW[design.streets].sum() / town_MW,
        }
        if outcomes := batch.outcomes(design, member=0):
            row |= outcomes.columns
        rows.append(row | asdict(design.proof))
    return pd.DataFrame(rows)


def _strategy_names(rows: pd.DataFrame) -> str:
    return first_few(list(rows["strategy"].unique()))


def _gap_warnings(searches: pd.DataFrame, target_gap: float) -> list[str]:
    """Return warnings about searches that ran out of time, and designs that have no proven gap."""
    warnings = []
    unfinished = searches[searches["gap"] > _GAP_FACTOR * target_gap + _GAP_ALLOWANCE]
    if len(unfinished):
        widest = unfinished["gap"].max()
        if widest < _HUGE_GAP:
            width = f"{100 * widest:.3g} %"
        else:
            width = "many times the value, which is near 0"
        warnings.append(
            f"{len(unfinished)} of {searches['gap'].count()} searches ended before the gap of "
            f"{100 * target_gap:g} % was proven ({_strategy_names(unfinished)}); the widest is "
            f"{width}. Each gave its best outline so far. For a closer proof, raise "
            "numerics.time_limit_s."
        )
    unproven = searches[searches["gap"].isna() & (searches["strategy"] != "reference")]
    if len(unproven):
        warnings.append(
            f"{_strategy_names(unproven)} has a pipe that is too narrow for the highest demand. "
            "Its shortfall is priced, but no gap is proven."
        )
    return warnings


def _breaks_chance_limit(study: LayoutStudy, evaluations: pd.DataFrame) -> bool:
    """Return whether `robust-chance` loses money for more training members than it may."""
    rows = evaluations[evaluations["strategy"] == "robust-chance"]
    if not len(rows):
        return False
    savings_EUR = rows.loc[rows["set"] == "training", "saving_EUR"].to_numpy(float)
    risk = replace(risk_of(study.risk), measure="chance")
    return bool(risk.value(savings_EUR) == -np.inf)


def _case_warnings(study: LayoutStudy, case: LayoutCase, evaluations: pd.DataFrame) -> list[str]:
    rows = _rows_of(case, evaluations)
    # `perfect` has a search for each member, and any other strategy one for all of them.
    searches = rows[(rows["strategy"] == "perfect") | ~rows["strategy"].duplicated()]

    warnings = _gap_warnings(searches, study.numerics.gap)
    if _breaks_chance_limit(study, rows):
        warnings.append("no design keeps the limit of `robust-chance` on losses.")
    if not case.may_fall_short:
        unmet_MWh = np.nanmax(searches["unmet_MWh"])
        if unmet_MWh > _NOTICEABLE_MWH:
            warnings.append(
                f"with the pipes of the catalogue, {unmet_MWh:.3g} MWh a year go unmet, as a limit "
                "is only just kept. They are priced; see economics.unmet_price_EUR_per_MWh."
            )
    return [f"{case.name}: {warning}" for warning in warnings]


def conclude(
    study: LayoutStudy,
    cases: Sequence[LayoutCase],
    expected: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
    strategies: Strategies,
) -> StageResult:
    """Return the table `designs` and the warnings about the searches.

    If several members have optima of their own, add `street_use`. The table `cross_application`
    gets the column `outline`, which is this problem's name for `design_of`.
    """
    result = StageResult()
    designs = {case.name: _designs_table(case, strategies[case.name], expected) for case in cases}
    result.tables["designs"] = stack_by_case(designs)
    if "perfect" in tables and len(tables["members"]) > 1:
        street_use = {case.name: _street_use_table(case, tables["perfect"]) for case in cases}
        result.tables["street_use"] = stack_by_case(street_use)
    if "cross_application" in tables:
        applied = tables["cross_application"]
        result.tables["cross_application"] = applied.assign(outline=applied["design_of"])
    for case in cases:
        result.warnings += _case_warnings(study, case, tables["evaluations"])
    return result
