"""Real years of prices on a shifting study's typical days."""

import pandas as pd
import pytest

from robust.runs.loading import load
from samplers.draws.members import expected_member
from scenarios.core.errors import InputError
from tests.robust.problems.shifting.districts import write_district


def test_each_day_takes_the_prices_of_its_weekday_in_the_members_year(tmp_path):
    study = write_district(tmp_path)
    time = pd.date_range("2017-12-01", "2019-01-31", freq="h", name="time")
    prices = 100 * time.dayofweek + time.hour + time.year - 2000
    pd.DataFrame({"price_EUR_per_MWh": prices}, time).to_csv(study.with_name("past.csv"))
    inputs = load(study, {"uncertainty.years.prices.file": "past.csv"}).inputs

    members = pd.concat([pd.DataFrame({"real_year": ["2018"]}), expected_member(inputs.uncertain)])
    assert inputs.uncertain[0].distribution.values == ("2018", "2019")
    # The study's days are a Friday and a Saturday. Those nearest to New Year 2018 are in 2017.
    for day, weekday in zip(inputs.days, (4, 5), strict=True):
        drawn = day.prices.means_EUR_per_MWh(members, day.edges_s, day_s=day.edges_s[[0, -1]])
        assert drawn[::4, 0] == pytest.approx([100 * weekday + hour + 17 for hour in range(24)])
        assert drawn[:, 1] == pytest.approx(day.prices.given_EUR_per_MWh.values[:, 0])

    with pytest.raises(InputError, match=r"years\.weather: cannot be used"):
        load(study, {"uncertainty.years.weather.file": "weather.csv"})
