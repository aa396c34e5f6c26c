"""The sentences on a dispatch, against dispatches that are simple enough to check by eye."""

import numpy as np

from robust.plant.figures.wording import what_runs_when
from tests.dispatches import case_tables, edges_s, stored_cases


def words(*arguments, **options):
    return what_runs_when(stored_cases(day=case_tables(*arguments, **options)), "day")


def during(steps, *periods):
    """Return 0 MW in each step, but for some periods of (first step, end, MW)."""
    power_MW = np.zeros(steps)
    for start, stop, value_MW in periods:
        power_MW[start:stop] = value_MW
    return power_MW


def test_a_day_is_told_by_the_clock():
    units = {
        "gas": during(96, (25, 36, 2.5), (88, 96, 4)),
        "straw": 12,
        "old boiler": 1e-9,
    }
    tank = during(96, (4, 12, -10), (30, 50, 6), (60, 62, -4))
    lacking = {"unmet": during(96, (28, 30, 3)), "dumped": during(96, (0, 4, 0.5))}
    assert words(edges_s("2025-01-10", step_min=15), units, {"tank": tank}, **lacking) == (
        "`straw` runs throughout, at 12 MW. "
        "`gas` runs from 06:15 to 09:00 and from 22:00 to midnight, at 2.5 to 4 MW. "
        "old boiler stays off. "
        "`tank` is charged from 01:00 to 03:00 (to 70 MWh) and from 15:00 to 15:30 (to 42 MWh), "
        "and ends at 42 MWh. "
        "With the expected inputs, the plant falls short of the load by 1.5 MWh from 07:00 to "
        "07:30, and dumps 0.5 MWh from 00:00 to 01:00."
    )


def test_the_repeated_hour_is_told_by_its_zone():
    assert words(edges_s("2025-10-26"), {"gas": during(25, (2, 3, 5))}) == (
        "`gas` runs from 02:00 CEST to 02:00 CET, at 5 MW."
    )


def test_many_periods_and_many_units_are_counted():
    units = {"pump": during(24, *[(hour, hour + 1, 60) for hour in (2, 5, 8, 20)])}
    units |= {"a": 4, "b": 3, "c": 1.5, "d": 1, "e": 0.5}
    tank = during(24, (0, 1, -5), (2, 3, -1), (4, 5, -6), (6, 7, -7))
    text = words(edges_s("2025-01-10"), units, {"tank": tank, "pit": 0, "buffer": 1})
    assert text.startswith("`pump` runs for 4 h in 4 periods between 02:00 and 21:00, at 60 MW.")
    assert "at 1.5 MW. `d` and `e` make the other 8 % of the heat." in text
    assert "(to 55 MWh), from 04:00 to 05:00 (to 62 MWh), from 06:00 to 07:00 (to 69 MWh)" in text
    assert text.endswith(
        "and in 1 lesser period, and ends at 69 MWh. `pit` is not used. "
        "`buffer` is not charged, and ends at 26 MWh."
    )


def test_several_days_are_told_by_shares_hours_and_cycles():
    units = {"gas": during(144, (0, 24, 10)), "straw": 5, "spare": 0}
    tank = np.tile(during(48, (0, 20, 5), (20, 40, -5)), 3)
    unmet = during(144, (7, 10, 2))
    assert words(edges_s("2025-01-10", 3, step_min=30), units, {"tank": tank}, unmet=unmet) == (
        "Over 72 h, `straw` makes 75 % of the heat in 72 h and `gas` 25 % in 12 h. "
        "`spare` stays off. "
        "`tank` gives 150 MWh, which is 3 full cycles of its highest level, 50 MWh. "
        "With the expected inputs, the plant falls short of the load by 3 MWh in 1.5 h."
    )
