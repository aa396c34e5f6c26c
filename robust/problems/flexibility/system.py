"""From a checked study to the model of its network."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from robust.physics.exchanger import Exchanger, ReturnTable
from robust.physics.network import NetworkModel
from robust.physics.pipe import Pipe
from robust.physics.pumping import Pumping
from robust.physics.substations import Circuit
from robust.problems.flexibility.inputs import Inputs
from robust.problems.flexibility.nominal import NominalSupply
from samplers.series import Array, Series
from samplers.units import W_PER_KW
from scenarios import substations
from scenarios.hydraulics import PA_PER_BAR, pressure_drop_Pa
from scenarios.materials import WATER_J_PER_KG_K
from scenarios.network import Branch


@dataclass(frozen=True)
class System:
    """What all cases of a study share. Circuits are space heating by consumer, then hot water."""

    network: NetworkModel
    nominal: NominalSupply
    run_in_degC: Series | None
    run_in_W: Series | None


def _heating_unit(inputs: Inputs, spec: substations.Substation) -> Exchanger | ReturnTable:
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


def network_model(inputs: Inputs) -> NetworkModel:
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


def _pumping(inputs: Inputs) -> Pumping | None:
    section = inputs.study.network
    if section.pump_efficiency is None:
        return None
    assert inputs.peak is not None

    def there_and_back_Pa(branch: Branch, flow_kg_s: Array) -> Array:
        supply_Pa = pressure_drop_Pa(branch, flow_kg_s, section.supply_degC)
        return supply_Pa + pressure_drop_Pa(branch, flow_kg_s, section.return_degC)

    return Pumping.fit(
        [partial(there_and_back_Pa, branch) for _, branch in inputs.peak.tree.feeds],
        inputs.peak.own_peak_kg_s[1:],
        substation_Pa=section.substation_pressure_drop_bar * PA_PER_BAR,
        efficiency=section.pump_efficiency,
    )


def build_system(inputs: Inputs) -> System:
    most_kg_s = inputs.study.control.max_flow_kg_s or np.inf
    network = replace(network_model(inputs), max_flow_kg_s=most_kg_s, pumping=_pumping(inputs))
    nominal = NominalSupply(inputs.study, inputs.weather.outdoor_degC if inputs.weather else None)
    return System(network, nominal, inputs.run_in_degC, inputs.run_in_W)
