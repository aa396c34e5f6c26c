import numpy as np
import pandas as pd
import pytest

from robust.problems.flexibility.figures.wording import what_to_do
from robust.report import terminal
from robust.report.advice import advice, lead_paragraph
from robust.report.formatting import money, percent
from robust.runs.results import with_figures
from robust.runs.storage import results_folder
from tests.reports import newsvendor

# With an order of 180, these save -30, 0, 30, 60, and six times 90 EUR.
DEMAND = [100, 120, 140, 160, 180, 200, 220, 240, 260, 280]


def test_the_verdict_says_what_to_do_what_it_earns_and_what_can_go_wrong():
    said = advice(newsvendor(DEMAND, tail=0.2), "stand")
    assert (said.action.headline, said.action.detail) == (
        "Follow `robust-mean`",
        "Set order to 180.",
    )
    assert said.earnings.headline == "60 EUR"
    assert "63 % of what perfect foresight" in said.earnings.detail  # which saves 95
    assert said.danger.headline == "10 % chance of a loss"
    assert "1 of 10 test members lose money" in said.danger.detail
    assert "worst member loses 30 EUR; the worst 20 % lose 15 EUR" in said.danger.detail


def test_a_tolerated_loss_is_still_told_and_an_unseen_one_is_not_called_impossible():
    danger = advice(newsvendor(DEMAND, loss_tolerance_EUR=50), "stand").danger
    assert danger.headline == "No loss over 50 EUR seen"
    assert "up to 31 %" in danger.detail  # 1 - 0.025 ** (1 / 10)
    assert "worst member loses 30 EUR" in danger.detail


@pytest.mark.parametrize(
    ("demand", "options", "words"),
    [
        ([190], {"test": False}, "one member, which shows no risk"),
        (DEMAND, {"test": False}, "of 10 training members"),
        (DEMAND, {"failed": [19]}, "2 of 10 test members fail or lose"),
        (DEMAND, {"failed": range(10, 20)}, "Every member failed"),
        (DEMAND, {"rows": 30}, "schedule, which has 30 rows"),
        ([10, 20], {}, "Change nothing"),
    ],
)
def test_the_verdict_of_an_unusual_study(demand, options, words):
    said = str(advice(newsvendor(demand, **options), "stand"))
    assert words in said
    assert "n/a" not in said


def test_a_small_chance_is_not_rounded_away():
    assert [percent(p) for p in (0, 0.001, 0.5, 0.999, 1)] == [
        "0 %",
        "<1 %",
        "50 %",
        ">99 %",
        "100 %",
    ]


def test_the_lead_names_the_best_case(results):
    best = results.summary.query("recommended and set == 'test'").nlargest(1, "mean").iloc[0]
    said = lead_paragraph(with_figures(*results_folder.read(results.folder)))
    assert f"most in {best['case']}: {money(best['mean'])} EUR" in said


def worded(results, day, hours, rises_K, unmet_MWh=0.0):
    manifest, tables = results_folder.read(results.folder)
    strategy = with_figures(manifest, tables).recommended("cold/pump")
    time = pd.date_range(day, periods=hours + 1, freq="h", tz="Europe/Berlin")
    rise_K = pd.Series(rises_K, dtype=float).reindex(range(hours + 1), fill_value=0).to_numpy()
    tables["strategies"] = pd.concat(
        pd.DataFrame(
            {"case": "cold/pump", "strategy": name, "time": time, "supply_degC": 57 + rise}
        )
        for name, rise in (("reference", np.zeros(hours + 1)), (strategy, rise_K))
    )
    tables["evaluations"]["avoided_unmet_MWh"] = unmet_MWh
    return what_to_do(with_figures(manifest, tables), "cold/pump")


def test_a_schedule_in_words(results):
    assert worded(results, "2021-01-12", 24, {3: 10, 4: 8, 12: 0.5, 23: 4.5}) == (
        "Raise the supply temperature from 02:00 to 05:00 (reaching 67 °C at 03:00) and from 22:00 "
        "to midnight (reaching 61.5 °C at 23:00). Otherwise keep it near 57 °C."
    )
    humps = worded(results, "2021-01-12", 24, {2: 10, 3: 9.5, 4: 3, 5: 3, 6: 8})
    assert "from 01:00 to 07:00 (reaching 67 °C at 02:00 and 65 °C at 06:00)" in humps
    assert "from 02:00 CEST to 03:00 CET" in worded(results, "2021-10-31", 25, {3: 5})
    assert "in 2 lesser periods" in worded(
        results, "2021-01-12", 24, dict.fromkeys(range(1, 20, 4), 5)
    )
    assert worded(results, "2021-01-12", 24, {}) == "Keep the supply temperature at 57 °C."
    assert "would otherwise not get" in worded(results, "2021-01-12", 24, {3: 5}, unmet_MWh=1.0)


def test_the_terminal_tells_each_remark_once_and_ties_last(capsys):
    tie = "`a` cannot be told apart from `b`."
    remarks = [f"{tie} It would save 1.50 EUR more.", tie, ""]
    terminal.print_remarks(pd.DataFrame({"case": ["x\x1b[2J", "y", "z"], "remarks": remarks}))
    assert capsys.readouterr().out.splitlines()[:-1] == [
        r"In x\x1b[2J: It would save 1.50 EUR more.",
        rf"In x\x1b[2J, y: {tie}",
    ]
