"""A network at its expected peak and nominal temperatures: tables, and what is past practice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S, W_PER_KW
from scenarios.core.errors import InputError
from scenarios.core.materials import WATER_KG_PER_M3
from scenarios.network.description import Network, NetworkSection, Tree
from scenarios.network.hydraulics import (
    PA_PER_BAR,
    Pumping,
    pressure_drop_Pa,
    pumping,
    velocity_m_s,
)
from scenarios.network.positions import positions_m

_USUAL_VELOCITY_M_S = 3.5
_IMPOSSIBLE_VELOCITY_M_S = 50
_USUAL_PA_PER_M = 1000  # design rules ask for 100 to 300, and allow more on short spurs
_USUAL_HEAD_BAR = 16  # the common pressure rating, which the head alone would use up


@dataclass(frozen=True)
class NetworkAtPeak:
    network: Network
    tree: Tree
    section: NetworkSection
    own_peak_kg_s: Array  # through each node, at its own peak
    plant_peak_kg_s: Array  # and at the plant's
    sized_by_us: NDArray[np.bool_]  # by pipe

    @cached_property
    def pump(self) -> Pumping:
        consumers = sorted(node.name for node in self.network.consumers)
        return pumping(self.tree, consumers, self.plant_peak_kg_s, self.section)

    @cached_property
    def pipes(self) -> pd.DataFrame:
        """The supply pipes, in the direction of the flow."""
        names, water_degC, rows = self.tree.names, self.section.supply_degC, []
        for node, (parent, pipe) in enumerate(self.tree.feeds, 1):
            flow_kg_s = self.own_peak_kg_s[node]
            rows.append(
                {"name": pipe.label, "from": names[parent], "to": names[node]}
                | {"length_m": pipe.length_m, "dn": pipe.dn, **pipe.size._asdict()}
                | {"size_assumed": self.sized_by_us[node - 1], "fitting": pipe.fitting}
                | {"peak_flow_kg_s": flow_kg_s}
                | {"velocity_m_s": float(velocity_m_s(pipe, flow_kg_s, water_degC))}
                | {"pressure_drop_Pa": float(pressure_drop_Pa(pipe, flow_kg_s, water_degC))}
            )
        return pd.DataFrame(rows).astype({"dn": "Int64"})

    def tables(self) -> dict[str, pd.DataFrame]:
        names, by_name = self.tree.names, {node.name: node for node in self.network.nodes}
        position_m, drawn = positions_m(self.tree, by_name)
        nodes = {
            "name": names,
            "parent": [None, *(names[parent] for parent, _ in self.tree.feeds)],
            "kind": [by_name[name].type for name in names],
            "x_m": position_m[:, 0],
            "y_m": position_m[:, 1],
            "drawn": drawn,
        }
        hydraulic_kW = self.pump.hydraulic_W / W_PER_KW
        pump = {
            "critical_consumer": self.pump.critical_consumer,
            "flow_kg_s": self.pump.flow_kg_s,
            "pump_head_bar": self.pump.head_Pa / PA_PER_BAR,
            "hydraulic_power_kW": hydraulic_kW,
            "electric_power_kW": hydraulic_kW / (self.section.pump_efficiency or np.nan),
        }
        hydraulics = pd.DataFrame([pump])
        return {"nodes": pd.DataFrame(nodes), "pipes": self.pipes, "hydraulics": hydraulics}

    def summary(self) -> str:
        efficiency, hydraulic_kW = self.section.pump_efficiency, self.pump.hydraulic_W / W_PER_KW
        power_kW = hydraulic_kW / (efficiency or 1)
        power = f"{power_kW:,.0f}" if power_kW >= 100 else f"{power_kW:.3g}"
        return (
            f"At the expected peak the pump gives {self.pump.head_Pa / PA_PER_BAR:,.1f} bar, with "
            f"{self.section.substation_pressure_drop_bar:g} assumed across the critical consumer, "
            f"{self.pump.critical_consumer}. That takes {power} kW "
            + ("of electricity." if efficiency else "before the pump's losses, and is not priced.")
        )

    def doubts(self) -> list[str]:
        """Raises where the flow cannot be real."""
        pipes, doubts = self.pipes[~self.pipes["fitting"]], []

        def worst(values: "pd.Series[float]", verb: str, unit: str) -> str:
            pipe = self.tree.feeds[values.index[int(values.argmax())]][1]
            return (
                f"{pipe.place}: at the expected peak, the water from {pipe.ends[0]} to "
                f"{pipe.ends[1]} would {verb} {values.max():,.1f} {unit}."
            )

        speed, friction = pipes["velocity_m_s"], pipes["pressure_drop_Pa"] / pipes["length_m"]
        if speed.max() > _IMPOSSIBLE_VELOCITY_M_S:
            advice = "Check the pipe's size and series.demand.unit."
            raise InputError(f"{worst(speed, 'move at', 'm/s')} {advice}")
        if fast := (speed > _USUAL_VELOCITY_M_S).sum():
            doubts.append(
                f"{worst(speed, 'move at', 'm/s')} It passes {_USUAL_VELOCITY_M_S} m/s in {fast} "
                f"of {len(pipes)} pipes, where real pumps may not keep up."
            )
        elif steep := (friction > _USUAL_PA_PER_M).sum():
            doubts.append(
                f"{worst(friction, 'lose', 'Pa/m')} It passes {_USUAL_PA_PER_M:,} Pa/m in {steep} "
                f"of {len(pipes)} pipes, which are narrow for their load."
            )
        if (head_bar := self.pump.head_Pa / PA_PER_BAR) > _USUAL_HEAD_BAR:
            doubts.append(
                f"At the expected peak, the pressure drop to {self.pump.critical_consumer} and "
                f"back is {head_bar:,.1f} bar, past the {_USUAL_HEAD_BAR} bar that pipes are "
                "commonly rated for. The simulation takes the pump to keep up."
            )
        water_kg = WATER_KG_PER_M3 * np.pi / 4 * pipes["inner_diameter_m"] ** 2 @ pipes["length_m"]
        if 0 < self.pump.flow_kg_s * DAY_S < water_kg:
            doubts.append(
                f"Even the expected peak takes {water_kg / self.pump.flow_kg_s / HOUR_S:,.0f} "
                "hours to renew the water in the supply pipes. Check their sizes and the demand."
            )
        return doubts
