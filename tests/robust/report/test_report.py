import json
import re

import pytest

import robust
from robust.report.verdict import money

VIEWS = [
    "demand",
    "ensemble",
    "prices",
    "risk",
    "saving_against_demand",
    "schedules",
    "sensitivity",
]


def test_the_page_holds_every_figure_and_loads_nothing(results):
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    own = re.sub(r"<script>.*?</script>", "", page, flags=re.DOTALL)
    assert sorted(set(re.findall(r'data-view="(\w+)"', own))) == VIEWS
    assert dir(results.plot) == sorted([*VIEWS, "hourly_sensitivity", "rules"])
    assert not re.search(r'src=|href="(?!#|data:)|@import|url\(', own)
    figures = re.findall(r'<script type="application/json">(.*?)</script>', own)
    assert all(json.loads(figure)["data"] for figure in figures)
    for mean_EUR in results.summary.query("recommended and set == 'test'")["mean"]:
        assert f"<td>{money(mean_EUR)}</td>" in own


def test_the_boxes_show_the_test_members(results):
    rows = results.evaluations.query("case == 'cold/base' and set == 'test'")
    boxes = results.plot.risk("cold/base").data
    assert len(boxes) == 15
    assert boxes[-1].y == pytest.approx(rows.query("strategy == 'perfect'")["saving_EUR"], rel=1e-6)


def test_a_wrong_name_gets_a_suggestion(results):
    with pytest.raises(robust.InputError, match='Did you mean "cold/base"'):
        results.plot.risk("cold/bse")
    with pytest.raises(AttributeError, match='Did you mean "risk"'):
        results.plot.risks("cold/base")
    with pytest.raises(robust.InputError, match="nothing for it to show"):
        results.plot.prices("cold/base")


def test_names_stay_text(study, tmp_path):
    name = "<b>x<!--<script>"
    overrides = {"name": f"</script>{name}", "days": {name: "2021-01-12"}}
    robust.run(study, out=tmp_path / "out", jobs=1, overrides=overrides, progress=False)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert name not in page
    assert "&lt;/script&gt;&lt;b&gt;x" in page
