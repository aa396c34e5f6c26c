"""What buildings pay for their substations and service pipes, however the streets are cut."""

from itertools import pairwise

import numpy as np
import pytest

from robust.problems.layout.model.totals import street_totals
from robust.problems.layout.problem import build
from samplers.draws.members import expected_member
from tests.robust.problems.layout.maps import homes, streets
from tests.robust.problems.layout.test_study import FEW_DAYS, recommended, value_EUR, with_demand

# Each street is 160 m long, so that every halving of `longest_m` keeps the earlier cuts.
FORK = [("A", [(0, 0), (160, 0)]), ("B", [(160, 0), (320, 0)]), ("C", [(160, 0), (160, 160)])]


def random_homes(seed):
    rng = np.random.default_rng(seed)
    along = [(x, 12) for x in rng.uniform(5, 300, 8)] + [(150, y) for y in rng.uniform(30, 120, 4)]
    kinds = rng.choice(["EFH", "GHA", "flat"], len(along))
    return homes(along, demand_MWh=rng.lognormal(3.8, 0.8, len(along)), type=kinds)


def values_by_cut(read, seed, keys):
    """Return the best value, and the cost of connecting every building, for ever finer cuts."""
    values_EUR, connections_kEUR = [], []
    files = {"streets_gpkg": streets(FORK), "buildings_gpkg": random_homes(seed)}
    for longest_m in (170, 85, 42):
        overrides = FEW_DAYS | keys | {"streets.longest_m": longest_m, "numerics.gap": 0}
        (case,) = build(read(overrides, **files).inputs).cases
        batch = case.batch(expected_member([]))
        values_EUR.append(batch.outcomes(batch.optimise_each(None)[0], 0).saving_EUR)
        connections_kEUR.append(street_totals(case.town, 0.0)[1:].sum())
    return values_EUR, connections_kEUR


@pytest.mark.parametrize("seed", range(3))
def test_finer_cuts_never_cost_value(read, seed):
    values_EUR, connections_kEUR = values_by_cut(read, seed, {})
    assert 0 < values_EUR[0] < values_EUR[-1]
    assert all(finer >= coarser - 0.01 for coarser, finer in pairwise(values_EUR))
    assert connections_kEUR == pytest.approx([connections_kEUR[0]] * 3)


def test_finer_cuts_cost_value_with_the_papers_substations(read):
    values_EUR, _ = values_by_cut(read, 0, {"substations.investment_EUR_per_street": 24_588})
    assert values_EUR[-1] < values_EUR[0]


def test_the_checker_confirms_the_price_of_each_building(read, tmp_path):
    read()
    results, demand_MW = with_demand(tmp_path, FEW_DAYS | {"economics.connection_rate": 0.9})
    assert (
        0
        < value_EUR(results, demand_MW)
        == pytest.approx(recommended(results)["saving_EUR"], rel=1e-5)
    )


def test_service_pipes_are_noted_as_priced_or_as_left_out(read):
    priced = " ".join(read().inputs.notes)
    assert "3,000 EUR for each building's substation; 363 EUR for a metre of service" in priced
    assert "40 m long. Their heat loss is left out" in priced
    free = " ".join(read({"substations.investment_EUR_per_street": 9000}).inputs.notes)
    assert "40 m long. Their cost and heat loss are left out" in free
    assert "cut more finely costs more" in free
