"""The memory that a flexibility study needs, told before any work."""

from typing import TYPE_CHECKING

from samplers.core.units import DAY_S
from scenarios.core.memory import require_memory
from scenarios.readers.study_file import StudyFile

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs.reading import Inputs

MOST_STEPS = 5_000_000  # in one simulation, with its run-in and run-out
_SHORTEST_HORIZON_S = 1.5 * DAY_S
_LANES = 16
# For each step: a pipe's parcels, outlets and fading, and a circuit's draws and demand.
_TAPE_B_PER_PIPE, _TAPE_B_PER_CIRCUIT = 10 * 4 * _LANES, 5 * 4 * _LANES
_SCHEDULE_B = 97 * 100  # in the tables, with the copies that making them takes


def _fits_in_memory(file: StudyFile, inputs: "Inputs") -> None:
    """A lower bound. A long run-out is only known later, and is guarded where it is found."""
    if inputs.tree is None:
        return
    study, pipes = inputs.study, len(inputs.tree.feeds)
    circuits = len(inputs.consumers) * len(inputs.demand_W)
    searched, reported = (
        _SHORTEST_HORIZON_S / s for s in (study.numerics.search_step_s, study.numerics.step_s)
    )
    tape_B = searched * (pipes * _TAPE_B_PER_PIPE + circuits * _TAPE_B_PER_CIRCUIT)
    require_memory(
        tape_B + reported * circuits * _LANES * 8,
        what=f"{file.name}, numerics: a day of {pipes:,} pipes at these steps",
        way_out="Use longer steps, or join consumers.",
    )
    own_schedules = sum(name in study.strategy_names() for name in ("perfect", "mpc"))
    members = study.ensemble.members + study.ensemble.test_members
    require_memory(
        own_schedules * len(study.case_names) * members * _SCHEDULE_B,
        what=f"{file.name}, ensemble: the schedules of {members:,} members in every case",
        way_out="Use fewer members or cases, or leave out `perfect`.",
    )


CHECKS = (_fits_in_memory,)
