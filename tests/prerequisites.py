"""What some tests need besides the project: the reference data, and a browser."""

import os

import pytest


def missing(reason):
    """Skip the test, or fail it where `ROBUST_REQUIRE_ALL` says that nothing may be missing."""
    if os.environ.get("ROBUST_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)
