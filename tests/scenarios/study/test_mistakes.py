import re

import pytest

from robust import InputError
from robust.runs.loading import load
from tests.studies import edit


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("problem", "flexibilty", 'problem: cannot be "flexibilty". Did you mean "flexibility"?'),
        ("seed", True, "seed: must be a whole number, not true."),
        ("timezone", "Europe/Brussel", 'Did you mean "Europe/Brussels"?'),
        ("network", 3, "network: must be a table of keys, not 3."),
        ("network.supply_degC", "57", 'network.supply_degC: must be a number, not "57".'),
        ("network.supply_degC", float("nan"), "must be a finite number"),
        ("network.supply_degC", 330, "must be less than or equal to 150"),
        ("network.return_degC", 60, "network: supply_degC must be at least 5 K above"),
        ("control.max_rise_K", 99, "lets the supply reach 156 °C"),
        ("days", {}, "days: is empty."),
        ("days.cold", "12/01/2021", "days.cold: must be a date such as"),
        ("days.cold", "2022-01-01", "days.cold: 2022-01-01 is not wholly in demand.csv"),
        ("days", {"a/b": "2021-01-12"}, 'days.a/b: a name cannot be empty or hold "/"'),
        ("plants.pump.type", "heatpump", 'Did you mean "heat-pump"?'),
        ("plants.pump", {}, "plants.pump: needs a type."),
        ("plants.pump.base_ratio", 1, "is not a key. Choose from: start_cost_EUR, grid_fee"),
        ("series.prices", None, "series.prices: is missing, and a heat pump needs it."),
        ("series.prices.unit", "ct/kWh", "the header says EUR/MWh, but the study says ct/kWh"),
        ("series.demand.unit", "MW", "Check the pipe's size and series.demand.unit."),
        ("series.weather.column", "outdor", 'has no column "outdor"'),
        ("strategies.use", ["nominl"], 'strategies.use: cannot be "nominl". Did you mean'),
        ("substations.model", "table", "substations.table: is missing"),
        ("substations.return_degC", 30, 'has no effect unless model = "constant"'),
        ("substations.radiator_return_degC", 50, "must be below radiator_supply_degC"),
        ("substations.consumers.Mil.max_flow_kg_s", 1, 'Did you mean "Mill"?'),
        ("uncertainty.buildings.u_roof", {"distribution": "uniform", "cv": 0.7}, "below zero"),
        ("uncertainty.demand_noise.autocorrelation", 1, "must be less than 1"),
        ("sensitivity.samples", 100, "sensitivity.samples: must be a power of two"),
        (
            "sensitivity.strategy",
            "robust-regret",
            'sensitivity.strategy: cannot be "robust-regret"',
        ),
        ("sensitivity.cases", ["cold/pmp"], 'Did you mean "cold/pump"?'),
        ("numerics.step_s", 7, "must divide the 900 s"),
        ("seed.value", 1, "cannot be set, as seed holds no keys"),
    ],
)
def test_a_wrong_key(uncertain_study, key, value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(uncertain_study, {key: value})


def test_indices_by_parameter_need_direct_members(uncertain_study):
    overrides = {"uncertainty.buildings.method": "cv-curve", "sensitivity.by": "parameter"}
    with pytest.raises(InputError, match="have no parameters of their own"):
        load(uncertain_study, overrides)


def test_indices_need_something_uncertain(study):
    with pytest.raises(InputError, match="nothing to explain"):
        load(study, {"sensitivity": {}})


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("study.toml", "seed = 0", "seed = ", "study.toml: is not valid TOML"),
        ("nodes.csv", "Fork,junction", "Mill,junction", 'line 4: "Mill" is listed twice'),
        ("nodes.csv", "Fork,junction", "Fork,plant", 'line 4: "Fork" is a second plant'),
        ("nodes.csv", "Works,plant", "Works,junction", "no node has the type plant"),
        ("nodes.csv", "Hill,consumer", "Hill,consumr", 'Did you mean "consumer"?'),
        ("nodes.csv", "buildings", "building", 'Did you mean "buildings"?'),
        ("pipes.csv", "Fork,Hill,1500,125\n", "", 'no pipes lead from the plant to "Hill"'),
        ("pipes.csv", "125\n", "125\nHill,Church,9,50\n", "closes a loop"),
        ("pipes.csv", "800", "0", "pipes.csv, line 4: length_m is 0, but must be above 0"),
        ("pipes.csv", "125", "120", "line 5: DN 120 is not in the catalogue"),
        ("pipes.csv", "800,200", "800,5,200", "line 4: has more cells than the header's 4"),
        ("archetypes.csv", "Hill", "Hil", 'has no row for "Hill". Did you mean "Hil"?'),
        ("archetypes.csv", "1.1", "-1.1", "line 2: u_wall is -1.1, but cannot be negative"),
        ("demand.csv", "Hill", "Hil", 'has no column "Hill"'),
        ("demand.csv", "00:00,", "00:00,-", "line 2: Mill is -2250.0, but demand cannot be"),
        (
            "prices.csv",
            "01 05:00",
            "01 06:00",
            "line 8: time is 2021-01-01 06:00, which an earlier",
        ),
        (
            "prices.csv",
            "2021-01-01 05",
            "01/01/2021 05",
            'line 7: "01/01/2021 05:00" is not written like the other times',
        ),
        ("prices.csv", "price_EUR_per_MWh", "DKK/MWh", "is in DKK"),
        ("prices.csv", "price_EUR_per_MWh", "price", "names no known unit"),
        ("weather.csv", "00:00,1.0", "00:00,274", "which is no outdoor temperature in °C"),
    ],
)
def test_a_wrong_file(uncertain_study, file, old, new, message):
    edit(uncertain_study, file, old, new)
    with pytest.raises(InputError, match=re.escape(message)):
        load(uncertain_study)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"series.demand.unit": "W"}, "is not that of a house"),
        ({"network.supply_degC": 45}, "too cold for radiators"),
    ],
)
def test_what_is_doubtful_is_warned_of(study, overrides, message):
    assert load(study).warnings == []
    assert message in "".join(load(study, overrides).warnings)


def test_a_study_in_a_code_page_is_warned_of(study):
    study.write_bytes(study.read_text().replace("Small", "Süd").encode("cp1252"))
    loaded = load(study)
    assert loaded.name == "Süd"
    assert "is not in UTF-8" in loaded.warnings[0]
