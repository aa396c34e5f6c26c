import numpy as np
import pandas as pd
import pytest

import robust
from robust.physics.exchanger import ReturnTable
from robust.physics.network import NetworkModel, Simulator
from robust.physics.simd.lanes import LANES
from robust.physics.substations import Circuit
from robust.runs.simulation import simulate_schedule
from scenarios.core.materials import WATER_J_PER_KG_K


def test_a_front_reaches_each_node_after_its_water_has_been_pushed_out():
    pipe = robust.Pipe(length_m=1000, inner_diameter_m=0.1)
    circuit = Circuit(2, 1, 1e6, 100.0, ReturnTable.constant(30))
    network = NetworkModel.build(
        [(0, pipe), (1, pipe)], [circuit], supply_degC=60, return_degC=30, ground_degC=10
    )
    simulator, supply_degC = Simulator(network, step_s=10), np.full((400, LANES), 70.0)
    simulator.settle(np.full((405, 1, 1), 5 * WATER_J_PER_KG_K * 30), run_in_steps=5)  # 5 kg/s
    before = simulator.run(supply_degC).load_W
    arriving_degC = simulator.arriving_degC(supply_degC, np.arange(0, 400, 2))
    assert arriving_degC[0] == pytest.approx([60, 60, 60])
    assert arriving_degC[-1] == pytest.approx([70, 70, 70])
    arrival_s = 20 * (arriving_degC > 65).argmax(axis=0)
    assert arrival_s == pytest.approx(network.water_kg.cumsum() / 5, abs=30)
    assert np.array_equal(simulator.run(supply_degC).load_W, before)


def test_the_stored_operation_is_that_of_a_fine_replay(study, tmp_path):
    out = tmp_path / "out"
    schedule = robust.run(study, out=out, jobs=1, progress=False).schedule
    steps = simulate_schedule(str(study), out / "schedule.csv", out / "replay", 30, {})[0].steps
    steps["time"] = (steps["time"] + pd.Timedelta(seconds=15)).dt.round("15min")
    stored = pd.read_parquet(out / "operation.parquet").set_index(["case", "time"])
    stored = stored[stored.index.get_level_values("time").day == 12]
    fine = steps.groupby(["case", "time"]).mean().loc[stored.index]
    response_MW = (fine["load_MW"] - fine["reference_load_MW"]).to_numpy()
    assert response_MW.max() > 1
    assert stored["load_MW"].to_numpy() == pytest.approx(fine["load_MW"].to_numpy(), abs=0.1)
    assert stored["response_MW"].to_numpy() == pytest.approx(response_MW, abs=0.1)
    at_plant = pd.read_parquet(out / "node_temperatures.parquet").query("node == 0")
    assert at_plant["supply_degC"].to_numpy() == pytest.approx(schedule["supply_degC"], abs=0.22)


def test_the_loads_band_holds_the_demand_and_the_losses(results):
    loads, demands = (
        pd.read_parquet(results.folder / f"{n}.parquet") for n in ("operation", "conditions")
    )
    tested = results.evaluations.query("strategy == 'reference' and set == 'test'")["demand_MWh"]
    assert set(loads["members"]) == {6}
    assert 24 * loads["min_load_MW"].mean() == pytest.approx(tested.min(), rel=0.1)
    assert 24 * loads["max_load_MW"].mean() == pytest.approx(tested.max(), rel=0.1)
    assert 1 < loads["load_MW"].mean() / demands["demand_MW"].mean() < 1.1
