"""The comparison of two runs must notice the smallest change, and nothing else."""

import shutil

import numpy as np
import pytest

from tests.stored import compare, pins, rerun


@pytest.fixture
def runs(tmp_path):
    for run in ("a", "b"):
        shutil.copytree(pins.HERE / "format-1/layout/results", tmp_path / run / "layout")
    return tmp_path / "a", tmp_path / "b"


def status_of(runs):
    return compare.main([str(run) for run in runs])


def test_timings_and_studies_that_only_the_first_run_has_are_no_difference(runs):
    (runs[0] / "own").mkdir()
    path = runs[1] / "layout" / pins.MANIFEST
    pins.write_json(path, pins.read_json(path) | {"seconds": {}, "source": "other"})
    assert status_of(runs) == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.assign(saving_EUR=np.nextafter(table["saving_EUR"], np.inf)),
        lambda table: table.astype({"member": "float32"}),
        lambda table: table.assign(strategy="other"),
        lambda table: table.iloc[:, ::-1],
        lambda table: table.iloc[:-1],
    ],
    ids=["last bit", "dtype", "text", "column order", "rows"],
)
def test_a_changed_table_is_named(runs, capsys, change):
    path = runs[1] / "layout/evaluations.parquet"
    change(pins.read_table(path)).to_parquet(path, index=False)
    assert status_of(runs) == 1
    assert "layout/evaluations.parquet" in capsys.readouterr().out


def test_a_changed_export_a_changed_manifest_and_a_missing_file_are_all_named(runs, capsys):
    folder = runs[1] / "layout"
    manifest = pins.read_json(folder / pins.MANIFEST)
    export = folder / manifest["exports"][0]
    export.write_bytes(export.read_bytes() + b"\n")
    pins.write_json(folder / pins.MANIFEST, manifest | {"notes": []})
    (folder / "summary.csv").unlink()
    assert status_of(runs) == 1
    assert len(capsys.readouterr().out.splitlines()) == 3


def test_a_run_without_studies_fails(runs):
    shutil.rmtree(runs[1] / "layout")
    assert status_of(runs) == 1


def test_a_rerun_leaves_a_folder_with_other_files_alone(tmp_path):
    notes = tmp_path / "own/notes.txt"
    notes.parent.mkdir()
    notes.write_text("Keep this.")
    with pytest.raises(SystemExit):
        rerun.main([str(tmp_path), "own"])
    assert notes.exists()
