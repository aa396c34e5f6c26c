"""The case of Vandermeulen et al. (2020), on its real series."""

import pandas as pd
import pytest

import robust
from robust.physics.network import Simulator
from robust.problems.flexibility.problem import build
from robust.problems.flexibility.simulation.day import fill_lanes
from robust.runs.loading import load
from samplers.draws.members import expected_member

# The best that a separate prototype found for the expected demand, replayed at 10-second steps:
# the heat pump's saving in EUR, and the avoided peak in MWh at 95, 80 and 60 %.
FLOORS = {
    "winter-small": (3.2, 31.1, 33.4, 14.1),
    "winter-large": (10.2, 32.1, 33.2, 34.7),
    "winter-negative": (171.6, 24.4, 34.5, 36.6),
    "transition-small": (0.6, 14.5, 37.2, 36.6),
    "transition-large": (123.4, 22.5, 36.7, 38.1),
    "transition-negative": (1249.3, 16.5, 37.4, 23.7),
}


def claimed_and_replayed(reference_data, **overrides):
    inputs = load(reference_data / "genk/study.toml", {"uncertainty": {}} | overrides).inputs
    for case in build(inputs).cases:
        batch = case.batch(expected_member([]))
        optimum = batch.optimise_each(None)
        replay = batch.operation(Simulator(case.day.system.network, step_s=10), horizon_factor=2)
        outcomes = (batch.evaluate(optimum), replay.outcomes(optimum[0][None][fill_lanes(1)]))
        name, margin = ("saving_EUR", 3) if "pump" in case.name else ("avoided_peak_MWh", 0.3)
        yield case.name, *(item[name][0] for item in outcomes), margin


@pytest.mark.slow
def test_savings_reach_the_known_values(reference_data):
    floors = [value for row in FLOORS.values() for value in row]
    found = claimed_and_replayed(reference_data)
    for (case, claimed, replayed, margin), floor in zip(found, floors, strict=True):
        assert min(claimed, replayed) >= min(0.98 * floor, floor - margin), case
        assert claimed == pytest.approx(replayed, rel=0.015, abs=margin), case


@pytest.mark.slow
@pytest.mark.parametrize("day", ["2014-01-01", "2014-06-25", "2014-09-01", "2014-12-31"])
def test_claimed_savings_hold_in_a_finer_and_longer_replay(reference_data, day):
    for case, claimed, replayed, margin in claimed_and_replayed(reference_data, days={"a": day}):
        assert claimed == pytest.approx(replayed, rel=0.015, abs=margin), case


def test_the_network_holds_the_papers_heat(reference_data):
    inputs = load(reference_data / "genk/study.toml", {"uncertainty": {}}).inputs
    water_kg = build(inputs).cases[0].day.system.network.water_kg.sum()
    assert water_kg * 4186 * 10 / 3.6e9 == pytest.approx(36.86, abs=0.005)


@pytest.mark.slow
def test_the_whole_study(reference_data):
    study = reference_data / "genk/study.toml"
    with pytest.warns(UserWarning, match=r"would move at 6\.9 m/s|pressure drop"):
        results = robust.run(study, jobs=1, progress=False)
    assert len(results.evaluations) == 24 * 16 * 200
    assert (results.evaluations["status"] == "ok").all()
    savings = results.evaluations.set_index(["case", "member", "strategy"])["saving_EUR"].unstack()
    assert (savings["perfect"] == savings.max(axis=1)).all()
    means = results.summary.query("set == 'test' and case.str.contains('base')")
    sums = means.groupby("strategy")["mean"].sum()
    assert sums["robust-mean"] >= 0.85 * sums["perfect"]
    assert results.members["annual_demand_MWh"].mean() == pytest.approx(468_100, rel=0.01)


def test_the_bundled_network_is_genknet(reference_data):
    from scenarios.bundled import genk

    for name, keys in (("pipes.csv", "to"), ("nodes.csv", "node"), ("archetypes.csv", "node")):
        ours = genk.tables()[name].reset_index().set_index(keys).sort_index()
        theirs = pd.read_csv(reference_data / "genk" / name, index_col=keys).sort_index()
        theirs = theirs[ours.columns].astype(ours.dtypes)
        pd.testing.assert_frame_equal(ours, theirs)
