"""The load's forecast, from the files to the members."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest

from benchmarks import load_forecast as benchmark
from samplers.draws.members import draw_members, expected_member
from samplers.ensembles.load_forecast import ERROR_DAY
from scenarios.readers.series import LoadFile, StudySeries, WeatherFile
from scenarios.readers.study_file import StudyFile
from scenarios.study import meters as study_meters
from scenarios.study.public_holidays import country_of_timezone, public_holidays
from scenarios.study.uncertainty import MeterUncertainty, WeatherUncertainty
from tests.generated_loads import DAY_OFF_MW, ZONE, history, midnight_s

DAY = "2025-04-10"
PLANNED = pd.Timestamp("2025-04-09 12:00", tz=ZONE)
HOUR = pd.Timedelta(hours=1)
WEATHER_COLUMNS = ["outdoor_degC", "irradiance", "wind_speed"]


class Planner:
    """A study's forecaster, read from files as a problem reads it."""

    def __init__(self, folder, table, *, own_MW=None, errors=None, weather_keys=None, **keys):
        table["load_MW"].dropna().to_csv(folder / "load.csv")
        table[WEATHER_COLUMNS].to_csv(folder / "weather.csv")
        if own_MW is not None:
            own_MW.rename("forecast_MW").to_csv(folder / "own.csv")
            keys["forecast"] = {"file": "own.csv"}
        self.file = StudyFile(folder / "study.toml", text="")
        self.findings = self.file.findings
        self.section = MeterUncertainty(error_days=20, **keys)
        self.errors = WeatherUncertainty(**errors) if errors else None

        reader = StudySeries(self.file, ZONE)
        load_W = reader.load_W("series.demand", LoadFile(file="load.csv"))
        spec = WeatherFile(file="weather.csv", **weather_keys or {})
        weather = reader.weather("series.weather", spec, for_forecast=True)
        history_W = study_meters.checked_history_W(self.file, "load.csv", load_W, ZONE)
        own_W = study_meters.read_own_forecast_W(self.file, self.section, history_W, ZONE)
        self.meters = study_meters.build_meters(self.section, history_W, weather, ZONE, own_W)
        self.weather = study_meters.build_weather_ensemble(self.errors, weather, self.meters)
        self.inputs = [*self.meters.inputs, *self.weather.inputs]

    def forecast(self, day=DAY, **options):
        return self.meters.forecast(midnight_s(day), self.weather, **options)

    def day_MW(self, day=DAY):
        return self.forecast(day).expected_W[self.section.lead_h :] / 1e6

    def members(self, count=8):
        return draw_members(self.inputs, training=count, test=0, design="random", seed=0)

    def check(self, day=DAY):
        """Return the mistakes and the warnings, each as one text."""
        days = {"next": datetime.date.fromisoformat(day)}
        study_meters.check_history_before_days(self.file, self.meters, self.weather, days)
        return "\n".join(self.findings.mistakes), "\n".join(self.findings.warnings)


@pytest.fixture
def without_ridge(monkeypatch):
    """The ridge biases a fit by about 1 %. Without it, a load without noise is found exactly."""
    monkeypatch.setattr("samplers.ensembles.load_model._RIDGE", 1e-11)


def miss(planner, table, days):
    measured_MW = np.concatenate([table.loc[day, "load_MW"] for day in days])
    found_MW = np.concatenate([planner.day_MW(day) for day in days])
    return np.abs(found_MW / measured_MW - 1).mean()


def test_the_effects_of_sun_and_wind_are_recovered_and_each_can_be_switched_off(tmp_path):
    table = history()
    days = [f"2025-04-{day:02}" for day in range(1, 15)]
    assert miss(Planner(tmp_path, table), table, days) < 0.01
    for key in ("irradiance_column", "wind_column"):
        assert miss(Planner(tmp_path, table, weather_keys={key: ""}), table, days) > 0.02


@pytest.mark.usefixtures("without_ridge")
def test_a_holiday_of_the_time_zones_country_is_forecast_as_a_sunday(tmp_path):
    table = history()
    maundy_thursday = "2025-04-17"  # a holiday in Denmark, and not in Sweden
    measured_MW = table.loc[maundy_thursday, "load_MW"].to_numpy()
    assert Planner(tmp_path, table).day_MW(maundy_thursday) == pytest.approx(measured_MW, abs=0.001)
    for country in ("", "SE"):
        found_MW = Planner(tmp_path, table, country=country).day_MW(maundy_thursday)
        assert found_MW == pytest.approx(measured_MW - DAY_OFF_MW, abs=0.001)


@pytest.mark.parametrize(
    ("first_day", "day", "next_day", "hours"),
    [
        ("2025-02-01", "2025-03-30", "2025-03-31", 23),
        ("2025-09-01", "2025-10-26", "2025-10-27", 25),
    ],
)
@pytest.mark.usefixtures("without_ridge")
def test_a_day_on_which_the_clock_changes(tmp_path, first_day, day, next_day, hours):
    table = history(first_day=first_day, days=62)
    planner = Planner(tmp_path, table)
    assert len(planner.day_MW(day)) == hours
    for studied in (day, next_day):
        measured_MW = table.loc[studied, "load_MW"].to_numpy()
        # A shift by one hour would miss by 0.5 MW.
        assert planner.day_MW(studied) == pytest.approx(measured_MW, abs=0.1)
    assert planner.forecast(day, days=2).edges_s[-1] == midnight_s(next_day) + 24 * 3600

    own_MW = 1.1 * table["load_MW"]
    found_MW = Planner(tmp_path, table, own_MW=own_MW).day_MW(day)
    assert found_MW == pytest.approx(own_MW[day].to_numpy())


@pytest.mark.parametrize("fault", ["none", "short gap", "long gap", "spike", "long intervals"])
def test_a_forecast_is_the_same_without_the_loads_after_its_planning(tmp_path, fault):
    def planned(table):
        planner = Planner(tmp_path, table, errors={"sd_K": 1})
        forecast = planner.forecast(days=4, backtest_seed=1)
        demand_W, _ = planner.meters.on_day(midnight_s(DAY), planner.weather)
        members_W = forecast.for_members(planner.members()).load_W
        return np.r_[members_W.ravel(), demand_W.values.ravel()]

    table = history(noise=0.05)
    last_known = PLANNED - HOUR
    if fault == "short gap":
        table.loc[PLANNED - 2 * HOUR : PLANNED, "load_MW"] = np.nan
    elif fault == "long gap":
        table.loc[PLANNED - 6 * HOUR : PLANNED + 6 * HOUR, "load_MW"] = np.nan
    elif fault == "spike":  # the later loads would make it look usual
        table.loc[PLANNED - 3 * HOUR, "load_MW"] = 150
    elif fault == "long intervals":  # one of them runs from 11:00 to 13:00
        is_left_out = (table.index - PLANNED) // HOUR % 2 == 0
        table.loc[is_left_out, "load_MW"] = np.nan
        last_known = PLANNED - 2 * HOUR
    is_later = table.index > last_known
    load_MW = table["load_MW"]

    at_the_time = planned(table.assign(load_MW=load_MW.mask(is_later)))
    afterwards = planned(table.assign(load_MW=load_MW.mask(is_later, 3 * load_MW)))
    np.testing.assert_allclose(afterwards, at_the_time, rtol=1e-12)


@pytest.mark.parametrize("backtest_seed", [None, 1])
def test_weather_and_own_forecasts_beyond_the_known_days_change_nothing(tmp_path, backtest_seed):
    def members_W():
        planner = Planner(tmp_path, table, own_MW=own_MW, errors={"sd_K": 1})
        forecast = planner.forecast(days=5, weather_days=2, backtest_seed=backtest_seed)
        return forecast.for_members(planner.members()).load_W

    table = history(noise=0.05)
    own_MW = history()["load_MW"]
    before_W = members_W()
    table.loc["2025-04-12":, WEATHER_COLUMNS] += 5
    own_MW["2025-04-11":] *= 1.3
    np.testing.assert_array_equal(members_W(), before_W)
    table.loc["2025-04-11", "wind_speed"] += 5
    assert members_W()[36:60].mean() > 1.02 * before_W[36:60].mean()


def test_a_members_sun_and_wind_move_its_load_as_the_same_weather_would(tmp_path):
    table = history()
    planner = Planner(tmp_path, table, errors={"sd_K": 1})
    member = expected_member(planner.inputs)
    forecast = planner.forecast()
    assert forecast.for_members(member).load_W[:, 0] == pytest.approx(forecast.expected_W)

    found_W = forecast.for_members(member.assign(sun_factor=0.5, wind_factor=1.5)).load_W[:, 0]
    table.loc[PLANNED:, ["irradiance", "wind_speed"]] *= [0.5, 1.5]
    assert found_W == pytest.approx(Planner(tmp_path, table).forecast().expected_W, rel=1e-3)
    assert found_W.mean() > 1.03 * forecast.expected_W.mean()


def test_a_day_without_its_sun_is_forecast_as_if_there_were_none(tmp_path):
    table = history()
    sunless = Planner(tmp_path, table, weather_keys={"irradiance_column": ""}).forecast()
    table.loc[PLANNED:, "irradiance"] = np.nan
    planner = Planner(tmp_path, table)
    np.testing.assert_array_equal(planner.forecast().expected_W, sunless.expected_W)
    np.testing.assert_array_equal(planner.forecast().ratios, sunless.ratios)
    assert f"The load of {DAY} is forecast without sun," in planner.check()[1]


@pytest.mark.parametrize(
    ("stale_h", "mistake", "warning"),
    [
        (3, "", ""),
        (12, "", "ends at 2025-04-09 00:00, which is 12 h before 2025-04-10 is planned"),
        (47, "", "ends at 2025-04-07 13:00, which is 47 h before"),
        (48, "before it ends at 2025-04-07 12:00", ""),
        (1000, "before it ends at 2025-02-26 19:00", ""),
    ],
)
def test_a_stale_history_is_told_with_its_end(tmp_path, stale_h, mistake, warning):
    table = history()
    table.loc[PLANNED - stale_h * HOUR :, "load_MW"] = np.nan
    for found, expected in zip(Planner(tmp_path, table).check(), (mistake, warning), strict=True):
        assert expected in found
        assert bool(found) == bool(expected)


def test_members_take_the_past_errors_of_an_own_forecast_and_no_weather_errors(tmp_path):
    table = history()
    day_ratios = 1 + table.index.day / 100
    own_MW = table["load_MW"] / day_ratios
    planner = Planner(tmp_path, table, own_MW=own_MW, errors={"sd_K": 2})
    assert planner.check() == ("", "")
    forecast = planner.forecast(days=2)
    members = planner.members(3).assign(**{ERROR_DAY: [0.0, 1.0, 5.0]})
    found_MW = forecast.for_members(members).load_W[12:36] / 1e6
    # The latest day whose errors are known at noon on 9 April is 8 April.
    assert found_MW == pytest.approx(np.outer(own_MW[DAY], [1.08, 1.07, 1.03]))
    next_day_MW = table.loc["2025-04-11", "load_MW"].to_numpy()
    assert forecast.expected_W[36:] / 1e6 == pytest.approx(next_day_MW, rel=0.01)


@pytest.mark.parametrize(
    ("change", "mistake"),
    [
        (lambda own: own / 1000, "is usually 0.0011 times the measured load"),
        (lambda own: own / 1.1, "is read as the measured load itself"),
        (lambda own: own.resample("24h").mean(), "needs hourly loads"),
        (lambda own: own.shift(365, freq="24h"), "has no hour that is also measured"),
        (lambda own: own[:"2025-04-10 20:00"], "is not wholly in uncertainty.meters.forecast"),
        (
            lambda own: own.mask(own.index == PLANNED + 20 * HOUR, 0),
            "a load of 0 counts as missing",
        ),
        (lambda own: own["2025-04-01":], "needs 14 earlier days .* has only 8"),
        (lambda own: own.mask(own.index >= PLANNED, own / 1000), "Check the unit of that day"),
    ],
)
def test_the_mistakes_of_an_own_forecast(tmp_path, change, mistake):
    table = history()
    mistakes, _ = Planner(tmp_path, table, own_MW=change(1.1 * table["load_MW"])).check()
    assert re.search(mistake, mistakes)


def test_the_notes_call_the_country_and_the_errors_of_sun_and_wind_assumed(tmp_path):
    planner = Planner(tmp_path, history(days=10), errors={"sd_K": 1, "wind_sd": 0})
    country, sun, wind = study_meters.forecast_notes(
        planner.section, planner.errors, planner.meters
    )
    assert "assumes the public holidays of DK" in country
    assert "assumed error of 25 % for the sun," in sun
    assert "takes the wind as known exactly" in wind


def test_an_error_of_a_wind_that_is_not_read_is_refused(tmp_path):
    errors = {"sd_K": 1, "wind_sd": 0.3}
    planner = Planner(tmp_path, history(days=10), errors=errors, weather_keys={"wind_column": ""})
    study_meters.check_weather_errors(planner.file, planner.errors, planner.meters)
    (mistake,) = planner.findings.mistakes
    assert "uncertainty.weather.wind_sd: has no effect" in mistake


def test_countries_and_their_parts():
    zones = ("Europe/Copenhagen", "Europe/Berlin", "Europe/Oslo", "UTC", "CET")
    assert list(map(country_of_timezone, zones)) == ["DK", "DE", "NO", None, None]
    epiphany = datetime.date(2025, 1, 6)
    assert epiphany in public_holidays("DE", "BY")
    assert epiphany not in public_holidays("DE")


@pytest.mark.parametrize(
    ("keys", "mistake"),
    [
        ({"country": "Danmark"}, "Write its ISO code"),
        ({"country": "DE", "subdivision": "XX"}, 'DE has no subdivision "XX". It has BB, BE'),
        ({"subdivision": "BY"}, "needs a country"),
    ],
)
def test_an_unknown_place_is_refused(keys, mistake):
    with pytest.raises(ValueError, match=mistake):
        MeterUncertainty(**keys)


def test_billund_from_july_to_december(reference_data):
    series = benchmark.read_series(reference_data / "billund", {})
    figures = benchmark.measure(*series, "and holidays", "autumn", test_members=32, seed=0)
    assert figures["miss_%"] <= 6.8
    assert figures["median_miss_%"] <= 6.8
    assert 85 <= figures["in_band_%"] <= 95
