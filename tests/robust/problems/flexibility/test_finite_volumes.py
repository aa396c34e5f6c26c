"""The paper's formulation against the compiled path, and a user's constraints."""

import hashlib
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import robust
from robust.analysis.cross_application import cross_apply
from robust.analysis.risk import Risk
from robust.problems.flexibility.finite_volumes import program
from robust.problems.flexibility.finite_volumes.substations import Counterflow
from robust.problems.flexibility.inputs import pyomo_checks
from robust.problems.flexibility.problem import build
from robust.problems.flexibility.search.batch import initial_guesses_K
from robust.runs.loading import load
from samplers.draws.members import draw_members, expected_member, in_batches
from scenarios.core.errors import InputError
from tests.studies import edit

COARSE = {"solver": "pyomo", "pyomo.step_s": 900}
OWN = COARSE | {"pyomo.constraints": "own.py:limit"}
ONE_CELL = {"pyomo.max_cells": 1}
PEAKY = {"plants": {"base": {"type": "base-peak", "base_ratio": 0.9}}}
BACKED = {"capacity_MW": 5.0, "backup_price_EUR_per_MWh": 35.0}
CHP = {"type": "chp", "fuel_price_EUR_per_MWh": 25.0, "efficiency_drop_per_K": 0.004}


def first_case(study, overrides):
    problem = build(load(study, overrides).inputs)
    return problem.cases[0], expected_member(problem.inputs)


def one_branch(study):
    """For the tests that solve often: the consumer at the end of the first pipe, alone."""
    for name in ("nodes.csv", "pipes.csv", "archetypes.csv"):
        if (path := study.with_name(name)).exists():
            lines = path.read_text().splitlines(keepends=True)
            path.write_text("".join(one for one in lines if not re.search("Fork|Church|Hill", one)))
    demand = study.with_name("demand.csv")
    pd.read_csv(demand, index_col=0)[["Mill"]].to_csv(demand)
    edit(study, "pipes.csv", "2500,300", "3000,200")


def simulated_EUR(case, member, rise_K):
    return case.compiled_batch(member).evaluate([rise_K])["saving_EUR"][0]


def write_own(study, *lines):
    body = "".join(f"    {line}\n" for line in lines)
    study.with_name("own.py").write_text(f"import pyomo.environ as pyo\ndef limit(m):\n{body}")


def test_the_exchanger_meets_its_design_points():
    house = Counterflow(47, 35, 15_000).cooling_K(np.array([57.0, 67.0]), np.array([1e4]))
    assert [57, 67] - house[0] == pytest.approx([37.04, 35.86], abs=0.006)
    tap = Counterflow.for_taps(60, 3e4).cooling_K(np.array([60.0]), np.array([3e4]))
    assert 60 - tap.item() == pytest.approx(20)


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        {},
        PEAKY,
        {"plants.pump": {"type": "heat-pump", "grid_fee_EUR_per_MWh": [*range(24)]} | BACKED},
        {"plants.pump": CHP | BACKED, "substations.model": "table", "substations.table": "t.csv"},
        PEAKY | {"plants.base.efficiency_drop_per_K": 0.002, "substations.model": "constant"},
        PEAKY | {"series.hot_water": {"file": "taps.csv", "unit": "kW"}},
        {"control.heating_curve": {"outdoor_degC": [-5, 10], "supply_degC": [70, 55]}},
    ],
)
def test_a_schedule_saves_the_same_in_both_models_as_the_cells_get_finer(study, overrides):
    study.with_name("t.csv").write_text("supply_degC,return_degC\n50,39\n70,35\n")
    demand_kW = pd.read_csv(study.with_name("demand.csv"), index_col=0)
    (0.1 * demand_kW).to_csv(study.with_name("taps.csv"))
    case, member = first_case(study, COARSE | overrides | {"numerics.step_s": 30})
    batch = case.compiled_batch(member)
    (rise_K,) = batch.optimise_each(None)
    saving_EUR = batch.evaluate([rise_K])["saving_EUR"][0]
    coarse, fine = (abs(case.meshed(member, k).saving_EUR(rise_K) / saving_EUR - 1) for k in (1, 4))
    assert saving_EUR > 10
    assert fine < min(coarse / 2, 0.025)


@pytest.mark.slow
def test_the_optima_agree_as_the_cells_get_finer(study):
    gaps = []
    for step_s in (900, 450):
        overrides = COARSE | PEAKY | {"pyomo.step_s": step_s, "numerics.step_s": 30}
        case, member = first_case(study, overrides)
        found, compiled = (
            simulated_EUR(case, member, batch.optimise_each(None)[0])
            for batch in (case.batch(member), case.compiled_batch(member))
        )
        gaps.append(abs(found / compiled - 1))
    assert gaps[1] < min(0.7 * gaps[0], 0.04)


def test_the_march_solves_the_programs_equations_even_in_a_short_pipe(study):
    edit(study, "pipes.csv", "Mill,Fork,1200", "Mill,Fork,3")
    case, row = first_case(study, COARSE | {"plants.pump": CHP | BACKED})
    member, rise_K = (
        case.meshed(row),
        case.limits.project(initial_guesses_K(case.day.knots_s, case.limits)[3:4])[0],
    )
    made = program.Program([member], case.limits, rise_K)
    for one in made.model.component_data_objects(pyo.Constraint):
        assert min(one.lslack(), one.uslack()) > -1e-6
    assert pyo.value(made.savings_EUR[0]) == pytest.approx(member.saving_EUR(rise_K))
    assert member.trajectory(rise_K).outlet_degC.max() <= 67 + 1e-6


def test_each_extensive_form_is_the_best_by_its_own_measure(uncertain_study):
    one_branch(uncertain_study)
    problem = build(load(uncertain_study, COARSE | PEAKY).inputs)
    case = problem.cases[0]
    rows = draw_members(problem.inputs, training=2, test=0, design="latin-hypercube", seed=1)
    ensemble, members = case.ensemble(rows), [case.meshed(row) for row in in_batches(rows, 1)]
    compiled = case.compiled_batch(rows)
    perfect_EUR = compiled.evaluate(compiled.optimise_each(None))["saving_EUR"]
    risks = [Risk(), Risk("cvar", tail=0.5), Risk("regret", perfect_EUR=perfect_EUR)]
    found_K = [ensemble.optimise(risk, [case.reference]) for risk in risks]
    savings_EUR = [[member.saving_EUR(rise_K) for member in members] for rise_K in found_K]
    for own, risk in enumerate(risks):
        values = risk.value(savings_EUR)
        assert values[own] > max(values.max() - 1e-3, values.min() + 0.01)


def test_a_constraint_binds_every_strategy_though_doing_nothing_would_beat_them(uncertain_study):
    one_branch(uncertain_study)
    write_own(
        uncertain_study,
        "m.hot = pyo.Constraint(range(60, 64), rule=lambda m, k: m.supply_degC[k] == 60)",
    )
    flat = {"plants": {"flat": {"type": "base-peak", "base_ratio": 5.0}}}
    few = {"ensemble.members": 2, "ensemble.test_members": 1, "risk.frontier_points": 0}
    out = uncertain_study.parent / "results"
    with pytest.warns(UserWarning, match="3 evaluations failed"):
        robust.run(
            uncertain_study, out=out, overrides=OWN | flat | few | ONE_CELL, jobs=1, progress=False
        )
    results = robust.open_results(out)
    rows = results.evaluations.set_index("strategy")
    assert set(rows.loc["reference", "status"]) == {"breaks-constraint"}
    assert set(rows.drop("reference")["status"]) == {"ok"}
    assert (rows.drop("reference")["saving_EUR"] < 0).all()
    assert {"p50", "robust-mean", "robust-cvar", "perfect"} < set(rows.index)
    made = results.strategies.query("strategy != 'reference'")
    for table in (made, pd.read_parquet(out / "perfect.parquet"), results.schedule):
        assert table["supply_degC"].to_numpy().reshape(-1, 97)[:, 60:64] == pytest.approx(60)
    source = uncertain_study.with_name("own.py").read_bytes()
    assert results.manifest["inputs"]["own.py"] == hashlib.sha256(source).hexdigest()


def test_a_constraint_on_the_network_binds_and_its_overshoot_is_told(study):
    write_own(
        study, 'm.old = pyo.Constraint(m.steps, rule=lambda m, t: m.arriving_degC["Hill", t] <= 59)'
    )
    case, row = first_case(study, OWN | PEAKY)
    batch, member = case.batch(row), case.meshed(row)
    (held_K,), (free_K,) = (
        batch.optimise_each(None),
        case.compiled_batch(row).optimise_each(None),
    )
    hill = member.mesh.network.names.index("Hill")
    assert member.trajectory(held_K).outlet_degC[:, 0, hill].max() == pytest.approx(59, abs=1e-4)
    held, free = batch.evaluate([held_K]), batch.evaluate([free_K])
    assert (held["status"], free["status"]) == ("ok", "breaks-constraint")
    assert 0 < held["saving_EUR"] < 0.9 * free["saving_EUR"]
    assert "passes your constraint `old` by" in case.verify(row, {"nominal": held_K})[-1]
    assert not case.verify(row, {"reference": case.reference})


def test_a_failed_solve_is_no_optimum(study, monkeypatch):
    monkeypatch.setitem(program._OPTIONS, "max_iter", 1)
    case, row = first_case(study, COARSE)
    batch, known = case.batch(row), {"reference": [case.reference]}
    table, _ = cross_apply(batch, row.index, known, perfect=True, made_for={})
    assert list(table["status"]) == ["ok", "not-solved"]
    assert np.isnan(table["saving_EUR"][1])
    with pytest.raises(InputError, match=r"cold/pump: no schedule .* expected inputs.*Maximum"):
        batch.optimise_each(None)


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("m.c = pyo.Constraint(expr=m.rise_K[0] >= 1)", "no schedule can change c"),
        ("m.c = pyo.Constraint(expr=m.rise_K[40] >= 11)", "own.py can be kept"),
        ('m.arriving_degC["Hil", 0]', "own.py, line 3: KeyError"),
        ("m.x = pyo.Var()", "adds x"),
        ("return m.rise_K[3] <= 1", "adds no constraint"),
    ],
)
def test_a_faulty_function_is_told(study, line, told, monkeypatch):
    monkeypatch.setitem(program._OPTIONS, "max_iter", 10)
    write_own(study, line)
    case, row = first_case(study, OWN | ONE_CELL)
    with pytest.raises(InputError, match=told):
        case.batch(row).optimise_each(None)


def test_the_named_program_is_the_one_that_runs(study):
    script = study.with_name("my-ipopt")
    script.write_text("#!/bin/sh\nexit 1\n")
    script.chmod(0o755)
    case, row = first_case(study, COARSE | {"pyomo.ipopt": "./my-ipopt"})
    with pytest.raises(InputError, match="did not exit normally"):
        case.batch(row).optimise_each(None)


def test_what_is_not_covered_is_refused_at_once(study, monkeypatch):
    monkeypatch.setattr(pyomo_checks, "find_spec", lambda name: None)
    overrides = {
        "strategies.use": ["mpc", "robust-chance"],
        "network.pump_efficiency": 0.7,
        "control.max_flow_kg_s": 90,
        "substations.consumers.Hill.max_flow_kg_s": 30,
        "plants.base.start_cost_EUR": 10,
        "pyomo.ipopt": "no-such-program",
        "pyomo.constraints": "own.py:limits",
    }
    write_own(study, "pass")
    with pytest.raises(InputError) as caught:
        load(study, COARSE | overrides)
    for text in (*overrides, "`mpc`", "`robust-chance`", '"robust-heat[pyomo]"', 'mean "limit"'):
        assert text in str(caught.value)
    with pytest.raises(InputError, match="would be ignored"):
        load(study, {"pyomo.constraints": "own.py:limit"})


def test_a_large_study_is_warned_of(uncertain_study):
    assert not load(uncertain_study, COARSE).warnings
    (warning,) = load(uncertain_study, {"solver": "pyomo", "ensemble.members": 100}).warnings
    assert "hours of one core" in warning


def test_a_check_runs_no_code_and_imports_no_solver(study):
    study.with_name("own.py").write_text("raise SystemExit(3)\ndef limit(model): ...\n")
    code = (
        f"import sys; from robust.runs.loading import load; load({str(study)!r}, {OWN!r}); "
        "assert not {'pyomo', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
