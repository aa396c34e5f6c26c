"""Results that were stored in each format must keep opening."""

import json
from pathlib import Path

import pytest

import robust
from robust.report.page import render
from robust.report.views import Stored
from robust.runs import store
from tests.stored.write import values


@pytest.mark.parametrize("number", range(1, store.FORMAT + 1))
def test_a_stored_result_opens_with_its_values_and_gives_its_page(number):
    folder = Path(__file__).with_name(f"format-{number}")
    results = robust.open_results(folder)
    assert results.manifest["format"] == number
    assert values(results) == json.loads(folder.with_suffix(".json").read_text(encoding="utf-8"))
    means = results.evaluations.groupby(["strategy", "set"])["saving_EUR"].mean().to_dict()
    assert results.summary.set_index(["strategy", "set"])["mean"].to_dict() == pytest.approx(means)
    assert means["perfect", "test"] >= means["nominal", "test"] > means["reference", "test"] == 0
    assert results.plot.risk("cold/pump").data
    assert "cold/pump" in render(Stored(*store.read(folder)))
