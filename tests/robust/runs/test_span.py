"""A short span's own running costs, and real years in a whole sizing study."""

import pandas as pd
import pytest

from tests.plants import SHORT_YEAR, case_of, run, series, write_plant

pytestmark = pytest.mark.filterwarnings(SHORT_YEAR)
KEYS = {
    "year.step_h": 12,
    "series.demand.measured_at": "plant",
    "series.demand.per": "network",
    "units.gas": {"type": "gas", "price_EUR_per_MWh": 60},
    "units.wood": {"type": "boiler", "price_EUR_per_MWh": 20, "investment_EUR_per_kW": 1e-3}
    | {"co2_kg_per_MWh": 0, "renewable_share": 1},
    "strategies.use": ["nominal"],
}
DEMAND_MWH = series(2)["heat_MW"].sum()


def assert_span_is_the_studys_own(results):
    span = results.tables["span"].set_index("strategy")
    assert list(span["days"]) == [2, 2]
    assert list(span["running_EUR"]) == pytest.approx([60 * DEMAND_MWH, 20 * DEMAND_MWH], rel=1e-3)
    assert list(span["running_saving_EUR"]) == pytest.approx([0, 40 * DEMAND_MWH], rel=1e-3)
    assert f"`reference` costs {60 * DEMAND_MWH:,.0f} EUR to run" in results.manifest["notes"][-1]


def test_a_short_span_reports_its_own_running_costs(tmp_path):
    assert_span_is_the_studys_own(run(write_plant(tmp_path, days=2), KEYS))


def test_a_fuels_price_follows_the_members_year(tmp_path):
    time = pd.date_range("2019-01-01", "2021-12-31", freq="D", name="time")
    columns = {"heat_MW": 2.0, "gas_EUR_per_MWh": time.year - 2000}
    pd.DataFrame(columns, time).to_csv(tmp_path / "past.csv")
    price = {"file": "past.csv", "column": "gas_EUR_per_MWh"}
    keys = {
        "fuels.gas": {"price_EUR_per_MWh": price, "co2_kg_per_MWh": 0},
        "assets.gas": {"type": "boiler", "fuel": "gas", "capacity_MW": 20, "efficiency": 1},
        "uncertainty.years.demand": {"file": "past.csv", "column": "heat_MW"},
    }
    study = write_plant(tmp_path, days=2)
    study.write_text(study.read_text().partition("[grids")[0])
    case = case_of(study, keys)
    batch = case.batch(pd.DataFrame({"real_year": ["2019", "2020"]}))
    running_EUR = batch.evaluate([case.reference] * 2)["running_EUR"]
    assert list(running_EUR) == pytest.approx([2 * 8760 * 19, 2 * 8760 * 20])


def test_members_of_real_years_have_their_measured_demand(tmp_path):
    heat_MW = {"2017": 3.0, "2018": 4.0, "2019": 5.0}
    for year, load_MW in heat_MW.items():
        time = pd.date_range(f"{year}-02-20", f"{year}-03-10", freq="h", name="time")
        pd.DataFrame({"heat_MW": load_MW}, time).to_csv(tmp_path / f"heat-{year}.csv")
    keys = {"uncertainty.years.demand.file": "heat-*.csv", "ensemble.members": 4}
    with pytest.warns(UserWarning, match="only 3 independent years"):
        results = run(write_plant(tmp_path, days=2), KEYS | keys | {"ensemble.test_members": 1})
    reference = results.evaluations.query("strategy == 'reference'").merge(results.members)
    expected_EUR = 60 * 8760 * reference["real_year"].map(heat_MW)
    assert list(reference["running_EUR"]) == pytest.approx(list(expected_EUR))
    assert_span_is_the_studys_own(results)
