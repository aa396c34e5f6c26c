"""What follows once the strategies are judged: their figures, and the members' own outlines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.risk import risk_of
from robust.problems.base import StageResult, Strategies, TaskMap
from robust.problems.layout.case import LayoutCase
from robust.problems.layout.designs.design import Design
from robust.problems.layout.designs.tables import PIPE, design_in
from robust.problems.layout.schema import LayoutStudy
from samplers.draws.members import in_batches
from scenarios.core.errors import first_few

_MOST_OUTLINES, _OUTLINES_PER_TASK, _MEMBERS_PER_TASK = 100, 16, 256
_NOTICEABLE_MWH = 1e-3


def apply_outlines(
    case: LayoutCase, log: Any, *, designs: Mapping[int, Design], members: pd.DataFrame
) -> pd.DataFrame:
    with log.stopwatch("evaluate"):
        batch = case.batch(members)
        found = {key: batch.evaluate([one] * len(members)) for key, one in designs.items()}
    return pd.concat(
        pd.DataFrame(
            {"case": case.name, "outline": key, "member": members.index, "set": members["set"]}
        ).assign(**{name: outcomes[name] for name in ("saving_EUR", "unmet_MWh")})
        for key, outcomes in found.items()
    )


def _cross_application(
    cases: Sequence[LayoutCase], task_map: TaskMap, tables: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """Each training member's own design, on all members."""
    members, work = tables["members"].set_index("member"), []
    owners = members[members["set"] == "training"][:_MOST_OUTLINES]
    for case in cases:
        rows = tables["perfect"][tables["perfect"]["case"] == case.name].groupby("member")
        for few in in_batches(owners, _OUTLINES_PER_TASK):
            designs = {at: design_in(case.town, case.names, rows.get_group(at)) for at in few.index}
            parts = in_batches(members, _MEMBERS_PER_TASK)
            work += [(case, {"designs": designs, "members": part}) for part in parts]
    return pd.concat(task_map("Applying outlines", apply_outlines, work), ignore_index=True)


def _street_use(cases: Sequence[LayoutCase], perfect: pd.DataFrame) -> pd.DataFrame:
    parts = []
    for case in cases:
        own = perfect[perfect["case"] == case.name]
        counts = own.loc[own["part"] == PIPE, "name"].value_counts()
        shares = counts.reindex(case.names.streets, fill_value=0) / own["member"].nunique()
        parts.append(
            pd.DataFrame({"case": case.name, "street": shares.index, "built_share": shares})
        )
    return pd.concat(parts, ignore_index=True)


def _designs(case: LayoutCase, made: Mapping[str, Design], expected: pd.DataFrame) -> pd.DataFrame:
    streets, batch = case.town.streets, case.batch(expected)
    return pd.DataFrame(
        {"case": case.name, "strategy": name, "streets": len(own := design["streets"])}
        | {"length_m": streets.length_m[own].sum()}
        | {"demand_share": streets.mean_MW[own].sum() / max(streets.mean_MW.sum(), 1e-12)}
        | batch.outcomes(design, 0)
        | design["proof"]
        for name, design in made.items()
    )


def _warnings(study: LayoutStudy, case: LayoutCase, evaluations: pd.DataFrame) -> list[str]:
    own, said = evaluations[evaluations["case"] == case.name], []
    own = own[(own["strategy"] == "perfect") | ~own["strategy"].duplicated()]
    if len(open_ := own[own["gap"] > 1.001 * study.numerics.gap + 2e-6]):
        widest = open_["gap"].max()
        width = f"{100 * widest:.3g} %" if widest < 10 else "many times the value, which is near 0"
        said.append(
            f"{case.name}: {len(open_)} of {own['gap'].count()} searches ended before the gap of "
            f"{100 * study.numerics.gap:g} % was proven "
            f"({first_few(list(open_['strategy'].unique()))})"
            f"; the widest is {width}. Each gave its best outline so far. For a closer proof, "
            "raise numerics.time_limit_s."
        )
    if len(unproven := own[own["gap"].isna() & (own["strategy"] != "reference")]):
        said.append(
            f"{case.name}: {first_few(list(unproven['strategy'].unique()))} has a pipe that is too "
            "narrow for the highest demand. Its shortfall is priced, but no gap is proven."
        )
    chance = evaluations[
        (evaluations["case"] == case.name) & (evaluations["strategy"] == "robust-chance")
    ]
    savings_EUR = chance.loc[chance["set"] == "training", "saving_EUR"].to_numpy(float)
    if len(chance) and replace(risk_of(study.risk), measure="chance").value(savings_EUR) == -np.inf:
        said.append(f"{case.name}: no design keeps the limit of `robust-chance` on losses.")
    if not case.may_fall_short and (unmet_MWh := np.nanmax(own["unmet_MWh"])) > _NOTICEABLE_MWH:
        said.append(
            f"{case.name}: with the pipes of the catalogue, {unmet_MWh:.3g} MWh a year go unmet, "
            "as a limit is only just kept. They are priced; see economics.unmet_price_EUR_per_MWh."
        )
    return said


def conclude(
    study: LayoutStudy,
    cases: Sequence[LayoutCase],
    expected: pd.DataFrame,
    task_map: TaskMap,
    tables: Mapping[str, pd.DataFrame],
    strategies: Strategies,
) -> StageResult:
    designs = [_designs(case, strategies[case.name], expected) for case in cases]
    added = StageResult({"designs": pd.concat(designs, ignore_index=True)})
    if "perfect" in tables and len(tables["members"]) > 1:
        added.tables["street_use"] = _street_use(cases, tables["perfect"])
        added.tables["cross_application"] = _cross_application(cases, task_map, tables)
    for case in cases:
        added.warnings += _warnings(study, case, tables["evaluations"])
    return added
