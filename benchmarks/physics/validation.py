"""The figures and plots of docs/validation.md.

    python -m benchmarks.physics.validation DATA [--pandapipes PYTHON]

PYTHON is an interpreter that has pandapipes, which needs an older pandas than ours.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.physics import destest, measured_pipes
from samplers.core.units import DAY_S, W_PER_KW

PLOTS = Path(__file__).parents[2] / "docs" / "plots"
_MEASURED = {"color": "#222222", "marker": ".", "markersize": 2.5, "linestyle": ""}
_SIMULATED = {"color": "#d55e00", "linewidth": 1.2}
_OTHER = {"color": "#0072b2", "linewidth": 0.8}
_WEEKS = {"1 January": 0, "1 May": 120}
_PEAK_W = 19_347.0


def _save(figure: Figure, name: str, title: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*figure.axes[-1].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(title, fontsize="medium")
    PLOTS.mkdir(exist_ok=True)
    figure.savefig(PLOTS / name, dpi=100)
    Image.open(PLOTS / name).convert("RGB").quantize(64).save(PLOTS / name, optimize=True)


def liege(data: Path) -> None:
    """Print the errors of the four runs at Liège, and plot them."""
    figure = Figure((9, 5.5), layout="constrained")
    for axes, run in zip(figure.subplots(2, 2).flat, measured_pipes.LIEGE_RUNS, strict=True):
        table = measured_pipes.liege(data, run)
        label = f"Run {run}: RMSE {measured_pipes.rmse_K(table):.2f} K"
        print(f"Liège, {label}")
        minutes = table.index / 60
        axes.plot(minutes, table["inlet"], label="Inlet, measured", **_OTHER)
        axes.plot(minutes, table["measured"], label="Outlet, measured", **_MEASURED)
        axes.plot(minutes, table["simulated"], label="Outlet, simulated", **_SIMULATED)
        axes.set(xlabel="Minutes", ylabel="°C")
        axes.set_title(label, fontsize="medium")
    _save(figure, "liege.png", "Measurements: University of Liège, in the IBPSA Modelica library")


def pongau(data: Path) -> None:
    """Print the errors at the three measuring points of Pongau, and plot the week."""
    points = measured_pipes.pongau(data)
    figure = Figure((9, 6), layout="constrained")
    errors = {f"point {n}": measured_pipes.pongau_errors_K(table) for n, table in points.items()}
    print(f"\nPongau, RMSE in K\n{pd.DataFrame(errors).round(2)}")
    for axes, (point, table) in zip(figure.subplots(3, sharex=True), points.items(), strict=True):
        table = table[table["read"] & (table.index > measured_pipes.SETTLED_S)]
        days = table.index / DAY_S
        axes.plot(days, table["measured"], label="Measured", **_MEASURED)
        if point == 4:
            axes.plot(days, table["sensor"], label="With the library's sensor", **_OTHER)
        axes.plot(days, table["simulated"], label="Simulated water", **_SIMULATED)
        axes.set(ylabel=f"Point {point}, °C")
    axes.set(xlabel="Days")
    _save(figure, "pongau.png", "Measurements: AIT, in the IBPSA Modelica library")


def weeks(data: Path) -> None:
    """Print the heat balance of a week of DESTEST in winter and in spring, and plot both."""
    inputs = destest.read(data)
    figure = Figure((9, 4.5), layout="constrained")
    for axes, (name, day) in zip(figure.subplots(2, sharex=True), _WEEKS.items(), strict=True):
        steps, balance = destest.week(inputs, first_day=day, lossless=False)
        _, lossless = destest.week(inputs, first_day=day, lossless=True)
        print(f"\nDESTEST from {name}, no demand {(steps['demand_W'] == 0).mean():.0%} of the time")
        print("  MWh:", balance.round(3).to_dict())
        print(f"  without heat loss, the rest is {lossless['rest'] / lossless['plant']:.0e} of all")
        axes.plot(steps["load_W"] / W_PER_KW, label="Plant", **_SIMULATED)
        axes.plot(steps["demand_W"] / W_PER_KW, label="Demand", **_OTHER)
        axes.set(ylabel=f"From {name}, kW")
    axes.set(xlabel="Days")
    _save(figure, "destest.png", "Network and demand: DESTEST, IBPSA Project 1")


def against_pandapipes(data: Path, python: str) -> None:
    """Print how far DESTEST's steady state lies from that of pandapipes, at three loads."""
    script = Path(__file__).with_name("pandapipes_peer.py")
    source = data / "networks" / "destest"
    degC = (destest.SUPPLY_DEGC, destest.RETURN_DEGC, destest.GROUND_DEGC)
    for share in (1.0, 0.5, 0.25):
        with tempfile.TemporaryDirectory() as folder:
            saved = Path(folder, "net.json")
            command = [python, script, source, saved, share * _PEAK_W, *degC]
            process = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True)
            peer = json.loads(process.stdout)
            layouts = {
                "DESTEST's tables": destest.read(data),
                "its JSON": destest.read(data, saved),
            }
        print(f"\npandapipes {peer['version']} at {share:.0%} of the peak:", end=" ")
        print(f"coldest {min(peer['supply_degC'].values()):.3f} °C, ", end="")
        print(f"return {peer['return_degC']:.3f} °C, head {peer['head_Pa']:.0f} Pa")
        for layout, inputs in layouts.items():
            ours = destest.steady(inputs, share * _PEAK_W)
            supply_K = pd.Series(ours["supply_degC"]) - pd.Series(peer["supply_degC"])
            drops = pd.Series(ours["drop_Pa"]) / pd.Series(peer["drop_Pa"]) - 1
            print(
                f"  from {layout}: supply {supply_K.abs().max(skipna=False):.4f} K, "
                f"return {abs(ours['return_degC'] - peer['return_degC']):.4f} K, "
                f"pressure drop {drops.abs().max(skipna=False):.2%}, "
                f"head {abs(ours['head_Pa'] / peer['head_Pa'] - 1):.2%}"
            )


def main() -> None:
    """Run the comparisons that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--pandapipes", metavar="PYTHON")
    arguments = parser.parse_args()
    for part in (liege, pongau, weeks):
        part(arguments.data)
    if arguments.pandapipes:
        against_pandapipes(arguments.data, arguments.pandapipes)


if __name__ == "__main__":
    main()
