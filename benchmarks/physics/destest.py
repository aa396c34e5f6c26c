"""The 16 buildings of IBPSA Project 1's DESTEST (BSD-3), read from its own tables as a study."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from robust.physics.network import NetworkModel, Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.common.network_model import network_model
from robust.problems.flexibility.inputs.study_inputs import Inputs
from robust.runs.loading import load
from samplers.core.units import DAY_S, J_PER_MWH
from scenarios.core.materials import WATER_J_PER_KG_K
from scenarios.network.description import subtree_sums
from scenarios.network.hydraulics import pressure_drop_Pa, pump_duty

# These temperatures are assumed.
SUPPLY_DEGC = 70
RETURN_DEGC = 40
GROUND_DEGC = 10
_STEP_S = 60
_STUDY = f"""
series.demand = {{ file = "demand.csv", unit = "W", per = "building" }}
days.first = 2021-01-02
plants.base = {{ type = "base-peak", base_ratio = 0.9 }}
substations.model = "constant"

[network]
supply_degC = {SUPPLY_DEGC}
return_degC = {RETURN_DEGC}
ground_degC = {GROUND_DEGC}
substation_pressure_drop_bar = 0
"""


def read(data: Path, pipes: Path | None = None) -> Inputs:
    """Return DESTEST as a study's inputs. `pipes` is a file of the same network in another form."""
    source = data.resolve() / "networks" / "destest"
    profile = pd.read_csv(source / "heat_profile_1_building_SFH_Network_1.csv", index_col=0)
    profile.index = pd.Timestamp("2021-01-01") + pd.to_timedelta(profile.index, unit="s")
    with tempfile.TemporaryDirectory() as folder:
        profile.iloc[:, 0].rename("demand").to_csv(Path(folder, "demand.csv"), index_label="time")
        Path(folder, "study.toml").write_text(_STUDY)
        return load(folder, {"network.pipes": str(pipes or source / "Pipe_data.csv")}).inputs


def _run(network: NetworkModel, demand_W: np.ndarray) -> tuple[Simulator, pd.DataFrame, float]:
    """Return the simulator, the plant's values by step, and the heat in J that the pipes gained."""
    simulator = Simulator(network, step_s=_STEP_S)
    simulator.settle(np.repeat(demand_W[:, :, None], LANES, axis=2), run_in_steps=0)
    before_J = simulator.stored_J()[0]
    response = simulator.run(np.full((len(demand_W), LANES), float(SUPPLY_DEGC)))
    steps = {name: getattr(response, name)[:, 0] for name in ("load_W", "unmet_W", "flow_kg_s")}
    table = pd.DataFrame(steps).assign(demand_W=demand_W.sum(axis=1))
    return simulator, table, simulator.stored_J()[0] - before_J


def week(inputs: Inputs, *, first_day: int, lossless: bool) -> tuple[pd.DataFrame, pd.Series]:
    """Simulate a week, and return the plant's values by time in days and the heat balance in MWh.

    The balance's `rest` is what demand and storage do not account for, which is the heat loss.
    """
    network = network_model(inputs)
    demand = inputs.demand_W["demand"]
    if lossless:
        network = replace(network, cooling_per_s=0 * network.cooling_per_s)
    time_s = np.arange(_STEP_S / 2, 7 * DAY_S, _STEP_S)
    demand_W = demand.demand_at(demand.edges_s[0] + first_day * DAY_S + time_s)
    _, steps, gained_J = _run(network, demand_W)
    sums = steps[["load_W", "demand_W", "unmet_W"]].sum() * _STEP_S / J_PER_MWH
    balance = pd.Series(sums.to_numpy(), ["plant", "demand", "unmet"])
    balance["stored"] = gained_J / J_PER_MWH
    balance["rest"] = balance @ np.array([1, -1, 1, -1])
    return steps.set_axis(time_s / DAY_S), balance


def steady(inputs: Inputs, building_W: float) -> dict:
    """Return the steady state when each building draws `building_W`, as `pandapipes_peer` does.

    `supply_degC` and `drop_Pa`, the supply's pressure drop from the plant, are by node.
    `return_degC` and `head_Pa` are the plant's.
    """
    tree = inputs.tree
    names = inputs.consumer_names
    demand_W = np.full((DAY_S // _STEP_S, len(names)), building_W)
    simulator, steps, _ = _run(network_model(inputs), demand_W)
    outlets = simulator._pipes.outlets
    supply_degC = GROUND_DEGC + outlets["supply"]["outlet_K"][len(steps) % len(outlets), :, 0]
    supply_degC[0] = SUPPLY_DEGC
    arriving_degC = supply_degC[[tree.names.index(name) for name in names]]
    drawn_kg_s = building_W / (WATER_J_PER_KG_K * (arriving_degC - RETURN_DEGC))
    flow_kg_s = subtree_sums(tree, names, drawn_kg_s)
    drop_Pa = np.zeros(len(tree.names))
    for node, (parent, pipe) in enumerate(tree.feeds, 1):
        drop_Pa[node] = drop_Pa[parent] + pressure_drop_Pa(pipe, flow_kg_s[node], SUPPLY_DEGC)
    plant = steps.iloc[-1]
    return {
        "supply_degC": dict(zip(tree.names[1:], supply_degC[1:], strict=True)),
        "drop_Pa": dict(zip(tree.names[1:], drop_Pa[1:], strict=True)),
        "return_degC": SUPPLY_DEGC - plant["load_W"] / (WATER_J_PER_KG_K * plant["flow_kg_s"]),
        "head_Pa": pump_duty(tree, names, flow_kg_s, inputs.study.network).head_Pa,
    }
