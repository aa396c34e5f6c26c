"""The result tables of a shifting study.

A plan gives each consumer a *shift*, the time by which it starts its heating earlier, and says what
is built. A *carrier* is heat, cold or electricity. `docs/shifting.md` lists the tables' columns.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from robust.problems.shifting.inputs.days import QUARTER_H, QUARTERS, clock_time
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import District
from robust.problems.shifting.model.outcomes import Year, outcomes_against, totals
from robust.problems.shifting.model.plan import Plan
from robust.problems.shifting.search.comparison import Variant
from samplers.buildings.warm_up import STEP_S
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, W_PER_KW


def _quarter_table(district: District, **columns: Array) -> pd.DataFrame:
    """Return a row for each day and quarter of an hour, from columns by [day, quarter]."""
    names = [day.name for day in district.days]
    keys = {
        "day": np.repeat(names, QUARTERS),
        "time_h": np.tile(QUARTER_H * np.arange(QUARTERS), len(names)),
    }
    return pd.DataFrame(keys | {name: np.ravel(values) for name, values in columns.items()})


def _shown_days(district: District) -> list[int]:
    """Return the positions of the days on which some consumer starts its heating.

    If there is no such day, return the first, as the plan's table needs rows for the store's size.
    """
    has_start = [~np.isnan(day.starts.usual_s).all() for day in district.days]
    return np.flatnonzero(has_start).tolist() or [0]


def _start_time(start_s: float) -> str | None:
    return None if np.isnan(start_s) else clock_time(start_s)


def plan_table(district: District, plan: Plan) -> pd.DataFrame:
    """Return each consumer's shift and start on each day, with what is built in every row."""
    rows = []
    for position in _shown_days(district):
        day = district.days[position]
        shifts_min = district.study.shifting.step_min * plan.shifts[position]
        by_consumer = zip(district.consumers, day.starts.usual_s, shifts_min, strict=True)
        for consumer, usual_s, shift_min in by_consumer:
            start_s = usual_s - 60 * shift_min
            rows.append((day.name, consumer, shift_min, _start_time(usual_s), _start_time(start_s)))
    table = pd.DataFrame(rows, columns=["day", "consumer", "shift_min", "usual_start", "start"])
    site = district.sites[plan.plant]
    table["store_MWh"] = site.added_store_MWh(plan.added)
    if not district.study.assets and not site.completion:
        return table
    # Every plan has the same columns, whichever plant it is for.
    added = {one.label: 0.0 for other in district.sites.values() for one in other.additions}
    added |= {one.label: amount for one, amount in zip(site.additions, plan.added, strict=True)}
    columns = {f"added_{label}": amount for label, amount in added.items()}
    return table.assign(option=site.name if site.option else "", **columns)


def comfort_table(district: District, plan: Plan) -> pd.DataFrame:
    """Return what its shift does to each consumer's heat and room temperature on each day."""
    consumers = np.arange(len(district.consumers))
    day_tables = []
    for position in _shown_days(district):
        starts = district.days[position].starts
        shifts = plan.shifts[position]
        # Each consumer's heat for the day, by [consumer, shift]. Shift 0 is the usual start.
        heat_kWh = starts.power_W.sum(axis=2, dtype=float) * STEP_S / HOUR_S / W_PER_KW
        columns = {
            "heat_kWh": heat_kWh[consumers, shifts],
            "extra_heat_kWh": heat_kWh[consumers, shifts] - heat_kWh[:, 0],
            "least_change_K": starts.least_change_K[consumers, shifts],
            "most_change_K": starts.most_change_K[consumers, shifts],
            "room_at_start_degC": starts.at_start_degC[consumers, shifts],
            "usual_room_at_start_degC": starts.at_start_degC[:, 0],
        }
        day_tables.append(pd.DataFrame(columns))
    keys = plan_table(district, plan)[["day", "consumer", "shift_min"]]
    return pd.concat([keys, pd.concat(day_tables, ignore_index=True)], axis=1)


def dispatch_table(district: District, year: Year) -> pd.DataFrame:
    """Return the power that each flow gives to each carrier. What a flow takes is negative.

    The stores and the load are listed as flows, so a carrier's rows of one step add up to 0.
    """
    dispatch = Dispatch.of(district, year.plan.plant)
    powers_MW = dispatch.powers_MW(year.solution, year.member.terms(dispatch.site))
    market = year.member.market
    needs_MW = {"heat": year.load_MW, "cold": market.cold_MW, "electricity": market.electricity_MW}
    served_carriers = {carrier for carrier, _ in powers_MW}
    for carrier, need_MW in needs_MW.items():
        if carrier in served_carriers:
            powers_MW[carrier, "load"] = -need_MW

    flow_tables = [
        # Adding 0.0 turns -0.0 into 0.0.
        _quarter_table(district, power_MW=power_MW + 0.0).assign(carrier=carrier, flow=name)
        for (carrier, name), power_MW in powers_MW.items()
    ]
    table = pd.concat(flow_tables, ignore_index=True)
    return table[["day", "time_h", "carrier", "flow", "power_MW"]]


def operation_table(district: District, year: Year, reference_year: Year) -> pd.DataFrame:
    """Return the load and the demand with and without a plan, the stores' level and the prices."""
    dispatch = Dispatch.of(district, year.plan.plant)
    return _quarter_table(
        district,
        load_MW=year.load_MW,
        reference_load_MW=reference_year.load_MW,
        demand_MW=year.demand_MW,
        reference_demand_MW=reference_year.demand_MW,
        level_MWh=dispatch.of_stores(year.solution, "level_MWh").sum(axis=0),
        buy_EUR_per_MWh=year.member.market.buy_EUR_per_MWh,
        sell_EUR_per_MWh=year.member.market.sell_EUR_per_MWh,
    )


def comparison_tables(
    district: District, variants: Sequence[Variant], years: Sequence[Year]
) -> dict[str, pd.DataFrame]:
    """Return the tables `comparison` and `variant_loads`, with each variant's outcomes and load.

    A variant is the best plan if only shifts, only a store, both or neither are allowed. The first
    variant must be `neither`, as savings are measured against it.
    """
    reference = totals(district, years[0])
    reference_EUR = reference.columns["cost_EUR"]
    rows = []
    load_tables = []
    for variant, year in zip(variants, years, strict=True):
        keys: dict[str, Any] = {"variant": variant.measures, "max_shift_min": variant.max_shift_min}
        outcomes = outcomes_against(district, totals(district, year), reference)
        saving_share = outcomes["saving_EUR"] / reference_EUR if reference_EUR > 0 else np.nan
        rows.append(keys | outcomes | {"saving_share": saving_share})
        load_tables.append(_quarter_table(district, load_MW=year.load_MW).assign(**keys))
    return {
        "comparison": pd.DataFrame(rows),
        "variant_loads": pd.concat(load_tables, ignore_index=True),
    }
