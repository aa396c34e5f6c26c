import itertools
import math

import pytest
from scipy.spatial import ConvexHull

from robust.plant.store_loss import kept_share, loss_per_h, surfaces
from scenarios.plant.stores import Store


def store(**keys):
    return Store(type="store", **keys)


def test_a_volume_holds_the_heat_of_its_water():
    tank = store(volume_m3=10_000, hot_degC=85, cold_degC=40)
    assert tank.size_MWh == pytest.approx(10_000 * 45 * 1.16e-3, rel=0.02)
    assert tank.start_MWh == tank.size_MWh / 2


def test_a_pit_has_the_surfaces_of_its_corners():
    signs = list(itertools.product((-1, 1), repeat=2))
    corners = [(x * half, y * half, z) for half, z in ((45, 10), (25, 0)) for x, y in signs]
    hull = ConvexHull(corners)
    pit = surfaces("pit", hull.volume)
    assert (pit.lid_m2, pit.floor_m2, sum(pit)) == pytest.approx((90**2, 50**2, hull.area))


def test_a_full_tank_loses_what_passes_its_surface():
    tank = store(volume_m3=math.pi * 10**2 * 20, hot_degC=90, cold_degC=40)
    lost_MW = 0.289 * (2 * math.pi * 10**2 + math.pi * 20 * 20) * (90 - 10) / 1e6
    assert loss_per_h(tank) * tank.size_MWh == pytest.approx(lost_MW, rel=1e-3)
    by_heat = store(capacity_MWh=tank.size_MWh, hot_degC=90, cold_degC=40)
    assert loss_per_h(by_heat) == pytest.approx(loss_per_h(tank))


def test_eight_times_the_size_halves_the_share_that_is_lost():
    small, large = (loss_per_h(store(capacity_MWh=size)) for size in (100, 800))
    assert small == pytest.approx(2 * large, rel=1e-3)
    assert loss_per_h(store(capacity_MWh=0)) == 0


def test_a_given_loss_compounds_over_steps_of_any_length():
    tank = store(capacity_MWh=1, loss_per_h=0.1)
    assert kept_share(tank, 2) == pytest.approx(0.81)
    assert kept_share(tank, 0.25) ** 4 == pytest.approx(0.9)
    assert kept_share(store(capacity_MWh=1, loss_per_h=0), 2) == 1
