"""The files of a back-test: written together, read again, and beside those of a run."""

import json
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import robust
from robust.cli import app
from robust.runs.storage.lock import locked
from tests.backtests import STUDY, backtest_of, generated_scores
from tests.interruptions import fill_disk
from tests.stored import pins

pytestmark = pytest.mark.filterwarnings("ignore:.*is replaced")

TABLES = {"backtest_summary.csv", "backtest_days.csv", "backtest_band.csv"}
SCORES = generated_scores("2025-07-01", "2025-07-02")
WITHOUT_STORES = generated_scores("2025-08-01", "2025-08-01", stores=())
OWN_STUDY = pins.HERE / "format-2/own-DKK/study"


def contents(folder):
    files = [path for path in folder.iterdir() if path.is_file() and path.suffix != ".lock"]
    return {path.name: hash(path.read_bytes()) for path in files}


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def page_of(folder, name="report.html"):
    return (folder / name).read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def first_backtest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    backtest_of(SCORES, folder)
    return folder


@pytest.fixture
def folder(first_backtest, tmp_path):
    return shutil.copytree(first_backtest, tmp_path / "copy")


def test_the_command_prints_the_miss_and_the_page_and_records_the_study(tmp_path):
    day = ["--first-day", "2021-03-05", "--last-day", "2021-03-05"]
    printed = command("backtest", STUDY, *day, "--jobs", 1, "--out", tmp_path)
    band = pd.read_csv(tmp_path / "backtest_band.csv")
    miss = (band["median_MW"] - band["measured_MW"]).abs().sum() / band["measured_MW"].sum()
    assert f"missed by {100 * miss:.1f} % of the load" in printed
    assert printed.endswith(f"Report: {tmp_path / 'report.html'}\n")
    record = json.loads(page_of(tmp_path, "backtest_record.json"))
    assert (record["name"], record["problem"]) == ("Pinned backtest", "flexibility")
    assert set(record["inputs"]) == {"nodes.csv", "pipes.csv", "history.csv"}
    assert "history.csv is generated." in record["notes"]


def test_a_back_test_without_stores_removes_the_levels_of_an_earlier_one(tmp_path):
    assert backtest_of(SCORES, tmp_path).levels.equals(SCORES.levels)
    levels = pd.read_csv(tmp_path / "backtest_levels.csv")
    assert list(levels["level_MWh"]) == pytest.approx(list(SCORES.levels["level_MWh"]))
    assert backtest_of(WITHOUT_STORES, tmp_path).levels is None
    assert set(contents(tmp_path)) == TABLES | {"backtest_record.json", "report.html"}
    assert "1 August 2025" in page_of(tmp_path)


@pytest.mark.parametrize("files_that_fit", [0, 4])
def test_a_full_disk_leaves_the_earlier_back_test_whole(folder, monkeypatch, files_that_fit):
    before = contents(folder)
    fill_disk(monkeypatch, after=files_that_fit)
    with pytest.raises(OSError, match="No space left"):
        backtest_of(WITHOUT_STORES, folder)
    assert contents(folder) == before


def test_the_three_tables_of_the_first_release_get_a_page(tmp_path):
    for name in TABLES:
        shutil.copy(pins.HERE / "format-1/backtest/results" / name, tmp_path)
    assert command("report", tmp_path) == f"Report: {tmp_path / 'report.html'}\n"
    assert set(contents(tmp_path)) == TABLES | {"report.html"}
    for text in ("<strong>216 EUR", "<strong>83 EUR", "<strong>44 %", "has no backtest_record"):
        assert text in page_of(tmp_path)


def test_tables_without_a_record_tell_their_currency(folder):
    (folder / "backtest_record.json").unlink()
    command("report", folder)
    assert "The saving of every strategy, in DKK" in page_of(folder)


def test_a_back_test_leaves_a_run_in_its_folder_alone_and_both_pages_are_made_again(tmp_path):
    pins.run(OWN_STUDY, tmp_path)
    of_run = contents(tmp_path)
    backtest_of(SCORES, tmp_path)
    of_both = contents(tmp_path)
    assert of_run.items() < of_both.items()

    for name in ("report.html", "backtest_report.html"):
        (tmp_path / name).unlink()
    assert command("report", tmp_path).count("Report: ") == 2
    assert contents(tmp_path)["backtest_report.html"] == of_both["backtest_report.html"]
    assert "A back-test of" not in page_of(tmp_path)

    pins.run(OWN_STUDY, tmp_path)
    of_backtest = {name: of_both[name] for name in of_both.keys() - of_run.keys()}
    assert of_backtest.items() < contents(tmp_path).items()


def test_a_new_run_is_refused_and_a_resumed_one_moves_the_page_aside(folder):
    before = contents(folder)
    with pytest.raises(robust.InputError, match="holds other files"):
        pins.run(OWN_STUDY, folder)
    (folder / ".unfinished").mkdir()
    pins.run(OWN_STUDY, folder)
    before["backtest_report.html"] = before.pop("report.html")
    assert before.items() < contents(folder).items()
    assert "A back-test of" not in page_of(folder)


def test_a_users_own_page_is_kept(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    backtest_of(SCORES, tmp_path)
    assert command("report", tmp_path) == f"Report: {tmp_path / 'backtest_report.html'}\n"
    assert page_of(tmp_path) == "mine"


def test_no_page_is_made_while_the_folder_is_in_use(folder):
    with locked(folder), pytest.raises(robust.InputError, match="in use"):
        command("report", folder)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("backtest_summary.csv", None, "is missing"),
        ("backtest_record.json", lambda text: text[:40], "is damaged"),
        ("backtest_band.csv", lambda text: "", "is damaged"),
        ("backtest_band.csv", lambda text: text.replace("q05", "low"), "no column q05_MW"),
        ("backtest_levels.csv", lambda text: text.replace("2025-07-02", "2/7"), "ISO 8601"),
        ("backtest_days.csv", lambda text: text.replace(",ok,", ",ok,x"), "is damaged"),
        ("backtest_days.csv", lambda text: text.rsplit("\n", 2)[0], "has other days"),
    ],
)
def test_a_damaged_file_is_named(folder, name, change, cause):
    if change:
        (folder / name).write_text(change(page_of(folder, name)))
    else:
        (folder / name).unlink()
    with pytest.raises(robust.InputError, match=f"{name}: .*{cause}.*Run the back-test again"):
        command("report", folder)
