"""The check, before any work, that a flexibility study fits into memory."""

from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.core.units import DAY_S
from scenarios.core.memory import require_memory
from scenarios.readers.study_file import StudyFile

_SHORTEST_HORIZON_S = 1.5 * DAY_S
_LANES = 16  # the simulator's, which cannot be imported without the compiler
_SINGLE_B = 4
_DOUBLE_B = 8
# For each step: a pipe's parcels, outlets and fading, and a circuit's draws and demand.
_TAPE_B_PER_PIPE = 10 * _SINGLE_B * _LANES
_TAPE_B_PER_CIRCUIT = 5 * _SINGLE_B * _LANES
_KNOTS_PER_DAY = 97
_TABLE_B_PER_KNOT = 100  # with the copies that making the tables takes


def _check_memory(file: StudyFile, inputs: Inputs) -> None:
    """Check lower bounds on the memory of a simulation and of the members' own schedules.

    A long run-out is only known later, and is guarded where it is found.
    """
    if inputs.tree is None:
        return
    study = inputs.study
    pipes = len(inputs.tree.feeds)
    circuits = len(inputs.consumers) * len(inputs.demand_W)
    searched_steps = _SHORTEST_HORIZON_S / study.numerics.search_step_s
    reported_steps = _SHORTEST_HORIZON_S / study.numerics.step_s
    tape_B = searched_steps * (pipes * _TAPE_B_PER_PIPE + circuits * _TAPE_B_PER_CIRCUIT)
    reported_demand_B = reported_steps * circuits * _LANES * _DOUBLE_B
    require_memory(
        tape_B + reported_demand_B,
        what=f"{file.name}, numerics: a day of {pipes:,} pipes at these steps",
        way_out="Use longer steps, or join consumers.",
    )

    schedules_per_member = sum(name in study.strategy_names() for name in ("perfect", "mpc"))
    members = study.ensemble.members + study.ensemble.test_members
    schedules = schedules_per_member * len(study.case_names) * members
    require_memory(
        schedules * _KNOTS_PER_DAY * _TABLE_B_PER_KNOT,
        what=f"{file.name}, ensemble: the schedules of {members:,} members in every case",
        way_out="Use fewer members or cases, or leave out `perfect`.",
    )


CHECKS = (_check_memory,)
