import itertools

import numpy as np
import pytest
from scipy import optimize

from robust.analysis.risk import Risk
from robust.problems.seasonal.model.days import condense_year
from robust.problems.seasonal.schema import Limits
from robust.problems.seasonal.search.descent import _Descent, descend
from robust.problems.seasonal.search.front import spread_along_front
from robust.problems.seasonal.search.seeds import SeedSearch, reference_design
from robust.problems.seasonal.search.trials import Trials
from tests.robust.problems.seasonal.small import first_case

PLAIN = dict.fromkeys(("geothermal", "solar", "pits", "tanks")) | {"pipes.dn": [100, 150, 250]}
PLAIN |= {"year.step_h": 12, "numerics.gap": 1e-5, "economics.unmet_price_EUR_per_MWh": 5000}


def least(cost_of, pipe_choices):
    """Over all those pipes, each with the heat pump that suits them."""
    return min(
        optimize.minimize_scalar(
            lambda MW, pipes=pipes: cost_of(np.array([MW, *pipes])),
            bounds=(5, 30),
            options={"xatol": 0.02},
        ).fun
        for pipes in pipe_choices
    )


@pytest.mark.parametrize(("price", "is_connected"), [(5, True), (4000, False)])
def test_the_cheapest_seed_is_the_best_of_all_pipes(small_study, price, is_connected):
    case, year = first_case(small_study, PLAIN | {"excess_heat.price_EUR_per_MWh": [price]})
    trials = Trials(case.system, [condense_year(case.system, year)])
    (seed,) = SeedSearch(case.system, year).sweep(1)
    best = least(
        lambda d: trials.evaluate(d).costs_EUR[0], itertools.product([0], (2, 3), range(3))
    )
    assert trials.evaluate(seed).costs_EUR[0] < best * 1.001
    assert (seed[-1] > 0) == is_connected


@pytest.mark.parametrize("measure", ["mean", "cvar", "regret"])
def test_a_robust_design_is_the_best_by_its_measure(small_study, measure):
    case, year = first_case(small_study, PLAIN)
    days = condense_year(case.system, year)._replace(unmet_EUR_per_MWh=1500)
    members = [
        days._replace(profiles=days.profiles._replace(demand_MW=factor * days.profiles.demand_MW))
        for factor in (0.8, 1, 1.3)
    ]
    trials, targets = Trials(case.system, members), np.array([2e6, 2.3e6, 2.4e6])
    risk = Risk(measure, tail=0.34, perfect_EUR=np.array([1e5, 0, 2e5]))
    found = descend(trials, [np.array([25.0, 0, 3, 1])], risk=risk, reference_costs_EUR=targets)

    def loss(design):
        return -risk.value(targets - trials.evaluate(design).costs_EUR)

    assert found.is_settled
    assert loss(found.design) < least(loss, [(0, 3, 1), (0, 3, 2)]) + 1000


def test_a_limit_is_kept_at_a_cost_on_the_front(small_study):
    case, year = first_case(small_study)
    seeds, days = SeedSearch(case.system, year).sweep(4), condense_year(case.system, year)
    free = Trials(case.system, [days])
    shares, costs = np.array(
        [
            (one.outcomes[0]["primary_energy_share"], one.costs_EUR[0])
            for one in map(free.evaluate, seeds)
        ]
    ).T
    assert shares[-1] < 0.7 * shares[0]
    assert costs[0] == costs.min()
    limit = (shares[0] + shares[-1]) / 2
    limited = Trials(case.system, [days], limits=Limits(primary_energy_share=limit))
    found = limited.evaluate(descend(limited, seeds).design)
    assert 0.98 * limit < found.outcomes[0]["primary_energy_share"] <= limit
    assert found.costs_EUR[0] < 1.005 * np.interp(limit, shares[::-1], costs[::-1])


def test_the_reference_counts_excess_heat_that_needs_no_pipe_of_its_own(small_study):
    heat_pumps_MW = {}
    for node in ("Mill", "Factory"):
        case, year = first_case(small_study, PLAIN | {"excess_heat.available_MW": {node: 2}})
        heat_pumps_MW[node] = reference_design(case.system, year)[0]
    assert heat_pumps_MW["Factory"] - heat_pumps_MW["Mill"] == pytest.approx(2, abs=0.01)


def test_the_strategies_span_the_front():
    costs = np.array([5.0, 1, 2, 9, 1.1])
    assert spread_along_front(np.c_[costs, -costs], 3).tolist() == [1, 0, 3]
    assert len(spread_along_front(np.c_[costs, -costs], 9)) == 5


def test_a_descent_weighs_a_pipes_move_at_the_members_own_price_of_pipes(small_study):
    case, year = first_case(small_study, PLAIN | {"excess_heat.price_EUR_per_MWh": [5]})
    days = condense_year(case.system, year)
    barred = {}
    for factor in (1.0, 0.01):
        trials = Trials(case.system, [days._replace(investment_factors={"pipes": factor})])
        descent = _Descent(trials, Risk(), np.zeros(1), 1e6)
        narrow, wide = (trials.evaluate(np.array([16.0, 0, 3, last])) for last in (2, 3))
        descent._bar_bad_moves(narrow, wide)
        barred[factor] = bool(descent._barred_moves)
    # The wider pipe saves some pumping, which pays only if pipes are nearly free.
    assert barred == {1.0: True, 0.01: False}
