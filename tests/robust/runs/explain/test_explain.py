import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import robust
from robust.problems.common.stopwatch import Stopwatch
from robust.runs.execution.executor import Executor
from robust.runs.explain.checks import check_against_problem
from robust.runs.explain.explainer import Explainer
from robust.runs.loading import load
from samplers.draws.distributions import MeanAndSpread
from samplers.draws.members import UncertainInput, draw_members
from scenarios.study.common import Study

NORMAL = MeanAndSpread("normal", 0.0, 1.0)
INPUTS = [
    UncertainInput("noise.u", "u", "noise", NORMAL),
    UncertainInput("Hill.u", "u", "Hill", NORMAL),
    UncertainInput("seed", "noise", None, None),
]
HOURS = pd.date_range("2021-01-01", periods=3, freq="h", tz="UTC")


class Guess:
    """A decision d saves 2 d x - d², which is most at d = x. The regret is (x - d)²."""

    name, batch_size, reference, warnings = "only", 4096, 0.0, ()

    def __init__(self, members=None):
        if members is not None:
            noise = 12**0.5 * (members["seed"] * 0.61803e-6 % 1 - 0.5)
            self.members, self.x = (
                members,
                (members["noise.u"] + 2 * members["Hill.u"] + noise).to_numpy(),
            )

    def load_kernels(self):
        pass

    def batch(self, members):
        return Guess(members)

    def optimise_each(self, starts):
        return list(self.x)

    def evaluate(self, decisions):
        d, hill = np.array(decisions), self.members["Hill.u"].to_numpy()
        status = np.where((d == 2) & (hill > 1), "diverged", "ok")
        return {"status": status, "saving_EUR": 2 * d * self.x - d**2, "hill_MWh": hill}

    def trace(self, members, decision):
        return HOURS, {
            "load_MW": np.array([0 * members["Hill.u"], members["noise.u"], members["Hill.u"]])
        }


def explain(*, decision=1.0, correlation=None, risk=(), **section):
    problem = SimpleNamespace(inputs=INPUTS, correlation=correlation, cases=[Guess()])
    study = Study(sensitivity={"samples": 2048} | section, risk=dict(risk))
    check_against_problem(problem, study)
    members = draw_members(INPUTS, training=150, test=150, design="random", seed=0)
    strategies, batch = {"reference": 0.0, "nominal": decision}, Guess(members)
    evaluations = pd.concat(
        pd.DataFrame(batch.evaluate([d] * 300)).assign(
            case="only", strategy=n, member=members.index
        )
        for n, d in strategies.items()
    )
    summary = pd.DataFrame(
        {"case": "only", "strategy": list(strategies), "recommended": [False, True]}
    )
    so_far = {"members": members.reset_index(), "evaluations": evaluations, "summary": summary}
    watch = Stopwatch()
    explainer = Explainer(problem, study, Executor(jobs=1, stopwatch=watch, progress=False), watch)
    tables = explainer.tables(so_far, {"only": strategies}, {"only": "nominal"})
    return SimpleNamespace(**tables, warnings=explainer.warnings)


def column(found, name):
    return found.sensitivity.set_index("input")[name].to_dict()


@pytest.mark.parametrize(
    ("by", "exact"),
    [
        ("parameter", {"u": 5 / 6, "noise": 1 / 6}),
        ("kind", {"buildings": 5 / 6, "noise": 1 / 6}),
        ("neighbourhood", {"noise (neighbourhood)": 1 / 6, "Hill": 4 / 6, "noise": 1 / 6}),
        ("input", {"noise.u": 1 / 6, "Hill.u": 4 / 6, "seed": 1 / 6}),
    ],
)
def test_inputs_are_grouped_as_asked(by, exact):
    found = explain(by=by)
    assert column(found, "total") == pytest.approx(exact, abs=0.03)
    assert not found.warnings


def test_regret_and_other_outcomes():
    # For x = a + b, the first-order variance of a in x² is that of a², and b is uniform.
    alone = np.array([2 * 5**2, 0.8])
    regret = explain(outcome="regret_EUR", strategy="reference", samples=8192)
    exact = alone / (alone.sum() + 4 * 5)
    assert list(column(regret, "first_order").values()) == pytest.approx(exact, abs=0.04)
    assert column(explain(outcome="hill_MWh"), "total") == pytest.approx(
        {"u": 1, "noise": 0}, abs=1e-9
    )


def test_a_series_is_explained_hour_by_hour():
    found = explain(series="load_MW", by="input", samples=64)
    total = found.hourly_sensitivity.pivot(index="time", columns="input", values="total")
    assert total.loc[HOURS[0]].isna().all()
    assert total.loc[HOURS[1:], ["noise.u", "Hill.u"]].to_numpy() == pytest.approx(
        np.eye(2), abs=1e-9
    )
    assert not found.warnings


def test_an_expansion_leaves_noise_unexplained_and_says_so():
    found = explain(method="pce", samples=512)
    noise = found.sensitivity.set_index("input").loc["noise"]
    assert column(found, "total")["u"] == pytest.approx(5 / 6, abs=0.03)
    assert np.isnan(noise["total"])
    assert noise["total_low"] <= 1 / 6 <= noise["total_high"]
    assert "cannot follow noise" in found.warnings[0]


def test_correlated_inputs_need_one_group_or_shapley_effects():
    matrix = np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    with pytest.raises(robust.InputError, match=r'"noise\.u" and "Hill\.u" are correlated'):
        explain(correlation=matrix, by="input")
    assert column(explain(correlation=matrix), "total")["u"] == pytest.approx(7 / 8, abs=0.02)
    effects = column(explain(correlation=matrix, by="input", method="shapley"), "shapley")
    assert list(effects.values()) == pytest.approx([19 / 64, 37 / 64, 1 / 8], abs=0.02)


def test_failures_cost_the_indices_and_not_the_study():
    found = explain(decision=2.0, samples=256)
    assert found.sensitivity["total"].isna().all()
    assert "lie where `Hill.u` > 1" in found.warnings[0]
    assert (
        explain(decision=2.0, samples=256, allow_failures=True).sensitivity["total"].notna().all()
    )


def test_a_study_samples_on_to_a_width():
    rows = explain(samples=16, width=0.1).sensitivity
    assert (rows["total_high"] - rows["total_low"]).max() <= 0.1
    assert rows["runs"].iloc[0] > 64


def test_given_data_indices_and_rules_come_from_the_members():
    found = explain(method="delta")
    assert column(found, "runs") == {"noise.u": 300, "Hill.u": 300}
    assert column(found, "rank") == {"noise.u": 2, "Hill.u": 1}
    assert found.rules["confirmed"].tolist() == [True, True]
    assert (found.rules["density"] > found.rules["base_rate"]).all()


def test_a_loss_is_what_the_risk_section_calls_one():
    plain, tolerant = (
        explain(samples=8, risk={"loss_tolerance_EUR": limit}).rules["base_rate"].iloc[0]
        for limit in (0, 5)
    )
    assert (plain, tolerant) == pytest.approx(ndtr(np.array([0.5, -2]) / 6**0.5), abs=0.08)


def test_a_check_refuses_sobol_indices_of_correlated_neighbourhoods(uncertain_study):
    correlated = {"uncertainty.correlation.neighbourhoods": 0.5}
    with pytest.raises(robust.InputError, match='by = "parameter" or "kind", or use method "shap'):
        load(uncertain_study, correlated | {"sensitivity.by": "neighbourhood"})
    load(uncertain_study, correlated | {"sensitivity.by": "parameter"})


def test_inputs_that_move_as_one_share_their_effect_equally():
    matrix = np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]])
    effects = column(explain(correlation=matrix, by="input", method="shapley"), "shapley")
    assert list(effects.values()) == pytest.approx([0.45, 0.45, 0.1], abs=0.01)


def test_stored_results_explain_themselves(results):
    opened = robust.open_results(results.folder)
    found = opened.explain("cold/base", strategy="nominal", outcome="demand_MWh")
    assert found["first_order"].idxmax() == "Mill.u_wall"
    assert not found.index.str.contains("seed").any()
    regret = opened.explain("cold/pump", outcome="regret_EUR", method="pawn")
    assert regret.equals(results.explain("cold/pump", outcome="regret_EUR", method="pawn"))


@pytest.mark.filterwarnings("ignore:.*confirm no rule")  # six test members cannot
def test_stored_results_give_rules_in_terms_of_the_members(results):
    limit_MWh = results.evaluations.query("case == 'cold/base'")["demand_MWh"].median()
    found = results.discover("cold/base", outcome="demand_MWh", above=limit_MWh)
    assert found["rule"].str.fullmatch(r"annual_demand_MWh > [\d.]+").all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.explain(), "case: must be named"),
        (lambda r: r.explain("cold/bse"), 'Did you mean "cold/base"'),
        (lambda r: r.explain("cold/base", method="sobol"), "runs of their own"),
        (lambda r: r.explain("cold/pump", outcome="avoided_peak_MWh"), "outcome: cannot be"),
        (lambda r: r.discover("cold/base", strategy="nomnal"), 'Did you mean "nominal"'),
        (lambda r: r.discover("cold/base", outcome="regret_EUR"), "needs a limit"),
        (lambda r: r.discover("cold/base", below="0"), "must be a number"),
    ],
)
def test_a_wrong_question_to_stored_results_is_named(results, call, message):
    with pytest.raises(robust.InputError, match=message):
        call(results)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"method": "delta", "by": "kind"}, "one input at a time"),
        ({"method": "pawn", "series": "load_MW"}, "needs new runs"),
        ({"method": "shapley", "second_order": True}, "no such indices"),
        ({"strategy": "perfect"}, "strategy: cannot be"),
        ({"strategy": "reference"}, "strategy: cannot be"),
    ],
)
def test_a_wrong_section_is_refused_when_it_is_read(uncertain_study, section, message):
    with pytest.raises(robust.InputError, match=message):
        load(uncertain_study, {"sensitivity": section})


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"series": "load"}, 'Did you mean "load_MW"'),
        ({"outcome": "avoided_peak_MWh"}, 'cold/pump has no "avoided_peak_MWh"'),
        ({"max_runs": 100}, "first round"),
    ],
)
def test_what_a_case_lacks_is_refused_before_the_work(uncertain_study, section, message):
    with pytest.raises(robust.InputError, match=message):
        robust.run(uncertain_study, jobs=1, overrides={"sensitivity": section}, progress=False)


def test_the_plants_load_hour_by_hour_and_its_figure(uncertain_study, tmp_path):
    section = {
        "samples": 16,
        "series": "load_MW",
        "by": "kind",
        "cases": ["cold/pump"],
        "second_order": True,
    }
    overrides = {"sensitivity": section, "strategies.use": ["nominal"]}
    robust.run(uncertain_study, out=tmp_path / "out", jobs=1, overrides=overrides, progress=False)
    opened = robust.open_results(tmp_path / "out")
    total = opened.hourly_sensitivity.pivot(index="time", columns="input", values="total")
    assert len(total) == 24
    assert total["price"].max() < 1e-6 < 0.5 < total["buildings"].min()
    line = opened.plot.hourly_sensitivity("cold/pump").data[0]
    assert line.y == pytest.approx(total[line.name].to_numpy(), rel=1e-6)


def test_a_check_imports_no_heavy_library(uncertain_study):
    script = (
        "import sys; from robust.runs.loading import load; load(sys.argv[1], {'sensitivity': {}});"
        "print(*{'chaospy', 'SALib', 'sklearn', 'numba'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, uncertain_study], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.strip()) == (0, "")
