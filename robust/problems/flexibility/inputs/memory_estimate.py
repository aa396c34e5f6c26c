"""The check, before any work, that a flexibility study fits into memory.

Two things can be too large. One is the *tape*, on which the simulator records every step so that it
can compute gradients. The other is the table of schedules, if each member (draw of the uncertain
inputs) has its own. Names that end in `_B` are in bytes.
"""

from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.core.units import DAY_S
from scenarios.core.memory import require_memory
from scenarios.readers.study_file import StudyFile

_MIN_SIMULATED_S = 1.5 * DAY_S  # assumed: a day, and 12 hours around it
# How many members the simulator runs at once. This repeats its `LANES`, whose import loads Numba.
_LANES = 16
_SINGLE_B = 4  # one float32
_DOUBLE_B = 8  # one float64
# For each step, the tape has about 10 numbers for a pipe (the water that enters, leaves and cools)
# and 5 for a circuit (a consumer's space heating or hot water: its flow and its demand).
_TAPE_B_PER_PIPE = 10 * _SINGLE_B * _LANES
_TAPE_B_PER_CIRCUIT = 5 * _SINGLE_B * _LANES
_KNOTS_PER_DAY = 97  # a schedule has a value every quarter of an hour, and at both midnights
_TABLE_B_PER_KNOT = 100  # an estimate that includes the copies made while building the tables


def _check_memory(file: StudyFile, inputs: Inputs) -> None:
    """Check lower bounds on the memory of a simulation and of the members' own schedules.

    A simulation may have to go on for days after the studied day. That is only known during the
    run, so `Day.forcing` checks the memory again.
    """
    if inputs.tree is None:
        return
    study = inputs.study
    pipes = len(inputs.tree.feeds)
    circuits = len(inputs.consumers) * len(inputs.demand_W)
    searched_steps = _MIN_SIMULATED_S / study.numerics.search_step_s
    reported_steps = _MIN_SIMULATED_S / study.numerics.step_s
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
