"""What `solver = "pyomo"` needs and does not cover. Nothing here imports Pyomo or runs code."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from robust.problems.flexibility.finite_volumes.layout import Layout
from robust.problems.flexibility.finite_volumes.own_code import KEY, read_own_code
from samplers.core.units import DAY_S, HOUR_S
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import PERCENTILES
from scenarios.study.sensitivity import REGRET

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs.reading import Inputs

_WAY_OUT = 'is not covered by solver = "pyomo". Leave it out, or use solver = "compiled".'
# Rough: measured on GenkNET and on a network of four pipes.
_SECONDS_PER_VARIABLE, _GB_PER_VARIABLE = 1e-3, 1e-5
_MEAN_OVER_PEAK_FLOW, _PAID_S = 0.5, 1.5 * DAY_S
_NOTABLE_HOURS, _NOTABLE_GB = 1.0, 4.0


def _solver_is_there(file: StudyFile, inputs: "Inputs") -> None:
    ipopt = inputs.study.pyomo.ipopt
    if not all(find_spec(name) for name in (["pyomo"] if ipopt else ["pyomo", "pyomo_pounce"])):
        file.mistake("solver", 'needs an extra. Install it with: pip install "robust-heat[pyomo]"')
    if ipopt:
        path = Path(ipopt).expanduser()
        found = shutil.which(ipopt if path.name == ipopt else (file.path.parent / path).absolute())
        if found is None:
            cause = f'there is no program "{ipopt}". Leave the key out to use pyomo-pounce.'
            file.mistake("pyomo.ipopt", cause)
        inputs.ipopt = None if found is None else str(found)


def _all_is_covered(file: StudyFile, inputs: "Inputs") -> None:
    study = inputs.study
    for name in ("mpc", "robust-chance"):
        if name in study.strategy_names():
            key = "risk.measure" if study.strategies.use is None else "strategies.use"
            file.mistake(key, f"`{name}` {_WAY_OUT}")
    used = {
        "network.pump_efficiency": study.network.pump_efficiency,
        "control.max_flow_kg_s": study.control.max_flow_kg_s,
        "substations.max_flow_kg_s": study.substations.max_flow_kg_s,
    }
    for name, own in study.substations.consumers.items():
        used[f"substations.consumers.{name}.max_flow_kg_s"] = own.max_flow_kg_s
    for name, plant in study.plants.items():
        used[f"plants.{name}.start_cost_EUR"] = plant.start_cost_EUR
    for key in filter(used.get, used):
        file.mistake(key, _WAY_OUT)
    if study.sensitivity and study.sensitivity.outcome == REGRET:
        file.mistake("sensitivity.outcome", f"`{REGRET}` {_WAY_OUT}")


def _size_is_bearable(file: StudyFile, inputs: "Inputs") -> None:
    if file.findings.mistakes or inputs.peak is None:
        return
    study, layout, section = inputs.study, Layout.of(inputs), inputs.study.pyomo
    moved_kg = np.maximum(_MEAN_OVER_PEAK_FLOW * inputs.peak.own_peak_kg_s * section.step_s, 1e-9)
    cells = np.clip(layout.water_kg / moved_kg, 1, section.max_cells).sum()
    variables = (2 * cells + 4 * len(layout.names) + len(layout.draws)) * _PAID_S / section.step_s

    names, solves, together = study.strategy_names(), 1, 1
    if inputs.uncertain:
        training, robust = study.ensemble.members, sum("robust" in name for name in names)
        robust += study.risk.frontier_points * ({"robust-mean", "robust-cvar"} <= set(names))
        solves += min(len(PERCENTILES), training) * bool(robust or "p0" in names)
        solves += training * (robust + ("robust-regret" in names))
        solves += (training + study.ensemble.test_members) * ("perfect" in names)
        together = training if robust else 1
    hours = len(study.case_names) * solves * variables * _SECONDS_PER_VARIABLE / HOUR_S
    GB = together * variables * _GB_PER_VARIABLE
    if hours > _NOTABLE_HOURS or GB > _NOTABLE_GB:
        file.findings.warnings.append(
            f'{file.name}, solver: "pyomo" will take roughly {hours:,.1f} hours of one core, and '
            f"{GB:,.1f} GB for each worker. Use fewer members, cases or strategies, a longer "
            'pyomo.step_s, or solver = "compiled".'
        )


def check(file: StudyFile, inputs: "Inputs") -> None:
    """Comes last, as the estimate needs the pipes' sizes and the uncertain inputs."""
    setting = inputs.study.pyomo.constraints
    if inputs.study.solver != "pyomo":
        if setting is not None:
            file.mistake(KEY, 'would be ignored without solver = "pyomo".')
        return
    for step in (_solver_is_there, _all_is_covered):
        with file.findings.collect():
            step(file, inputs)
    if setting is not None:
        inputs.own_code = read_own_code(file, setting)
    _size_is_bearable(file, inputs)
