"""The simulator's model of pipes and substations, built from a checked study.

The problems that simulate a network call `network_model` once `network_inputs` has read it. A
*circuit* is one consumer's space heating or hot water, with the model of its return temperature.
"""

import numpy as np

from robust.physics.exchanger import Exchanger, ReturnTable
from robust.physics.network import NetworkModel
from robust.physics.pipe import Pipe
from robust.physics.substations import Circuit
from robust.problems.common.network_inputs import NetworkInputs
from samplers.core.arrays import Array
from samplers.core.units import W_PER_KW
from scenarios.core.materials import WATER_J_PER_KG_K
from scenarios.network import substations
from scenarios.network.description import Tree

_MIN_PEAK_W = 1.0  # so that a consumer without demand still has an exchanger and a flow limit


def _heating_unit(
    inputs: NetworkInputs, substation: substations.Substation
) -> Exchanger | ReturnTable:
    """Return the model of a substation's return temperature that the study has chosen."""
    if substation.model == "heat-exchanger":
        return Exchanger(
            substation.radiator_supply_degC,
            substation.radiator_return_degC,
            substation.ua_coefficient,
        )
    if substation.model == "constant":
        return ReturnTable.constant(substation.return_degC or inputs.study.network.return_degC)
    table = inputs.return_tables[str(substation.table)]
    supplies_degC = tuple(table.index)
    loads_W = tuple(table.columns.to_numpy(float) * W_PER_KW)
    returns_degC = tuple(map(tuple, table.to_numpy()))
    return ReturnTable(supplies_degC, loads_W, returns_degC)


def _tap_unit(supply_degC: float, peak_W: float) -> Exchanger:
    """Return one building's exchanger for hot water, sized for that building's peak draw."""
    unsized = Exchanger(substations.TAP_HOT_DEGC, substations.TAP_COLD_DEGC, 0.0)  # UA is set below
    return unsized.sized_for(
        supply_degC=supply_degC,
        return_degC=substations.TAP_DESIGN_RETURN_DEGC,
        load_W=max(peak_W, _MIN_PEAK_W),
    )


def _default_flow_limits_kg_s(inputs: NetworkInputs) -> Array:
    """Return each consumer's flow limit for a study that gives none, from its expected peak."""
    section = inputs.study.network
    peak_W: Array = inputs.total_demand_W(inputs.demand_times_s()).max(axis=0)
    nominal_J_per_kg = WATER_J_PER_KG_K * (section.supply_degC - section.return_degC)
    return substations.FLOW_LIMIT_OVER_PEAK * np.maximum(peak_W, _MIN_PEAK_W) / nominal_J_per_kg


def _circuits(inputs: NetworkInputs, tree: Tree) -> list[Circuit]:
    """Return the circuits, ordered by kind of demand and then by consumer."""
    node_numbers = {name: node for node, name in enumerate(tree.names)}
    default_limits_kg_s = _default_flow_limits_kg_s(inputs)
    circuits = []
    unit: Exchanger | ReturnTable
    for kind, series in inputs.demand_W.items():
        peaks_W = series.values.max(axis=0)
        for consumer, peak_W, default_kg_s in zip(
            inputs.consumers, peaks_W, default_limits_kg_s, strict=True
        ):
            substation = inputs.study.substations.for_consumer(consumer.name)
            if kind == "hot_water" and substation.model != "constant":
                unit = _tap_unit(inputs.study.network.supply_degC, peak_W / consumer.buildings)
            else:
                unit = _heating_unit(inputs, substation)
            node = node_numbers[consumer.name]
            limit_kg_s = substation.max_flow_kg_s or default_kg_s
            circuits.append(Circuit(node, consumer.buildings, peak_W, limit_kg_s, unit))
    return circuits


def network_model(inputs: NetworkInputs) -> NetworkModel:
    """Return the simulator's model of a network whose inputs have passed their checks."""
    assert inputs.tree is not None
    section = inputs.study.network
    pipes = [
        (parent, Pipe(length_m=branch.length_m, **branch.size._asdict()))
        for parent, branch in inputs.tree.feeds
    ]
    return NetworkModel.build(
        pipes,
        _circuits(inputs, inputs.tree),
        supply_degC=section.supply_degC,
        return_degC=section.return_degC,
        ground_degC=section.ground_degC,
    )
