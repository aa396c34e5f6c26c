import dataclasses

import numpy as np
import pytest
from scipy.optimize import brentq

from robust.physics.exchanger import ReturnTable
from robust.physics.network import Simulator
from robust.physics.pipe import Pipe
from robust.physics.pumping import Pumping
from robust.physics.simd.lanes import LANES
from tests.trees import RADIATORS, TABLE, TAP, one_pipe, random_demand_W, random_network, wander

STUB = Pipe(length_m=1, inner_diameter_m=0.05)
WATER_J_PER_KG_K = 4186


def steady(network, demand_W, *, steps=400, step_s=60):
    """The plant's load, the unmet heat, the flow and the return, once nothing changes."""
    simulator = Simulator(network, step_s=step_s)
    simulator.settle(np.full((steps + 1, 1, LANES), float(demand_W)), run_in_steps=steps)
    response = simulator.run(np.full((1, LANES), float(network.supply_degC)))
    load_W, unmet_W, flow_kg_s = (values[0, 0] for values in response[:3])
    return load_W, unmet_W, flow_kg_s, network.supply_degC - load_W / (4186 * flow_kg_s)


@pytest.mark.parametrize("seed", range(25))
def test_a_lossless_network_conserves_energy(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, lossless=True, max_flow_kg_s=rng.choice([1.5, 100]))
    demand_W = random_demand_W(rng, network, 600, pauses=seed % 2)
    simulator = Simulator(network, step_s=rng.choice([10, 60, 300]))
    simulator.settle(demand_W, run_in_steps=50)
    before_J = simulator.stored_J()
    response = simulator.run(30 + 45 * wander(rng, 550, LANES))
    delivered_J = (demand_W[50:].sum(axis=(0, 1)) - response.unmet_W.sum(0)) * simulator.step_s
    sent_J = response.load_W.sum(0) * simulator.step_s
    assert sent_J == pytest.approx(delivered_J + simulator.stored_J() - before_J, rel=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_the_adjoint_agrees_with_finite_differences(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, max_flow_kg_s=rng.choice([2, 100]))
    simulator = Simulator(network, step_s=rng.choice([60, 300]), taped=True)
    simulator.settle(random_demand_W(rng, network, 200, pauses=seed % 2), run_in_steps=40)
    coldest_degC = 40 if seed % 3 == 0 else 57  # too cold for the radiators in a third of the seeds
    supply_degC = coldest_degC + 15 * wander(rng, 160, LANES)
    by_load, by_unmet = rng.normal(size=(2, 160, LANES))

    def cost(supply_degC):
        response = simulator.run(supply_degC)
        return (by_load * response.load_W + by_unmet * response.unmet_W).sum(axis=0)

    cost(supply_degC)
    gradient = simulator.gradient(by_load, by_unmet)
    direction = rng.normal(size=supply_degC.shape)
    slope = (cost(supply_degC + 1e-6 * direction) - cost(supply_degC - 1e-6 * direction)) / 2e-6
    error = np.abs(slope - (gradient * direction).sum(0)) / np.linalg.norm(gradient, axis=0)
    # A difference may straddle a corner of a table in one lane, where there is no slope.
    assert np.sort(error)[-2] < 1e-4


@pytest.mark.parametrize("seed", range(15))
def test_the_adjoint_holds_with_a_pump_a_flow_limit_and_each_members_own_loss(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    demand_W = random_demand_W(rng, network, 200, pauses=seed % 2)
    network = dataclasses.replace(
        network,
        max_flow_kg_s=demand_W.sum(axis=1).mean() / (4186 * 25),
        pumping=Pumping(rng.uniform(0, 3e3, (len(network.parent), 2)), 5e4, 0.7),
    )
    simulator = Simulator(network, step_s=120, taped=True)
    simulator.settle(demand_W, run_in_steps=40, heat_loss=rng.uniform(0.5, 3, LANES))
    supply_degC, prices = 57 + 15 * wander(rng, 160, LANES), rng.normal(size=(3, 160, LANES))

    def cost(supply_degC):
        response = simulator.run(supply_degC)
        assert response.flow_kg_s.max() == pytest.approx(network.max_flow_kg_s)
        return (prices * [response.load_W, response.unmet_W, 50 * response.pump_W]).sum(axis=(0, 1))

    cost(supply_degC)
    gradient = simulator.gradient(prices[0], prices[1], 50 * prices[2])
    direction = rng.normal(size=supply_degC.shape)
    slope = (cost(supply_degC + 1e-6 * direction) - cost(supply_degC - 1e-6 * direction)) / 2e-6
    error = np.abs(slope - (gradient * direction).sum(0)) / np.linalg.norm(gradient, axis=0)
    assert np.sort(error)[-2] < 1e-4


def test_a_plant_at_its_flow_limit_delivers_what_that_flow_carries():
    network = one_pipe(
        Pipe(length_m=10, inner_diameter_m=0.1),
        ReturnTable.constant(40),
        peak_W=5e5,
        supply_degC=80,
    )
    simulator = Simulator(dataclasses.replace(network, max_flow_kg_s=2), step_s=60)
    response = simulator.settle(np.full((60, 1, 1), 5e5), run_in_steps=60)
    assert response.load_W[-1] == pytest.approx(2 * 4186 * 40)
    assert response.unmet_W[-1] == pytest.approx(5e5 - 2 * 4186 * 40)


def test_the_first_water_after_a_standstill_has_cooled_with_the_wall():
    pipe = Pipe(length_m=50, inner_diameter_m=0.02, outer_diameter_m=0.027, resistance_K_m_per_W=8)
    network = one_pipe(pipe, ReturnTable.constant(20), supply_degC=80)
    simulator = Simulator(network, step_s=60)
    simulator.settle(np.zeros((240, 1, 1)), run_in_steps=0)
    simulator.run(np.full((240, LANES), 80.0))
    J_per_m_K = np.pi / 4 * (0.02**2 * 1000 * 4186 + (0.027**2 - 0.02**2) * 7850 * 480)
    outlet_degC = simulator.arriving_degC(np.full((240, LANES), 80.0), np.array([240]))[0, 1]
    assert outlet_degC == pytest.approx(10 + 70 * np.exp(-240 * 60 / (8 * J_per_m_K)))


def test_each_member_loses_heat_by_its_own_factor():
    pipe = Pipe(length_m=1000, inner_diameter_m=0.05, resistance_K_m_per_W=1 / 0.3)
    network = one_pipe(pipe, ReturnTable.constant(40), peak_W=5e5, max_flow_kg_s=1, supply_degC=80)
    factors = np.linspace(0, 3, LANES)
    simulator = Simulator(network, step_s=10)
    response = simulator.settle(np.full((900, 1, 1), 5e5), run_in_steps=900, heat_loss=factors)
    arriving_degC = 10 + 70 * np.exp(-factors * 300 / 4186)
    assert 5e5 - response.unmet_W[-1] == pytest.approx(4186 * (arriving_degC - 40), rel=1e-4)


def test_a_simulator_that_is_settled_again_forgets_its_past():
    rng = np.random.default_rng(1)
    network = random_network(rng)
    demand_W = random_demand_W(rng, network, 120, pauses=False)

    def gradient(simulator, run_in_steps):
        simulator.settle(demand_W, run_in_steps=run_in_steps)
        response = simulator.run(np.full((120 - run_in_steps, LANES), 60.0))
        return simulator.gradient(np.ones_like(response.load_W), 1.0)

    used, fresh = (Simulator(network, step_s=60, taped=True) for _ in range(2))
    gradient(used, 80)
    np.testing.assert_array_equal(gradient(used, 10), gradient(fresh, 10))


@pytest.mark.parametrize("run_in_steps", [0, 30, 100, 230])
def test_a_periodic_run_is_the_last_period_of_a_long_one(run_in_steps):
    rng = np.random.default_rng(1)
    network = random_network(rng)
    period_W = random_demand_W(rng, network, 100, pauses=True)
    repeated_W = np.tile(period_W, (4, 1, 1))[-(run_in_steps + 100) :]
    simulator = Simulator(network, step_s=60)
    simulator.settle(repeated_W, run_in_steps=run_in_steps)
    wanted = simulator.run(np.full((100, LANES), network.supply_degC))
    periodic = Simulator(network, step_s=60).run_periodic(period_W, run_in_steps=run_in_steps)
    np.testing.assert_allclose(periodic.load_W, wanted.load_W, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_member_depends_on_neither_its_neighbours_nor_the_tape(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    demand_W = random_demand_W(rng, network, 900, pauses=True)
    demand_W[300:700] = 0  # longer than the first history
    supply_degC = 57 + 10 * wander(rng, 800, LANES)
    together, alone = Simulator(network, step_s=60), Simulator(network, step_s=60, taped=True)
    together.settle(demand_W, run_in_steps=100)
    alone.settle(demand_W[:, :, [3] * LANES], run_in_steps=100)
    together.run(supply_degC + 3)
    np.testing.assert_array_equal(
        together.run(supply_degC).load_W[:, 3], alone.run(supply_degC[:, [3] * LANES]).load_W[:, 0]
    )


@pytest.mark.parametrize("seed", range(12))
def test_pauses_and_cold_supplies_give_physical_results(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, max_flow_kg_s=3.0)
    demand_W = random_demand_W(rng, network, 1500, pauses=True)
    demand_W[200:1100] = 0
    simulator = Simulator(network, step_s=300)
    simulator.settle(demand_W, run_in_steps=0)
    load_W, unmet_W, flow_kg_s, _ = simulator.run(20 + 50 * wander(rng, 1500, LANES))
    assert np.isfinite(load_W).all()
    assert (unmet_W >= -1e-6).all()
    assert (unmet_W <= demand_W.sum(axis=1) + 1e-6).all()
    assert unmet_W.sum() > 0
    assert (flow_kg_s <= 3.0 * len(set(network.circuits.node)) + 1e-9).all()
    assert not flow_kg_s[200:1100].any()
    assert not load_W[200:1100].any()


@pytest.mark.parametrize(("supply_degC", "return_degC"), [(57, 37.04), (67, 35.86)])
def test_the_exchanger_returns_its_stated_temperatures(supply_degC, return_degC):
    network = one_pipe(STUB, RADIATORS, supply_degC=supply_degC, buildings=30, peak_W=300e3)
    assert steady(network, 300e3)[3] == pytest.approx(return_degC, abs=0.01)


def counterflow_W(flow_kg_s, demand_W, supply_degC):
    """The textbook's effectiveness, for radiators at 47/35 °C."""
    radiators_kg_s = demand_W / (WATER_J_PER_KG_K * 12)
    ua_W_per_K = 15_000 / (flow_kg_s**-0.7 + radiators_kg_s**-0.7)
    least, most = sorted(WATER_J_PER_KG_K * np.array([flow_kg_s, radiators_kg_s]))
    decay = np.exp(-ua_W_per_K / least * (1 - least / most))
    return (1 - decay) / (1 - least / most * decay) * least * (supply_degC - 35)


@pytest.mark.parametrize(("supply_degC", "demand_W"), [(50, 4e3), (55, 25e3), (75, 12e3)])
def test_the_flow_is_the_one_that_the_exchanger_needs(supply_degC, demand_W):
    needed_kg_s = brentq(lambda m: counterflow_W(m, demand_W, supply_degC) - demand_W, 1e-3, 9)
    _, unmet_W, flow_kg_s, _ = steady(one_pipe(STUB, RADIATORS, supply_degC=supply_degC), demand_W)
    assert flow_kg_s == pytest.approx(needed_kg_s, rel=2e-3)
    assert unmet_W == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("supply_degC", "limit_kg_s"), [(44, 0.36), (57, 0.08), (40, 0.15)])
def test_a_starved_exchanger_delivers_what_its_flow_limit_allows(supply_degC, limit_kg_s):
    network = one_pipe(STUB, RADIATORS, supply_degC=supply_degC, max_flow_kg_s=limit_kg_s)
    load_W, unmet_W, flow_kg_s, _ = steady(network, 10e3)
    assert flow_kg_s == pytest.approx(limit_kg_s)
    assert load_W == pytest.approx(counterflow_W(limit_kg_s, 10e3, supply_degC), rel=1e-6)
    assert load_W + unmet_W == pytest.approx(10e3)


def test_water_colder_than_the_radiators_return_delivers_nothing():
    load_W, unmet_W, _, _ = steady(one_pipe(STUB, RADIATORS, supply_degC=30), 10e3)
    assert (load_W, unmet_W) == pytest.approx((0, 10e3), abs=1e-3)


def test_a_flow_limit_leaves_the_rest_unmet():
    network = one_pipe(STUB, ReturnTable.constant(40), supply_degC=80, max_flow_kg_s=1)
    assert steady(network, 500e3) == pytest.approx((167_440, 332_560, 1, 40))


def test_a_users_table_is_interpolated_in_supply_and_load():
    return_degC = steady(one_pipe(STUB, TABLE, supply_degC=60), 10e3)[3]
    assert return_degC == pytest.approx((33 + 38 + 28 + 34) / 4, abs=0.01)


def test_an_exchanger_can_be_sized_for_an_operating_point():
    tap = TAP.sized_for(supply_degC=57, return_degC=20, load_W=10e3)
    assert steady(one_pipe(STUB, tap), 10e3)[3] == pytest.approx(20, abs=0.02)


@pytest.mark.parametrize("outer_m", [0.1, 0.11])
def test_steady_losses_follow_the_exponential_law(outer_m):
    """The wall's share of the loss is lumped, and so follows the law to the first order."""
    pipe = Pipe(
        length_m=1000, inner_diameter_m=0.1, outer_diameter_m=outer_m, resistance_K_m_per_W=2
    )
    network = one_pipe(pipe, ReturnTable.constant(40), supply_degC=80, peak_W=200e3)
    _, _, flow_kg_s, return_degC = steady(network, 200e3, steps=2000)
    loss, wall = (
        1000 / (2 * WATER_J_PER_KG_K * flow_kg_s),
        pipe._wall_kg / (pipe._wall_kg + pipe._water_kg),
    )
    kept = np.exp(-loss * (1 - wall)) / (1 + loss * wall)
    assert kept == pytest.approx(np.exp(-loss), rel=1e-4)
    assert flow_kg_s * WATER_J_PER_KG_K * (10 + 70 * kept - 40) == pytest.approx(200e3, rel=1e-5)
    assert return_degC == pytest.approx(10 + 30 * kept, abs=1e-3)


def test_a_thin_pipe_runs_for_a_year_without_overflow():
    pipe = Pipe(length_m=5, inner_diameter_m=0.01, resistance_K_m_per_W=1)
    network = one_pipe(pipe, ReturnTable.constant(37))
    assert steady(network, 10e3, steps=105_000, step_s=300) == pytest.approx(
        steady(network, 10e3, steps=100, step_s=300), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(10))
def test_single_precision_gives_the_same_load_and_gradient(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    demand_W = random_demand_W(rng, network, 2000, pauses=False)
    supply_degC, by_load = 60 + 10 * wander(rng, 1900, LANES), wander(rng, 1900, LANES)
    results = []
    for dtype in (np.float32, np.float64):
        simulator = Simulator(network, step_s=300, taped=True, dtype=dtype)
        simulator.settle(demand_W, run_in_steps=100)
        results.append((simulator.run(supply_degC).load_W, simulator.gradient(by_load, 0.0)))
    # The gradient jumps at a table's corners, which rounding can put on either side.
    for single, double, share in zip(*results, (2e-4, 1e-2), strict=True):
        assert np.linalg.norm(single - double) < share * np.linalg.norm(double)
