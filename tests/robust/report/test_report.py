import itertools
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import robust
from robust.report.formatting import money
from robust.report.page import render
from robust.report.plots import Plots
from robust.report.plotting.colours import strategy_colour
from robust.runs.results import with_figures
from robust.runs.storage import results_folder
from tests.reports import newsvendor

COMMON = {"risk", "heat_map", "distribution", "frontier", "saving_against_input", "schedules"}
COMMON |= {"inputs", "ensemble"}
DRAWN = COMMON | {"overview", "sensitivity", "saving_against_demand", "avoided_peak", "operation"}
DRAWN |= {"network_map", "demand", "prices"}


def own_part(page):
    return re.sub(r"<script>.*?</script>", "", page, flags=re.DOTALL)


def drawn(page):
    for figure in re.findall(r'<script type="application/json">(.*?)</script>', own_part(page)):
        assert json.loads(figure, parse_constant=pytest.fail)["data"]
    return set(re.findall(r'class="plot" data-view="(\w+)"', own_part(page)))


def test_the_page_holds_every_figure_and_loads_nothing(results):
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert drawn(page) - {"rules"} == DRAWN
    of_assets = {"total_cost", "total_co2", "options"}
    on_request = {"hourly_sensitivity", "rules", "cv_fit", "own_designs"}
    assert set(dir(results.plot)) == DRAWN | on_request | of_assets
    assert not re.search(r' src=|href="(?!#|data:)|@import|url\(', own_part(page))


@pytest.mark.parametrize("name", sorted(DRAWN))
def test_a_figure_is_valid_plotly_and_gives_a_strategy_its_one_colour(results, name):
    figure = getattr(results.plot, name)("cold/pump" if name == "prices" else "cold/base")
    assert figure.data
    for trace in figure.data:
        if (strategy := re.sub("</?b>| ★", "", trace.name or "")) in set(
            results.summary["strategy"]
        ):
            assert (
                strategy_colour(strategy) in (trace.line.color, trace.marker.color)
                or trace.line.width == 7
            )


def test_the_figures_show_the_test_members(results):
    rows = results.evaluations.query("case == 'cold/pump' and set == 'test'")
    savings = rows.pivot(index="member", columns="strategy", values="saving_EUR")
    boxes = {box.name: box for box in results.plot.risk("cold/pump").data if box.type == "box"}
    assert len(boxes) == 15
    box = boxes["perfect"]
    quartiles = np.quantile(savings["perfect"], [0.25, 0.5, 0.75])
    assert [box.q1[0], box.median[0], box.q3[0]] == pytest.approx(quartiles)
    curve = next(t for t in results.plot.distribution("cold/pump").data if t.name == "perfect")
    assert curve.x[1:] == pytest.approx(np.sort(savings["perfect"]))
    assert curve.y == pytest.approx(np.arange(7) / 6)
    cells = results.plot.heat_map("cold/pump").data[0]
    members = [int(label.split()[1]) for label in cells.x]
    assert cells.z[-1] == pytest.approx(savings.loc[members, "perfect"].to_numpy())


def test_a_wrong_name_gets_a_suggestion(results):
    with pytest.raises(robust.InputError, match='Did you mean "cold/base"'):
        results.plot.risk("cold/bse")
    with pytest.raises(AttributeError, match='Did you mean "risk"'):
        results.plot.risks("cold/base")
    with pytest.raises(robust.InputError, match="nothing for it to show"):
        results.plot.prices("cold/base")


def test_a_notebook_shows_the_verdict_and_the_figures_names(results):
    shown = results._repr_html_()
    for mean_EUR in results.summary.query("recommended and set == 'test'")["mean"]:
        assert f">{money(mean_EUR)}</td>" in shown
    assert "Raise the supply temperature" in shown
    assert ".plot.network_map(case)" in shown
    assert "runs." in results.plot.sensitivity("cold/base").layout.title.text


def test_the_page_barely_grows_with_ten_times_the_members(results):
    manifest, tables = results_folder.read(results.folder)

    def size(copies):
        grown = {
            name: pd.concat(table.assign(member=table["member"] + 26 * n) for n in range(copies))
            for name, table in tables.items()
            if "member" in table
        }
        return len(own_part(render(with_figures(manifest, tables | grown))))

    assert size(170) < 1.05 * size(17)  # 1,020 test members, and 102


def test_thinned_figures_keep_the_worst_member():
    demand = np.random.default_rng(0).normal(200, 30, 1000)
    stored = newsvendor(demand)
    stored.tables["members"]["demand"] = np.arange(2000) % 997  # so that it is at no end
    cells = Plots(stored).heat_map().data[0]
    assert cells.z.shape[1] <= 100
    assert cells.z[2].min() == pytest.approx(1.5 * demand.min() - 180)


@pytest.mark.parametrize(
    ("options", "views"),
    [
        ({}, COMMON),
        ({"perfect": False, "test": False, "rows": 300, "measure": "cvar"}, COMMON),
        ({"failed": [3, 25, 26], "measure": "chance"}, COMMON),
        ({"failed": range(20, 40)}, {"schedules", "inputs", "ensemble"}),
    ],
)
def test_a_problem_without_figures_has_a_whole_page(options, views):
    stored = newsvendor(np.linspace(130, 300, 20), **options)
    page = render(stored)
    assert drawn(page) == views
    assert all(getattr(Plots(stored), name)().data for name in views)
    assert "Set order" in page


def test_the_saving_is_set_against_the_input_that_it_follows():
    stored = newsvendor(np.linspace(150, 300, 40))
    stored.manifest["size"] = "dice"
    members = stored.tables["members"]
    members["dice"] = np.random.default_rng(0).random(80)
    stored.tables["uncertain_inputs"].iloc[1] = ["dice", "number"]
    layout = Plots(stored).saving_against_input().layout
    savings = stored.savings["stand"][stored.recommended("stand")]
    assert layout.xaxis.title.text == "demand"
    assert f"it is {savings.corr(members['demand'], method='spearman'):.2f}." in layout.title.text


def test_one_member_is_drawn_as_bars():
    bars = Plots(newsvendor([190], test=False)).risk().data
    assert [(bar.type, bar.x[0]) for bar in bars] == [("bar", x) for x in (0, 85, 90, 95)]


def test_results_cannot_name_code_to_run(results, tmp_path, monkeypatch):
    folder = shutil.copytree(results.folder, tmp_path / "results")
    (folder / "mine").mkdir()
    (folder / "mine/figures.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(folder)
    manifest, tables = results_folder.read(folder)
    manifest["study"]["problem"] = "mine"
    assert drawn(render(with_figures(manifest, tables))) >= COMMON


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
SIGHT = {
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.mark.parametrize("sight", SIGHT)
def test_colour_blind_readers_can_tell_the_strategies_apart(sight):
    def cielab(name):
        linear = (np.array([*bytes.fromhex(strategy_colour(name)[1:])]) / 255) ** 2.2
        to_xyz = [[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]
        x, y, z = np.cbrt(np.maximum(to_xyz @ np.clip(SIGHT[sight] @ linear, 0, 1), 0.0026))
        return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])

    robust_ones = [f"robust-{measure}" for measure in ("mean", "cvar", "regret", "chance")]
    names = ["nominal", "p0", "p100", "mpc", "perfect", *robust_ones]
    for one, other in itertools.combinations(names, 2):
        assert np.linalg.norm(cielab(one) - cielab(other)) > 15, (one, other)
