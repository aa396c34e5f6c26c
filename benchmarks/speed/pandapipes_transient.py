"""A day in pandapipes' transient mode. It imports nothing of ours, and so runs in any environment.

Takes the network and the day as JSON on standard input, and prints the plant's load at the end of
each step, with the CPU seconds. The first step is steady, and is not timed.
"""

import json
import math
import sys
import time

import pandapipes
from pandapipes.idx_branch import IdxBranch
from pandapipes.pf.pipeflow_setup import get_lookup
from pandapipes.properties.fluids import create_constant_fluid

_KELVIN = 273.15
_J_PER_KG_K = 4186.0


def build(given: dict) -> pandapipes.pandapipesNet:
    """Return the supply and return network in pandapipes, with its consumers and its pump."""
    water = {"density": 1000.0, "heat_capacity": _J_PER_KG_K, "viscosity": 5e-4}
    water |= {"compressibility": 1.0, "der_compressibility": 0.0}
    net = pandapipes.create_empty_network(fluid=create_constant_fluid("water", "liquid", **water))
    supply_K = given["supply_degC"][0] + _KELVIN
    return_K = given["return_degC"] + _KELVIN
    nodes = range(len(given["pipes"]) + 1)
    out, back = (
        [pandapipes.create_junction(net, 50, K) for _ in nodes] for K in (supply_K, return_K)
    )
    for node, (parent, length_m, inner_m, resistance) in enumerate(given["pipes"], 1):
        for ends in ((out[parent], out[node]), (back[node], back[parent])):
            pandapipes.create_pipe_from_parameters(
                net,
                *ends,
                length_km=length_m / 1e3,
                inner_diameter_mm=inner_m * 1e3,
                u_w_per_m2k=1 / (resistance * math.pi * inner_m),
                text_k=given["ground_degC"] + _KELVIN,
                sections=math.ceil(length_m / given["cell_m"]),
            )
    for node in given["consumers"]:
        pandapipes.create_heat_consumer(net, out[node], back[node], 1.0, treturn_k=return_K)
    pandapipes.create_circ_pump_const_pressure(net, back[0], out[0], 200, 190, t_flow_k=supply_K)
    return net


def main() -> None:
    """Simulate the day that standard input describes, and print the result as JSON."""
    given = json.load(sys.stdin)
    net = build(given)
    load_W = []
    began_s = 0.0
    options = {
        "mode": "bidirectional",
        "iter": 100,
        "tol_T": 0.01,
        "tol_m": 0.1,
        "tol_p": 0.1,
        "tol_res": 1e3,
    }
    for step, (supply_degC, demand_W) in enumerate(
        zip(given["supply_degC"], given["demand_W"], strict=True)
    ):
        net.heat_consumer["qext_w"] = demand_W
        net.circ_pump_pressure["t_flow_k"] = supply_degC + _KELVIN
        if step:  # a transient step does not read the pump's temperature again
            row = get_lookup(net, "branch", "from_to")["circ_pump_pressure"][0]
            net["_pit"]["branch"][row, IdxBranch.TOUTINIT] = supply_degC + _KELVIN
        step_s = given["step_s"] if step > 1 else 1e9
        pandapipes.pipeflow(net, transient=True, dt=step_s, simulation_time_step=step, **options)
        pump = net.res_circ_pump_pressure.iloc[0]
        load_W.append(
            abs(pump["mdot_from_kg_per_s"])
            * _J_PER_KG_K
            * (supply_degC + _KELVIN - pump["t_from_k"])
        )
        if step == 1:
            began_s = time.process_time()
    print(
        json.dumps(
            {
                "version": pandapipes.__version__,
                "seconds": time.process_time() - began_s,
                "load_W": load_W[1:],
            }
        )
    )


if __name__ == "__main__":
    main()
