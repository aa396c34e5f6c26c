"""What the page of a back-test shows is what its tables hold."""

import base64
import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from plotly.offline import get_plotlyjs

from robust.report.backtest.forecast import band_coverage, forecast_miss
from robust.report.backtest.page import render
from robust.report.views import Reference
from robust.runs.storage import backtest_folder
from tests.backtests import RATE, backtest_of, generated_scores

FAILED_DAY = "2025-10-22"


@pytest.fixture(scope="module")
def scores():
    """Three weeks with the day of 25 hours, a day that is left out, and one that fails."""
    scores = generated_scores(
        "2025-10-18",
        "2025-11-07",
        plants=("straw", "NA"),
        stores=("tank", "pit"),
        left_out=("2025-11-03",),
    )
    days = scores.days
    is_chosen = (days["plant"] == "straw") & (days["strategy"] == "recommended")
    days.loc[is_chosen & (days["day"] == FAILED_DAY), "status"] = "failed"
    days.loc[is_chosen & (days["day"] == "2025-10-30"), "unmet_MWh"] = 1.25
    return scores


@pytest.fixture(scope="module")
def folder(scores, tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    with pytest.warns(UserWarning, match="A warning"):
        backtest_of(scores, folder, warnings=["A warning."])
    return folder


@pytest.fixture(scope="module")
def page(folder):
    return (folder / "report.html").read_text(encoding="utf-8").replace(get_plotlyjs(), "")


def savings_DKK(scores, plant):
    days = scores.days[(scores.days["plant"] == plant) & (scores.days["status"] == "ok")]
    return RATE * days.pivot(index="day", columns="strategy", values="saving_EUR")


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def figures(page, name):
    found = re.findall(rf'data-view="{name}".*?<script[^>]*>(.*?)</script>', page, re.DOTALL)
    return [json.loads(text) for text in found]


def drawn(figure, name):
    """Return the points of each trace with a name, as a series by time."""
    parts = []
    for trace in figure["data"]:
        if text_of(trace["name"]).removesuffix(" ★") == name:
            y = np.frombuffer(base64.b64decode(trace["y"]["bdata"]), "<f4")
            x = trace.get("x") or pd.date_range(
                trace["x0"], periods=len(y), freq=f"{trace['dx']:.0f}ms"
            )
            parts.append(pd.Series(y, pd.DatetimeIndex(x)))
    return parts


def assert_drawn(parts, times, values):
    points = pd.concat(parts)
    assert list(points.index) == list(pd.to_datetime(times))
    np.testing.assert_allclose(points, values, rtol=1e-6)


def summer_time(times):
    return times.dt.tz_convert("Etc/GMT-2").dt.tz_localize(None)


def table_rows(page, name):
    """Return the cells of the first plant's table, without its headings."""
    table = re.search(rf'data-table="{name}">(.*?)</table>', page, re.DOTALL)[1]
    rows = re.findall(r"<tr>(.*?)</tr>", table)[1:]
    return [[text_of(cell) for cell in re.findall(r"<t[hd]>(.*?)</t[hd]>", row)] for row in rows]


def number(text):
    return float(text.replace(",", "").removesuffix(" %"))


def miss_percent(band):
    return 100 * (band["median_MW"] - band["measured_MW"]).abs().sum() / band["measured_MW"].sum()


def test_the_miss_weighs_hours_by_their_load_and_the_band_includes_its_edges():
    band = pd.DataFrame(
        {"measured_MW": [1, 9], "q05_MW": [1.5, 7], "median_MW": [2, 8], "q95_MW": [3, 9]}
    )
    assert forecast_miss(band) == 0.2
    assert band_coverage(band) == 0.5
    assert np.isnan(forecast_miss(band * 0))


def test_the_first_screen_has_the_key_figures_and_what_to_beware_of(scores, page):
    text = text_of(re.search(r'<section id="result".*?</section>', page, re.DOTALL)[0])
    savings = savings_DKK(scores, "straw")
    earned = savings["recommended"].sum()
    for expected in (
        "20 days from 18 October 2025 to 7 November 2025",
        f"What it earned {earned:,.0f} DKK",
        f"Of perfect {100 * earned / savings['perfect'].sum():.0f} %",
        f"Days with a loss {(savings['recommended'] < 0).sum() + 1} of 20",
        f"miss {miss_percent(scores.band):.1f} %",
        f"band {100 * scores.band.eval('q05_MW <= measured_MW <= q95_MW').mean():.0f} % Of 481",
        "recommended failed on 1 day.",
        "left 1.25 MWh of heat unmet",
        "A note.",
        "A warning.",
    ):
        assert expected in text
    assert "EUR" not in re.sub(r'"bdata":"[^"]*"', "", page)


def test_the_page_uses_the_problems_words_for_the_reference(folder):
    page = render(backtest_folder.read(folder), Reference("the plant without its stores"))
    assert "saving against the plant without its stores." in page
    assert "changing nothing" not in page


def test_the_savings_add_up_to_the_summary(scores, folder, page):
    summary = pd.read_csv(folder / "backtest_summary.csv", keep_default_na=False)
    totals = summary.set_index(["plant", "strategy"])["saving_DKK"]
    for plant, figure in zip(("straw", "NA"), figures(page, "savings"), strict=True):
        for strategy, savings in savings_DKK(scores, plant).drop(columns="reference").items():
            (line,) = drawn(figure, strategy)
            assert_drawn([line], savings.index, np.nancumsum(savings))
            assert line.iloc[-1] == pytest.approx(totals[plant, strategy])


def test_each_store_is_drawn_hour_by_hour_with_a_gap_for_the_day_left_out(scores, page):
    for store, figure in zip(("tank", "pit"), figures(page, "level"), strict=True):
        for strategy, rows in scores.levels[scores.levels["store"] == store].groupby("strategy"):
            parts = drawn(figure, strategy)
            assert len(parts) == 2
            assert_drawn(parts, summer_time(rows["time"]), rows["level_MWh"])
        shown = {text_of(trace["name"]) for trace in figure["data"] if trace["visible"] is True}
        assert shown == {"recommended ★", "perfect"}


@pytest.mark.parametrize("view", ["band", "daily-band"])
def test_the_band_is_drawn_as_it_is_stored(scores, page, view):
    (figure,) = figures(page, view)
    times = scores.band["time"]
    steps = summer_time(times) if view == "band" else times.dt.date
    band = scores.band.drop(columns="time").groupby(steps).mean()
    edges = drawn(figure, "90 % band")
    assert_drawn(edges[0::2], band.index, band["q05_MW"])
    assert_drawn(edges[1::2], band.index, band["q95_MW"])
    assert_drawn(drawn(figure, "Median forecast"), band.index, band["median_MW"])
    assert_drawn(drawn(figure, "Measured"), band.index, band["measured_MW"])
    if view == "band":
        outside = band.query("measured_MW < q05_MW or measured_MW > q95_MW")
        assert_drawn(drawn(figure, "Outside the band"), outside.index, outside["measured_MW"])


def test_the_worst_days_are_ranked_by_saving_and_by_shortfall(scores, page):
    savings = savings_DKK(scores, "straw").eval("shortfall = perfect - recommended")
    failed, *lowest = table_rows(page, "lowest-savings")
    assert failed[:2] == ["Wed 22 Oct 2025", "failed"]
    for rows, expected in (
        (lowest, savings.nsmallest(7, "recommended")),
        (table_rows(page, "largest-shortfalls"), savings.nlargest(8, "shortfall")),
    ):
        for (label, *amounts, miss), (day, row) in zip(rows, expected.iterrows(), strict=True):
            assert pd.Timestamp(label) == pd.Timestamp(day)
            stored = list(row[["recommended", "perfect", "shortfall"]])
            assert list(map(number, amounts)) == pytest.approx(stored, abs=0.5)
            hours = scores.band[scores.band["time"].dt.strftime("%F") == day]
            assert number(miss) == pytest.approx(miss_percent(hours), abs=0.05)


def test_the_months_are_those_of_the_local_calendar(scores, page):
    october, november = table_rows(page, "months")
    assert [october[:2], november[:2]] == [["October 2025", "14"], ["November 2025", "6"]]
    savings = savings_DKK(scores, "straw")["2025-11-01":].sum()
    hours = scores.band[scores.band["time"].dt.month == 11]
    assert november[2:] == [
        f"{savings['recommended']:,.0f}",
        f"{savings['perfect']:,.0f}",
        f"{100 * savings['recommended'] / savings['perfect']:.0f} %",
        f"{miss_percent(hours):.1f} %",
        f"{100 * hours.eval('q05_MW <= measured_MW <= q95_MW').mean():.0f} %",
    ]


def test_the_page_made_again_from_the_folder_is_the_same(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    is_same = render(backtest_folder.read(folder), Reference()) == page
    assert is_same  # a failed comparison of the pages themselves would print megabytes


def test_a_single_day_on_which_everything_fails_has_a_page(tmp_path):
    scores = generated_scores("2025-03-30", "2025-03-30", stores=())
    scores.days["status"] = "failed"
    backtest_of(scores, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8").replace(get_plotlyjs(), "")
    assert "A back-test of 30 March 2025." in page
    assert "Of 23 hours" in page
    assert not re.search(r"\bnan\b", page)
    assert not figures(page, "level") + figures(page, "daily-band")
