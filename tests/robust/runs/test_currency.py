"""A study in kroner gives the decisions of the study in euros, and its amounts times the rate."""

import html
import json
import re
import runpy
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from plotly.offline import get_plotlyjs
from typer.testing import CliRunner

import robust
from robust.cli import app
from robust.report.money_names import amount_name
from robust.report.page import render
from robust.runs.conversion import Conversion
from robust.runs.loading import load
from robust.runs.study_keys import recorded_keys
from tests.figures import STORED, open_stored
from tests.stored import pins

RATE = 7.46
KRONER = {"currency": "DKK", "currency_per_EUR": RATE}
TO_KRONER = Conversion("EUR", "DKK", RATE)
STALL = runpy.run_path(str(pins.HERE / "format-2/own-DKK/study/problem.py"))
PLAIN_AMOUNT = re.compile(
    r"(mean|cvar|mu_star|value_of_\w+?)(_low|_high)?|q05|median|q95|worst|\w+_regret|mu|sigma"
)
NAMING_COLUMNS = ("input", "outcome", "series", "swept")


def run(study, out=None, **keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return robust.run(study, out=out, overrides=keys, jobs=1, progress=False)


def assert_times_the_rate(in_kroner, in_euros, place):
    assert list(in_kroner) == [name.replace("EUR", "DKK") for name in in_euros], place
    for name, before in in_euros.reset_index(drop=True).items():
        after = in_kroner[name.replace("EUR", "DKK")].reset_index(drop=True)
        if "EUR" in name or PLAIN_AMOUNT.fullmatch(name):
            np.testing.assert_allclose(after, RATE * before, rtol=1e-9, err_msg=f"{place}, {name}")
        elif name in NAMING_COLUMNS:
            assert list(after) == [cell.replace("EUR", "DKK") for cell in before], place
        elif name != "rule":
            pd.testing.assert_series_equal(after, before, rtol=1e-9, obj=f"{place}, {name}")


def assert_close_to_stored(found, expected):
    slack = 1e-4 * expected.abs().max()  # leaves room for another processor
    np.testing.assert_allclose(found, expected, atol=slack)


def assert_no_euros(text):
    """Assert that euros are named only in the rate, and in the header of a user's file."""
    for allowed in ("currency_per_EUR", f"{RATE} for 1 EUR", "column</span> = price_EUR"):
        text = text.replace(allowed, "")
    assert not re.findall(r".{0,40}(?:EUR|€|\\u20ac).{0,40}", text)


def text_of(results):
    """Return the page and the notebook's view, without Plotly and the numbers in base64."""
    page = render(results._stored).replace(get_plotlyjs(), "") + results._repr_html_()
    return html.unescape(re.sub(r'"bdata":"[^"]*"', "", page))


@pytest.fixture(scope="module")
def stalls(tmp_path_factory):
    """The results of one problem in kroner, as they are read back from a folder, and in euros."""
    folder = tmp_path_factory.mktemp("stall")
    run(STALL["PROBLEM"], folder / "DKK", **STALL["KEYS"])
    keys = {key: value for key, value in STALL["KEYS"].items() if key not in KRONER}
    run(STALL["PROBLEM"], folder / "EUR", **keys)
    return robust.open_results(folder / "DKK"), robust.open_results(folder / "EUR")


def test_every_table_has_the_amounts_times_the_rate(stalls):
    kroner, euros = stalls
    for name, table in euros.tables.items():
        assert len(table)
        assert_times_the_rate(kroner.tables[name], table, name)
    assert list(kroner.schedule["rent_DKK"]) == [746]
    assert_no_euros(text_of(kroner))


def test_only_another_currency_needs_the_newer_format(stalls):
    kroner, euros = stalls
    assert (kroner.manifest["format"], kroner.currency) == (2, "DKK")
    assert (euros.manifest["format"], euros.currency) == (1, "EUR")
    assert kroner.manifest["size"] == "price_DKK"
    assert kroner.manifest["study"]["risk"]["loss_tolerance_DKK"] == 37.3
    assert not [key for key in euros.manifest["study"] if "currency" in key]


def test_a_rule_selects_the_same_members(stalls):
    kroner, euros = stalls
    assert list(kroner.discover()["rule"]) == list(kroner.rules["rule"])
    found = [
        (kroner.rules, euros.rules),
        (kroner.discover(above=100 * RATE), euros.discover(above=100)),
        (
            kroner.discover(outcome="regret_DKK", above=10 * RATE),
            euros.discover(outcome="regret_EUR", above=10),
        ),
    ]
    for in_kroner, in_euros in found:
        assert len(in_euros)
        for after, before in zip(in_kroner["rule"], in_euros["rule"], strict=True):
            assert "price_DKK" in after
            assert list(kroner.members.eval(after)) == list(euros.members.eval(before))


def test_explain_takes_and_gives_names_in_the_currency(stalls):
    kroner, euros = stalls
    expected = euros.explain(method="pawn").rename(index={"price_EUR": "price_DKK"})
    pd.testing.assert_frame_equal(kroner.explain(method="pawn"), expected)
    pd.testing.assert_frame_equal(kroner.explain(method="pawn", outcome="saving_DKK"), expected)
    with pytest.raises(robust.InputError, match=r'cannot be "saving_EUR".*saving_DKK'):
        kroner.discover(outcome="saving_EUR", below=0)


def test_a_manifest_without_its_rate_is_damaged(stalls, tmp_path):
    folder = shutil.copytree(stalls[0].folder, tmp_path / "results")
    manifest = pins.read_json(folder / "manifest.json")
    del manifest["study"]["currency_per_EUR"]
    pins.write_json(folder / "manifest.json", manifest)
    with pytest.raises(robust.InputError, match="is damaged"):
        robust.open_results(folder)


@pytest.mark.parametrize(
    "name", ["flexibility", "flexibility-mpc", "sizing", "seasonal", "shifting", "layout"]
)
def test_every_problem_is_shown_in_the_currency(name):
    euros = open_stored(name)
    inputs = load(STORED / name / "study", KRONER).inputs
    manifest = euros.manifest | {"study": recorded_keys(inputs.study), "notes": inputs.notes}
    # The remarks and warnings were worded for euros when the study was run.
    tables = euros.tables | {"verdict": euros.verdict.assign(remarks="")}
    kroner = robust.Results(manifest | {"warnings": []}, TO_KRONER.tables(tables), None)
    for table_name, table in tables.items():
        assert_times_the_rate(kroner.tables[table_name], table, table_name)

    text = text_of(kroner)
    assert_no_euros(text)
    assert f"{kroner._stored.recommended_rows[kroner.cases[0]]['mean']:,.0f}\xa0DKK" in text
    views = re.compile(r'data-view="(\w+)"')
    assert views.findall(text) == views.findall(text_of(euros))


def test_the_recorded_keys_convert_amounts_and_keep_a_users_names():
    keys = {"units.oil_EUR": {"type": "gas", "price_EUR_per_MWh": 100}}
    recorded = recorded_keys(load(STORED / "sizing/study", KRONER | keys).inputs.study)
    assert recorded["currency_per_EUR"] == RATE
    assert recorded["units"]["oil_EUR"]["price_DKK_per_MWh"] == 746
    assert recorded["uncertainty"]["prices"]["level_DKK_per_MWh"]["sd"] == 89.52
    assert recorded["sensitivity"]["outcome"] == "saving_DKK"
    assert_no_euros(json.dumps(recorded).replace("oil_EUR", ""))


def test_the_recorded_keys_are_as_they_were_typed():
    level = {"distribution": "scipy.norm", "parameters": {"scale": 90}, "max": 200}
    keys = {"units.gas.price_DKK_per_MWh": 500, "uncertainty.prices": {"level_DKK_per_MWh": level}}
    recorded = recorded_keys(load(STORED / "sizing/study", KRONER | keys).inputs.study)
    assert recorded["units"]["gas"]["price_DKK_per_MWh"] == 500
    recorded_level = recorded["uncertainty"]["prices"]["level_DKK_per_MWh"]
    assert (level | {"scale": 1}).items() <= recorded_level.items()


def test_a_case_is_named_by_its_price_in_the_currency():
    sweep = {"sweeps.heat_price_EUR_per_MWh": [50]}
    assert "heat-price-373" in load(STORED / "layout/study", KRONER | sweep).inputs.study.case_names
    study = load(STORED / "seasonal/study", KRONER).inputs.study
    assert study.case_names == ["55-35/excess-111.9"]


@pytest.mark.parametrize(
    "name", ["EUR.u_wall", "Hill_EUR - Mill.dn", "gas_EUR_MW", "co2_kg_per_EUR", "price_EURO"]
)
def test_other_names_are_no_amounts(name):
    assert amount_name(name, "DKK") == name


def test_a_rule_on_categories_keeps_their_names_and_matches_their_values():
    members = pd.DataFrame({"fee_EUR": [1.1, 2.3, 3.0], "tag": ["fee_EUR > 2", "b", "c"]})
    rules = pd.DataFrame({"rule": ["fee_EUR in [1.1, 2.3] and tag == 'fee_EUR > 2'"]})
    (rule,) = TO_KRONER.rules(rules, TO_KRONER.new_names(members))["rule"]
    assert list(TO_KRONER.columns(members).eval(rule)) == [True, False, False]


def command(*arguments, in_kroner):
    settings = ["--set", 'currency="DKK"', "--set", f"currency_per_EUR={RATE}"] * in_kroner
    result = CliRunner().invoke(app, [*map(str, arguments), *settings], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.slow
def test_a_replay_is_written_and_printed_in_the_currency(tmp_path):
    pin = STORED / "flexibility"
    arguments = [
        "simulate",
        pin / "study",
        "--supply",
        pin / "results/schedule.csv",
        "--step-s",
        300,
    ]
    command(*arguments, "--out", tmp_path / "euros", in_kroner=False)
    printed = command(*arguments, "--out", tmp_path / "kroner", in_kroner=True)
    assert_no_euros(printed)
    kroner = pd.read_csv(tmp_path / "kroner/savings.csv")
    euros = pd.read_csv(tmp_path / "euros/savings.csv")
    np.testing.assert_allclose(kroner["saving_DKK"], RATE * euros["saving_EUR"], rtol=1e-6)
    assert f"{kroner['saving_DKK'].max():,.0f}" in printed


@pytest.mark.slow
def test_a_back_test_is_written_and_printed_in_the_currency(tmp_path):
    pin = STORED / "backtest"
    days = pins.read_json(pin / "study/days.json")
    arguments = ["--first-day", days["first_day"], "--last-day", days["last_day"], "--jobs", 1]
    command("backtest", pin / "study", *arguments, "--out", tmp_path / "euros", in_kroner=False)
    printed = command("backtest", pin / "study", *arguments, "--out", tmp_path, in_kroner=True)
    assert_no_euros(printed)
    for name in ("backtest_summary.csv", "backtest_days.csv"):
        assert_no_euros((tmp_path / name).read_text())
        expected = RATE * pd.read_csv(tmp_path / "euros" / name)["saving_EUR"]
        assert_close_to_stored(pd.read_csv(tmp_path / name)["saving_DKK"], expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flexibility-mpc", "shifting-genetic", "seasonal"])
def test_a_whole_run_gives_the_stored_savings_times_the_rate(name, tmp_path):
    study = STORED / name / "study"
    options = ["--out", tmp_path, "--jobs", 1]
    for key, value in pins.RELEASED_WAY.get(name, {}).items():
        options += ["--set", f"{key}={json.dumps(value)}"]
    assert_no_euros(command("run", study, *options, in_kroner=True))
    kroner = robust.open_results(tmp_path)
    assert_no_euros(text_of(kroner))
    expected = RATE * open_stored(name).evaluations["saving_EUR"]
    assert_close_to_stored(kroner.evaluations["saving_DKK"], expected)
