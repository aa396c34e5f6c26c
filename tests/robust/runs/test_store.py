import json
import shutil

import pandas as pd
import pytest

import robust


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


def test_results_of_another_study_are_kept_and_a_repeat_is_replaced(study, tmp_path):
    out = tmp_path / "out"
    run(study, out)
    first = run(study, out)
    assert not (out / "earlier-1").exists()
    with pytest.warns(UserWarning, match="now in .*earlier-1"):
        run(study, out, **{"control.max_rise_K": 5})
    pd.testing.assert_frame_equal(robust.open_results(out / "earlier-1").summary, first.summary)
    assert robust.open_results(out).schedule["supply_degC"].max() == pytest.approx(62)


def test_what_cannot_be_opened_is_named(results, tmp_path):
    with pytest.raises(robust.InputError, match="holds no results"):
        robust.open_results(tmp_path)
    folder = shutil.copytree(results.folder, tmp_path / "copy")
    (folder / "members.parquet").write_text("cut short")
    with pytest.raises(robust.InputError, match=r"members\.parquet: is missing or damaged"):
        robust.open_results(folder)
    (folder / "manifest.json").write_text(json.dumps(results.manifest | {"format": 99}))
    with pytest.raises(robust.InputError, match="format 99"):
        robust.open_results(folder)
