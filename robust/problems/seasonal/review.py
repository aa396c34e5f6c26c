"""The check of the final designs on the whole year: its tables, and what it has to warn of."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from robust.problems.seasonal.case import SeasonalCase
from robust.problems.seasonal.model.accounts import OBJECTIVES
from samplers.core.series import to_stamps
from samplers.core.units import DAY_H, DAY_S
from scenarios.core.errors import first_few

_ERRORS = dict(zip(("cost_error", "primary_energy_error", "co2_error"), OBJECTIVES, strict=True))
_TOLERATED = {"cost_error": ("cost", 0.02), "primary_energy_error": ("primary energy", 0.05)}
_MUCH_UNMET = 0.005
_MUCH_LOSS = 0.02  # of the demand
_MORE_DAYS = "Raise numerics.days."


def _compared(found: Mapping[str, Any]) -> dict[str, float]:
    days, year = found["days"], found["year"]
    row = {
        error: days[name] / year[name] - 1 if year[name] else 0.0 for error, name in _ERRORS.items()
    }
    return row | {f"days_{name}": days[name] for name in (*OBJECTIVES, "unmet_MWh")} | dict(year)


def _by_day(case: SeasonalCase, found: Mapping[str, Any]) -> pd.DataFrame:
    system, edges_s = case.system, case.years.ensemble.edges_s
    noons_s = edges_s[: -1 : DAY_H // system.study.year.step_h] + DAY_S / 2
    columns: dict[str, Any] = defaultdict(float)
    columns["day"] = to_stamps(noons_s, system.study.timezone).tz_localize(None).normalize()
    columns["demand_MW"] = found["demand_MW"]
    for site, output_MW in zip(system.sources, found["output_MW"], strict=True):
        columns[f"{site.technology}_MW"] += output_MW
    for site, level_MWh in zip(system.stores, found["level_MWh"], strict=True):
        columns[f"{system.tree.names[site.node]}.{site.technology}_MWh"] = level_MWh
    return pd.DataFrame(columns)


def tables_of(case: SeasonalCase, checked: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """From the results of `tasks.check`, by strategy."""
    done = {name: found for name, found in checked.items() if found}
    if not done:
        return {}
    rows = [{"strategy": name} | _compared(found) for name, found in done.items()]
    days = pd.concat(
        {name: _by_day(case, found) for name, found in done.items()}, names=["strategy"]
    )
    return {"full_year": pd.DataFrame(rows), "operation": days.reset_index("strategy")}


def _named(strategies: Any) -> str:
    return first_few([f"`{name}`" for name in strategies])


def doubts(case: SeasonalCase, checked: Mapping[str, Any]) -> list[str]:
    said = []
    if failed := [name for name, found in checked.items() if not found]:
        said.append(f"the solver has failed on the whole year of {_named(failed)}.")
    rows = pd.DataFrame({name: _compared(found) for name, found in checked.items() if found}).T
    if rows.empty:
        return said
    for column, (words, most) in _TOLERATED.items():
        if len(off := rows[column].abs().loc[lambda error: error > most]):  # noqa: B023
            said.append(
                f"the representative days miss the whole year's {words} by up to "
                f"{100 * off.max():.1f} %, for {_named(off.index)}. {_MORE_DAYS}"
            )
    left_out = (rows["standing_pipe_loss_MWh"] - rows["pipe_loss_MWh"]) / rows["demand_MWh"]
    if len(left_out := left_out[left_out > _MUCH_LOSS]):
        said.append(
            f"pipes that stay hot all year would lose up to {100 * left_out.max():.1f} % of the "
            f"demand more than is counted, for {_named(left_out.index)}. The model's losses go "
            "with the flow."
        )
    allowed_MWh = (case.system.study.limits.unmet_share + 1e-6) * rows["demand_MWh"]
    if len(short := rows["unmet_MWh"][rows["unmet_MWh"] - rows["days_unmet_MWh"] > allowed_MWh]):
        said.append(
            f"on the whole expected year, up to {short.max():,.0f} MWh go unmet under "
            f"{_named(short.index)}, which is more than the representative days show. {_MORE_DAYS}"
        )
    return said


def ensemble_doubts(case: SeasonalCase, evaluations: pd.DataFrame, recommended: str) -> list[str]:
    said = []
    if len(stopped := evaluations.loc[~evaluations["settled"], "strategy"].unique()):
        said.append(
            f"the search for {_named(stopped)} was stopped before it had settled, so a cheaper "
            "design may exist. Raise numerics.time_limit_s or numerics.gap."
        )
    own = evaluations[evaluations["strategy"] == recommended]
    if broken := int((~own["eligible"]).sum()):
        said.append(
            f"`{recommended}` breaks the study's limits for {broken} of {len(own)} members."
        )
    unmet_shares = own["unmet_MWh"] * own["cost_EUR_per_MWh"] / own["cost_EUR"]
    if unmet_shares.mean() > max(_MUCH_UNMET, case.system.study.limits.unmet_share):
        said.append(
            f"`{recommended}` leaves {100 * unmet_shares.mean():.1f} % of the demand unmet, on "
            "average. Allow larger plants and pipes, or raise economics.unmet_price_EUR_per_MWh."
        )
    return said
