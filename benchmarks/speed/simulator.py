"""A simulated day of a study's network: the product against pandapipes' transient mode.

Both have constant returns, no walls and constant properties of water, which is all that both can
do. They start steady, and meet the first day's expected demand and two pulses of 10 K. The error is
the RMSE of the plant's hourly load against our simulator at 5-second steps; that pandapipes' error
falls with its cells shows that both tend to the same answer.
"""

import json
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from robust.physics.network import Simulator
from robust.problems.flexibility.problem import build
from robust.runs.loading import load
from samplers.core.series import apply_matrix, interpolation_matrix, step_means_matrix
from samplers.core.units import DAY_S, HOUR_S, W_PER_MW
from samplers.draws.members import expected_member

_PEER_SETTINGS = ((900, 500), (300, 200), (100, 70))  # step in s, cell in m
_OUR_STEPS_S = (900, 450, 300, 150)
_PULSES = np.array([[0, 2, 3, 6, 7, 13, 14, 16, 17, 24], [0, 0, 10, 10, 0, 0, 10, 10, 0, 0]]) * [
    [HOUR_S],
    [1],
]
_REPEATS = 20


def measure(study: str, peer_python: str) -> pd.DataFrame:
    overrides = {"uncertainty": {}, "sensitivity": None, "substations": {"model": "constant"}}
    inputs = load(study, overrides).inputs
    day, section = build(inputs).cases[0].day, inputs.study.network
    network = replace(day.system.network, wall_kg=0 * day.system.network.wall_kg)
    demand = day.demand(expected_member([]), day.start_s, day.end_s)
    time_s, supply_degC = demand.time_s - day.start_s, section.supply_degC + _PULSES[1]
    hours_s = np.arange(0, DAY_S + 1, HOUR_S)

    def ours(step_s: int) -> tuple[float, np.ndarray]:
        """One member, though the same call would simulate sixteen."""
        edges_s, steady = np.arange(0, DAY_S + 1, step_s), DAY_S // step_s
        first_W = apply_matrix(interpolation_matrix(time_s, np.zeros(steady)), demand.power_W)
        demand_W = np.concatenate(
            [first_W, apply_matrix(step_means_matrix(time_s, edges_s), demand.power_W)]
        )
        simulator = Simulator(network, step_s=step_s)
        simulator.settle(demand_W, run_in_steps=steady)
        steps_degC = (step_means_matrix(_PULSES[0], edges_s) @ supply_degC)[:, None]
        began_s = time.process_time()
        for _ in range(_REPEATS):
            load_W = simulator.run(steps_degC).load_W[:, 0]
        return (time.process_time() - began_s) / _REPEATS, load_W.reshape(24, -1).mean(axis=1)

    def theirs(step_s: int, cell_m: int) -> tuple[float, np.ndarray]:
        ends_s = np.r_[0, np.arange(0, DAY_S + 1, step_s)]
        pipes = [
            (up, p.length_m, p.size.inner_diameter_m, p.size.resistance_K_m_per_W)
            for up, p in inputs.tree.feeds
        ]
        given = {
            "pipes": pipes,
            "consumers": network.circuits.node.tolist(),
            "supply_degC": np.interp(ends_s, _PULSES[0], supply_degC).tolist(),
            "demand_W": apply_matrix(interpolation_matrix(time_s, ends_s), demand.power_W)[
                :, :, 0
            ].tolist(),
            **section.model_dump(include={"return_degC", "ground_degC"}),
            "step_s": step_s,
            "cell_m": cell_m,
        }
        command = [peer_python, Path(__file__).with_name("pandapipes_transient.py")]
        done = subprocess.run(
            command, input=json.dumps(given), stdout=subprocess.PIPE, text=True, check=True
        )
        found = json.loads(done.stdout)
        return found["seconds"], step_means_matrix(ends_s[1:], hours_s) @ np.array(found["load_W"])

    true_W = ours(5)[1]
    runs = {f"ours, {step_s} s": ours(step_s) for step_s in _OUR_STEPS_S}
    runs |= {
        f"pandapipes, {step_s} s, {cell_m} m": theirs(step_s, cell_m)
        for step_s, cell_m in _PEER_SETTINGS
    }
    table = pd.DataFrame(
        [
            (1e3 * seconds, np.sqrt(np.mean((load_W - true_W) ** 2)) / W_PER_MW)
            for seconds, load_W in runs.values()
        ],
        index=list(runs),
        columns=["ms", "RMSE, MW"],
    )
    own = table.head(len(_OUR_STEPS_S))
    as_good_ms = table["RMSE, MW"].map(lambda error: own.loc[own["RMSE, MW"] <= error, "ms"].min())
    return table.assign(ratio=(table["ms"] / as_good_ms).drop(own.index))
