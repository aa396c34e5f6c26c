"""Small towns in numbers, without any file."""

from dataclasses import replace

import numpy as np

from robust.periods.steps import Steps
from robust.problems.layout.model.objective import MemberTerms, Objective
from robust.problems.layout.model.pipes import LinearFit, pipe_catalogue, pumping_per_m
from robust.problems.layout.model.town import Streets, Supply, Town, Unit
from robust.problems.layout.schema import PipesSection
from robust.problems.layout.search.outline_search import OutlineSearch, SearchSettings
from robust.problems.layout.search.relaxation import SearchMemory

# A peak day, a cold one and a warm one, by [step, profile]: homes, and offices.
STEPS = Steps(12.0, 2, (5.0, 160.0, 200.0))
_SHAPES = np.array([[3.4, 2.0], [2.6, 3.9], [1.9, 1.0], [1.5, 2.4], [0.4, 0.1], [0.3, 0.4]])
PROFILES = _SHAPES / (STEPS.hours @ _SHAPES / 8760)
# 13 crossings, as in figure 2 of Résimont et al. (2021), whose streets are not given.
SIXTEEN = [
    *((0, 2), (1, 4), (2, 3), (3, 4), (2, 5), (3, 6), (4, 7), (5, 6)),
    *((6, 7), (5, 8), (6, 9), (7, 10), (8, 9), (9, 10), (9, 11), (10, 12)),
]


def unit(site, price=30.0, *, max_size=np.inf, investment_EUR=0.0, available=1.0, **more):
    ones = np.ones(len(STEPS))
    made = Unit(
        *(f"unit at {site}", site, False, investment_EUR > 0, max_size, investment_EUR, 0.0),
        *(price * ones, 100 * ones, available * ones),
    )
    return made._replace(**more)


def store(site, **more):
    return unit(site, 0.0, investment_EUR=2e3, available=0.99, is_store=True, **more)


def town(pairs, *, seed=0, sites=(0,), units=None, empty=0.3, **changes):
    rng, count, sizes = np.random.default_rng(seed), len(pairs), pipe_catalogue(PipesSection())
    mean_MW = rng.lognormal(-3.9, 0.9, (count, 2)) * (rng.random((count, 2)) < [0.9, 0.4])
    mean_MW[rng.random(count) < empty] = 0
    streets = Streets(
        *(np.arange(count), np.array(pairs).T, rng.uniform(60, 260, count)),
        cost_factor=rng.choice([0.8, 1.0], count),
        largest_size=np.full(count, len(sizes.dn) - 1),
        mandatory=np.zeros(count, bool),
        mean_MW=mean_MW,
        substation_EUR=24_588.0 * mean_MW.any(axis=1),
        connections_EUR=2e5 * mean_MW.sum(axis=1),
    )
    supply = Supply(STEPS, tuple(units or [unit(0, max_size=50.0)]), np.full(len(sites), 1000.0))
    return Town(
        *(replace(streets, **changes), np.array(sites), supply, PROFILES, PROFILES, sizes),
        pipe_cost=LinearFit(400.0, 120.0),
        pipe_loss=LinearFit(15e-6, 5e-6),
        substation_EUR_per_MW=17_905.0,
        pumping_per_m=pumping_per_m(PipesSection()),
        grid_EUR_per_MWh=np.array([150.0, 200, 100, 140, 60, 90]),
        grid_kg_per_MWh=np.full(len(STEPS), 250.0),
    )


def random_pairs(seed, *, nodes, streets):
    """A tree, and further streets, which may join the same two nodes again."""
    rng = np.random.default_rng(seed)
    pairs = [(int(rng.integers(max(node - 3, 0), node)), node) for node in range(1, nodes)]
    return pairs + [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(streets - len(pairs))]


def objective(price=70.0, rate=1.0, discount=0.03, *, unmet=None, **more):
    """Arrays give several members."""
    price, rate, discount = np.broadcast_arrays(*map(np.atleast_1d, (price, rate, discount)))
    ones = np.ones(len(rate))
    terms = MemberTerms(rate, rate, price, discount, ones, ones, np.zeros((len(rate), 0)), ones)
    return Objective(terms, 30, 0.0, unmet or 1000.0, bool(unmet), **more)


def searched(town, objective, *, gap=0.0, time_limit_s=60.0, solver="highs"):
    search = OutlineSearch(
        town, objective, SearchSettings(gap, time_limit_s, solver), SearchMemory()
    )
    search.run()
    return search
