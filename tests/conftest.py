import os
from pathlib import Path

import pytest

_DEFAULT_DATA = Path(__file__).parents[1] / "../shared/data"


@pytest.fixture(scope="session")
def reference_data():
    """Real inputs and measurements, which are not part of the project."""
    folder = Path(os.environ.get("ROBUST_REFERENCE_DATA", _DEFAULT_DATA)).resolve()
    if not folder.is_dir():
        missing = pytest.fail if os.environ.get("CI") else pytest.skip
        missing(f"no reference data in {folder}; set ROBUST_REFERENCE_DATA")
    return folder
