import pytest

from tests.robust.problems.dispatch.studies import write_study


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """The generated study, whose files must not be changed."""
    return write_study(tmp_path_factory.mktemp("dispatch"))
