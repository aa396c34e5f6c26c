"""The reading of a study on a small map."""

import warnings

import pytest
import shapely

from robust.runs.loading import load
from tests.robust.problems.layout.maps import STUDY, frame, homes, streets


@pytest.fixture
def read(tmp_path):
    def loaded(overrides=None, **files):
        usual = {"streets.gpkg": streets(), "buildings.gpkg": homes()}
        usual["sites.gpkg"] = frame([shapely.Point(-30, 0)], name=["Works"])
        own = {name.replace("_", "."): one for name, one in files.items()}
        for name, layer in (usual | own).items():
            (tmp_path / name).unlink(missing_ok=True)
            with warnings.catch_warnings(action="ignore"):  # of what a format cannot hold
                (tmp_path / name).write_bytes(layer) if isinstance(layer, bytes) else layer.to_file(
                    tmp_path / name
                )
        (tmp_path / "study.toml").write_text(STUDY)
        named = {f"{name.split('.')[0]}.file": name for name in own}
        return load(tmp_path, named | (overrides or {}))

    return loaded
