"""The checks for `solver = "pyomo"`: its packages, the keys that it lacks, and its run time.

That solver builds a non-linear program, with variables for every pipe cell and time step of each
member (draw of the uncertain inputs). Nothing here imports Pyomo or runs the user's code.
"""

import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from robust.problems.flexibility.inputs.constraint_code import CONSTRAINTS_KEY, read_constraint_code
from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.materials import WATER_KG_PER_M3
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import PERCENTILES
from scenarios.study.sensitivity import REGRET

_NOT_COVERED = 'is not covered by solver = "pyomo". Leave it out, or use solver = "compiled".'
# The next four are rough. They were measured on the network of docs/genknet.md, and on one of
# four pipes.
_SECONDS_PER_VARIABLE = 1e-3
_GB_PER_VARIABLE = 1e-5
_MEAN_OVER_PEAK_FLOW = 0.5
_DAY_AND_RUN_OUT_S = 1.5 * DAY_S  # the day, and the time after it until its hot water is back
_VARIABLES_PER_NODE = 4  # its flow, its mixed return, and the outlets of its two pipes
# An estimate above either of these gives a warning. Both are a matter of choice.
_NOTABLE_HOURS = 1.0
_NOTABLE_GB = 4.0


def _find_solver(file: StudyFile, inputs: Inputs) -> None:
    """Check that the solver's packages are installed, and find Ipopt if the study names it."""
    ipopt = inputs.study.pyomo.ipopt
    packages = ["pyomo"] if ipopt else ["pyomo", "pyomo_pounce"]
    if not all(find_spec(package) for package in packages):
        file.mistake("solver", 'needs an extra. Install it with: pip install "robust-heat[pyomo]"')
    if not ipopt:
        return
    path = Path(ipopt).expanduser()
    is_bare_name = path.name == ipopt  # a bare name is looked for on the PATH
    program = shutil.which(ipopt if is_bare_name else (file.path.parent / path).absolute())
    if program is None:
        cause = f'there is no program "{ipopt}". Leave the key out to use pyomo-pounce.'
        file.mistake("pyomo.ipopt", cause)
    else:
        inputs.ipopt_path = str(program)


def _refuse_what_is_not_covered(file: StudyFile, inputs: Inputs) -> None:
    """Note a mistake for each strategy and key that the finite-volume program cannot model."""
    study = inputs.study
    for name in ("mpc", "robust-chance"):
        if name in study.strategy_names():
            key = "risk.measure" if study.strategies.use is None else "strategies.use"
            file.mistake(key, f"`{name}` {_NOT_COVERED}")

    values = {
        "assets": study.assets,
        "network.pump_efficiency": study.network.pump_efficiency,
        "control.max_flow_kg_s": study.control.max_flow_kg_s,
        "substations.max_flow_kg_s": study.substations.max_flow_kg_s,
    }
    for name, substation in study.substations.consumers.items():
        values[f"substations.consumers.{name}.max_flow_kg_s"] = substation.max_flow_kg_s
    for name, plant in study.plants.items():
        values[f"plants.{name}.start_cost_EUR"] = plant.start_cost_EUR
    for key, value in values.items():
        if value:
            file.mistake(key, _NOT_COVERED)

    if study.sensitivity and study.sensitivity.outcome == REGRET:
        file.mistake("sensitivity.outcome", f"`{REGRET}` {_NOT_COVERED}")


def _estimate_variables(inputs: Inputs) -> float:
    """Return about how many variables the program has for each member."""
    assert inputs.tree is not None
    assert inputs.peak is not None
    section = inputs.study.pyomo
    water_kg = [0.0]  # by node, and the plant has no pipe
    for _, pipe in inputs.tree.feeds:
        water_kg.append(WATER_KG_PER_M3 * np.pi / 4 * pipe.size.inner_diameter_m**2 * pipe.length_m)
    moved_kg = np.maximum(_MEAN_OVER_PEAK_FLOW * inputs.peak.own_peak_kg_s * section.step_s, 1e-9)
    # A cell holds about the water that moves in one step. The return pipes have as many cells.
    supply_cells = np.clip(np.array(water_kg) / moved_kg, 1, section.max_cells).sum()
    circuits = len(inputs.consumers) * len(inputs.demand_W)
    per_step = 2 * supply_cells + _VARIABLES_PER_NODE * len(water_kg) + circuits
    return float(per_step * _DAY_AND_RUN_OUT_S / section.step_s)


def _count_solved_members(inputs: Inputs) -> tuple[int, int]:
    """Return the number of members in all programs of one day and plant, and in the largest one."""
    if not inputs.uncertain:
        return 1, 1
    study = inputs.study
    names = study.strategy_names()
    training = study.ensemble.members
    # Each robust strategy is one program over all training members. So is each point of the
    # frontier between `robust-mean` and `robust-cvar`.
    robust_programs = sum("robust" in name for name in names)
    if "robust-mean" in names and "robust-cvar" in names:
        robust_programs += study.risk.frontier_points

    solved = 1 + training * robust_programs  # the 1 is for `nominal`
    if robust_programs or "p0" in names:
        solved += min(len(PERCENTILES), training)
    if "robust-regret" in names:  # it needs each training member's own optimum first
        solved += training
    if "perfect" in names:
        solved += training + study.ensemble.test_members
    return solved, training if robust_programs else 1


def _warn_of_size(file: StudyFile, inputs: Inputs) -> None:
    if file.findings.mistakes or inputs.peak is None:
        return
    variables = _estimate_variables(inputs)
    solved, solved_at_once = _count_solved_members(inputs)
    hours = len(inputs.study.case_names) * solved * variables * _SECONDS_PER_VARIABLE / HOUR_S
    memory_GB = solved_at_once * variables * _GB_PER_VARIABLE
    if hours > _NOTABLE_HOURS or memory_GB > _NOTABLE_GB:
        file.findings.warnings.append(
            f'{file.name}, solver: "pyomo" will take roughly {hours:,.1f} hours of one core, and '
            f"{memory_GB:,.1f} GB for each worker. Use fewer members, cases or strategies, a "
            'longer pyomo.step_s, or solver = "compiled".'
        )


def check_solver(file: StudyFile, inputs: Inputs) -> None:
    """Check a study against its solver, and read the user's constraints.

    It comes after all other checks, as its estimate of the work needs the pipes' sizes and the
    uncertain inputs.
    """
    function_reference = inputs.study.pyomo.constraints
    if inputs.study.solver != "pyomo":
        if function_reference is not None:
            file.mistake(CONSTRAINTS_KEY, 'would be ignored without solver = "pyomo".')
        return
    for step in (_find_solver, _refuse_what_is_not_covered):
        with file.findings.collect():
            step(file, inputs)
    if function_reference is not None:
        inputs.constraint_code = read_constraint_code(file, function_reference)
    _warn_of_size(file, inputs)
