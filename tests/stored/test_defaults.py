"""A study that leaves a key out must go on meaning what it meant when it was released."""

import pytest

from tests.stored import defaults, pins

RELEASED = pins.read_json(defaults.FILE)


def holds(released, current):
    """Return whether a default is as released. Keys may be added, and may gain a default."""
    if released == defaults.REQUIRED:
        return True
    if isinstance(released, dict) and released and isinstance(current, dict):
        return all(key in current and holds(released[key], current[key]) for key in released)
    return released == current


@pytest.mark.parametrize("problem", RELEASED)
def test_every_released_key_keeps_its_default(problem):
    current = defaults.current()[problem]
    assert not RELEASED[problem].keys() - current.keys()
    changed = {
        key: f"{default} became {current[key]}"
        for key, default in RELEASED[problem].items()
        if not holds(default, current[key])
    }
    assert not changed
