"""The tables of a shifting study."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robust.problems.shifting.inputs.days import QUARTER_H, QUARTERS
from robust.problems.shifting.inputs.heating import clock
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.dispatch import CARRIERS, Dispatch
from robust.problems.shifting.model.district import District
from robust.problems.shifting.model.evaluator import Plan
from robust.problems.shifting.model.outcomes import Year, against, totals
from samplers.buildings.warm_up import STEP_S
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, W_PER_KW


def _by_quarter(district: District, **columns: Array) -> pd.DataFrame:
    names = [day.name for day in district.days]
    keys = {"day": np.repeat(names, QUARTERS)}
    keys["time_h"] = np.tile(QUARTER_H * np.arange(QUARTERS), len(names))
    return pd.DataFrame(keys | {name: np.ravel(one) for name, one in columns.items()})


def _shown_days(district: District) -> list[int]:
    """Those on which some start, or else one, to carry the store's size."""
    starts = [~np.isnan(day.starts.usual_s).all() for day in district.days]
    return np.flatnonzero(starts).tolist() or [0]


def plan_table(district: District, plan: Plan) -> pd.DataFrame:
    rows, step_min = [], district.study.shifting.step_min
    for at in _shown_days(district):
        day, minutes = district.days[at], step_min * plan["shifts"][at]
        for name, usual_s, shift_min in zip(
            district.consumers, day.starts.usual_s, minutes, strict=True
        ):
            times = (usual_s, usual_s - 60 * shift_min)
            rows.append(
                (day.name, name, shift_min, *(None if np.isnan(t) else clock(t) for t in times))
            )
    table = pd.DataFrame(rows, columns=["day", "consumer", "shift_min", "usual_start", "start"])
    return table.assign(store_MWh=plan["store_MWh"])


def comfort_table(district: District, plan: Plan) -> pd.DataFrame:
    parts, rows = [], np.arange(len(district.consumers))
    for at in _shown_days(district):
        starts, shifts = district.days[at].starts, plan["shifts"][at]
        heat_kWh = starts.power_W.sum(axis=2, dtype=float) * STEP_S / HOUR_S / W_PER_KW
        columns = {
            "heat_kWh": heat_kWh[rows, shifts],
            "extra_heat_kWh": heat_kWh[rows, shifts] - heat_kWh[:, 0],
            "least_change_K": starts.least_change_K[rows, shifts],
            "most_change_K": starts.most_change_K[rows, shifts],
            "room_at_start_degC": starts.at_start_degC[rows, shifts],
            "usual_room_at_start_degC": starts.at_start_degC[:, 0],
        }
        parts.append(pd.DataFrame(columns))
    keys = plan_table(district, plan)[["day", "consumer", "shift_min"]]
    return pd.concat([keys, pd.concat(parts, ignore_index=True)], axis=1)


def dispatch_table(district: District, year: Year) -> pd.DataFrame:
    """What each flow gives to a carrier, and negative what it takes: a step adds up to 0."""
    dispatch, days = Dispatch.of(district), district.days
    parts = {
        (carrier, name): share * flow_MW
        for name, flow_MW in dispatch.flows_MW(year.solution).items()
        for carrier, share in dispatch.flows[name].gives.items()
    }
    if district.study.storage:
        parts["heat", "store"] = dispatch.stored(year.solution)[0]
    needs_MW = (year.load_MW, [d.cooling_MW for d in days], [d.electricity_MW for d in days])
    for carrier, need_MW in zip(CARRIERS, needs_MW, strict=True):
        if any(carrier == known for known, _ in parts):
            parts[carrier, "load"] = -np.array(need_MW)
    tables = [
        _by_quarter(district, power_MW=one + 0.0).assign(carrier=carrier, flow=name)
        for (carrier, name), one in parts.items()
    ]
    return pd.concat(tables, ignore_index=True)[["day", "time_h", "carrier", "flow", "power_MW"]]


def operation_table(district: District, member: Member, year: Year, usual: Year) -> pd.DataFrame:
    return _by_quarter(
        district,
        load_MW=year.load_MW,
        reference_load_MW=usual.load_MW,
        demand_MW=year.demand_MW,
        reference_demand_MW=usual.demand_MW,
        level_MWh=Dispatch.of(district).stored(year.solution)[1],
        buy_EUR_per_MWh=member.buy_EUR_per_MWh,
        sell_EUR_per_MWh=member.sell_EUR_per_MWh,
    )


def comparison_tables(
    district: District, variants: Sequence[tuple[str, int]], years: Sequence[Year]
) -> Mapping[str, pd.DataFrame]:
    """The first variant is `neither`."""
    usual, rows, loads = totals(district, years[0]), [], []
    for (variant, limit_min), year in zip(variants, years, strict=True):
        keys: dict[str, Any] = {"variant": variant, "max_shift_min": limit_min}
        outcomes = against(totals(district, year), usual)
        share = outcomes["saving_EUR"] / usual["cost_EUR"] if usual["cost_EUR"] > 0 else np.nan
        rows.append(keys | outcomes | {"saving_share": share})
        loads.append(_by_quarter(district, load_MW=year.load_MW).assign(**keys))
    return {"comparison": pd.DataFrame(rows), "variant_loads": pd.concat(loads, ignore_index=True)}
