"""The reading and checking of what was measured at the plant.

There are two uses. A demand that was measured at the plant includes the network's losses, which are
taken out here. And `[run_in]` gives the supply temperature and the load before each studied day,
from which the simulation gets the network's state at the start of the day.
"""

from dataclasses import replace

import numpy as np

from robust.problems.common.measured_load import (
    MIN_DELIVERED_SHARE,
    steady_losses_W,
    without_losses,
)
from robust.problems.flexibility.inputs.nominal_supply import NominalSupply
from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, W_PER_MW
from scenarios.readers.series import StudySeries
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.study_file import StudyFile

# All limits here are assumed.
_MIN_RUN_IN_H = 12  # the hours before each day that the measurements must cover
# A measured load is refused if its peak is this many times below or above that of the demand.
_IMPLAUSIBLY_LOW_FACTOR = 100
_IMPLAUSIBLY_HIGH_FACTOR = 3


def _read_run_in(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    # `timezone` is missing if it failed validation, which has already been reported.
    reader = StudySeries(file, getattr(study, "timezone", None))
    if supply := study.run_in.supply:
        inputs.run_in_degC = reader.supply_degC("run_in.supply", supply)
    if load := study.run_in.load:
        inputs.run_in_W = reader.load_W("run_in.load", load)

    for key, series in (("supply", inputs.run_in_degC), ("load", inputs.run_in_W)):
        if series is None:
            continue
        for name, day in study.days.items():
            start_s, _ = day_bounds_s(day, study.timezone)
            if not series.covers(start_s - _MIN_RUN_IN_H * HOUR_S, start_s):
                cause = f"does not hold the {_MIN_RUN_IN_H} hours before {day} (days.{name})."
                file.mistake(f"run_in.{key}", cause)


def _steady_losses_W(inputs: Inputs, time_s: Array) -> Array:
    """Return the heat loss of all supply and return pipes, at their nominal temperatures."""
    nominal = NominalSupply(inputs.study, inputs.weather.outdoor_degC if inputs.weather else None)
    return steady_losses_W(inputs, nominal.at_degC(time_s))


def _take_out_losses(file: StudyFile, inputs: Inputs) -> None:
    """Turn a load that was measured at the plant into the consumers' demand."""
    study = inputs.study
    load_W = inputs.demand_W.get("demand")
    if study.series.demand.measured_at != "plant" or not load_W or not inputs.peak:
        return
    if study.series.hot_water:
        file.mistake("series.hot_water", "would count twice, as a load at the plant holds it.")
    if study.control.heating_curve and inputs.weather is None:
        return  # the missing weather has already been reported

    losses_W = _steady_losses_W(inputs, load_W.middles_s)
    demand_W, inputs.loss_note = without_losses(file, study.series.demand.file, load_W, losses_W)
    inputs.demand_W["demand"] = demand_W
    if own_W := inputs.own_forecast_W:  # it forecasts the same meter, and so holds the losses too
        delivered_W = own_W.values - _steady_losses_W(inputs, own_W.middles_s)[:, None]
        delivered_W = np.maximum(delivered_W, MIN_DELIVERED_SHARE * own_W.values)
        inputs.own_forecast_W = replace(own_W, values=delivered_W)


def _check_run_in_load(file: StudyFile, inputs: Inputs) -> None:
    """Refuse a measured load whose peak is so unlike the demand's that its unit must be wrong."""
    if not inputs.run_in_W or not inputs.demand_W:
        return
    demand_peak_W = sum(series.values.sum(axis=1).max() for series in inputs.demand_W.values())
    measured_peak_W = inputs.run_in_W.values.max()
    min_W = demand_peak_W / _IMPLAUSIBLY_LOW_FACTOR
    max_W = _IMPLAUSIBLY_HIGH_FACTOR * demand_peak_W
    if not min_W < measured_peak_W < max_W:
        file.mistake(
            "run_in.load",
            f"peaks at {measured_peak_W / W_PER_MW:,.3g} MW, and the demand at "
            f"{demand_peak_W / W_PER_MW:,.3g}. Check its column and unit.",
        )


READ = (_read_run_in,)
CHECKS = (_take_out_losses, _check_run_in_load)
