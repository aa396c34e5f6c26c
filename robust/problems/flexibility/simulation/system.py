"""The model of a study's network, built from its checked inputs.

It is built once, and shared by all cases. A *case* is one day with one plant.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from robust.physics.network import NetworkModel
from robust.physics.pumping import Pumping
from robust.problems.common.network_model import network_model
from robust.problems.flexibility.inputs.nominal_supply import NominalSupply
from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.core.arrays import Array
from samplers.core.series import Series
from scenarios.network.description import Branch
from scenarios.network.hydraulics import PA_PER_BAR, pressure_drop_Pa


@dataclass(frozen=True)
class System:
    """The network, its nominal supply and the plant's measurements, which all cases share.

    A *circuit* is one consumer's space heating or hot water. The network lists the space heating of
    all consumers first, and then their hot water. The *nominal* supply is the usual supply
    temperature, when no heat is stored.
    """

    network: NetworkModel
    nominal: NominalSupply
    run_in_degC: Series | None  # the supply that was measured before the studied days
    run_in_W: Series | None  # the plant's load that was measured then
    irradiance_W_per_m2: Series | None = None  # for a solar field


def _fit_pumping(inputs: Inputs) -> Pumping | None:
    """Return the model of the pump's power, or None if the study does not pay for pumping."""
    section = inputs.study.network
    if section.pump_efficiency is None:
        return None
    assert inputs.peak is not None

    def there_and_back_Pa(branch: Branch, flow_kg_s: Array) -> Array:
        supply_Pa = pressure_drop_Pa(branch, flow_kg_s, section.supply_degC)
        return supply_Pa + pressure_drop_Pa(branch, flow_kg_s, section.return_degC)

    return Pumping.fit(
        [partial(there_and_back_Pa, branch) for _, branch in inputs.peak.tree.feeds],
        inputs.peak.own_peak_kg_s[1:],  # each pipe's peak flow; node 0, the plant, has no pipe
        substation_Pa=section.substation_pressure_drop_bar * PA_PER_BAR,
        efficiency=section.pump_efficiency,
    )


def build_system(inputs: Inputs) -> System:
    """Build what all cases share, from inputs that are free of mistakes."""
    network = replace(
        network_model(inputs),
        max_flow_kg_s=inputs.study.control.max_flow_kg_s or np.inf,
        pumping=_fit_pumping(inputs),
    )
    outdoor_degC = inputs.weather.outdoor_degC if inputs.weather else None
    nominal = NominalSupply(inputs.study, outdoor_degC)
    irradiance = inputs.weather.irradiance_W_per_m2 if inputs.weather else None
    return System(network, nominal, inputs.run_in_degC, inputs.run_in_W, irradiance)
