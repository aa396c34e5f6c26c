"""The page in Chromium, with no network."""

import shutil
from contextlib import contextmanager

import pandas as pd
import pytest

import robust
from robust.report.csv_files import read_csv
from robust.report.formatting import money
from robust.report.page import render
from tests.backtests import backtest_of, generated_scores
from tests.prerequisites import missing
from tests.reports import newsvendor
from tests.studies import write_study

MARKUP, FORMULA = "</script><b>x", "=1+1"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        missing("chromium is not on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("playwright is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


@contextmanager
def opened(browser, path, width=1280):
    with browser.new_context(offline=True, viewport={"width": width, "height": 800}) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(60_000)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda asked: asked.url.startswith("http") and faults.append(asked.url))
        page.goto(path.as_uri())
        settle(page)
        yield page
        assert not faults


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """Results in which the study, a day, a plant and two nodes have awkward names."""
    study = write_study(tmp_path_factory.mktemp("odd"), uncertain=True)
    for file in study.parent.glob("*.csv"):
        file.write_text(file.read_text().replace("Hill", MARKUP).replace("Church", FORMULA))
    overrides = {
        "name": f"{MARKUP}<!--<script>",
        "days": {FORMULA: "2021-01-12"},
        "plants": {"é": {"type": "heat-pump"}, "<b>y": {"type": "base-peak", "base_ratio": 0.9}},
        "ensemble": {"members": 8, "test_members": 8},
        "strategies.use": ["nominal", "perfect"],
        "uncertainty.buildings.method": "cv-curve",
    }
    return robust.run(study, out=study.parent / "out", jobs=1, overrides=overrides, progress=False)


@pytest.fixture(scope="module")
def shared_page(browser, odd):
    with opened(browser, odd.folder / "report.html") as page:
        yield page


@pytest.fixture
def page(shared_page):
    shared_page.select_option("#choice", "0")
    settle(shared_page)
    return shared_page


def plot(page, name):
    return page.locator(f".plot[data-view={name}]:visible")


def hover_label(page, mark):
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=2)
    return page.locator(".hovertext text").first.text_content()


def test_the_first_screen_has_the_verdict_and_only_the_open_case_is_drawn(page, odd):
    card = page.locator("article:visible")
    box, mean = card.bounding_box(), odd.summary.query("recommended and set == 'test'")["mean"]
    assert box["y"] + box["height"] < 800
    assert "Raise the supply temperature" in card.inner_text()
    assert f"{money(mean.iloc[0])}\xa0EUR" in card.inner_text()
    marks = ".trace path, .heatmaplayer image"
    counts = [one.locator(marks).count() for one in page.locator(".plot:visible").all()]
    assert len(counts) >= 15
    assert min(counts) > 0
    assert page.locator("[data-case='1'] svg").count() == 0


def test_the_selector_changes_what_is_shown(page, odd):
    assert "Electricity price" in plot(page, "operation").text_content()
    page.select_option("#choice", "1")
    settle(page)
    assert page.locator("article:visible h2").inner_text() == odd.cases[1]
    assert "Base capacity" in plot(page, "operation").text_content()
    assert "Electricity price" not in plot(page, "operation").text_content()
    assert page.locator("[data-case='0'] svg").count() == 0


def test_a_click_in_the_overview_or_the_table_opens_a_case(page, odd):
    plot(page, "overview").locator(".ytick text").nth(1).click(force=True)
    assert page.locator("article:visible h2").inner_text() == odd.cases[1]
    page.locator("#cases a").first.click()
    assert page.locator("article:visible h2").inner_text() == odd.cases[0]


def test_the_slider_moves_the_warm_front(page, odd):
    network = plot(page, "network_map")
    stored = pd.read_parquet(odd.folder / "node_temperatures.parquet").query("node == 0")
    rail, plant = network.locator(".slider-rail-touch-rect"), network.locator(".trace").last
    plant = plant.locator(".point").first
    for share in (0.45, 0.15):  # the water is cool at noon, and hot while prices are negative
        look = plant.get_attribute("style")
        rail.click(position={"x": share * rail.bounding_box()["width"], "y": 10})
        plant.and_(page.locator(f":not([style='{look}'])")).wait_for()
        time = network.locator(".slider-group > .slider-label").text_content()[:5]
        stored_degC = stored.loc[stored["time"].dt.strftime("%H:%M") == time, "supply_degC"].iloc[0]
        assert float(hover_label(page, plant).split()[1]) == pytest.approx(stored_degC, abs=0.051)


@pytest.mark.parametrize("name", ["summary", "schedule-1"])
def test_a_download_has_the_tables_values(page, odd, name):
    with page.expect_download() as download:
        page.locator(f"[data-download='{name}.csv']:visible").first.click()
    path = download.value.path()
    schedule = odd.schedule[odd.schedule["case"] == odd.cases[0]].astype({"time": str})
    pd.testing.assert_frame_equal(read_csv(path), odd.summary if name == "summary" else schedule)
    assert path.read_text(encoding="utf-8-sig").splitlines()[1].startswith(f"'{FORMULA}/é,")


def test_names_stay_text(page, odd):
    assert page.title() == page.locator("h1").inner_text() == odd.manifest["name"]
    assert page.locator("b").count() == 0
    assert page.locator("#choice option").all_inner_texts() == odd.cases
    assert plot(page, "overview").locator(".ytick text").all_text_contents() == odd.cases
    assert MARKUP in plot(page, "cv_fit").locator(".annotation-text").all_text_contents()
    mean = plot(page, "overview").locator(".trace").last.locator(".point").last
    assert hover_label(page, mean).startswith(odd.cases[1])
    nodes = plot(page, "network_map").locator(".trace").last
    names = nodes.locator(".textpoint").all_text_contents()
    page.mouse.move(0, 0)
    assert hover_label(page, nodes.locator(".point").nth(names.index(MARKUP))).startswith(MARKUP)


def test_figures_fit_the_paper_and_then_the_screen_again(page):
    widths = "[...document.querySelectorAll('.plot .svg-container')].map(one => one.offsetWidth)"
    on_screen = page.evaluate(widths)
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = {widths})")
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert max(page.evaluate("printed")) <= (210 - 28) / 25.4 * 96 + 1 < max(on_screen)
    assert page.evaluate(widths) == on_screen


def test_a_problem_of_ones_own_fits_a_phone(browser, tmp_path):
    stored = newsvendor(range(100, 300, 10), failed=[25], column=f"{MARKUP} %{{y}}")
    (tmp_path / "report.html").write_text(render(stored), encoding="utf-8")
    with opened(browser, tmp_path / "report.html", width=360) as page:
        assert f"Set {MARKUP} %{{y}} to 180." in page.locator("article").inner_text()
        assert f"{MARKUP} %{{y}}" in plot(page, "schedules").text_content()
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_back_tests_page_opens_a_day_a_strategy_and_a_plant(browser, tmp_path):
    scores = generated_scores("2025-10-10", "2025-11-08", plants=(MARKUP, "gas"), stores=(MARKUP,))
    results = backtest_of(scores, tmp_path, name=MARKUP)
    earned = results.summary.set_index(["strategy", "plant"])["saving_DKK"]["recommended"]
    with opened(browser, tmp_path / "report.html") as page:
        headline = page.locator(".key-figures:visible strong").first
        assert page.text_content("h1") == MARKUP
        assert headline.text_content() == f"{money(earned[MARKUP])} DKK"

        level = plot(page, "level")
        lines = level.locator(".cartesianlayer .scatterlayer .trace")
        assert lines.count() == 2
        level.locator(".legend .traces", has_text="nominal").locator(".legendtoggle").click()
        lines.nth(2).wait_for(state="attached")

        link = page.locator("[data-day]:visible").first
        day = pd.Timestamp(link.get_attribute("data-day"))
        link.click()
        around = [f"{day + pd.Timedelta(days=days):%F}" for days in (-2, 3)]
        for name in ("level", "band"):
            assert plot(page, name).evaluate("plot => plot.layout.xaxis.range") == around
        clock = scores.band["time"].dt.tz_convert("Etc/GMT-2").dt.strftime("%F")
        peak_MW = scores.band[clock.between(*around)][["measured_MW", "q95_MW"]].max(axis=None)
        top_MW = plot(page, "band").evaluate("plot => plot.layout.yaxis.range[1]")
        assert top_MW == pytest.approx(1.05 * peak_MW, abs=0.01)

        page.select_option("#choice", "1")
        settle(page)
        assert headline.text_content() == f"{money(earned['gas'])} DKK"
        assert plot(page, "level").count() == 0
