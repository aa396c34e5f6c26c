"""From a checked study to the simulator's model of its pipes and substations."""

import numpy as np

from robust.physics.exchanger import Exchanger, ReturnTable
from robust.physics.network import NetworkModel
from robust.physics.pipe import Pipe
from robust.physics.substations import Circuit
from robust.problems.common.network_inputs import NetworkInputs
from samplers.core.units import W_PER_KW
from scenarios.core.materials import WATER_J_PER_KG_K
from scenarios.network import substations


def _heating_unit(inputs: NetworkInputs, spec: substations.Substation) -> Exchanger | ReturnTable:
    if spec.model == "heat-exchanger":
        return Exchanger(spec.radiator_supply_degC, spec.radiator_return_degC, spec.ua_coefficient)
    if spec.model == "constant":
        return ReturnTable.constant(spec.return_degC or inputs.study.network.return_degC)
    table = inputs.return_tables[str(spec.table)]
    return ReturnTable(
        tuple(table.index),
        tuple(table.columns.to_numpy(float) * W_PER_KW),
        tuple(map(tuple, table.to_numpy())),
    )


def _tap_unit(supply_degC: float, peak_W: float) -> Exchanger:
    return Exchanger(substations.TAP_HOT_DEGC, substations.TAP_COLD_DEGC, 0.0).sized_for(
        supply_degC=supply_degC,
        return_degC=substations.TAP_DESIGN_RETURN_DEGC,
        load_W=max(peak_W, 1.0),
    )


def network_model(inputs: NetworkInputs) -> NetworkModel:
    assert inputs.tree is not None
    section, tree = inputs.study.network, inputs.tree
    time_s = np.unique(np.concatenate([series.middles_s for series in inputs.demand_W.values()]))
    peak_W = np.sum([series.demand_at(time_s) for series in inputs.demand_W.values()], 0).max(0)
    nominal_J_per_kg = WATER_J_PER_KG_K * (section.supply_degC - section.return_degC)
    default_kg_s = substations.FLOW_LIMIT_OVER_PEAK * np.maximum(peak_W, 1.0) / nominal_J_per_kg
    number = {name: index for index, name in enumerate(tree.names)}
    circuits = []
    unit: Exchanger | ReturnTable
    for key, series in inputs.demand_W.items():
        peaks_W = series.values.max(axis=0)
        for node, own_W, flow_kg_s in zip(inputs.consumers, peaks_W, default_kg_s, strict=True):
            spec = inputs.study.substations.of(node.name)
            if key == "hot_water" and spec.model != "constant":
                unit = _tap_unit(section.supply_degC, own_W / node.buildings)
            else:
                unit = _heating_unit(inputs, spec)
            limit_kg_s = spec.max_flow_kg_s or flow_kg_s
            circuits.append(Circuit(number[node.name], node.buildings, own_W, limit_kg_s, unit))
    return NetworkModel.build(
        [(up, Pipe(length_m=pipe.length_m, **pipe.size._asdict())) for up, pipe in tree.feeds],
        circuits,
        supply_degC=section.supply_degC,
        return_degC=section.return_degC,
        ground_degC=section.ground_degC,
    )
