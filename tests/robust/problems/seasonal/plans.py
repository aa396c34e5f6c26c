"""The product's results as the checker's plain numbers."""

import numpy as np

from robust.plant.blocks.seasonal_storage import levels_MWh
from robust.problems.seasonal.model.accounts import Dispatch
from robust.problems.seasonal.model.conditions import Profiles
from robust.problems.seasonal.model.operation import Operator
from robust.problems.seasonal.model.program import read_dispatch


def plan_of(system, design, profiles, dispatch):
    sent, (supply, back, excess_price) = dispatch.sent_MW.sum(axis=2), system.level
    sources = zip(system.sources, system.source_sizes(design), dispatch.output_MW, strict=True)
    stores = zip(system.stores, system.store_sizes(design), dispatch.level_MWh, strict=True)
    routes = zip(system.tree.feeds, system.pipe_dn(design), strict=True)
    return {
        **{"step_h": system.study.year.step_h, "supply": supply, "back": back, "ground": 10},
        **{"demand_MW": profiles.demand_MW.T, "air_degC": profiles.outdoor_degC},
        **{"yield_MW_per_m2": profiles.solar_MW_per_m2, "boost_MW": profiles.boost_MW},
        **{"price": profiles.price_EUR_per_MWh, "excess_price": excess_price},
        "sources": [(*site[:2], size, output) for site, size, output in sources],
        "stores": [(*site[:2], volume, level) for site, volume, level in stores],
        "pipes": [
            (parent, at + 1, route.length_m, int(dn), *sent[:, at])
            for at, ((parent, route), dn) in enumerate(routes)
        ],
        "loss_follows": system.study.pipes.loss_follows,
        "unmet_MW": dispatch.unmet_MW,
    }


def on_days(system, design, days):
    """The outcomes on the representative days, and their plan for every day of the year."""
    operator, count = Operator(system, len(days.repeats)), len(days.repeats)
    solution, outcomes, _ = operator.operate(design, days)
    model, slots = operator.program.model, np.arange(len(days.hours)).reshape(count, -1)
    slots = np.repeat(slots, days.repeats.astype(int), axis=0).ravel()
    stores = zip(model.stores.values(), system.kept_shares(system.store_sizes(design)), strict=True)
    levels = [levels_MWh(solution, block, days.repeats, kept) for block, kept in stores]
    dispatch = Dispatch(*(one[..., slots] for one in read_dispatch(solution, model)[:3]), levels)
    profiles = Profiles(*(one[slots] for one in days.profiles))
    return outcomes, plan_of(system, design, profiles, dispatch)
