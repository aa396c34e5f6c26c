"""From a checked study to the model of its network."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from robust.physics.network import NetworkModel
from robust.physics.pumping import Pumping
from robust.problems.common.network_model import network_model
from robust.problems.flexibility.inputs.reading import Inputs
from robust.problems.flexibility.simulation.nominal import NominalSupply
from samplers.core.arrays import Array
from samplers.core.series import Series
from scenarios.network.description import Branch
from scenarios.network.hydraulics import PA_PER_BAR, pressure_drop_Pa


@dataclass(frozen=True)
class System:
    """What all cases of a study share. Circuits are space heating by consumer, then hot water."""

    network: NetworkModel
    nominal: NominalSupply
    run_in_degC: Series | None
    run_in_W: Series | None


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
