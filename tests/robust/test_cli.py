import subprocess
import sys

import pandas as pd
import pytest

import robust
from robust import cli
from tests.interruptions import fill_disk
from tests.studies import edit, series


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["robust", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return call


def test_run_ends_with_a_table_and_the_reports_path(command, study, tmp_path):
    status, out, err = command("run", study, "--jobs", 1, "--set", "control.max_rise_K=5")
    assert status == 0
    assert [line.split()[:2] for line in out.splitlines() if line.startswith("cold/")] == [
        ["cold/pump", "nominal"],
        ["cold/base", "nominal"],
    ]
    assert out.splitlines()[-1].replace("\\", "/") == "Report: results/report.html"
    assert "Applying strategies" in err
    assert pd.read_csv("results/schedule.csv")["supply_degC"].max() == pytest.approx(62)

    again = command("run", study, "--set", "control.max_rise_K=5")
    assert again[:2] == (0, out)
    assert "Nothing is run again" in again[2]

    page = tmp_path / "results/report.html"
    first = page.read_bytes()
    page.unlink()
    assert command("report", "results")[0] == 0
    assert page.read_bytes() == first


@pytest.mark.parametrize("name", ["run", "check"])
def test_every_mistake_is_told_at_once_before_any_work(command, study, tmp_path, name):
    edit(study, "study.toml", "supply_degC", "supply_deg")
    edit(study, "study.toml", "0.9", "-1")
    edit(study, "study.toml", '"prices.csv"', '"price.csv"')
    edit(study, "pipes.csv", "Fork,Church", "Fork,Chrch")
    edit(study, "weather.csv", "2021-01-01 02:00,1.0", "2021-01-01 02:00,1.o")
    status, out, err = command(name, study)
    assert (status, out) == (2, "")
    assert err.splitlines() == [
        "study.toml, network.supply_degC: is missing.",
        'study.toml, network.supply_deg: is not a key. Did you mean "supply_degC"?',
        "study.toml, plants.base.base_ratio: must be greater than 0, not -1.",
        'pipes.csv, line 4: "Chrch" is not a node in nodes.csv. Did you mean "Church"?',
        'study.toml, series.prices.file: there is no file "price.csv". Did you mean "prices.csv"?',
        'weather.csv, line 4: outdoor_degC is "1.o", which is not a number.',
    ]
    assert not (tmp_path / "results").exists()


def test_a_full_disk_exits_with_1_and_one_line(command, study, monkeypatch):
    fill_disk(monkeypatch, after=0)
    status, _, err = command("run", study, "--jobs", 1)
    assert status == 1
    assert err.splitlines()[-1].startswith("results: cannot be written to (No space left")


def test_help_and_check_import_no_compiler(study):
    code = (
        "import sys; from robust.cli import app; app(sys.argv[1:], standalone_mode=False); "
        "heavy = {'numba', 'llvmlite', 'pyomo', 'highspy', 'chaospy', 'SALib', 'dask'}; "
        "sys.exit(bool(heavy & set(sys.modules)))"
    )
    for arguments in (["--help"], ["check", study], ["check", "genk"]):
        subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True)


def test_simulate_bears_out_the_stored_schedule(command, study):
    results = robust.run(study, out="results", jobs=1, progress=False)
    assert command("simulate", study, "--supply", "results/schedule.csv", "--out", "again")[
        ::2
    ] == (0, "")
    claimed = results.evaluations.query("strategy == 'nominal'")
    replayed = pd.read_csv("again/savings.csv")
    assert replayed["case"].tolist() == results.cases
    assert replayed["saving_EUR"].to_numpy() == pytest.approx(claimed["saving_EUR"], rel=0.015)
    steps = pd.read_csv("again/simulation.csv").query("case == 'cold/base'")
    extra_MWh = (steps["load_MW"] - steps["reference_load_MW"]).sum() * 10 / 3600
    assert extra_MWh == pytest.approx(replayed["extra_heat_MWh"][1], abs=1e-4)
    assert steps["return_degC"].between(33, 38).all()


@pytest.mark.parametrize(("day", "hours"), [("2021-03-28", 23), ("2021-10-31", 25)])
def test_a_day_on_which_the_clocks_change(command, study, tmp_path, day, hours):
    # The same instants, in files on the local clock.
    for name, table in series().items():
        local = table.tz_localize("UTC").tz_convert("Europe/Berlin").round(2)
        local.to_csv(study.with_name(name), date_format="%d.%m.%Y %H:%M")
    edit(study, "study.toml", "seed = 0", 'timezone = "Europe/Berlin"')
    edit(study, "study.toml", "2021-01-12", day)
    assert command("run", study, "--jobs", 1)[0] == 0
    results = robust.open_results("results")
    schedule = results.schedule.query("case == 'cold/pump'").set_index("time")["supply_degC"]
    assert schedule.index[0] == pd.Timestamp(day, tz="Europe/Berlin")
    assert schedule.index[-1] - schedule.index[0] == pd.Timedelta(hours=hours)
    assert set(schedule.index.diff()[1:]) == {pd.Timedelta(minutes=15)}
    # Prices are negative from 03:00 to 05:00 UTC, which is after the change.
    assert schedule[pd.Timestamp(f"{day} 04:00Z")] > 66

    assert command("simulate", study, "--supply", "results/schedule.csv")[0] == 0
    claimed = results.evaluations.query("strategy == 'nominal'")["saving_EUR"]
    replayed = pd.read_csv("replay/savings.csv")["saving_EUR"]
    assert replayed.to_numpy() == pytest.approx(claimed, rel=0.02)
    steps = pd.read_csv("replay/simulation.csv").query("case == 'cold/pump'")
    assert steps["time"].str.startswith(day).sum() == hours * 360

    assert command("report", "results")[0] == 0
    for figure in (results.plot.schedules, results.plot.demand, results.plot.prices):
        for trace in figure("cold/pump").data:
            assert pd.Index(trace.x).is_monotonic_increasing
        assert "as if the clocks stayed at" in figure("cold/pump").layout.xaxis.title.text


def test_simulate_takes_any_day_and_a_supply_that_is_too_cold(command, study, tmp_path):
    (tmp_path / "cold.csv").write_text(
        "time,supply_degC\n2021-02-03 06:00,40\n2021-02-03 18:00,40\n"
    )
    status, _, err = command("simulate", study, "--supply", "cold.csv")
    assert status == 0
    assert "goes below the nominal supply" in err
    savings = pd.read_csv("replay/savings.csv", index_col="case")
    assert list(savings.index) == ["2021-02-03/pump", "2021-02-03/base"]
    assert (savings["unmet_MWh"] > 10).all()
    assert (savings["saving_EUR"] < -10_000).all()


def test_simulate_refuses_a_day_that_the_series_lack(command, study, tmp_path):
    (tmp_path / "late.csv").write_text(
        "time,supply_degC\n2030-02-03 06:00,57\n2030-02-03 18:00,57\n"
    )
    status, _, err = command("simulate", study, "--supply", "late.csv")
    assert status == 2
    assert "late.csv: 2030-02-03 is not wholly in demand.csv" in err


@pytest.mark.parametrize(("name", "cases"), [("genk", 4), ("genk-paper", 24)])
def test_init_writes_a_study_that_checks_and_never_overwrites(command, name, cases):
    assert command("init", name, "mine")[0] == 0
    assert f"Cases: {cases}." in command("check", "mine/study.toml")[1]
    assert command("init", name, "mine")[0] == 2


@pytest.mark.slow
def test_the_bundled_study_labels_what_is_generated(command, tmp_path):
    small = ("ensemble.members=4", "ensemble.test_members=4", "sensitivity.samples=8")
    status, out, _ = command("run", *(f"--set={item}" for item in small), "--jobs", 1)
    assert status == 0
    for text in (out, (tmp_path / "results/report.html").read_text(encoding="utf-8")):
        assert "prices.csv is generated." in text
    inputs = set(pd.read_csv("results/sensitivity.csv")["input"])
    assert inputs == {"u_wall", "u_roof", "u_floor", "u_window", "window_to_wall", "price", "noise"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "gnek"], 'Did you mean "genk"?'),
        (["init", "paper", "x"], "is not a bundled study"),
        (["report", "nowhere"], "holds no results"),
        (["run", "--set", "seed"], "KEY=VALUE"),
    ],
)
def test_a_wrong_argument_exits_with_2(command, arguments, message):
    status, _, err = command(*arguments)
    assert status == 2
    assert message in err
