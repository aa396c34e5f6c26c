"""How a plant of `[assets]` is dispatched, and the notes that tell the user so.

The compiled dispatch takes one store and no on/off rules, and works in the simulation's own steps.
Any other plant needs a solver for every strategy and member (draw of the uncertain inputs), and is
therefore dispatched in longer steps.
"""

from collections.abc import Sequence

from robust.plant.dispatch.options import Options
from samplers.core.units import QUARTER_HOUR_S
from scenarios.plant.description import Plant, PlantStudy
from scenarios.plant.units import ControlledUnit

# These are tuning choices. A saving is a small difference of two large costs, so the gap is an
# amount and no share of the cost. There is no time limit, which would make results vary.
SOLVER_STEP_S = QUARTER_HOUR_S
SOLVER_OPTIONS = Options(absolute_gap_EUR=1.0, relative_gap=0.0, switch_h=1.0)

FORESIGHT_NOTE = (
    "The units and stores are dispatched at the least cost under every strategy, and under "
    "reference too. That dispatch knows each member's day and the next in advance, and ends them "
    "with each store at its first level. A saving is thus what the network adds to a well-run "
    "plant."
)


def needs_solver(plant: Plant) -> bool:
    """Return whether a plant has on/off rules, a ramp, several stores or a charge on its peak."""
    units = [unit for unit in plant.units.values() if isinstance(unit, ControlledUnit)]
    has_rules = any(unit.has_rules for unit in units)
    return has_rules or len(plant.stores) > 1 or bool(plant.tariffs.peak_EUR_per_MW)


def needs_guide(plant: Plant) -> bool:
    """Return whether a plant has on/off rules or a peak charge, which a search must be held to."""
    units = [unit for unit in plant.units.values() if isinstance(unit, ControlledUnit)]
    return any(unit.min_MW for unit in units) or bool(plant.tariffs.peak_EUR_per_MW)


def dispatch_notes(study: PlantStudy, plants: Sequence[Plant], step_s: int) -> list[str]:
    """Return the notes on what the dispatch knows, and on the methods that these plants need."""
    notes = [FORESIGHT_NOTE]
    solved = [needs_solver(plant) for plant in plants]
    if not all(solved):
        notes.append(
            "A plant with at most one store and no on/off rules, ramps or peak charge is "
            f"dispatched exactly by the compiled method, in steps of {step_s} s."
        )
    if any(solved):
        notes.append(
            "A plant with several stores, on/off rules, ramps or a peak charge is dispatched by "
            f"HiGHS on the Pyomo model, in means over {SOLVER_STEP_S // 60} minutes and to a gap "
            f"of {study.money.amount(SOLVER_OPTIONS.absolute_gap_EUR)}. Its units are assumed to "
            "start and stop on whole hours. The reference's gap is taken off each saving. "
            "Schedules are searched on a simpler plant, so better ones may exist."
        )
    return notes
