"""Released results must keep opening, and released studies must keep giving their figures.

These tests use the public interface only.
"""

import hashlib
import html
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import robust
from robust.analysis.risk import Risk
from robust.runs.backtest import _summarise
from tests.stored import pins
from tests.stored.interface import figures_of

WITH_MANIFEST = sorted(path.parents[1] for path in pins.HERE.glob("*/*/results/manifest.json"))
QUICK = ("dispatch", "own", "shifting-genetic", "sizing", "sizing-exact")

# Numbers may move by this share of their column's largest, which leaves room for another CPU.
TOLERANCE = 1e-4
# Equally cheap dispatches charge the store differently, and rounding decides between them.
TOLERANCE_BY_COLUMN = {"storage_cycles": 0.1}
NEGLIGIBLE = 1e-6

each_result = pytest.mark.parametrize(
    "pin", WITH_MANIFEST, ids=lambda pin: f"{pin.parent.name}/{pin.name}"
)


def assert_holds(table, released, place, *, exactly=False):
    """Assert that a table has the released rows and columns. It may have further columns."""
    assert len(table) == len(released), place
    assert not set(released) - set(table), place
    for name, before in released.items():
        after = table[name]
        message = f"{place}, {name}"
        if before.isna().all():
            assert (after.isna() | after.eq("")).all(), message
        elif pd.api.types.is_numeric_dtype(before):
            expected = before.to_numpy(float)
            largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
            slack = TOLERANCE_BY_COLUMN.get(name, TOLERANCE) * largest + NEGLIGIBLE
            np.testing.assert_allclose(
                after.to_numpy(float),
                expected,
                rtol=0,
                atol=0 if exactly else slack,
                err_msg=message,
            )
        elif pd.api.types.is_datetime64_any_dtype(after):
            assert list(after) == list(pd.to_datetime(before)), message
        else:
            assert texts(after) == texts(before), message


def texts(column):
    return ["" if pd.isna(cell) else str(cell) for cell in column]


@each_result
def test_a_stored_result_opens_whole(pin):
    folder = pin / "results"
    results = robust.open_results(folder)
    assert results.manifest["format"] == pins.format_of(pin)
    assert results.manifest["study"] == pins.read_json(folder / pins.MANIFEST)["study"]

    names = [name for name in pins.files_in(folder) if name != pins.MANIFEST]
    assert names == sorted(results.manifest["files"])
    for name in names:
        path = results.folder / name
        assert hashlib.sha256(path.read_bytes()).hexdigest() == results.manifest["files"][name]
        if name not in results.manifest.get("exports", ()):
            assert_holds(results.tables[path.stem], pins.read_table(path), name, exactly=True)
    # The layout problem has a table of cases, while the attribute `cases` lists their names.
    for name in results.tables.keys() & set(dir(results)) - {"cases"}:
        pd.testing.assert_frame_equal(getattr(results, name), results.tables[name])


@each_result
def test_a_stored_result_draws_its_released_figures(pin):
    figures = figures_of(robust.open_results(pin / "results"))
    for name, cases in pins.read_json(pin / "figures.json").items():
        assert set(cases) <= set(figures[name]), name


@each_result
def test_the_page_of_a_stored_result_can_be_made_again(pin, tmp_path):
    folder = shutil.copytree(pin / "results", tmp_path / "results")
    command = [sys.executable, "-m", "robust", "report", str(folder)]
    process = subprocess.run(command, capture_output=True, text=True, cwd=pins.HERE.parents[1])
    assert process.returncode == 0, process.stderr

    page = html.unescape((folder / pins.PAGE).read_text(encoding="utf-8"))
    results = robust.open_results(folder)
    for text in (results.manifest["name"], *results.cases):
        assert text in page


def test_the_early_result_opens_with_its_values():
    pin = pins.HERE / "format-1/early"
    results = robust.open_results(pin / "results")
    assert pins.read_json(pin / "values.json") == {
        "mean": results.summary["mean"].tolist(),
        "recommended": results.summary["recommended"].tolist(),
        "saving_EUR": results.evaluations["saving_EUR"].tolist()[::4],
        "annual_demand_MWh": results.members["annual_demand_MWh"].tolist(),
        "time": [time.isoformat() for time in results.schedule["time"][::24]],
        "supply_degC": results.schedule["supply_degC"].tolist()[::8],
        "input": results.sensitivity["input"].tolist(),
        "total": results.sensitivity["total"].tolist(),
    }


def test_the_files_of_a_stored_back_test_read_back_and_agree():
    folder = pins.HERE / "format-1/backtest/results"
    summary = pd.read_csv(folder / "backtest_summary.csv", index_col=["plant", "strategy"])
    days = pd.read_csv(folder / "backtest_days.csv")
    band = pd.read_csv(folder / "backtest_band.csv")

    sums_EUR = days.groupby(["plant", "strategy"])["saving_EUR"].sum()
    assert summary["saving_EUR"].to_dict() == pytest.approx(sums_EUR.to_dict())
    assert len(band) == 24 * days["day"].nunique()
    coverage = band["measured_MW"].between(band["q05_MW"], band["q95_MW"]).mean()
    assert coverage == pytest.approx(pins.read_json(folder / pins.BACKTEST_FACTS)["coverage"])


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
        for name in pins.studies()
        if name != "backtest"
    ],
)
def test_a_stored_study_still_gives_its_figures(name, tmp_path):
    results = pins.run(pins.studies()[name], tmp_path)

    # A pin in a newer format does not lift the promise of an older one.
    folders = list(pins.HERE.glob(f"format-*/{name}/results"))
    assert folders
    for folder in folders:
        assert set(pins.files_in(folder)) <= set(pins.files_in(tmp_path))
        for file in pins.files_in(folder):
            if file.endswith((".csv", ".parquet")):
                assert_holds(pins.read_table(tmp_path / file), pins.read_table(folder / file), file)

        for table, released in robust.open_results(folder).tables.items():
            assert_holds(results.tables[table], released, table)


def test_a_stored_back_test_still_gives_its_figures_for_each_day_on_its_own(tmp_path):
    """The release began every day anew, as now only the first day of a range does."""
    study = pins.studies()["backtest"]
    folder = study.with_name("results")
    released = {
        table: pins.read_table(folder / f"backtest_{table}.csv") for table in pins.BACKTEST_TABLES
    }
    results = pins.run(study, tmp_path)

    assert set(pins.files_in(folder)) <= set(pins.files_in(tmp_path))
    assert results.coverage == pytest.approx(
        pins.read_json(folder / pins.BACKTEST_FACTS)["coverage"]
    )
    assert_holds(results.band, released["band"], "band")
    for table, before in released.items():
        written = pins.read_table(tmp_path / f"backtest_{table}.csv")
        assert_holds(getattr(results, table), written, table)
        assert list(written)[: before.shape[1]] == list(before)
        names = before.filter(["day", "plant", "strategy", "status", "demand_MWh", "days"])
        assert_holds(written, before if table == "band" else names, table)

    first_day, *later_days = released["days"]["day"].unique()
    alone = [results.days[results.days["day"] == first_day]]
    for day in later_days:
        alone.append(pins.run(study, tmp_path / day, {"first_day": day, "last_day": day}).days)
    days = pd.concat(alone, ignore_index=True)
    assert_holds(days, released["days"], "days")
    assert_holds(_summarise(days, Risk()), released["summary"], "summary")
