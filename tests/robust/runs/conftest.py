from types import SimpleNamespace

import pytest

import robust
from tests.interruptions import KEYS
from tests.studies import write_study


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """A run with every kind of task, on one core and with no folder."""
    study = write_study(tmp_path_factory.mktemp("unbroken"), uncertain=True)
    results = robust.run(study, jobs=1, overrides=KEYS, progress=False)
    return SimpleNamespace(study=study, results=results, tasks=results.manifest["tasks"]["run"])
