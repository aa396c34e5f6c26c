"""What a load history must be, before anything is learned from it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from robust.problems.flexibility.inputs.series import COARSEST_S
from samplers.core.units import HOUR_S
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs.reading import Inputs

_SPIKE_OVER_USUAL_PEAK = 4.0


def _set_faults_aside(file: StudyFile, inputs: "Inputs") -> None:
    """A network's whole load is never nil, so that is a meter that was out."""
    study, load = inputs.study, inputs.demand_W.get("demand")
    if study.uncertainty.meters is None or load is None:
        return
    name, total_W = study.series.demand.file, load.values.sum(axis=1)
    if (usual_s := np.median(np.diff(load.edges_s))) > COARSEST_S:
        file.mistake(
            "uncertainty.meters",
            f"needs hourly loads, but {name} has one for {usual_s / HOUR_S:g} h.",
        )
    faulty = (total_W == 0) | (total_W > _SPIKE_OVER_USUAL_PEAK * np.quantile(total_W, 0.99))
    if not faulty.any() or faulty.all():
        return
    spans_s = load.edges_s[np.flatnonzero(np.diff(np.r_[False, faulty, False])).reshape(-1, 2)]
    values = np.where(faulty[:, None], load.values[~faulty].mean(axis=0), load.values)
    inputs.demand_W["demand"] = replace(
        load, values=values, gaps_s=np.vstack([load.gaps_s, spans_s])
    )
    hours, first = np.diff(spans_s).sum() / HOUR_S, span_in_words(spans_s[0], study.timezone)
    file.findings.warnings.append(
        f"{name}: the load is 0, or far above its usual peak, for {hours:g} h in all, first from "
        f"{first}. That is taken as not measured."
    )


CHECKS = (_set_faults_aside,)
