"""How far a limit can be met, and the fronts from sweeping one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.risk import Risk
from robust.lp.cuts import Cut
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.member_data import BIOMASS, FOSSIL, MemberData
from robust.problems.sizing.model.outcomes import holds, misses, outcomes, planned, use_of
from robust.problems.sizing.schema import LIMITS, Front
from robust.problems.sizing.search.design import Design, design

_DECIMALS = dict(zip(LIMITS, (0, 1, 4), strict=True))


def nearest(setting: MemberData, name: str) -> float:
    """The strictest value that the largest plant reaches within the setting's other limits.

    It is that of the relaxation, and so no stricter one can be met.
    """
    at = LIMITS.index(name)
    free = {"start_EUR_per_MW": 0.0}
    units = {key: unit.model_copy(update=free) for key, unit in setting.plant.units.items()}
    plant = replace(setting.plant, units=units)
    setting = replace(setting, plant=plant, limits={**setting.limits, name: 0.0})
    member, is_own = Dispatcher(setting), np.array(setting.limited) == at
    numbers = member.numbers
    member.numbers = numbers._replace(
        prices_EUR_per_MWh=0 * numbers.prices_EUR_per_MWh,
        budgets=np.where(is_own, 0, numbers.budgets),
        miss_EUR=np.where(is_own, 1e3, numbers.miss_EUR),
    )
    sizes = setting.plant.largest.copy()
    # A store that loses by its size need not be at its best when it is largest.
    shares = (1, 0.1, 0.01, 0) if setting.store_losses[1] else (1,)
    stores = [sizes * np.r_[np.ones(len(sizes) - 2), share, 1] for share in shares]
    best = min(map(member.solve, stores), key=lambda one: one.running_EUR)
    use = use_of(setting, planned(setting, replace(best, on=best.outputs_MW > 0)))
    return setting.as_stated(use)[name]


def is_beyond(name: str, value: float, reachable: float) -> bool:
    looser = -1 if LIMITS.index(name) == FOSSIL else 1
    return looser * (reachable - value) > 1e-7 * max(abs(value), 1)


def shown(name: str, value: float) -> float:
    """Rounded to the side that can be met."""
    scale, looser = 10 ** _DECIMALS[name], -1 if LIMITS.index(name) == FOSSIL else 1
    return float(looser * np.ceil(looser * value * scale - 1e-6) / scale + 0.0)


def unreachable(setting: MemberData) -> str | None:
    """The first limit that cannot be met along with those before it, in words."""
    so_far: dict[str, float] = {}
    is_ample = setting.plant.largest[:-2][~setting.plant.of_type("biomass")].sum() >= (
        setting.demand_MW.max()
    )
    for name, value in setting.limits.items():
        if not (LIMITS.index(name) == BIOMASS and is_ample):
            reachable = nearest(replace(setting, limits=so_far), name)
            if is_beyond(name, value, reachable):
                within = f", within {' and '.join(so_far)}" if so_far else ""
                return (
                    f"limits.{name}: {value:g} cannot be met. The nearest value that can is "
                    f"{shown(name, reachable):g}, with the largest sizes allowed{within}."
                )
        so_far[name] = value
    return None


def limits_of(front: Front, given: Mapping[str, float]) -> dict[str, float]:
    """Those that stay as they are along the front."""
    own = {name: values[0] for name in LIMITS if (values := getattr(front, name))}
    both = {**given, **own}
    return {name: both[name] for name in LIMITS if name in both and name != front.swept}


def sweep(setting: MemberData, front: Front) -> pd.DataFrame:
    """A row for each value of the limit, from the loosest."""
    name, others = front.swept, limits_of(front, setting.limits)
    hopeless = unreachable(replace(setting, limits=others))
    reachable = np.nan if hopeless else nearest(replace(setting, limits=others), name)
    rows: list[dict[str, Any]] = []
    found: Design | None = None
    cuts: list[Cut] = []  # a stricter limit only raises the cost, so they stay below it
    for value in sorted(set(getattr(front, name)), reverse=LIMITS.index(name) != FOSSIL):
        row = {"limit": name, "value": value, "nearest": shown(name, reachable)}
        if hopeless or is_beyond(name, value, reachable):
            rows.append(row | {"status": "cannot-be-met"})
            continue
        own = replace(setting, limits=others | {name: value})
        if found is None or misses(own, planned(own, found.point.dispatches[0])).any():
            member = Dispatcher(own)
            member.cuts = cuts
            found = design([member], Risk(), found.point.sizes if found else None)
        year = planned(own, found.point.dispatches[0])
        row |= {"status": "ok" if holds(own, year) else "missed"}
        row |= dict(zip(own.plant.size_names, year.sizes, strict=True))
        rows.append(row | outcomes(own, year) | {"gap": found.gap, "search": found.search})
    return pd.DataFrame(rows)
