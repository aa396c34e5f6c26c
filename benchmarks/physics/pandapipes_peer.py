"""DESTEST's steady state by pandapipes. It imports nothing of ours, and so runs in any environment.

    python pandapipes_peer.py DESTEST_FOLDER SAVE_AS BUILDING_W SUPPLY_DEGC RETURN_DEGC GROUND_DEGC

Prints the result as JSON, and saves the network with its supply and return lines.
"""

import json
import math
import sys
from pathlib import Path

import pandapipes
import pandas as pd

_KELVIN = 273.15
_PLANT = "i"  # the name of its node
_ROUGHNESS_MM = 0.1
_FLOW_BAR = 6.0
_LIFT_BAR = 3.0


def main() -> None:
    """Build the network, solve it, and print the result."""
    folder, saved = map(Path, sys.argv[1:3])
    building_W = float(sys.argv[3])
    supply_K, return_K, ground_K = (float(value) + _KELVIN for value in sys.argv[4:7])
    names = pd.read_csv(folder / "Node data.csv")["Node"]
    net = pandapipes.create_empty_network(fluid="water")
    supplies = {name: pandapipes.create_junction(net, 5, supply_K, name=name) for name in names}
    returns = {name: pandapipes.create_junction(net, 3, return_K) for name in names}
    for row in pd.read_csv(folder / "Pipe_data.csv").itertuples(index=False):
        far, near, length_m, inner_m, insulation_m, *_, conductivity = row
        W_per_m_K = 2 * math.pi * conductivity / math.log(1 + 2 * insulation_m / inner_m)
        for ends in ((supplies[near], supplies[far]), (returns[far], returns[near])):
            pandapipes.create_pipe_from_parameters(
                net,
                *ends,
                length_km=length_m / 1e3,
                inner_diameter_mm=inner_m * 1e3,
                k_mm=_ROUGHNESS_MM,
                u_w_per_m2k=W_per_m_K / (math.pi * inner_m),
                text_k=ground_K,
            )
    buildings = [name for name in names if name.startswith("SimpleDistrict")]
    for name in buildings:
        pandapipes.create_heat_consumer(
            net, supplies[name], returns[name], building_W, treturn_k=return_K
        )
    pandapipes.create_circ_pump_const_pressure(
        net, returns[_PLANT], supplies[_PLANT], _FLOW_BAR, _LIFT_BAR, t_flow_k=supply_K
    )
    pandapipes.pipeflow(net, mode="bidirectional", friction_model="colebrook", iter=100)
    pandapipes.to_json(net, str(saved))

    Pa = net.res_junction["p_bar"] * 1e5
    degC = net.res_junction["t_k"] - _KELVIN
    others = [name for name in names if name != _PLANT]
    left_Pa = min(Pa[supplies[name]] - Pa[returns[name]] for name in buildings)
    result = {
        "version": pandapipes.__version__,
        "supply_degC": {name: degC[supplies[name]] for name in others},
        "drop_Pa": {name: Pa[supplies[_PLANT]] - Pa[supplies[name]] for name in others},
        "return_degC": degC[returns[_PLANT]],
        "head_Pa": _LIFT_BAR * 1e5 - left_Pa,
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
