"""The span of a study's year, and real years as members."""

import datetime

import numpy as np
import pandas as pd
import pytest

from robust.plant.surroundings import Surroundings
from robust.runs.sampling import _few_years_warning
from samplers.core.series import Series, to_seconds, to_stamps
from samplers.core.units import DAY_S, HOUR_S
from samplers.draws.members import draw_members, expected_member
from samplers.ensembles.past_year import PastYear
from scenarios.core.errors import InputError
from scenarios.plant.varying import LoadedColumn
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.study_file import StudyFile
from scenarios.study.year import Year as GivenYear
from scenarios.study.year import YearSection, YearUncertainty, year_edges_s, year_ensemble

ZONE = "Europe/Copenhagen"


def edges(first_day, days, step_s=DAY_S):
    start_s, _ = day_bounds_s(datetime.date.fromisoformat(first_day), ZONE)
    return np.arange(start_s, start_s + days * DAY_S + 1, step_s, dtype=float)


def clock(first_day, days):
    """Return a series whose values are the times of their own steps' middles."""
    edges_s = edges(first_day, days, HOUR_S)
    return Series(edges_s, edges_s[:-1, None] + HOUR_S / 2)


def new_file(folder):
    return StudyFile(folder / "study.toml", text="")


@pytest.mark.parametrize(
    ("keys", "first_day", "days", "told"),
    [
        ({}, "2025-03-01", 306, "by 1.19. They lack the season from 1 January to 28 February."),
        (
            {"first_day": "2025-07-01", "last_day": "2025-12-31"},
            "2025-07-01",
            184,
            "by 1.98. They lack the season from 1 January to 30 June.",
        ),
    ],
)
def test_a_short_span_says_which_season_it_lacks(tmp_path, keys, first_day, days, told):
    file = new_file(tmp_path)
    series = {"load": clock("2025-03-01", 480), "prices": clock("2025-01-01", 365)}
    edges_s = year_edges_s(file, YearSection(step_h=24, **keys), series, ZONE)
    assert list(edges_s) == list(edges(first_day, days))
    (warning,) = file.findings.warnings
    assert told in warning


def test_a_last_day_alone_takes_the_year_before_it_from_a_long_file(tmp_path):
    section = YearSection(last_day="2025-12-31", step_h=24)
    edges_s = year_edges_s(new_file(tmp_path), section, {"load": clock("2022-01-01", 1500)}, ZONE)
    assert list(edges_s) == list(edges("2025-01-01", 365))


@pytest.mark.parametrize(
    ("first_day", "days"),
    [("2025-01-01", 365), ("2024-01-01", 366), ("2025-07-01", 184), ("2024-02-29", 365)],
)
def test_a_past_year_keeps_weekdays_and_seasons_and_shares_no_day(first_day, days):
    history = clock("2014-01-01", 13 * 366)
    edges_s = edges(first_day, days)
    noons_s = edges_s[:-1] + DAY_S / 2
    used_s = set()
    for number in range(2015, 2026):
        year = PastYear.of(number, edges_s[0], edges_s[-1], ZONE)
        past_s = year.moved(history).held_means(edges_s)[:, 0].round()
        assert not ((past_s - noons_s) % (7 * DAY_S)).any()
        apart_days = to_stamps(past_s, ZONE).dayofyear - to_stamps(noons_s, ZONE).dayofyear
        assert np.abs((apart_days.to_numpy() + 182) % 365 - 182).max() <= 7
        assert len(set(past_s)) >= days - 3
        assert not used_s & set(past_s)
        used_s |= set(past_s)
        if first_day.endswith("01-01"):
            assert set(to_stamps(past_s, ZONE).year) == {number}
        if number == int(first_day[:4]):
            assert list(past_s) == list(noons_s)


def test_a_span_across_new_year_is_named_by_both_years():
    edges_s = edges("2024-07-01", 365)
    assert PastYear.of(2019, edges_s[0], edges_s[-1], ZONE).label == "2019/20"


# The study plans four weeks of 2025. The history has the weeks around them in other years.
EDGES_S = edges("2025-01-13", 28, 6 * HOUR_S)
COLDER_K = {2019: 3, 2020: -2, 2021: 1, 2022: 0}


def heat_MW(outdoor_degC):
    return 2 + 0.5 * (15 - outdoor_degC)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A folder with a file for each year, of quarter-hours in 2021 and of hours in the others."""
    folder = tmp_path_factory.mktemp("history")
    for year, colder_K in COLDER_K.items():
        step = "15min" if year == 2021 else "h"
        time = pd.date_range(f"{year}-01-01", f"{year}-02-20", freq=step, tz=ZONE, name="time")
        is_sunday = time.dayofweek == 6
        within_hour = np.where(year == 2021, time.minute - 22.5, 0)
        table = pd.DataFrame({"price_EUR_per_MWh": year - 1950 - 30.0 * is_sunday + within_hour})
        table["outdoor_degC"] = 2.0 - colder_K
        table["heat_MW"] = heat_MW(table["outdoor_degC"]) + 0.25
        table.set_axis(time).to_csv(folder / f"{year}.csv")
    return folder


def ensemble_of(folder, years, **keys):
    file = new_file(folder)
    outdoor_degC = np.linspace(-3, 7, len(EDGES_S) - 1)
    demand_MW = np.outer(heat_MW(outdoor_degC), [0.25, 0.75])
    given = GivenYear(demand_MW, outdoor_degC, None, np.full_like(outdoor_degC, 50))
    section = YearUncertainty.model_validate({"years": years, **keys})
    ensemble = year_ensemble(file, section, EDGES_S, given, ZONE)
    return ensemble, [text for text in file.findings.warnings if "uncertainty.years" in text]


def member(year, **values):
    return pd.DataFrame([{"real_year": str(year), **values}])


ALL = {"weather": {"file": "20*.csv"}, "prices": {"file": "20*.csv"}}
IS_SUNDAY = to_stamps(EDGES_S[:-1], ZONE).dayofweek == 6


def test_a_member_has_the_weather_prices_and_demand_of_one_year(history):
    demand = {"file": ["2019.csv", "2020.csv"], "column": "heat_MW"}
    ensemble, warnings = ensemble_of(history, ALL | {"demand": demand})
    for number, colder_K in COLDER_K.items():
        year = ensemble.year(member(number))
        assert year.outdoor_degC == pytest.approx(2 - colder_K)
        assert year.prices_EUR_per_MWh == pytest.approx(number - 1950 - 30 * IS_SUNDAY)
        total_MW = heat_MW(2 - colder_K) + (0.25 if number < 2021 else 0)
        assert year.demand_MW[:, 1] == pytest.approx(0.75 * total_MW, rel=0.01)
    (warning,) = warnings
    assert "lacks all or part of 2021, 2022" in warning

    expected = ensemble.year(expected_member(ensemble.inputs))
    assert (expected.demand_MW == ensemble.given.demand_MW).all()
    assert (expected.prices_EUR_per_MWh == 50).all()


def test_factors_apply_on_top_of_a_real_year(history):
    factor = {"distribution": "lognormal", "cv": 0.1}
    shift = {"distribution": "normal", "sd": 1}
    ensemble, _ = ensemble_of(
        history,
        ALL | {"demand": {"file": "20*.csv", "column": "heat_MW"}},
        demand=factor,
        weather={"shift_K": shift},
        prices={"spread": factor},
    )
    year = ensemble.year(member(2019, demand_factor=1.1, weather_shift_K=-2, price_spread=2))
    assert year.demand_MW.sum(axis=1) == pytest.approx(1.1 * (heat_MW(-3) + 0.25))
    assert year.prices_EUR_per_MWh == pytest.approx(69 - 60 * IS_SUNDAY + 30 / 7)


def test_a_year_that_only_one_file_has_is_left_out_with_a_warning(history):
    ensemble, (warning,) = ensemble_of(history, ALL | {"prices": {"file": "202*.csv"}})
    assert list(ensemble.real_years) == ["2020", "2021", "2022"]
    assert "2019 (lacks 100 % of its prices)" in warning


def test_a_demand_that_the_weather_does_not_explain_is_warned_of(history, tmp_path):
    table = pd.read_csv(history / "2019.csv", index_col=0)
    (0.7 * table[["heat_MW"]]).to_csv(tmp_path / "smaller.csv")
    keys = ALL | {"demand": {"file": str(tmp_path / "smaller.csv")}}
    _, warnings = ensemble_of(history, keys)
    assert "by -28 % in 2019" in warnings[1]


def test_a_filled_gap_is_told(history, tmp_path):
    table = pd.read_csv(history / "2019.csv", index_col=0)
    table.drop(table.index[500:506]).to_csv(tmp_path / "2019.csv")
    files = [str(tmp_path / "2019.csv"), "2020.csv"]
    _, (warning,) = ensemble_of(history, {"prices": {"file": files}})
    assert "filled from the days nearby in 2019 (prices)" in warning


@pytest.mark.parametrize(("gap_h", "is_whole"), [(6, True), (48, False)])
def test_a_year_may_lack_a_hundredth(gap_h, is_whole):
    series = clock("2019-01-01", 60)
    gap_s = series.edges_s[500] + np.array([[0, gap_h * HOUR_S]])
    year = PastYear.of(2019, EDGES_S[0], EDGES_S[-1], ZONE)
    with_gap = Series(series.edges_s, series.values, gap_s)
    assert year.missing_share(with_gap) == pytest.approx(gap_h / (28 * 24))
    assert year.is_in(with_gap) == is_whole


@pytest.mark.parametrize(
    ("years", "told"),
    [
        ({"prices": {"file": "2019.csv"}}, "needs two or more whole years, and has only 2019"),
        (ALL | {"use": [2019, 1990]}, "use: the files hold nothing of 1990"),
        (ALL | {"prices": {"file": "202*.csv"}, "use": [2019, 2020]}, "incomplete years: 2019"),
        (
            ALL | {"use": [2020, 2021], "demand": {"file": "2019.csv", "column": "heat_MW"}},
            "holds none of the years 2020, 2021",
        ),
    ],
)
def test_a_history_that_cannot_serve_is_refused(history, years, told):
    with pytest.raises(InputError, match=told):
        ensemble_of(history, years)


def test_no_year_is_in_both_sets_and_the_warning_names_them(history):
    ensemble, _ = ensemble_of(history, ALL | {"use": [2019, 2020, 2021]})
    members = draw_members(ensemble.inputs, training=6, test=4, design="latin-hypercube", seed=0)
    warning = _few_years_warning(members)
    assert "only 3 independent years. Strategies are made from 2019, 2021, and judged on 2020." in (
        warning
    )
    assert "mean nothing" in warning


def test_a_plants_file_follows_the_years_that_it_holds():
    # The price is the year's number, and the file begins in 2020.
    new_years = pd.date_range("2020", "2026", freq="YS", tz=ZONE)
    price = Series(to_seconds(new_years), new_years.year.to_numpy(float)[:-1, None])
    years = [PastYear.of(number, EDGES_S[0], EDGES_S[-1], ZONE) for number in (2019, 2021)]
    around = Surroundings(EDGES_S, ZONE, 3, past_years=[*years, None])
    means = around.means(LoadedColumn(file="gas.csv", series=price))
    assert means == pytest.approx(np.tile([2025, 2021, 2025], (len(EDGES_S) - 1, 1)))
