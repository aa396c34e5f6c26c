"""A later version may add to the released interface, but may never drop or change a part of it."""

import pytest

import robust
from tests.stored import interface, pins

RELEASED = pins.read_json(interface.FILE)


@pytest.fixture(scope="module")
def current():
    return interface.current()


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_is_still_exported(name):
    assert name in robust.__all__
    assert callable(getattr(robust, name))


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_a_released_class_keeps_its_attributes(current, name):
    assert set(RELEASED["attributes"][name]) <= set(current["attributes"][name])


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_function_or_command_can_be_called_as_before(current, name):
    released = RELEASED["signatures"][name]
    parameters = current["signatures"][name]
    for key, before in released.items():
        assert key in parameters
        if before["default"] != interface.REQUIRED:
            assert parameters[key]["default"] == before["default"], key
        if before["position"] is not None:
            assert parameters[key]["position"] == before["position"], key
    for key in parameters.keys() - released.keys():
        assert parameters[key]["default"] != interface.REQUIRED, f"{key} is new and required"
