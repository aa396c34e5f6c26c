import json
import os
import shutil

import pandas as pd
import pytest

import robust
from examples.newsvendor import Newsvendor
from robust.runs.execution.executor import Executor
from robust.runs.storage import results_folder


def run(study, out, **overrides):
    return robust.run(study, out=out, jobs=1, overrides=overrides, progress=False)


def test_stored_results_open_as_they_were(results):
    opened = robust.open_results(results.folder)
    assert opened.manifest == results.manifest
    for name in ("members", "strategies", "evaluations", "summary", "sensitivity", "schedule"):
        pd.testing.assert_frame_equal(
            getattr(opened, name), getattr(results, name), check_exact=True
        )


def test_the_tables_have_their_promised_columns(results):
    promised = {
        "members": "member set annual_demand_MWh Mill.u_wall price_spread",
        "strategies": "case strategy time supply_degC",
        "evaluations": "case strategy member set status saving_EUR avoided_peak_MWh unmet_MWh",
        "summary": "case strategy set mean q05 median q95 worst cvar loss_probability mean_regret "
        "max_regret share_of_perfect recommended",
        "sensitivity": "case strategy method input first_order first_order_low first_order_high "
        "total total_low total_high",
    }
    for name, columns in promised.items():
        assert set(columns.split()) <= set(getattr(results, name).columns)
    assert {"load", "compile", "sample", "optimise", "evaluate"} <= set(results.manifest["seconds"])
    assert len(results.manifest["inputs"]) == 6


def test_a_folder_with_other_files_is_left_alone(study):
    before = sorted(study.parent.iterdir())
    with pytest.raises(robust.InputError, match="holds other files"):
        run(study, study.parent)
    assert sorted(study.parent.iterdir()) == before


def test_results_of_another_study_are_kept(study, tmp_path):
    out = tmp_path / "out"
    first = run(study, out)
    (out / "mine.csv").write_text("mine")
    with pytest.warns(UserWarning, match="now in .*earlier-1"):
        run(study, out, **{"control.max_rise_K": 5})
    pd.testing.assert_frame_equal(robust.open_results(out / "earlier-1").summary, first.summary)
    assert robust.open_results(out).schedule["supply_degC"].max() == pytest.approx(62)
    assert (out / "mine.csv").read_text() == "mine"


def test_finished_results_are_not_made_again_unless_they_were_edited(study, tmp_path, monkeypatch):
    out = tmp_path / "out"
    first = run(study, out)
    (out / "report.html").unlink()
    with monkeypatch.context() as patch:
        patch.delattr(Executor, "map")
        assert run(study, out).manifest == first.manifest
    assert (out / "report.html").exists()
    edited = (out / "summary.csv").read_text().replace("nominal", "mine")
    (out / "summary.csv").write_text(edited)
    with pytest.warns(UserWarning, match="now in .*earlier-1"):
        pd.testing.assert_frame_equal(run(study, out).summary, first.summary)
    assert (out / "earlier-1/summary.csv").read_text() == edited


def test_a_problem_of_ones_own_is_always_run_anew(tmp_path):
    class Vendor(Newsvendor):
        def optimise(self, members, risk):
            assert not list(tmp_path.glob(".unfinished/*"))
            return {"order": order}

    order = 150.0
    run(Vendor(), tmp_path)
    order = 160.0
    with pytest.warns(UserWarning, match="now in .*earlier-1"):
        assert run(Vendor(), tmp_path).strategies["order"].max() == 160


def write(folder, name, tables, exports=()):
    manifest = {"format": 1, "name": name, "study": {"timezone": "UTC"}, "tables": tables}
    with results_folder.claimed(folder):
        results_folder.write(
            folder,
            manifest,
            {t: pd.DataFrame({"of": [name]}) for t in tables},
            name,
            dict.fromkeys(exports, name.encode()),
        )


def state(folder):
    manifest, tables = results_folder.read(folder)
    assert {table["of"].item() for table in tables.values()} == {manifest["name"]}
    return manifest["name"]


def test_a_kill_at_any_point_of_the_last_write_leaves_one_state_whole(tmp_path, monkeypatch):
    out, kills = tmp_path / "out", []
    write(out, "old", ["summary", "members", "perfect"], ["a/map.json", "b/map.json"])
    (out / "exports/a/mine.qgz").write_text("mine")
    (out / "mine.csv").write_text("mine")

    def copying(function):
        def call(*arguments, **options):
            kills.append(shutil.copytree(out, tmp_path / str(len(kills))))
            return function(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "rmdir"):
            patch.setattr(os, name, copying(getattr(os, name)))
        write(out, "new", ["summary", "members", "frontier"], ["a/map.json", "c/d/map.json"])
    states = [state(folder) for folder in kills]
    assert states == sorted(states, reverse=True)
    assert min(states.count("old"), states.count("new")) > 5
    for folder, name in zip(kills, states, strict=True):
        shown = {pd.read_parquet(file)["of"].item() for file in folder.glob("*.parquet")}
        assert len(shown | {file.read_text() for file in folder.glob("exports/**/*.json")}) <= 1
        with results_folder.claimed(folder):
            assert state(folder) == (folder / "report.html").read_text() == name
        assert not (folder / ".unfinished").exists()
        assert (folder / "mine.csv").read_text() == "mine"
        assert (folder / "exports/a/mine.qgz").read_text() == "mine"
        assert [file.read_text() for file in folder.glob("exports/**/*.json")] == [name] * 2
        assert (folder / "earlier-1/exports/b/map.json").exists() == (name == "new")
        assert [state(place) for place in folder.glob("earlier-*")] == ["old"] * (name == "new")


def test_a_users_file_with_the_name_of_a_new_table_is_not_overwritten(tmp_path):
    write(tmp_path, "old", ["summary"])
    (tmp_path / "rules.csv").write_text("mine")
    with pytest.raises(robust.InputError, match=r"would overwrite your rules\.csv"):
        write(tmp_path, "new", ["summary", "rules"])
    assert (state(tmp_path), (tmp_path / "rules.csv").read_text()) == ("old", "mine")


@pytest.mark.parametrize("mine", ["exports", "exports/a", "exports/a/map.json"])
def test_nor_is_one_in_the_way_of_an_export(tmp_path, mine):
    write(tmp_path, "old", ["summary"])
    (tmp_path / mine).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / mine).write_text("mine")
    with pytest.raises(robust.InputError, match=f"would overwrite your {mine}[.]"):
        write(tmp_path, "new", ["summary"], ["a/map.json"])
    assert (state(tmp_path), (tmp_path / mine).read_text()) == ("old", "mine")


def test_an_export_outside_the_folder_is_not_taken_for_ours(tmp_path):
    write(out := tmp_path / "out", "old", ["summary"], ["a/map.json"])
    (out / "exports/a").rename(tmp_path / "moved")
    (out / "exports/a").symlink_to(tmp_path / "moved")
    write(out, "new", ["summary"], ["b/map.json"])
    assert (tmp_path / "moved/map.json").read_text() == "old"
    manifest = out / "manifest.json"
    manifest.write_text(manifest.read_text().replace("exports/b", "exports/../../moved"))
    with pytest.raises(robust.InputError, match="is damaged"):
        write(out, "newer", ["summary"])


def test_what_cannot_be_opened_is_named(results, tmp_path):
    with pytest.raises(robust.InputError, match="holds no results"):
        robust.open_results(tmp_path)
    folder = shutil.copytree(results.folder, tmp_path / "copy")
    (folder / "members.parquet").write_text("cut short")
    with pytest.raises(robust.InputError, match=r"members\.parquet: is missing or damaged"):
        robust.open_results(folder)
    (folder / "manifest.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(robust.InputError, match="format 99"):
        robust.open_results(folder)
    with pytest.raises(robust.InputError, match="format 99"):
        run(results.folder.with_name("study.toml"), folder)
    for text in ("[]", '{"format": 1}', '{"format": "x"}', "{"):
        (folder / "manifest.json").write_text(text)
        with pytest.raises(robust.InputError, match="is damaged"):
            robust.open_results(folder)
