"""Plants of `[assets]` for the small generated study, whose load is about 4.5 to 7 MW."""

import numpy as np

from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.problem import build
from robust.runs.loading import load
from samplers.draws.members import expected_member

PUMP = {"type": "heat-pump", "capacity_MW": 5.5, "carnot_efficiency": 0.5}
BOILER = {"type": "boiler", "fuel": "gas", "capacity_MW": 30, "efficiency": 0.8}
TANK = {"type": "store", "capacity_MWh": 3, "rate_MW": 1, "loss_per_h": 0}
GAS = {"gas": {"price_EUR_per_MWh": 48, "co2_kg_per_MWh": 200}}


def source(capacity_MW, price_EUR_per_MWh, **keys):
    prices = {"capacity_MW": capacity_MW, "price_EUR_per_MWh": price_EUR_per_MWh}
    return {"type": "source", **prices, **keys}


def plant_keys(**assets):
    return {"plants": {}, "fuels": GAS, "assets": assets}


def first_batch(study, keys):
    """The expected member of the study's first case."""
    problem = build(load(study, keys).inputs)
    return problem.cases[0].batch(expected_member(problem.inputs))


def pulse_K(from_h, to_h, height_K):
    """A schedule that ramps for an hour before and after these hours."""
    return (
        np.interp(np.arange(97) / 4, [from_h - 1, from_h, to_h, to_h + 1], [0, 1, 1, 0]) * height_K
    )


def outcomes_of(batch, rise_K):
    return {name: values[0] for name, values in batch.evaluate([rise_K]).items()}


def best_saving_EUR(batch):
    return batch.evaluate(batch.optimise_each(None))["saving_EUR"][0]


def load_MW(batch, rise_K):
    """The plant's load in each reported step of the day and its run-out."""
    _, response = batch.reported_operation.run(np.tile(rise_K, (LANES, 1)))
    return response.load_W[:, 0] / 1e6


def cycle_of(batch, rise_K):
    operation = batch.reported_operation
    supply_degC, response = operation.run(np.tile(rise_K, (LANES, 1)))
    return operation.plant.run_cycle(response.load_W, supply_degC)
