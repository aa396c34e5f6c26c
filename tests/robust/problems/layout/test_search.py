"""The search against enumeration, and against the paper's full formulation."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.layout.paper import Money, full_model
from robust.analysis.risk import Risk
from robust.lp.program import Program
from robust.problems.layout.designs.best_design import search_design
from robust.problems.layout.designs.design import UNPROVEN
from robust.problems.layout.designs.rounding import round_design
from robust.problems.layout.model.districts import find_districts
from robust.problems.layout.model.operation import operate_as_built
from robust.problems.layout.model.pipes import LinearFit, fit_cost_and_loss, pipe_catalogue
from robust.problems.layout.schema import PipesSection
from robust.problems.layout.search.outline_search import SearchSettings
from robust.problems.layout.search.relaxation import SearchMemory
from scenarios.core.errors import InputError
from tests.robust.problems.layout.enumeration import all_values
from tests.robust.problems.layout.towns import (
    SIXTEEN,
    objective,
    random_pairs,
    searched,
    store,
    town,
    unit,
)


def limited_town(seed):
    """With narrow and mandatory streets, and a plant that may be too small."""
    rng = np.random.default_rng(1000 + seed)
    plant = unit(0, max_size=rng.choice([50, 0.4, 0.2]), investment_EUR=3e5 * (seed % 2))
    rules = {"mandatory": rng.random(7) < 0.1, "largest_size": rng.choice([21, 21, 21, 3, 5], 7)}
    pairs = random_pairs(seed, nodes=int(rng.integers(4, 8)), streets=7)
    return town(pairs, seed=seed, units=[plant], **rules)


def assert_proves(search, best_EUR):
    assert search.best.operation.value_EUR == pytest.approx(best_EUR, abs=2)
    assert best_EUR - 0.5 <= search.bound_EUR <= best_EUR + 5


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_that_of_enumeration(seed):
    small, wanted = limited_town(seed), objective(60.0 + 4 * seed)
    if len(values := all_values(small, wanted.terms)):
        assert_proves(searched(small, wanted), values.max())
    else:
        with pytest.raises(InputError, match="mandatory ones cannot all be supplied"):
            search_design(small, wanted, SearchSettings(0, 60), [], SearchMemory())


def test_each_risk_measure_finds_its_own_optimum():
    small = town(random_pairs(5, nodes=6, streets=7), seed=5)
    members = objective(
        [42.0, 60, 85, 110], [0.6, 1.0, 0.7, 0.9], [0.05, 0.03, 0.02, 0.03], max_levels=4
    )
    values, lengths = all_values(small, members.terms), set()
    for measure in ("mean", "cvar", "regret", "chance"):
        risk = Risk(measure, tail=0.5, max_loss_probability=0.1, perfect_EUR=values.max(axis=0))
        assert_proves(
            search := searched(small, replace(members, risk=risk)), risk.value(values).max()
        )
        lengths.add(len(search.best.outline))
    assert len(lengths) > 1


def test_few_levels_promise_no_more_than_all_members_get():
    small = town(SIXTEEN, units=[unit(0, 20.0, max_size=0.3), unit(0, 60.0, investment_EUR=1e5)])
    rates = np.linspace(0.4, 1, 9)
    few, all_ = (searched(small, objective(80.0, rates, max_levels=count)) for count in (3, 9))
    assert 0.97 < few.bound_EUR / all_.bound_EUR < 1


def papers_EUR(sixteen, price, **reading):
    model = full_model(sixteen, Money(price, 0.03, 30), **reading)
    return 1e3 * Program(model).solve().objective


def test_sixteen_streets_match_the_paper_with_its_own_lines():
    """Its three sources, and its equations 4 and 23, with a binary for every step."""
    sources = [unit(site, price, max_size=10.0) for site, price in enumerate((30.0, 40.0, 50.0))]
    sixteen = town(SIXTEEN, seed=3, sites=(0, 1, 12), units=sources)
    sixteen = replace(
        sixteen, pipe_cost=LinearFit(481.36, 1.4), pipe_loss=LinearFit(17.44e-6, 4.2e-8)
    )
    search = searched(sixteen, objective(70.0), gap=1e-4)
    assert 4 < len(search.best.outline) < 16
    expected = papers_EUR(sixteen, 70.0, always_served=False)
    assert search.best.operation.value_EUR == pytest.approx(expected, rel=2e-4)


def test_sixteen_streets_match_the_paper_with_new_plants_and_a_store():
    units = [
        unit(0, 25.0, investment_EUR=9e5, area_m2=3e3),
        unit(0, 45.0, investment_EUR=3e5),
        store(0),
    ]
    search = searched(sixteen := town(SIXTEEN, seed=3, units=units), objective(80.0))
    assert search.best.operation.unit_sizes.min() > 0.01
    assert_proves(search, papers_EUR(sixteen, 80.0, loss_follows_flow=False))


@pytest.mark.parametrize("seed", [0, 3, 13, 15])
def test_two_sites_feed_one_network(seed):
    sun = unit(
        1, 0.0, investment_EUR=3e5, available=np.array([0, 0.1, 0, 0.2, 0, 0.6]), area_m2=2e3
    )
    units = [unit(0, 20.0, max_size=0.15), unit(1, 50.0, investment_EUR=1e5), sun, store(seed % 2)]
    small = town(random_pairs(seed, nodes=8, streets=8), seed=seed, sites=(0, 7), units=units)
    search = searched(small, objective(90.0))
    assert len(set(search.best.outline.roots)) == 1
    assert (search.best.operation.outputs_MW[:2].max(axis=(1, 2)) > 0.01).all()
    # The paper's may also close a ring, which is worth a little.
    meshed_EUR = papers_EUR(small, 90.0, loss_follows_flow=False, from_one_end=False)
    assert 0.999 * meshed_EUR < search.best.operation.value_EUR < meshed_EUR + 2
    assert search.gap < 1e-5


@pytest.mark.parametrize(
    "falling", [{"price": [150.0, 90, 65, 35]}, {"rate": [1.0, 0.8, 0.5, 0.1]}]
)
def test_the_network_shrinks_to_nothing(falling):
    ((key, values),) = falling.items()
    found = [
        searched(town(SIXTEEN, seed=3), objective(**{"price": 110.0, key: one})) for one in values
    ]
    lengths = [len(search.best.outline) for search in found]
    assert lengths == sorted(lengths, reverse=True)
    assert lengths[0] > lengths[2] > lengths[3] == 0 == found[3].gap


def test_without_time_there_is_still_an_outline_and_a_true_bound():
    sixteen = town(SIXTEEN, seed=3)
    hurried, best = (
        searched(sixteen, objective(), time_limit_s=1e-9),
        searched(sixteen, objective()),
    )
    assert 0 < hurried.best.operation.value_EUR <= best.bound_EUR + 1
    assert best.bound_EUR < hurried.bound_EUR < np.inf
    assert hurried.gap == pytest.approx(hurried.bound_EUR / hurried.best.operation.value_EUR - 1)


def test_a_pipe_that_is_too_small_leaves_heat_unmet():
    line = town(
        [(0, 1), (1, 2)], mean_MW=np.array([[0.1, 0], [0.2, 0]]), length_m=np.full(2, 100.0)
    )
    found = searched(line, objective()).best
    pipes = round_design(line, objective(), found, UNPROVEN).design.pipe_sizes
    assert list(line.catalogue.dn[pipes]) == [100, 100]
    for scale in (1.0, 3.0):
        load_MW = scale * 0.3 * line.profiles[:, 0] + 200 * line.catalogue.loss_MW_per_m[pipes[0]]
        run = operate_as_built(line, objective(rate=scale, unmet=1e3), found.outline, pipes)
        assert run.unmet_MW[0] == pytest.approx(
            (load_MW - line.catalogue.capacity_MW[pipes[0]]).clip(0)
        )


def test_pipes_are_not_rounded_up_for_a_member_whose_shortfall_costs_less():
    line = town([(0, 1)], mean_MW=np.array([[0.3, 0]]), length_m=np.array([900.0]))
    members = [
        objective(rate=np.array([0.9, 0.95, 1.13]), unmet=price, max_levels=3)
        for price in (50, 1e4)
    ]
    designs = [round_design(line, one, searched(line, one).best, UNPROVEN) for one in members]
    chosen = [rounded.design.pipe_sizes[0] for rounded in designs]
    assert list(line.catalogue.dn[chosen]) == [100, 125]


def test_the_fitted_lines_give_the_totals_of_the_catalogue():
    sizes, rng = pipe_catalogue(PipesSection()), np.random.default_rng(0)
    loads_MW, lengths_m = rng.lognormal(-2, 1.3, 200), rng.uniform(50, 200, 200)
    lines = fit_cost_and_loss(sizes, loads_MW, lengths_m)
    for line, listed in zip(lines, (sizes.cost_EUR_per_m, sizes.loss_MW_per_m), strict=True):
        fitted = (line.fixed + line.per_MW * loads_MW) @ lengths_m
        assert fitted == pytest.approx(listed[sizes.sizes_for(loads_MW)] @ lengths_m)


def test_bridges_are_the_streets_without_which_something_is_cut_off():
    ends = np.array([(0, 1), (1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 4), (5, 6)]).T
    found = find_districts(ends, np.array([0]))
    assert list(np.flatnonzero(found.is_bridge)) == [0, 4, 7]
    assert list(found.downstream_sums(np.ones(8))) == [8, 8, 8, 8, 4, 4, 4, 1]
    assert list(np.flatnonzero(find_districts(ends, np.array([0, 4])).is_bridge)) == [7]


@pytest.mark.parametrize("mandatory", [False, True])
def test_a_street_that_is_a_little_too_narrow_for_one_member_is_still_built(mandatory):
    costs = {"substation_EUR": np.zeros(1), "connections_EUR": np.zeros(1)}
    narrow = {"largest_size": np.array([4]), "mandatory": np.array([mandatory])}
    line = town(
        [(0, 1)], empty=0, mean_MW=np.array([[1.0, 0]]), length_m=np.array([100.0]), **costs
    )
    mean_MW = line.streets.mean_MW * line.catalogue.capacity_MW[4] / line.peak_MW[0] / 0.81
    line = replace(line, streets=replace(line.streets, mean_MW=mean_MW, **narrow))
    members = objective(rate=np.r_[[0.75] * 19, 0.82], unmet=500)
    design = search_design(line, members, SearchSettings(0.0, 10), [], SearchMemory())
    assert list(design.pipe_sizes) == [4]
    assert np.isnan(design.proof.gap)
