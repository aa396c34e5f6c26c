"""The compiled dispatch of a sizing year, against the Pyomo model of the same year."""

from dataclasses import replace

import numpy as np
import pytest

from robust.analysis.risk import Risk
from robust.problems.sizing.model import dispatcher
from robust.problems.sizing.model.compiled_year import CompiledYear, suits_compiled
from robust.problems.sizing.model.member_data import Correction
from robust.problems.sizing.model.outcomes import outcomes, planned_year
from robust.problems.sizing.model.plant import can_run
from robust.problems.sizing.model.program_year import ProgramYear
from robust.problems.sizing.search.design import find_design
from tests.plants import SHORT_YEAR, case_of, run, series, units

pytestmark = pytest.mark.filterwarnings(SHORT_YEAR)
STUDY = """
problem = "sizing"
fuels.gas = { price_EUR_per_MWh = 50, co2_kg_per_MWh = 200 }
uncertainty.capacity.tank = { distribution = "uniform", min = 0.6, max = 1 }

[series]
demand = { file = "series.csv", column = "heat_MW" }
prices = { file = "series.csv" }

[assets.waste]
type = "source"
capacity_MW = 1
price_EUR_per_MWh = 30
must_take = true
extend = { investment_EUR_per_kW = 300, max_MW = 6 }

[assets.pump]
type = "heat-pump"
capacity_MW = 0
cop = 3
outages = [{ first = 2021-03-02, last = 2021-03-02 }]
extend = { investment_EUR_per_kW = 600, max_MW = 8, min_load = 0.6 }

[assets.gas]
type = "boiler"
fuel = "gas"
capacity_MW = 2
efficiency = 0.9
extend = { investment_EUR_per_kW = 100, max_MW = 8 }

[assets.tank]
type = "store"
capacity_MWh = 10
rate_MW = 2
charge_MW = 1
loss_per_h = 0.002
extend = { investment_EUR_per_kWh = 3, max_MWh = 60 }
"""
TANKS = {
    "cyclic": {"assets.tank.extend.investment_EUR_per_kW": 5},
    "given level": {"assets.tank.level_MWh": 6, "assets.tank.extend.discharge_h": 8},
}
SECOND_STORE = {"assets.pit": {"type": "store", "capacity_MWh": 5}}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assets")
    series(days=4).to_csv(folder / "series.csv")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def member_data_of(study, keys):
    case = case_of(study, keys)
    return case.member_data(case.expected)


@pytest.mark.parametrize("tank", TANKS)
@pytest.mark.parametrize("is_firm", [False, True])
def test_the_compiled_year_has_the_models_cost_and_valid_cuts(study, tank, is_firm):
    member_data = member_data_of(study, TANKS[tank])
    correction = Correction({}, store_loss_per_h=0.004, extra_use=np.zeros(3), backup_MW=0)
    member_data = replace(member_data, is_firm=is_firm, correction=correction)
    plant = member_data.plant
    compiled = CompiledYear(member_data)
    program = ProgramYear(member_data)
    rng = np.random.default_rng(0)
    shares = rng.uniform(-0.3, 1, (12, len(plant.smallest.vector))).clip(0)
    points = plant.smallest.vector + shares * (plant.largest.vector - plant.smallest.vector)

    commitment = rng.random(member_data.available.shape) < [[1], [0.7], [1]]
    for on in (None, commitment & can_run(member_data.rules, member_data.available)):
        designs = [plant.smallest.with_vector(point) for point in points]
        least_EUR = np.array([program.solve(sizes, on).running_EUR for sizes in designs])
        for index, sizes in enumerate(designs):
            dispatch = compiled.solve(sizes, on)
            heights_EUR = dispatch.cut.intercept + points @ dispatch.cut.slopes
            assert dispatch.running_EUR == pytest.approx(least_EUR[index], rel=1e-8)
            assert heights_EUR[index] == pytest.approx(least_EUR[index], rel=1e-8)
            assert (heights_EUR <= least_EUR * (1 + 1e-8)).all()
            if on is not None and not is_firm:
                figures = outcomes(member_data, planned_year(member_data, dispatch))
                paid_EUR = figures["cost_EUR"] - figures["investment_EUR"]
                assert paid_EUR == pytest.approx(least_EUR[index], rel=1e-8)


def test_both_methods_find_designs_of_the_same_cost(study, monkeypatch):
    keys = TANKS["cyclic"] | {"assets.pump.extend.min_load": 0, "numerics.gap": 1e-5}
    member_data = member_data_of(study, keys)
    compiled = find_design([dispatcher.Dispatcher(member_data)], Risk()).best
    monkeypatch.setattr(dispatcher, "suits_compiled", lambda _: False)
    modelled = find_design([dispatcher.Dispatcher(member_data)], Risk()).best
    assert [best.dispatches[0].method for best in (compiled, modelled)] == ["compiled", "pyomo"]
    assert compiled.cost_EUR == pytest.approx(modelled.cost_EUR, rel=2e-5)


@pytest.mark.parametrize(
    "keys",
    [
        SECOND_STORE,
        {"limits.co2_kg_per_MWh": 100},
        {"fuels.gas.max_MWh_per_year": 1000},
        {"tariffs.monthly_peak_EUR_per_MW": 1000},
        {"assets.pump.extend.start_EUR_per_MW": 5},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_what_ties_steps_together_is_left_to_the_model(study, keys):
    assert not suits_compiled(member_data_of(study, keys))


def test_the_evaluations_name_their_method(plant):
    keys = {"units": units(biomass={"min_load": 0}), "strategies.use": ["nominal"]}
    evaluations = run(plant, keys).evaluations
    methods = dict(zip(evaluations["strategy"], evaluations["method"], strict=True))
    assert methods == {"reference": "merit-order", "nominal": "compiled"}
