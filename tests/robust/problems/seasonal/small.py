"""A small generated study: two consumers, a field with a pit, and a factory's excess heat."""

import numpy as np
import pandas as pd

from robust.problems.seasonal.problem import build
from robust.runs.loading import load
from samplers.draws.members import expected_member

STUDY = """
problem = "seasonal"

[network]
pipes = "pipes.csv"
temperatures_degC = [55, 35]

[series]
demand = { file = "demand.csv", unit = "MW" }
hot_water = { file = "hot_water.csv", unit = "MW" }
prices = { file = "prices.csv" }
weather = { file = "weather.csv" }

[grid]
primary_energy_factor = 2.0
co2_kg_per_MWh = { file = "grid.csv" }

[heat_pumps]
max_MW = { Mill = 30 }

[geothermal]
max_MW = { Field = 5 }

[solar]
max_m2 = { Field = 60_000 }
latitude_deg = 51
longitude_deg = 0

[pits]
max_m3 = { Field = 200_000 }

[tanks]
max_m3 = { Hill = 5000 }

[excess_heat]
available_MW = { Factory = 2 }

[year]
step_h = 6

[numerics]
days = 10
pump_segments = 2

[search]
population = 8
generations = 2
relaxed_designs = 3
strategies = 3
"""
UNCERTAIN = {
    "ensemble": {"members": 3, "test_members": 1},
    "uncertainty.demand": {"distribution": "lognormal", "cv": 0.05},
    "uncertainty.prices.level_EUR_per_MWh": {"distribution": "normal", "sd": 10},
    "uncertainty.investment.solar": {"distribution": "lognormal", "cv": 0.2},
}
EXPECTED = expected_member([])  # of a study in which nothing is uncertain
FILES = {
    "nodes.csv": "node,type\nField,plant\nMill,consumer\nHill,consumer\nFactory,plant\n",
    "pipes.csv": "from,to,length_m\nField,Mill,800\nMill,Hill,1500\nHill,Factory,600\n",
}


def series():
    rng, hours = np.random.default_rng(0), np.arange(8760) + 0.5
    time = pd.date_range("2021-01-01", periods=8760, freq="h", name="time")
    season, clock = np.cos(2 * np.pi * (hours / 24 + 10) / 365), np.cos(2 * np.pi * hours / 24)
    spells = np.convolve(rng.normal(size=369), np.ones(5), "valid").repeat(24)
    outdoor = 10 - 8 * season - 2 * clock + spells
    load = 0.5 * np.maximum(17 - outdoor, 0.5)
    height = -0.32 * season - 0.6 * clock
    sun = 900 * np.maximum(height, 0) * rng.uniform(0.2, 1, 365).repeat(24)
    price = 70 - 25 * clock + 15 * rng.normal(size=365).repeat(24) - 200 * (hours // 12 == 100)
    tables = {
        "demand.csv": {"Mill": load, "Hill": 0.5 * load},
        "hot_water.csv": {"Mill": 0.5 - 0.2 * clock, "Hill": 0.2},
        "prices.csv": {"price_EUR_per_MWh": price},
        "weather.csv": {"outdoor_degC": outdoor, "irradiance_W_per_m2": sun},
        "grid.csv": {"co2_kg_per_MWh": 250 + 60 * clock},
    }
    return {name: pd.DataFrame(columns, time).round(3) for name, columns in tables.items()}


def write_study(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (FILES | {"study.toml": STUDY}).items():
        (folder / name).write_text(text)
    for name, table in series().items():
        table.to_csv(folder / name)
    return folder / "study.toml"


def first_case(study, overrides=None):
    """Return a study's first case and its expected year."""
    inputs = load(study, overrides).inputs
    case = build(inputs).cases[0]
    return case, case.years.year_of(case.system, expected_member(inputs.uncertain))


def design_from(system, sizes, dn):
    """`sizes` go by the names of the columns."""
    assert set(sizes) <= set(system.columns)
    options = [list(pipe.dn).index(one) for pipe, one in zip(system.pipes, dn, strict=True)]
    return np.array(
        [sizes.get(name, 0) for name in system.columns[: len(system.sites)]] + options, float
    )
