"""`robust.simulate_pipe` on two sets of measurements from the IBPSA Modelica library (BSD-3).

The University of Liège measured one pipe, and AIT a week of a network in Pongau. Every parameter
is the library's; none is fitted here.
"""

import math
from pathlib import Path

import numpy as np
import pandas as pd

import robust

LIEGE_RUNS = ("150801", "151202", "151204_1", "160104_2")
PONGAU_POINTS = (2, 3, 4)
SETTLED_S = 10_000
_STEP_S = 10.0
# The library's sensor: it follows the water within 1 s at 1 kg/s, and else cools to the room.
_SENSOR_KG = 1.0
_SENSOR_COOLING_S = 6500.0
_ROOM_DEGC = 20.0
_LEAST_FLOW_KG_S = 0.001
_STORED_INSTANTS = 101  # all that the library keeps of its result


def rmse_K(table: pd.DataFrame, column: str = "simulated") -> float:
    """Return the root mean square error of a column against the column `measured`."""
    return float(np.sqrt(np.mean((table[column] - table["measured"]) ** 2)))


def liege(data: Path, run: str) -> pd.DataFrame:
    """Return a run's inlet, and its measured and simulated outlet, in °C by time in seconds."""
    record = pd.read_csv(data / "pipe-tests" / f"ulg_{run}.csv", index_col="time_s")
    pipe = robust.Pipe(
        length_m=39,
        inner_diameter_m=0.05248,
        outer_diameter_m=0.0603,
        resistance_K_m_per_W=2.164,
        wall_density_kg_per_m3=7800,
    )
    inlet = record["inlet_water_degC"]
    measured = record["outlet_water_degC"]
    simulated = robust.simulate_pipe(
        pipe,
        time_s=record.index,
        mass_flow_kg_s=record["mass_flow_kg_s"],
        inlet_degC=inlet,
        ambient_degC=18,
        initial_degC=measured.iloc[0],
    )
    return pd.DataFrame({"inlet": inlet, "measured": measured, "simulated": simulated})


def _buried(length_m: float, *, main: bool) -> robust.Pipe:
    """Return a main or a service pipe of Pongau, which loses heat through foam and soil."""
    inner_m, steel_m, casing_m = (0.0825, 0.0899, 0.18) if main else (0.0273, 0.0337, 0.07)
    resistance = math.log(casing_m / steel_m) / 0.024 + math.log(2 / casing_m) / 2.4
    return robust.Pipe(
        length_m=length_m,
        inner_diameter_m=inner_m,
        outer_diameter_m=inner_m + 2 * 0.0032,
        resistance_K_m_per_W=resistance / (2 * math.pi),
    )


def _sensor_degC(water_degC: np.ndarray, flow_kg_s: np.ndarray) -> np.ndarray:
    """Return what the library's sensor would show of the water's temperature."""
    following = np.where(flow_kg_s > _LEAST_FLOW_KG_S, flow_kg_s, 0) / _SENSOR_KG
    cooling = 1 / (_SENSOR_COOLING_S * (_SENSOR_COOLING_S * following + 1))
    targets = (following * water_degC + cooling * _ROOM_DEGC) / (following + cooling)
    shown = [water_degC[0]]
    for target, kept in zip(targets, np.exp(-(following + cooling) * _STEP_S), strict=True):
        shown.append(target + (shown[-1] - target) * kept)
    return np.array(shown[1:])


def pongau(data: Path) -> dict[int, pd.DataFrame]:
    """Return a table of temperatures for each measuring point, with a row every ten seconds.

    Its columns are `measured`, `simulated`, `sensor` for what the library's sensor would show, and
    `read` for whether a reading was taken at that time.
    """
    record = pd.read_csv(data / "pipe-tests" / "ait_pongau.csv", index_col="time_s")
    time_s = np.arange(0, record.index[-1] + 1, _STEP_S)
    fine = {name: np.interp(time_s, record.index, column) for name, column in record.items()}
    flow = {point: fine[f"m{point}_kg_s"] for point in (1, *PONGAU_POINTS)}

    def through(pipe: robust.Pipe, flow_kg_s: np.ndarray, inlet_degC: np.ndarray) -> np.ndarray:
        return robust.simulate_pipe(
            pipe,
            time_s=time_s,
            mass_flow_kg_s=flow_kg_s,
            inlet_degC=inlet_degC,
            ambient_degC=fine["outdoor_degC"],
            initial_degC=inlet_degC[0],
        )

    at_a = through(_buried(20, main=True), flow[1], fine["T1_degC"])
    at_b = through(_buried(115, main=True), flow[2] + flow[3] + flow[4], at_a)
    at_c = through(_buried(20, main=True), flow[2] + flow[3], at_b)
    points = {}
    for point, length_m, inlet_degC in ((2, 76, at_c), (3, 38, at_c), (4, 29, at_b)):
        water_degC = through(_buried(length_m, main=False), flow[point], inlet_degC)
        columns = {"measured": fine[f"T{point}_degC"], "simulated": water_degC}
        columns["sensor"] = _sensor_degC(water_degC, flow[point])
        points[point] = pd.DataFrame(columns, time_s).assign(read=np.isin(time_s, record.index))
    return points


def pongau_errors_K(point: pd.DataFrame) -> dict[str, float]:
    """Return a point's RMSE, at all readings and at the instants that the library stores."""
    readings = point[point["read"] & (point.index > SETTLED_S)]
    instants_s = np.linspace(0, point.index[-1], _STORED_INSTANTS)
    instants_s = instants_s[instants_s > SETTLED_S]
    stored = pd.DataFrame({name: np.interp(instants_s, point.index, point[name]) for name in point})
    return {
        "water, all readings": rmse_K(readings),
        "sensor, all readings": rmse_K(readings, "sensor"),
        "water, stored instants": rmse_K(stored),
        "sensor, stored instants": rmse_K(stored, "sensor"),
    }
