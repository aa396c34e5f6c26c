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
_PULSE_TIMES_S = np.array([0, 2, 3, 6, 7, 13, 14, 16, 17, 24]) * HOUR_S
_PULSE_RISES_K = np.array([0, 0, 10, 10, 0, 0, 10, 10, 0, 0])
_REPEATS = 20


def measure(study: str, peer_python: str) -> pd.DataFrame:
    """Return each simulation's time and error, and the peer's time over ours at no more error."""
    overrides = {"uncertainty": {}, "sensitivity": None, "substations": {"model": "constant"}}
    inputs = load(study, overrides).inputs
    day = build(inputs).cases[0].day
    section = inputs.study.network
    network = replace(day.system.network, wall_kg=0 * day.system.network.wall_kg)
    demand = day.demand(expected_member([]), day.start_s, day.end_s)
    time_s = demand.time_s - day.start_s
    supply_degC = section.supply_degC + _PULSE_RISES_K
    hours_s = np.arange(0, DAY_S + 1, HOUR_S)

    def ours(step_s: int) -> tuple[float, np.ndarray]:
        """Return our CPU seconds and hourly load for one member; sixteen would take as long."""
        edges_s = np.arange(0, DAY_S + 1, step_s)
        steady = DAY_S // step_s
        first_W = apply_matrix(interpolation_matrix(time_s, np.zeros(steady)), demand.power_W)
        demand_W = np.concatenate(
            [first_W, apply_matrix(step_means_matrix(time_s, edges_s), demand.power_W)]
        )
        simulator = Simulator(network, step_s=step_s)
        simulator.settle(demand_W, run_in_steps=steady)
        steps_degC = (step_means_matrix(_PULSE_TIMES_S, edges_s) @ supply_degC)[:, None]
        began_s = time.process_time()
        for _ in range(_REPEATS):
            load_W = simulator.run(steps_degC).load_W[:, 0]
        return (time.process_time() - began_s) / _REPEATS, load_W.reshape(24, -1).mean(axis=1)

    def theirs(step_s: int, cell_m: int) -> tuple[float, np.ndarray]:
        """Return pandapipes' CPU seconds and hourly load."""
        ends_s = np.r_[0, np.arange(0, DAY_S + 1, step_s)]
        pipes = [
            (parent, pipe.length_m, pipe.size.inner_diameter_m, pipe.size.resistance_K_m_per_W)
            for parent, pipe in inputs.tree.feeds
        ]
        given = {
            "pipes": pipes,
            "consumers": network.circuits.node.tolist(),
            "supply_degC": np.interp(ends_s, _PULSE_TIMES_S, supply_degC).tolist(),
            "demand_W": apply_matrix(interpolation_matrix(time_s, ends_s), demand.power_W)[
                :, :, 0
            ].tolist(),
            **section.model_dump(include={"return_degC", "ground_degC"}),
            "step_s": step_s,
            "cell_m": cell_m,
        }
        command = [peer_python, Path(__file__).with_name("pandapipes_transient.py")]
        process = subprocess.run(
            command, input=json.dumps(given), stdout=subprocess.PIPE, text=True, check=True
        )
        answer = json.loads(process.stdout)
        return answer["seconds"], step_means_matrix(ends_s[1:], hours_s) @ np.array(
            answer["load_W"]
        )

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
    our_rows = table.head(len(_OUR_STEPS_S))

    def quickest_as_good_ms(error_MW: float) -> float:
        return our_rows.loc[our_rows["RMSE, MW"] <= error_MW, "ms"].min()

    ratios = table["ms"] / table["RMSE, MW"].map(quickest_as_good_ms)
    return table.assign(ratio=ratios.drop(our_rows.index))
