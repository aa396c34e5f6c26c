"""The correction loop: the sizing model is adjusted until its design holds in the simulator.

A design *holds* if its simulated year meets the demand and keeps the yearly limits. A limit's *use*
is the yearly sum that it restricts: biomass, CO2, or heat that is not renewable.

The sizing model is optimistic. Its heat pumps have a constant COP, and its units neither lag nor
lose heat. A design that just meets a limit there tends to miss it in operation. So each round makes
a design, simulates it, and corrects the model by what the simulation showed.

The physics are corrected first, since they change which design is best. A corrected model has each
step's Carnot COP, and the units' yields and the store's loss as they were simulated. The first
correction also keeps a small reserve of each limit. What a later round still misses is unexplained,
and becomes a margin: the difference between the simulated and the planned use is added to the
model's use, and unmet heat raises the least size of the back-up unit.

A margin that one design needed can be too large for the next. If a design holds and uses clearly
less of a limit than was planned, the margin is taken back by that much, for as long as the designs
go on holding.

This is a fixed-point iteration with no promise to converge, so the rounds are limited in number.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from robust.analysis.risk import Risk
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.member_data import Correction, ExpectedYear, MemberData
from robust.problems.sizing.model.outcomes import misses, use_of
from robust.problems.sizing.search.design import Design, find_design
from robust.problems.sizing.search.limits import unreachable_limit_message
from robust.problems.sizing.simulation.verification import Trial, simulate
from samplers.core.arrays import Array

# The share of a limit's allowed use that is kept back for the control's errors; a tuning choice.
_RESERVE = 0.005
_MIN_NEEDLESS_RESERVES = 4  # a smaller excess of a margin is not worth a round; a tuning choice
# A unit that makes less than this share of the demand has run too little to show its yield; a
# tuning choice.
_MIN_HEAT_SHARE = 1e-3

# A function that returns the expected year with a correction, or with none.
BuildExpectedYear: TypeAlias = Callable[[Correction | None], ExpectedYear]


class CorrectionLoop(NamedTuple):
    """The rounds and the result of a correction loop."""

    design: Design  # of the last round
    trials: list[Trial]  # by round
    warnings: list[str]

    @property
    def correction(self) -> Correction | None:
        """The correction of the model in which the last design was made."""
        return self.trials[-1].sizing.correction


def _neutral_correction(member_data: MemberData) -> Correction:
    """Return a correction without losses or margins, which only brings in the Carnot COP."""
    return Correction(
        yields={unit.name: 1.0 for unit in member_data.plant.units},
        store_loss_per_h=0.0,
        extra_use=0 * member_data.extra_use,
        backup_MW=0.0,
    )


def _yields(trial: Trial, lossless_intake: Array) -> dict[str, float]:
    """Return each unit's yield: its lossless intake divided by its simulated intake.

    Intake is a boiler's heat before its losses, or electricity. `lossless_intake` is the intake for
    one MWh of heat. A unit that hardly ran keeps its earlier yield, which at first is 1 less its
    casing's loss.
    """
    plant = trial.sizing.plant
    assert plant.study.operation is not None
    if trial.sizing.correction:
        yields = np.array(list(trial.sizing.correction.yields.values()))
    else:
        yields = np.ones(len(plant.units)) - plant.study.operation.casing_loss_share

    outputs_MW = trial.simulated.outputs_MW
    has_run = outputs_MW.sum(axis=1) > _MIN_HEAT_SHARE * trial.operation.demand_MW.sum()
    lossless_MW = (lossless_intake * outputs_MW).sum(axis=1)
    simulated_MW = trial.simulated.intake_MW.sum(axis=1)
    yields[has_run] = lossless_MW[has_run] / simulated_MW[has_run]
    return {unit.name: float(value) for unit, value in zip(plant.units, yields, strict=True)}


def _store_loss_per_h(trial: Trial, previous: Correction) -> float:
    """Return the store's hourly loss as a share of its size, or `previous`'s without a store."""
    storage_MWh = trial.simulated.sizes.storage_MWh
    if not storage_MWh or trial.sizing.plant.study.assets:  # An asset has a loss of its own.
        return previous.store_loss_per_h
    hours = len(trial.operation.steps) * trial.operation.steps.length_h
    return float(max(trial.store_loss_MWh, 0) / hours / storage_MWh)


def _unforeseen_use(trial: Trial) -> Array:
    """Return how much more of each limit was simulated than planned, for each MWh of demand."""
    use = use_of(trial.operation, trial.simulated) - use_of(trial.sizing, trial.planned)
    return use / trial.sizing.demand_MWh


def _needless_margin(trial: Trial) -> Array:
    """Return the part of each margin that a design which holds has clearly not needed."""
    assert trial.sizing.correction is not None
    margin = trial.sizing.correction.extra_use
    reserve = _RESERVE * trial.sizing.allowed / trial.sizing.demand_MWh
    needless = np.minimum(margin, -_unforeseen_use(trial)) - reserve
    return np.where(needless > _MIN_NEEDLESS_RESERVES * reserve, needless, 0.0)


def _extra_use(trial: Trial, previous: Correction) -> Array:
    """Return the margin on each limit, for each MWh of demand.

    The first correction gives each limit a reserve. A later correction changes only the limits that
    were missed: it adds the use that the model did not foresee, and another reserve. The limit on
    a fuel never gets a reserve.
    """
    allowed = trial.sizing.allowed
    demand_MWh = trial.sizing.demand_MWh
    extra_use = previous.extra_use
    needs_margin = np.isfinite(allowed)
    if trial.sizing.correction:
        needs_margin &= misses(trial.operation, trial.simulated) > 0
        extra_use = extra_use + needs_margin * _unforeseen_use(trial)
    needs_margin[trial.sizing.rationed] = False  # the simulator cannot burn more than there is
    return extra_use + _RESERVE * np.where(needs_margin, allowed, 0) / demand_MWh


def _backup_MW(trial: Trial, previous: Correction) -> float:
    """Return the back-up's least size, raised by the peak of what a corrected design left unmet."""
    backup = trial.sizing.plant.backup
    if trial.sizing.correction and trial.lacks_heat and backup is not None:
        return float(trial.simulated.sizes.units_MW[backup] + trial.simulated.unmet_MW.max())
    return previous.backup_MW


def _next_correction(trial: Trial, build_expected_year: BuildExpectedYear) -> Correction:
    neutral = _neutral_correction(trial.sizing)
    previous = trial.sizing.correction or neutral
    return Correction(
        yields=_yields(trial, build_expected_year(neutral).operation.intake),
        store_loss_per_h=_store_loss_per_h(trial, previous),
        extra_use=_extra_use(trial, previous),
        backup_MW=_backup_MW(trial, previous),
    )


def _take_margins_back(
    loop: CorrectionLoop, build_expected_year: BuildExpectedYear, most_corrections: int
) -> CorrectionLoop:
    """Go on from a design that holds with smaller margins, and return the last that holds."""
    while len(loop.trials) <= most_corrections and loop.correction:
        needless = _needless_margin(loop.trials[-1])
        if not needless.any():
            break
        extra_use = loop.correction.extra_use - needless
        expected = build_expected_year(replace(loop.correction, extra_use=extra_use))
        design = find_design([Dispatcher(expected.sizing)], Risk(), loop.design.best.sizes)
        trial = simulate(design.best.dispatches[0], expected)
        if not trial.holds:
            break
        loop = CorrectionLoop(design, [*loop.trials, trial], loop.warnings)
    return loop


def run_correction_loop(
    build_expected_year: BuildExpectedYear, most_corrections: int
) -> CorrectionLoop:
    """Design, simulate and correct by turns, until a design holds or the corrections are used up.

    Unless `most_corrections` is 0, the model is corrected at least once, because its costs are
    wrong even where the limits hold. The loop also stops, with a warning, if a correction puts a
    limit out of reach.
    """
    expected = build_expected_year(None)
    start = None
    trials = []
    warnings: list[str] = []
    for corrections_made in range(most_corrections + 1):
        design = find_design([Dispatcher(expected.sizing)], Risk(), start)
        trial = simulate(design.best.dispatches[0], expected)
        trials.append(trial)
        if corrections_made > 0 and trial.holds:
            loop = CorrectionLoop(design, trials, warnings)
            return _take_margins_back(loop, build_expected_year, most_corrections)
        if corrections_made == most_corrections:
            break

        start = design.best.sizes
        expected = build_expected_year(_next_correction(trial, build_expected_year))
        cause = unreachable_limit_message(expected.sizing)
        if cause:
            warnings.append(f"The model is corrected no further, as with its losses {cause}")
            break
    return CorrectionLoop(design, trials, warnings)
