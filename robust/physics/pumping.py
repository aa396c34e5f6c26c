"""The pump's power: the plant's flow, against the pressure that the critical consumer needs.

The critical consumer is the one with the greatest pressure drop from the plant and back. It may
differ between steps, and between members (draws of the uncertain inputs), which are simulated side
by side as `Lanes`. `x_bar` is the derivative of the cost with respect to `x`; `transport` explains
this backward pass, the adjoint.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics.compiled import inlined
from robust.physics.simd import lanes
from robust.physics.simd.lanes import Lanes, where
from robust.physics.simd.ring_buffers import RingBuffer, at, make_ring_buffer
from samplers.core.arrays import Array
from scenarios.core.materials import WATER_KG_PER_M3

# The drop is a m^1.5 + b m^2. These are its exponents, and the columns that hold a and b.
_EXPONENTS = np.array([1.5, 2.0])
_A = 0
_B = 1
# The shares of the expected peak flow at which the drop is fitted, a tuning choice. At lower flows
# the power, which goes with the cube of the flow, is negligible.
_FITTED_SHARES = np.geomspace(0.15, 1.5, 16)
_MIN_PEAK_KG_S = 1e-6  # gives a branch without consumers a flow to fit at
_PLANT = 0


@dataclass(frozen=True)
class Pumping:
    """A network's pressure drops, and the efficiency of its pump.

    At a flow m, a branch's two pipes together drop a m^1.5 + b m^2. That is quicker to compute
    than a friction factor.
    """

    drop_terms: Array  # by [node, (a, b)], for Pa and kg/s
    substation_Pa: float
    efficiency: float

    @classmethod
    def fit(
        cls,
        drops_Pa: Sequence[Callable[[Array], Array]],
        peak_flows_kg_s: Array,
        *,
        substation_Pa: float,
        efficiency: float,
    ) -> "Pumping":
        """Fit a and b of each branch, by least squares on the relative error.

        `drops_Pa` gives each branch's drop as a function of its flow, from node 1 on.
        """
        terms = [np.zeros(len(_EXPONENTS))]  # no branch feeds the plant
        for drop_Pa, peak_kg_s in zip(drops_Pa, peak_flows_kg_s, strict=True):
            flow_kg_s = _FITTED_SHARES * max(peak_kg_s, _MIN_PEAK_KG_S)
            relative_terms = flow_kg_s[:, None] ** _EXPONENTS / drop_Pa(flow_kg_s)[:, None]
            coefficients, *_ = np.linalg.lstsq(relative_terms, np.ones(len(flow_kg_s)))
            terms.append(coefficients)
        return cls(np.array(terms), substation_Pa, efficiency)


class Pump(NamedTuple):
    """`Pumping` as the kernels take it.

    A pressure is a *head* here: the pump's watts for each kg that it sends in a step.

    Attributes:
        terms: The coefficients by [node, (a, b)], scaled to give a head from the mass in kg that
            moves in one step.
        substation_head: The drop across a substation.
        heads: Scratch space for each node. `beyond` is the greatest drop from the node to any
            consumer and back. `with_branch` adds the drop of the branch that feeds the node.
            `beyond_bar` is the cost's derivative with respect to `beyond`.
    """

    terms: Array
    substation_head: float
    heads: RingBuffer


def make_pump(pumping: Pumping | None, nodes: int, step_s: float, dtype: type[np.floating]) -> Pump:
    """Return the pump for steps of `step_s`. Without `pumping`, its power is zero."""
    pumping = pumping or Pumping(np.zeros((nodes, len(_EXPONENTS))), 0.0, 1.0)
    head_per_Pa = 1 / (WATER_KG_PER_M3 * step_s * pumping.efficiency)
    return Pump(
        terms=(pumping.drop_terms * head_per_Pa / step_s**_EXPONENTS).astype(dtype),
        substation_head=dtype(pumping.substation_Pa * head_per_Pa),  # type: ignore[arg-type]
        heads=make_ring_buffer(1, nodes, dtype, ["with_branch", "beyond", "beyond_bar"]),
    )


@inlined
def _head(pump: Pump, parent: NDArray[np.uintp], parcels: RingBuffer, step: int) -> Lanes:
    """Return the pump's head, and leave each node's greatest drops in `pump.heads`."""
    for node in range(len(parent)):
        at(pump.heads, 0, node).beyond = 0.0
    for node in range(len(parent) - 1, 0, -1):
        mass_kg = at(parcels, step, node).mass_kg
        drop_per_kg = pump.terms[node, _A] * lanes.sqrt(mass_kg) + pump.terms[node, _B] * mass_kg
        heads = at(pump.heads, 0, node)
        heads.with_branch = heads.beyond + drop_per_kg * mass_kg
        upstream = at(pump.heads, 0, parent[node])
        upstream.beyond = lanes.maximum(upstream.beyond, heads.with_branch)
    return at(pump.heads, 0, _PLANT).beyond + pump.substation_head


@inlined
def pump_W(pump: Pump, parent: NDArray[np.uintp], parcels: RingBuffer, step: int) -> Lanes:
    """Return the pump's electric power in a step, from the masses in `parcels`."""
    return _head(pump, parent, parcels, step) * at(parcels, step, _PLANT).mass_kg


@inlined
def pump_adjoint(
    pump: Pump,
    parent: NDArray[np.uintp],
    parcels: RingBuffer,
    step: int,
    power_bar: Lanes,
    nodes_bar: RingBuffer,
) -> None:
    """Add the pump's part of the derivative with respect to each node's mass to `nodes_bar`.

    The head depends only on the path to the critical consumer, so each node hands its derivative
    on to the branch with the greatest drop. If branches tie, the first of them gets the whole
    derivative.
    """
    at(nodes_bar, 0, _PLANT).mass += power_bar * _head(pump, parent, parcels, step)
    at(pump.heads, 0, _PLANT).beyond_bar = power_bar * at(parcels, step, _PLANT).mass_kg
    for node in range(1, len(parent)):
        heads = at(pump.heads, 0, node)
        upstream = at(pump.heads, 0, parent[node])
        head_bar = where(heads.with_branch >= upstream.beyond, upstream.beyond_bar, 0.0)
        heads.beyond_bar = head_bar
        upstream.beyond_bar -= head_bar

        mass_kg = at(parcels, step, node).mass_kg
        # The derivative of a m^1.5 + b m^2 with respect to m.
        a_slope = 1.5 * (pump.terms[node, _A] * lanes.sqrt(mass_kg))
        b_slope = 2.0 * (pump.terms[node, _B] * mass_kg)
        at(nodes_bar, 0, node).mass += head_bar * (a_slope + b_slope)
