import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import robust
from docs import write_keys
from robust.runs.loading import load

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_runs(example, tmp_path):
    one_core = os.environ | {"LOKY_MAX_CPU_COUNT": "1"}  # the others are busy with tests
    done = subprocess.run(
        [sys.executable, example], cwd=tmp_path, env=one_core, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) > 3


def test_the_list_of_keys_is_current():
    for path, text in write_keys.pages().items():
        assert path.read_text(encoding="utf-8") == text


def test_the_manuals_study_is_valid(study):
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/studies.md").read_text("utf-8"), re.S)
    study.write_text("".join(blocks))
    assert load(study).inputs.study.sensitivity is not None


def test_the_manuals_plant_is_valid(study):
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/plant.md").read_text("utf-8"), re.S)
    study.write_text("".join(blocks))
    loaded = load(study, {"days.spring": "2021-03-16", "timezone": "UTC"})
    assert loaded.inputs.study.case_names == ["spring/plant", "spring/larger-tank"]


@pytest.mark.parametrize("problem", ["dispatch", "sizing", "seasonal", "shifting", "layout"])
def test_a_planning_manuals_study_has_valid_keys(problem):
    text = re.search(r"```toml\n(.*?)```", (ROOT / f"docs/{problem}.md").read_text("utf-8"), re.S)
    assert write_keys.schema_of(problem).model_validate(tomllib.loads(text[1])).problem == problem


def test_the_manuals_investment_has_valid_keys():
    text = re.search(r"```toml\n(.*?)```", (ROOT / "docs/investments.md").read_text("utf-8"), re.S)
    keys = tomllib.loads(text[1]) | {"series": {"demand": {"file": "load.csv"}}}
    assert list(write_keys.schema_of("sizing").model_validate(keys).options) == ["second-tank"]


def test_the_manual_names_the_whole_public_interface():
    manual = (ROOT / "docs/interface.md").read_text(encoding="utf-8")
    assert set(re.findall(r"\| `robust\.(\w+)", manual)) == set(robust.__all__)
    assert all(getattr(robust, name).__doc__ for name in robust.__all__)
