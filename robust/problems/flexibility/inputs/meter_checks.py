"""The checks on the measured loads from which `[uncertainty.meters]` learns a forecast."""

from dataclasses import replace

import numpy as np

from robust.problems.flexibility.inputs.series import LONGEST_INTERVAL_S
from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.core.units import HOUR_S
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile

# A load above `_SPIKE_OVER_USUAL_PEAK` times this quantile of all loads is taken as a fault of the
# meter. Both numbers are assumed.
_USUAL_PEAK_QUANTILE = 0.99
_SPIKE_OVER_USUAL_PEAK = 4.0


def _check_resolution(file: StudyFile, inputs: Inputs) -> None:
    """Refuse a load history whose median interval is longer than `LONGEST_INTERVAL_S`."""
    study = inputs.study
    load_W = inputs.demand_W.get("demand")
    if study.uncertainty.meters is None or load_W is None:
        return
    name = study.series.demand.file
    usual_s = np.median(np.diff(load_W.edges_s))
    if usual_s > LONGEST_INTERVAL_S:
        file.mistake(
            "uncertainty.meters",
            f"needs hourly loads, but {name} has one for {usual_s / HOUR_S:g} h.",
        )


def _turn_faults_into_gaps(file: StudyFile, inputs: Inputs) -> None:
    """Mark spikes and loads of 0 as gaps in the demand, and warn of them.

    A whole network's load is never really 0. The faulty values are replaced by the mean of the
    sound ones.
    """
    study = inputs.study
    load_W = inputs.demand_W.get("demand")
    if study.uncertainty.meters is None or load_W is None:
        return
    name = study.series.demand.file
    total_W = load_W.values.sum(axis=1)
    usual_peak_W = np.quantile(total_W, _USUAL_PEAK_QUANTILE)
    is_faulty = (total_W == 0) | (total_W > _SPIKE_OVER_USUAL_PEAK * usual_peak_W)
    if not is_faulty.any() or is_faulty.all():
        return

    # With False added at both ends, the changes alternate between a fault's start and its end.
    starts_and_ends = np.flatnonzero(np.diff(np.r_[False, is_faulty, False]))
    faults_s = load_W.edges_s[starts_and_ends.reshape(-1, 2)]
    sound_mean_W = load_W.values[~is_faulty].mean(axis=0)
    inputs.demand_W["demand"] = replace(
        load_W,
        values=np.where(is_faulty[:, None], sound_mean_W, load_W.values),
        gaps_s=np.vstack([load_W.gaps_s, faults_s]),
    )
    hours = np.diff(faults_s).sum() / HOUR_S
    file.findings.warnings.append(
        f"{name}: the load is 0, or far above its usual peak, for {hours:g} h in all, first from "
        f"{span_in_words(faults_s[0], study.timezone)}. That is taken as not measured."
    )


CHECKS = (_check_resolution, _turn_faults_into_gaps)
