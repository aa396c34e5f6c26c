import numpy as np
import pandas as pd
import pytest

import robust
from robust import InputError
from robust.runs.loading import load
from tests.studies import edit, series


def drop(study, file, first, last):
    path = study.with_name(file)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in lines if not first <= line[:16] <= last))


@pytest.mark.parametrize("row", ["", "2021-01-12 18:00,\n"])
def test_a_short_gap_is_filled_and_reported(study, row):
    edit(study, "prices.csv", "2021-01-12 18:00,100\n", row)
    loaded = load(study)
    assert loaded.inputs.prices_EUR_per_MWh.values[11 * 24 + 18] == 40
    assert loaded.warnings == [
        "prices.csv: has a gap from 2021-01-12 18:00 to 2021-01-12 19:00, "
        "filled by a straight line."
    ]


def test_a_long_gap_is_refused_on_a_studied_day_only(study):
    drop(study, "prices.csv", "2021-01-13 10:00", "2021-01-14 09:00")
    prices = load(study).inputs.prices_EUR_per_MWh
    assert list(prices.gaps_s[0]) == [
        pd.Timestamp(f"2021-01-{d} 10:00Z").timestamp() for d in (13, 14)
    ]
    assert prices.values[12 * 24 + 18] == 100
    with pytest.raises(InputError, match=r"prices\.csv, which has a gap from 2021-01-13 10:00"):
        load(study, {"days.cold": "2021-01-14"})


@pytest.mark.parametrize(
    ("per", "unit", "each_kW"), [("network", "MWh", 2400 / 600), ("building", "kW", 1.2)]
)
def test_one_load_serves_all_consumers(study, per, unit, each_kW):
    time = pd.date_range("2021-01-11", periods=144, freq="30min", name="time")
    pd.DataFrame({"heat": 1.2}, time).to_csv(study.with_name("demand.csv"))
    inputs = load(study, {"series.demand.per": per, "series.demand.unit": unit}).inputs
    assert inputs.consumer_names == ["Church", "Hill", "Mill"]
    expected_W = np.tile([200, 100, 300], (144, 1)) * each_kW * 1000
    assert inputs.demand_W["demand"].values == pytest.approx(expected_W)


def test_daily_demand_is_too_coarse(study):
    series()["demand.csv"].resample("D").mean().to_csv(study.with_name("demand.csv"))
    assert "demand.csv: has one value for 24 h on 2021-01-12" in "".join(load(study).warnings)


def test_direct_members_need_the_days_sun(uncertain_study):
    weather = series()["weather.csv"].assign(ghi=50.0)
    weather.loc["2021-01-12 06:00":"2021-01-12 18:00", "ghi"] = np.nan
    weather.to_csv(uncertain_study.with_name("weather.csv"))
    direct = {"uncertainty.buildings.method": "direct"}
    with pytest.raises(InputError, match="need the sun of 2021-01-12"):
        load(uncertain_study, direct)
    assert not load(uncertain_study, direct | {"series.weather.irradiance_column": ""}).warnings


def test_a_typical_year_is_named_with_the_results(study):
    path = study.with_name("weather.csv")
    path.write_text(path.read_text().replace("2021-", "1999-"))
    assert "typical year" in load(study, {"series.weather.typical_year": True}).inputs.notes[0]


def test_a_run_out_that_reaches_a_long_gap_is_warned_of(study):
    drop(study, "demand.csv", "2021-01-13 00:00", "2021-01-13 09:00")
    overrides = {"plants": {"pump": {"type": "heat-pump"}}, "strategies.use": ["nominal"]}
    with pytest.warns(UserWarning, match="gap") as caught:
        robust.run(study, jobs=1, overrides=overrides, progress=False)
    assert any("run-out reaches the gap in demand.csv" in str(w.message) for w in caught)
