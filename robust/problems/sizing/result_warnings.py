"""The results of a sizing study that should not be trusted as they stand."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from robust.problems.sizing.model.plant import Plant
from robust.problems.sizing.search.design import FINEST_GAP
from robust.problems.sizing.search.limits import shown
from scenarios.core.errors import first_few

_NOTABLE_UNMET_MWH = 0.01
_NOTABLE_SPILL = 0.002  # of the demand


def _gaps(plant: Plant, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    asked = max(plant.study.numerics.gap, FINEST_GAP)
    named = (("strategies", "strategy"), ("perfect", "member"), ("fronts", "front"))
    for name, column in named:
        if "search" not in (table := tables.get(name, pd.DataFrame())):
            continue
        late = table[table["search"].isin(["time-limit", "open"])]
        for (case, search), rows in late.groupby(["case", "search"], sort=False):
            which = f"{column} {first_few(list(map(str, rows[column].unique())))}"
            why = (
                "reached numerics.time_limit_s" if search == "time-limit" else "could go no further"
            )
            yield (
                f"{case!s}: the search for {which} {why}. The best design so far is given, with a "
                f"proven gap of up to {rows['gap'].max():.2%}, and not {asked:.2%}."
            )
    fixed = tables["evaluations"].query("strategy != 'perfect'")
    for case, rows in fixed[fixed["gap"] > 1.001 * asked].groupby("case", sort=False):
        if plant.study.uncertainty.model_fields_set:
            yield (
                f"{case!s}: in {len(rows)} evaluations the operation is proven only within "
                f"{rows['gap'].max():.2%} of the cost; see `gap`."
            )


def _fronts(table: pd.DataFrame) -> Iterator[str]:
    short = table[table["status"] != "ok"]
    for (case, front, status), rows in short.groupby(["case", "front", "status"], sort=False):
        values, nearest = first_few([f"{one:g}" for one in rows["value"]]), rows["nearest"].iloc[0]
        said = f"The nearest value that can is {nearest:g}."
        if status == "missed":
            said = "The closest design that was found is given."
        elif pd.isna(nearest):
            said = "The front's other limits already cannot."
        verb = "was not met with all the demand" if status == "missed" else "cannot be met"
        yield f"{case}, fronts.{front}: {rows['limit'].iloc[0]} = {values} {verb}. {said}"


def _spills(row: Mapping[Any, Any]) -> bool:
    demand_MWh = row["cost_EUR"] / row["lcoe_EUR_per_MWh"]
    return bool(row["spilled_MWh"] > _NOTABLE_SPILL * demand_MWh)


def _shortfalls(plant: Plant, row: Mapping[Any, Any]) -> Iterator[str]:
    limits = plant.study.limits
    if limits.renewable_ratio is not None and row["renewable_ratio"] < limits.renewable_ratio:
        yield f"reaches a renewable ratio of {shown('renewable_ratio', row['renewable_ratio']):g}"
    if limits.co2_kg_per_MWh is not None and row["co2_kg_per_MWh"] > limits.co2_kg_per_MWh:
        yield f"emits {shown('co2_kg_per_MWh', row['co2_kg_per_MWh']):g} kg/MWh"
    if limits.biomass_MWh is not None and row["biomass_used_MWh"] > limits.biomass_MWh + 0.5:
        yield f"takes {row['biomass_used_MWh']:,.0f} MWh of biomass"
    if row["unmet_MWh"] > _NOTABLE_UNMET_MWH:
        yield f"leaves {row['unmet_MWh']:,.2f} MWh unmet"
    if _spills(row):
        yield f"dumps {row['spilled_MWh']:,.0f} MWh"


def _expected_year(plant: Plant, table: pd.DataFrame) -> Iterator[str]:
    for row in table.groupby(["case", "strategy"], sort=False).tail(1).to_dict("records"):
        is_simulated = row["stage"] == "operation"
        is_fine = is_simulated and row["holds"] and not _spills(row)
        if (said := " and ".join(_shortfalls(plant, row))) and not is_fine:
            where = "simulated" if is_simulated else "planned"
            yield f"{row['case']}: in the expected year as {where}, `{row['strategy']}` {said}."


def _bounds(plant: Plant, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    for name in ("schedule", "fronts"):
        if plant.size_names[0] not in (table := tables.get(name, pd.DataFrame())):
            continue
        for case, rows in table.groupby("case", sort=False):
            if keys := plant.at_default_bounds(rows[plant.size_names].max().to_numpy(float)):
                what = "the recommended design" if name == "schedule" else "a design on a front"
                yield f"{case}: {what} is held back by the default of {' and '.join(keys)}."


def doubts(plant: Plant, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    yield from _gaps(plant, tables)
    if "fronts" in tables:
        yield from _fronts(tables["fronts"])
    yield from _expected_year(plant, tables["indicators"])
    yield from _bounds(plant, tables)
