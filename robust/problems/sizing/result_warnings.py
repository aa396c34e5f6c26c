"""Warnings on the results of a sizing study that should not be trusted as they stand.

A search's *gap* is its proven distance from the optimum, as a share of the yearly cost. A *front*
is a series of designs for ever stricter values of one limit. A *case* is one electricity grid.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from robust.problems.sizing.decision import SizingDecision
from robust.problems.sizing.model.plant import Plant
from robust.problems.sizing.schema import LimitsSection
from robust.problems.sizing.search.design import FINEST_GAP, GAP_SLACK
from robust.problems.sizing.search.limits import round_looser
from scenarios.core.errors import first_few
from scenarios.plant.description import STANDING

# Smaller shortfalls than these get no warning. The thresholds are tuning choices.
_NOTABLE_UNMET_MWH = 0.01
_NOTABLE_BIOMASS_MWH = 0.5  # biomass used beyond the limit
_NOTABLE_SPILL = 0.002  # dumped heat, as a share of the demand
_NOTABLE_SAVING_SHARE = 0.25  # the part of a saving that is in doubt
_NOTABLE_STORE_H = 72  # a store's size, in hours of the peak demand

# The tables that hold the results of searches, each with the column that identifies a search.
_SEARCH_TABLES = {"strategies": "strategy", "perfect": "member", "fronts": "front"}
_EARLY_ENDINGS = {"time-limit": "reached numerics.time_limit_s", "open": "could go no further"}


def _design_gap_warnings(tables: Mapping[str, pd.DataFrame], target_gap: float) -> Iterator[str]:
    """Yield a warning for the searches of each case that ended outside the study's gap."""
    for name, column in _SEARCH_TABLES.items():
        table = tables.get(name, pd.DataFrame())
        if "search" not in table:
            continue
        unfinished = table[table["search"].isin(list(_EARLY_ENDINGS))]
        for (case, search), rows in unfinished.groupby(["case", "search"], sort=False):
            labels = first_few([str(label) for label in rows[column].unique()])
            yield (
                f"{case!s}: the search for {column} {labels} {_EARLY_ENDINGS[str(search)]}. "
                f"The best design so far is given, with a proven gap of up to "
                f"{rows['gap'].max():.2%}, and not {target_gap:.2%}."
            )


def _operation_gap_warnings(evaluations: pd.DataFrame, target_gap: float) -> Iterator[str]:
    """Yield a warning for each case with evaluations whose dispatch is outside the gap."""
    given_designs = evaluations.query("strategy != 'perfect'")
    unproven = given_designs[given_designs["gap"] > GAP_SLACK * target_gap]
    for case, rows in unproven.groupby("case", sort=False):
        yield (
            f"{case!s}: in {len(rows)} evaluations the operation is proven only within "
            f"{rows['gap'].max():.2%} of the cost; see `gap`."
        )


def _front_warnings(fronts: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for the values on each front that were missed or cannot be met."""
    failed = fronts[fronts["status"] != "ok"]
    for (case, front, status), rows in failed.groupby(["case", "front", "status"], sort=False):
        nearest = rows["nearest"].iloc[0]
        if status == "missed":
            cause = "was not met with all the demand. The closest design that was found is given."
        elif pd.isna(nearest):
            cause = "cannot be met. The front's other limits already cannot."
        else:
            cause = f"cannot be met. The nearest value that can is {nearest:g}."
        values = first_few([f"{value:g}" for value in rows["value"]])
        yield f"{case}, fronts.{front}: {rows['limit'].iloc[0]} = {values} {cause}"


def _dumps_heat(row: Mapping[Any, Any]) -> bool:
    demand_MWh = row["cost_EUR"] / row["lcoe_EUR_per_MWh"]  # the row has no column of the demand
    return bool(row["spilled_MWh"] > _NOTABLE_SPILL * demand_MWh)


def _shortfalls(limits: LimitsSection, row: Mapping[Any, Any]) -> Iterator[str]:
    """Yield a phrase for each way in which a row of `indicators` falls short."""
    ratio = row["renewable_ratio"]
    if limits.renewable_ratio is not None and ratio < limits.renewable_ratio:
        yield f"reaches a renewable ratio of {round_looser('renewable_ratio', ratio):g}"
    co2_kg_per_MWh = row["co2_kg_per_MWh"]
    if limits.co2_kg_per_MWh is not None and co2_kg_per_MWh > limits.co2_kg_per_MWh:
        yield f"emits {round_looser('co2_kg_per_MWh', co2_kg_per_MWh):g} kg/MWh"
    biomass_MWh = row["biomass_used_MWh"]
    if limits.biomass_MWh is not None and biomass_MWh > limits.biomass_MWh + _NOTABLE_BIOMASS_MWH:
        yield f"takes {biomass_MWh:,.0f} MWh of biomass"
    if row["unmet_MWh"] > _NOTABLE_UNMET_MWH:
        yield f"leaves {row['unmet_MWh']:,.2f} MWh unmet"
    if _dumps_heat(row):
        yield f"dumps {row['spilled_MWh']:,.0f} MWh"


def _expected_year_warnings(limits: LimitsSection, indicators: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each design that falls short in its last round and stage."""
    last_rows = indicators.groupby(["case", "strategy"], sort=False).tail(1)
    for row in last_rows.to_dict("records"):
        is_simulated = row["stage"] == "operation"
        if is_simulated and row["holds"] and not _dumps_heat(row):
            continue
        shortfalls = " and ".join(_shortfalls(limits, row))
        if shortfalls:
            how = "simulated" if is_simulated else "planned"
            yield f"{row['case']}: in the expected year as {how}, `{row['strategy']}` {shortfalls}."


def _default_bound_warnings(
    plants: Mapping[str, Plant], decisions: Mapping[str, SizingDecision], fronts: pd.DataFrame
) -> Iterator[str]:
    """Yield a warning for each case in which a size lies at a bound that the study did not set."""
    designs = [
        (
            case,
            "the recommended design",
            plants[decision.plant].size_columns(decision.sizes),
            plants[decision.plant],
        )
        for case, decision in decisions.items()
    ]
    if "storage_MWh" in fronts:  # It is not where no value of a front can be met.
        for case, rows in fronts.groupby("case", sort=False):
            largest = dict(rows.max(numeric_only=True))
            designs.append((str(case), "a design on a front", largest, plants[STANDING]))
    for case, subject, columns, plant in designs:
        if keys := plant.keys_at_default_bounds(columns):
            yield f"{case}: {subject} is held back by the default of {' and '.join(keys)}."


def _baseline_warnings(plant: Plant, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Yield a warning for each case whose saving rests much on how `reference` is run."""
    columns = ["saving_EUR", "cost_EUR", "gap", "unmet_MWh"]
    means = tables["evaluations"].groupby(["case", "strategy"])[columns].mean()
    unmet_EUR_per_MWh = plant.study.economics.unmet_price_EUR_per_MWh
    amount = plant.study.money.amount
    for case, strategy in tables["schedule"][["case", "strategy"]].to_numpy():
        reference = means.loc[case].loc["reference"]
        chosen = means.loc[case].loc[strategy]
        notable_EUR = _NOTABLE_SAVING_SHARE * chosen["saving_EUR"]
        unmet_EUR = unmet_EUR_per_MWh * (reference["unmet_MWh"] - chosen["unmet_MWh"])
        if unmet_EUR > notable_EUR > 0:
            yield (
                f"{case}: {amount(unmet_EUR, ',.0f')} of the mean saving is the price of heat that "
                "`reference` leaves unmet. Check economics.unmet_price_EUR_per_MWh."
            )
        unproven_EUR = reference["gap"] * reference["cost_EUR"]
        if unproven_EUR > notable_EUR > 0:
            yield (
                f"{case}: up to {amount(unproven_EUR, ',.0f')} of the mean saving may come from "
                "how `reference` is switched on and off. A lower numerics.gap may narrow that."
            )


def _lossless_store_warnings(plant: Plant, schedule: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each case that builds a large store whose loss the study leaves out."""
    study = plant.study
    if study.assets or study.operation or "loss_per_day" in study.storage.model_fields_set:
        return
    is_large = schedule["storage_MWh"] > _NOTABLE_STORE_H * plant.peak_MW
    for row in schedule[is_large].to_dict("records"):
        yield (
            f"{row['case']}: the store of {row['storage_MWh']:,.0f} MWh is assumed to lose no "
            "heat, which may be all that makes it pay. Set storage.loss_per_day, or describe the "
            "plant by [assets]."
        )


def result_warnings(
    plants: Mapping[str, Plant],
    decisions: Mapping[str, SizingDecision],
    tables: Mapping[str, pd.DataFrame],
) -> list[str]:
    """Return the warnings on a finished study's tables: open gaps, missed limits and bounds.

    `decisions` holds each case's recommended decision.
    """
    plant = plants[STANDING]
    study = plant.study
    target_gap = max(study.numerics.gap, FINEST_GAP)
    warnings = list(_design_gap_warnings(tables, target_gap))
    # Without uncertainty, the evaluations only repeat the designs' gaps, which are covered above.
    if study.uncertainty.model_fields_set:
        warnings += _operation_gap_warnings(tables["evaluations"], target_gap)
    if "fronts" in tables:
        warnings += _front_warnings(tables["fronts"])
    warnings += _expected_year_warnings(study.limits, tables["indicators"])
    warnings += _default_bound_warnings(plants, decisions, tables.get("fronts", pd.DataFrame()))
    warnings += _lossless_store_warnings(plant, tables["schedule"])
    if not plant.is_boiler_alone:
        warnings += _baseline_warnings(plant, tables)
    return warnings
