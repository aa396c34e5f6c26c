"""What was measured at the plant: the load with the network's losses, and the day before."""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from robust.problems.flexibility.simulation.nominal import NominalSupply
from samplers.core.series import Series
from samplers.core.units import DAY_S, W_PER_MW
from scenarios.readers.series import StudySeries
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.study_file import StudyFile

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs.reading import Inputs

_LEAST_DELIVERED_SHARE = 0.1
_NOTABLE_SHARE = 0.02


@dataclass(kw_only=True)
class PlantMeterInputs:
    run_in_degC: Series | None = None
    run_in_W: Series | None = None
    loss_note: str | None = None


def _read_run_in(file: StudyFile, inputs: "Inputs") -> None:
    study = inputs.study
    reader = StudySeries(file, getattr(study, "timezone", None))
    if supply := study.run_in.supply:
        inputs.run_in_degC = reader.supply_degC("run_in.supply", supply)
    if load := study.run_in.load:
        inputs.run_in_W = reader.load_W("run_in.load", load)
    for key, series in (("supply", inputs.run_in_degC), ("load", inputs.run_in_W)):
        for name, day in study.days.items() if series else ():
            start_s = day_bounds_s(day, study.timezone)[0]
            if series and not series.covers(start_s - DAY_S / 2, start_s):
                file.mistake(
                    f"run_in.{key}", f"does not hold the 12 hours before {day} (days.{name})."
                )


def _take_out_losses(file: StudyFile, inputs: "Inputs") -> None:
    """The steady losses of all pipes, at the nominal temperatures."""
    study, load = inputs.study, inputs.demand_W.get("demand")
    if study.series.demand.measured_at != "plant" or not load or not inputs.peak:
        return
    if study.series.hot_water:
        file.mistake("series.hot_water", "would count twice, as a load at the plant holds it.")
    if study.control.heating_curve and inputs.weather is None:
        return  # already reported
    pipes = [pipe for _, pipe in inputs.peak.tree.feeds]
    loss_W_per_K = sum(pipe.length_m / pipe.size.resistance_K_m_per_W for pipe in pipes)
    nominal = NominalSupply(study, inputs.weather.outdoor_degC if inputs.weather else None)
    both_K = (
        nominal.at_degC(load.middles_s) + study.network.return_degC - 2 * study.network.ground_degC
    )
    total_W = load.values.sum(axis=1)
    share = 1 - loss_W_per_K * both_K / np.maximum(total_W, 1e-9)
    too_low = np.average(share < _LEAST_DELIVERED_SHARE, weights=np.diff(load.edges_s))
    share = np.maximum(share, _LEAST_DELIVERED_SHARE)
    inputs.demand_W["demand"] = replace(load, values=load.values * share[:, None])
    lost_W = np.average(total_W * (1 - share), weights=np.diff(load.edges_s))
    name = PurePath(study.series.demand.file).name
    inputs.loss_note = (
        f"{name} is measured at the plant, so the modelled network's losses, "
        f"{lost_W / W_PER_MW:.3g} MW on average, are taken out of it."
    )
    if too_low > _NOTABLE_SHARE:
        file.findings.warnings.append(
            f"{name}: for {100 * too_low:.0f} % of the time the network would lose nearly all of "
            "this load, or more. Check the pipes, and series.demand.measured_at."
        )


def _run_in_load_is_plausible(file: StudyFile, inputs: "Inputs") -> None:
    if not (measured := inputs.run_in_W) or not inputs.demand_W:
        return
    usual_W = sum(one.values.sum(axis=1).max() for one in inputs.demand_W.values())
    if not usual_W / 100 < (peak_W := measured.values.max()) < 3 * usual_W:
        cause = (
            f"peaks at {peak_W / W_PER_MW:,.3g} MW, and the demand at {usual_W / W_PER_MW:,.3g}."
        )
        file.mistake("run_in.load", f"{cause} Check its column and unit.")


READ = (_read_run_in,)
CHECKS = (_take_out_losses, _run_in_load_is_plausible)
