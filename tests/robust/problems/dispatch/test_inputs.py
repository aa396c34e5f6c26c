import pytest

import robust
from robust.runs.loading import load
from tests.robust.problems.dispatch import studies


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"days.day": "2025-11-04"}, "days.day: 2025-11-04 is not wholly in prices.csv"),
        ({"days.day": {"first": "2025-10-02", "last": "2025-10-01"}}, "is before first"),
        ({"days.day": {"first": "2025-10-02"}}, "days.day.last"),
        ({"days.day": 5}, "days.day: must be a date"),
        (
            {
                "days.other": "2025-09-20",
                "tariffs": {"monthly_peak_EUR_per_MW": 900, "peak_so_far_MW": 2},
            },
            "tariffs.peak_so_far_MW: holds for one month",
        ),
        ({"dispatch.step_min": 30}, "dispatch.step_min"),
        ({"dispatch.return_degC": 90}, "must be below supply_degC"),
        ({"assets.tank.node": "North"}, "assets.tank.node: cannot be honoured"),
        ({"assets.tank.hot_degC": 70}, "assets.tank.hot_degC: is below dispatch.supply_degC"),
        ({"fuels.gas.max_MWh_per_year": 5}, "fuels.gas.max_MWh_per_year: cannot be honoured"),
        ({"series.prices": None}, "series.prices: is missing, and a heat pump needs it"),
        ({"series.demand.per": "building"}, "series.demand.per: cannot be"),
        (
            {"uncertainty.demand_noise": {"sd": 0.1, "correlation": 0.5}},
            "correlation: has no effect",
        ),
        ({"uncertainty.prices.history": {"file": "prices.csv"}}, "uncertainty.prices.history"),
        (studies.METERS | {"days.day": "2025-09-08"}, "days.day: 2025-09-08 needs about"),
        (
            studies.METERS | {"days.day": {"first": "2025-10-01", "last": "2025-11-01"}},
            "days.day: has 32 days",
        ),
    ],
)
def test_a_mistake_names_its_key(study, keys, words):
    with pytest.raises(robust.InputError) as error:
        load(study, keys)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("file", "last_row", "words"),
    [
        ("prices.csv", "2025-10-14 21:30", "is not wholly in prices.csv, which runs from"),
        ("weather.csv", "2025-10-14 12:00", "is not wholly in weather.csv, which runs from"),
        ("load.csv", "2025-10-10 12:00", "has no load measured in the 48 h before"),
    ],
)
def test_no_plan_is_made_on_stale_data(tmp_path, file, last_row, words):
    tables = studies.series()
    tables[file] = tables[file][:last_row]
    with pytest.raises(robust.InputError, match=words):
        studies.run(studies.write_study(tmp_path, tables), studies.METERS, day="2025-10-14")


def test_a_short_history_of_prices_is_warned_of(study):
    (warning,) = load(study, {"days.day": "2025-09-04"}).warnings
    assert "valued by the prices of only 3 of the days" in warning
    assert not load(study, {"days.day": "2025-09-04", "dispatch.store_end": "as-started"}).warnings


def test_the_notes_name_the_defaults_that_move_a_result(study):
    pump = {"type": "heat-pump", "capacity_MW": 9, "carnot_efficiency": 0.5}
    keys = studies.METERS | studies.STRAW_RULES | {"options.air.assets.second": pump}
    notes = " ".join(load(study, keys).inputs.notes)
    for words in ("an assumed 10.00 EUR a MWh", "assumed to be 80 °C", "straw has no `state`"):
        assert words in notes
    given = keys | {"dispatch.surcharge_EUR_per_MWh": 10, "dispatch.supply_degC": 80}
    notes = " ".join(load(study, given).inputs.notes)
    assert "at 10.00 EUR a MWh" in notes
    assert "80 °C" not in notes
