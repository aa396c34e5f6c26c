"""A network's hydraulics at the peak of the expected demand.

They give result tables, and warnings of unusual values. Such values often reveal a wrong pipe size
or a wrong unit of the demand before anything is simulated.
"""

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
    PumpDuty,
    pressure_drop_Pa,
    pump_duty,
    velocity_m_s,
)
from scenarios.network.positions import positions_m

# A value above a `_USUAL` limit gets a warning, and an impossible one is a mistake in the input.
# The limits on velocity are assumed.
_USUAL_VELOCITY_M_S = 3.5
_IMPOSSIBLE_VELOCITY_M_S = 50
_USUAL_PA_PER_M = 1000  # design rules ask for 100 to 300, and allow more on short spurs
_USUAL_HEAD_BAR = 16  # pipes are commonly rated for this pressure


@dataclass(frozen=True)
class NetworkAtPeak:
    """A sized network with its flows at the expected peak and at nominal temperatures.

    A pipe is judged at the peak of its own flow, and the pump at the peak of the plant's.
    """

    network: Network
    tree: Tree
    section: NetworkSection
    own_peak_kg_s: Array  # the flow through each node when that flow peaks
    plant_peak_kg_s: Array  # the flow through each node when the plant's flow peaks
    size_assumed: NDArray[np.bool_]  # by pipe, whether the files gave it no size

    @cached_property
    def pump(self) -> PumpDuty:
        """The pump's duty at the plant's peak."""
        consumers = sorted(node.name for node in self.network.consumers)
        return pump_duty(self.tree, consumers, self.plant_peak_kg_s, self.section)

    @cached_property
    def pipes(self) -> pd.DataFrame:
        """A table of the supply pipes in the direction of the flow, in the order of the tree."""
        water_degC = self.section.supply_degC
        rows = []
        for node, (parent, pipe) in enumerate(self.tree.feeds, 1):
            flow_kg_s = self.own_peak_kg_s[node]
            rows.append(
                {
                    "name": pipe.label,
                    "from": self.tree.names[parent],
                    "to": self.tree.names[node],
                    "length_m": pipe.length_m,
                    "dn": pipe.dn,
                    **pipe.size._asdict(),
                    "size_assumed": self.size_assumed[node - 1],
                    "fitting": pipe.fitting,
                    "peak_flow_kg_s": flow_kg_s,
                    "velocity_m_s": float(velocity_m_s(pipe, flow_kg_s, water_degC)),
                    "pressure_drop_Pa": float(pressure_drop_Pa(pipe, flow_kg_s, water_degC)),
                }
            )
        return pd.DataFrame(rows).astype({"dn": "Int64"})

    def _node_table(self) -> pd.DataFrame:
        names = self.tree.names
        nodes = {node.name: node for node in self.network.nodes}
        position_m, is_made_up = positions_m(self.tree, nodes)
        return pd.DataFrame(
            {
                "name": names,
                "parent": [None, *(names[parent] for parent, _ in self.tree.feeds)],
                "kind": [nodes[name].type for name in names],
                "x_m": position_m[:, 0],
                "y_m": position_m[:, 1],
                "drawn": is_made_up,  # the files give no position, so one was made up for the map
            }
        )

    def _pump_table(self) -> pd.DataFrame:
        hydraulic_kW = self.pump.hydraulic_W / W_PER_KW
        row = {
            "critical_consumer": self.pump.critical_consumer,
            "flow_kg_s": self.pump.flow_kg_s,
            "pump_head_bar": self.pump.head_Pa / PA_PER_BAR,
            "hydraulic_power_kW": hydraulic_kW,
            "electric_power_kW": hydraulic_kW / (self.section.pump_efficiency or np.nan),
        }
        return pd.DataFrame([row])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the result tables `nodes`, `pipes` and `hydraulics`."""
        return {"nodes": self._node_table(), "pipes": self.pipes, "hydraulics": self._pump_table()}

    def summary(self) -> str:
        """Return a note on the pump's head and power, to be shown with the results."""
        efficiency = self.section.pump_efficiency
        power_kW = self.pump.hydraulic_W / W_PER_KW / (efficiency or 1)
        power = f"{power_kW:,.0f}" if power_kW >= 100 else f"{power_kW:.3g}"
        kind = "of electricity" if efficiency else "before the pump's losses, and is not priced"
        return (
            f"At the expected peak the pump gives {self.pump.head_Pa / PA_PER_BAR:,.1f} bar, with "
            f"{self.section.substation_pressure_drop_bar:g} assumed across the critical consumer, "
            f"{self.pump.critical_consumer}. That takes {power} kW {kind}."
        )

    def _describe_worst_pipe(self, values: "pd.Series[float]", verb: str, unit: str) -> str:
        """Return a sentence on the pipe with the largest of `values`, indexed like `pipes`."""
        _, pipe = self.tree.feeds[values.index[int(values.argmax())]]
        start, end = pipe.ends
        return (
            f"{pipe.place}: at the expected peak, the water from {start} to {end} "
            f"would {verb} {values.max():,.1f} {unit}."
        )

    def _narrow_pipe_warnings(self, pipes: pd.DataFrame) -> list[str]:
        """Return a warning of high velocities or else of high friction, if either occurs.

        An impossible velocity raises an `InputError`.
        """
        speed_m_s = pipes["velocity_m_s"]
        if speed_m_s.max() > _IMPOSSIBLE_VELOCITY_M_S:
            fastest = self._describe_worst_pipe(speed_m_s, "move at", "m/s")
            raise InputError(f"{fastest} Check the pipe's size and series.demand.unit.")

        fast_count = (speed_m_s > _USUAL_VELOCITY_M_S).sum()
        if fast_count:
            fastest = self._describe_worst_pipe(speed_m_s, "move at", "m/s")
            return [
                f"{fastest} It passes {_USUAL_VELOCITY_M_S} m/s in {fast_count} of {len(pipes)} "
                "pipes, where real pumps may not keep up."
            ]

        friction_Pa_per_m = pipes["pressure_drop_Pa"] / pipes["length_m"]
        steep_count = (friction_Pa_per_m > _USUAL_PA_PER_M).sum()
        if steep_count:
            steepest = self._describe_worst_pipe(friction_Pa_per_m, "lose", "Pa/m")
            return [
                f"{steepest} It passes {_USUAL_PA_PER_M:,} Pa/m in {steep_count} of {len(pipes)} "
                "pipes, which are narrow for their load."
            ]
        return []

    def check(self) -> list[str]:
        """Return warnings of values beyond usual practice. Raise if the flow cannot be real."""
        pipes = self.pipes[~self.pipes["fitting"]]
        warnings = self._narrow_pipe_warnings(pipes)

        head_bar = self.pump.head_Pa / PA_PER_BAR
        if head_bar > _USUAL_HEAD_BAR:
            warnings.append(
                f"At the expected peak, the pressure drop to {self.pump.critical_consumer} and "
                f"back is {head_bar:,.1f} bar, past the {_USUAL_HEAD_BAR} bar that pipes are "
                "commonly rated for. The simulation takes the pump to keep up."
            )

        water_kg_per_m = WATER_KG_PER_M3 * np.pi / 4 * pipes["inner_diameter_m"] ** 2
        water_kg = water_kg_per_m @ pipes["length_m"]
        # Pipes that hold more than a day of the peak flow are far too wide for the demand.
        if 0 < self.pump.flow_kg_s * DAY_S < water_kg:
            warnings.append(
                f"Even the expected peak takes {water_kg / self.pump.flow_kg_s / HOUR_S:,.0f} "
                "hours to renew the water in the supply pipes. Check their sizes and the demand."
            )
        return warnings
