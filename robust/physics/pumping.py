"""The pump's power: the plant's flow, against the pressure that the critical consumer needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.physics.compiled import inlined
from robust.physics.simd import lanes
from robust.physics.simd.lanes import Array, Lanes, where
from robust.physics.simd.ring_buffers import Ring, at, make_ring
from scenarios.core.materials import WATER_KG_PER_M3

_POWERS = np.array([1.5, 2.0])
# Of the expected peak flow. Below this range the power, which goes with the cube, is negligible.
_FITTED_SHARES = np.geomspace(0.15, 1.5, 16)


@dataclass(frozen=True)
class Pumping:
    """A branch's two pipes drop a m^1.5 + b m^2, which is quicker than a friction factor."""

    drop_terms: Array  # [node, (a, b)], for Pa and kg/s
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
        """From each branch's drop as a function of its flow, in the order of the nodes."""
        terms = [np.zeros(2)]
        for drop_Pa, peak_kg_s in zip(drops_Pa, peak_flows_kg_s, strict=True):
            flow_kg_s = _FITTED_SHARES * max(peak_kg_s, 1e-6)
            relative = flow_kg_s[:, None] ** _POWERS / drop_Pa(flow_kg_s)[:, None]
            terms.append(np.linalg.lstsq(relative, np.ones(len(flow_kg_s)))[0])
        return cls(np.array(terms), substation_Pa, efficiency)


class Pump(NamedTuple):
    """Pressures are heads here: the pump's watts for each kg that it sends in a step."""

    terms: Array  # by node, for the mass of a step
    substation_head: float
    nodes: Ring  # one row


def make_pump(pumping: Pumping | None, nodes: int, step_s: float, dtype: type[np.floating]) -> Pump:
    pumping = pumping or Pumping(np.zeros((nodes, 2)), 0.0, 1.0)
    per_Pa = 1 / (WATER_KG_PER_M3 * step_s * pumping.efficiency)
    return Pump(
        (pumping.drop_terms * per_Pa / step_s**_POWERS).astype(dtype),
        dtype(pumping.substation_Pa * per_Pa),  # type: ignore[arg-type]
        make_ring(1, nodes, dtype, ["with_own", "beyond", "critical"]),
    )


@inlined
def _head(pump: Pump, parent: NDArray[np.uintp], parcels: Ring, step: int) -> Lanes:
    """Leaves for each node the greatest drop beyond it, without and with its own branch."""
    for node in range(len(parent)):
        at(pump.nodes, 0, node).beyond = 0.0
    for node in range(len(parent) - 1, 0, -1):
        mass_kg, own = at(parcels, step, node).mass_kg, at(pump.nodes, 0, node)
        per_kg = pump.terms[node, 0] * lanes.sqrt(mass_kg) + pump.terms[node, 1] * mass_kg
        own.with_own = own.beyond + per_kg * mass_kg
        upstream = at(pump.nodes, 0, parent[node])
        upstream.beyond = lanes.maximum(upstream.beyond, own.with_own)
    return at(pump.nodes, 0, 0).beyond + pump.substation_head


@inlined
def pump_W(pump: Pump, parent: NDArray[np.uintp], parcels: Ring, step: int) -> Lanes:
    return _head(pump, parent, parcels, step) * at(parcels, step, 0).mass_kg


@inlined
def pump_adjoint(
    pump: Pump, parent: NDArray[np.uintp], parcels: Ring, step: int, power_bar: Lanes, bars: Ring
) -> None:
    """Adds to each node's `mass` in `bars`. Of branches that tie, the first is the critical one."""
    at(bars, 0, 0).mass += power_bar * _head(pump, parent, parcels, step)
    at(pump.nodes, 0, 0).critical = power_bar * at(parcels, step, 0).mass_kg
    for node in range(1, len(parent)):
        own, upstream = at(pump.nodes, 0, node), at(pump.nodes, 0, parent[node])
        own.critical = head_bar = where(own.with_own >= upstream.beyond, upstream.critical, 0.0)
        upstream.critical -= head_bar
        mass_kg = at(parcels, step, node).mass_kg
        slope = 1.5 * (pump.terms[node, 0] * lanes.sqrt(mass_kg)) + 2.0 * (
            pump.terms[node, 1] * mass_kg
        )
        at(bars, 0, node).mass += head_bar * slope
