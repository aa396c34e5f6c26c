import os
from pathlib import Path

import pytest

import robust
from tests.prerequisites import missing
from tests.studies import write_study

_DEFAULT_DATA = Path(__file__).parents[1] / "../shared/data"
_SLOWEST = ("test_docs.py", "test_genknet.py", "test_resume.py", "test_finite_volumes.py")


def pytest_collection_modifyitems(items):
    """Long files start first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.name not in _SLOWEST)


@pytest.fixture(scope="session")
def reference_data():
    """Real inputs and measurements, which are not part of the project."""
    folder = Path(os.environ.get("ROBUST_REFERENCE_DATA", _DEFAULT_DATA)).resolve()
    if not folder.is_dir():
        missing(f"no reference data in {folder}; set ROBUST_REFERENCE_DATA")
    return folder


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study")


@pytest.fixture
def uncertain_study(tmp_path):
    return write_study(tmp_path / "study", uncertain=True)


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """The uncertain study with every strategy and with indices, stored in a folder."""
    folder = tmp_path_factory.mktemp("small")
    overrides = {
        "strategies.use": ["nominal", "percentiles", "robust-mean", "perfect"],
        "sensitivity.samples": 64,
    }
    study = write_study(folder, uncertain=True)
    return robust.run(study, out=folder / "results", jobs=1, overrides=overrides, progress=False)
