"""Real years as the members of a layout study."""

import numpy as np
import pandas as pd
import pytest

from robust.analysis.risk import Risk
from robust.problems.layout.problem import build
from robust.runs.loading import load
from samplers.draws.members import expected_member
from scenarios import bundled
from scenarios.bundled.town import town

# These years begin on the same weekday as the study's, so that no day moves.
COLDER_K = {2003: 0, 2014: 2, 2025: 0}
GAS = {"type": "boiler", "investment_EUR_per_kW": 100, "price_EUR_per_MWh": 20, "co2_kg_per_MWh": 0}


def test_each_member_is_planned_and_judged_in_its_own_year(tmp_path):
    study = bundled.write("street-layout", tmp_path)
    for name, text in town(12).items():
        (tmp_path / name).write_text(text)
    for year, colder_K in COLDER_K.items():
        time = pd.date_range(f"{year}-01-01", periods=365, freq="D", name="time")
        outdoor_degC = 4 - colder_K - 8 * np.cos(2 * np.pi * np.arange(365) / 365)
        price = 400.0 if year == 2003 else 80.0
        columns = {"outdoor_degC": outdoor_degC, "price_EUR_per_MWh": price}
        pd.DataFrame(columns, time).to_csv(tmp_path / f"{year}.csv")
    keys = {
        "year": {"days": ["2025-01-20", "2025-07-10"], "step_h": 24},
        "sweeps": {},
        "sensitivity": None,
        "grid": {},
        "sites.area_m2": {},
        "units": {"gas": GAS},
        "economics.heat_price_EUR_per_MWh": 200,
        "series": {"weather": {"file": "2025.csv"}, "prices": {"file": "2025.csv"}},
        "uncertainty": {"years": {"weather": {"file": "20*.csv"}, "prices": {"file": "20*.csv"}}},
    }
    inputs = load(study, keys).inputs
    problem = build(inputs)
    (case,) = problem.cases
    members = pd.DataFrame({"real_year": ["2014", "2025", "2003", "2014"]})
    expected = case.batch(expected_member(problem.inputs))
    (nominal,) = expected.optimise_each(None)
    usual = {name: values[0] for name, values in expected.evaluate([nominal]).items()}

    batch = case.batch(members)
    cold, same, dear, cold_again = pd.DataFrame(batch.evaluate([nominal] * 4)).to_dict("records")
    assert same["saving_EUR"] == pytest.approx(usual["saving_EUR"])
    assert cold["saving_EUR"] == pytest.approx(cold_again["saving_EUR"])
    pumping_EUR = (400 - 80) * usual["pumping_MWh"]
    assert usual["yearly_cash_EUR"] - dear["yearly_cash_EUR"] == pytest.approx(pumping_EUR)
    cold_MWh, same_MWh, *_ = problem.size(members)
    demand = inputs.shared.demand
    daily_MW = (demand.profiles @ demand.mean_MW.sum(axis=0)).reshape(365, 24).mean(axis=1)
    slope_MW_per_K, _ = np.polyfit(outdoor_degC, daily_MW, 1)
    assert cold_MWh / same_MWh - 1 == pytest.approx(-2 * slope_MW_per_K / daily_MW.mean(), rel=0.02)
    asked_MWh = cold["sold_MWh"] + cold["unmet_MWh"]
    assert asked_MWh / usual["sold_MWh"] == pytest.approx(cold_MWh / same_MWh, rel=0.01)

    assert cold["unmet_MWh"] > 0.01 > usual["unmet_MWh"]
    own = batch.optimise_each([nominal] * 4)
    savings_EUR = np.array([batch.evaluate([design] * 4)["saving_EUR"] for design in own])
    assert savings_EUR[3, 3] > cold["saving_EUR"]
    robust = case.ensemble(members).optimise(Risk(), [nominal])
    best_mean_EUR = savings_EUR.mean(axis=1).max()
    assert batch.evaluate([robust] * 4)["saving_EUR"].mean() == pytest.approx(best_mean_EUR)
