import numpy as np
import pandas as pd
import pytest

from robust.plant.factors import PlantFactors, share_in_service
from samplers.draws.noise import NO_NOISE
from scenarios.plant.availability import Outage
from tests.described_plants import Description, edges_s

ZONE = "Europe/Copenhagen"


@pytest.mark.parametrize(
    ("first", "last", "hours"),
    [
        ("2025-03-30", "2025-03-30", 23),
        ("2025-10-26", "2025-10-27", 49),
        ("2025-03-30T01:00", "2025-03-30T04:00", 2),
        ("2025-03-30T02:30", "2025-03-30T04:00", 1),  # the clock skips this start
        ("2025-10-26T01:00", "2025-10-26T04:00", 4),
        ("2025-07-01T00:00Z", "2025-07-01", 22),
        ("2025-12-30", "9999-12-31", 48),
        ("0001-01-01", "2025-01-01", 24),
    ],
)
def test_an_outage_takes_its_hours_on_the_studys_clock(first, last, hours):
    span_s = Outage(first=first, last=last).span_s(ZONE)
    in_service = share_in_service([span_s], edges_s("2025-01-01", 8760, timezone=ZONE))
    assert (1 - in_service).sum() == pytest.approx(hours)


def test_overlapping_outages_count_once():
    rng = np.random.default_rng(0)
    for _ in range(20):
        outages_s = np.sort(rng.integers(-20, 120, (3, 2)), axis=1)
        seconds = np.arange(100)[:, None]
        is_out = ((seconds >= outages_s[:, 0]) & (seconds < outages_s[:, 1])).any(axis=1)
        in_service = share_in_service(map(tuple, outages_s), np.arange(0, 101.0, 10))
        np.testing.assert_allclose(in_service, 1 - is_out.reshape(10, 10).mean(axis=1))


@pytest.fixture
def factors(tmp_path):
    described = Description(tmp_path)
    plants = described.read("""
    assets.gas = { failure_probability_per_day = 0.3, repair_h = 12 }
    uncertainty.fuel.gas = { distribution = "lognormal", cv = 0.1 }
    """)
    return PlantFactors.of(plants["plant"], described.inputs)


def members(seeds):
    return pd.DataFrame({"gas_failure_seed": seeds, "gas_fuel_factor": 1.25})


def test_a_unit_fails_as_often_as_the_study_says(factors):
    days_s = edges_s("2025-01-01", 30, step_h=24)
    by_step = factors.by_step(members(range(1000)), days_s, days_s[1])
    assert factors.names == ["gas_fuel_factor", "gas_failure_seed"]
    assert (by_step[:, 0] == 1.25).all()

    in_service = by_step[:, 1]
    assert (in_service[0] == 1).all()
    assert (in_service[1] < 1).mean() == pytest.approx(0.3, abs=0.045)  # three standard errors
    running_h = -24 / np.log(0.7)
    assert in_service[5:].mean() == pytest.approx(running_h / (running_h + 12), abs=0.006)


def test_failures_depend_on_neither_the_steps_nor_the_other_members(factors):
    hours_s = edges_s("2025-01-01", 240)
    hourly = factors.by_step(members([NO_NOISE, 3, 4]), hours_s, hours_s[0])[:, 1]
    daily = factors.by_step(members([4]), hours_s[:193:24], hours_s[0])[:, 1, 0]
    assert (hourly[:, 0] == 1).all()
    assert daily.min() < 1
    np.testing.assert_allclose(hourly[:192, 2].reshape(8, 24).mean(axis=1), daily)
