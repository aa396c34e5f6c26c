"""A dispatch in a few sentences: which unit runs when, and what the stores do.

All is told for the expected inputs. A *period* is an unbroken stretch of steps. The limits below
are choices that keep the text short.
"""

import re

import numpy as np

from robust.plant.figures.stored_dispatch import NEGLIGIBLE_MW, StoredDispatch
from robust.report.formatting import percent
from robust.report.phrases import join_with_and, times_of_day, true_stretches
from robust.report.stored_tables import StoredTables
from scenarios.plant.checks import DUMPED, UNMET

_MAX_UNITS = 4  # further units are only named, with their share of the heat
_MAX_PERIODS = 3  # further periods are only counted
_ONE_WORD = re.compile(r"[\w.-]+")


def _number(value: float) -> str:
    """Return a number with three digits, but with two below 1, and with no decimals from 100 up."""
    if value >= 100:
        return f"{value:,.0f}"
    return f"{round(value, 4):z.{3 if value >= 1 else 2}g}"


def _hours(value_h: float) -> str:
    return f"{round(value_h, 2):,.10g} h"


def _named(*names: str) -> str:
    """Return names as a list in words. The page sets a single word in backticks as code."""
    return join_with_and([f"`{name}`" if _ONE_WORD.fullmatch(name) else name for name in names])


def _from_to(dispatch: StoredDispatch, period: slice) -> str:
    times = times_of_day(dispatch.edges)
    return f"from {times[period.start]} to {times[period.stop]}"


def _when(dispatch: StoredDispatch, name: str) -> str:
    """Return the times at which a row gives or takes heat. Over several days, count its hours."""
    is_running = dispatch.is_running(name)
    hours = _hours(dispatch.step_h[is_running].sum())
    if not dispatch.is_one_day:
        return f"in {hours}"
    if is_running.all():
        return "throughout"
    periods = true_stretches(is_running)
    if len(periods) <= _MAX_PERIODS:
        return join_with_and([_from_to(dispatch, period) for period in periods])
    times = times_of_day(dispatch.edges)
    span = f"between {times[periods[0].start]} and {times[periods[-1].stop]}"
    return f"for {hours} in {len(periods)} periods {span}"


def _unit_on_a_day(dispatch: StoredDispatch, name: str) -> str:
    running_MW = dispatch.output_MW(name)[dispatch.is_running(name)]
    limits = dict.fromkeys([_number(running_MW.min()), _number(running_MW.max())])
    return f"{_named(name)} runs {_when(dispatch, name)}, at {' to '.join(limits)} MW."


def _unit_sentences(dispatch: StoredDispatch) -> list[str]:
    """Describe the units, starting with the one that makes the most heat."""
    made_MWh = {name: dispatch.given_MWh(name) for name in dispatch.units}
    idle = [name for name in dispatch.units if not dispatch.is_running(name).any()]
    running = sorted((name for name in made_MWh if name not in idle), key=lambda n: -made_MWh[n])

    def share(names: list[str]) -> str:
        return percent(sum(made_MWh[name] for name in names) / sum(made_MWh.values()))

    sentences = []
    if dispatch.is_one_day:
        # A single further unit takes no more words to describe than to name.
        told_count = len(running) if len(running) == _MAX_UNITS + 1 else _MAX_UNITS
        sentences += [_unit_on_a_day(dispatch, name) for name in running[:told_count]]
        if others := running[told_count:]:
            sentences.append(f"{_named(*others)} make the other {share(others)} of the heat.")
    elif running:
        first, *others = running
        parts = [f"{_named(first)} makes {share([first])} of the heat {_when(dispatch, first)}"]
        parts += [f"{_named(name)} {share([name])} {_when(dispatch, name)}" for name in others]
        sentences.append(f"Over {_hours(dispatch.step_h.sum())}, {join_with_and(parts)}.")
    if idle:
        sentences.append(f"{_named(*idle)} {'stays' if len(idle) == 1 else 'stay'} off.")
    return sentences


def _store_on_a_day(dispatch: StoredDispatch, name: str) -> str:
    """Describe a store's largest periods of charging, each with the level that it reaches."""
    charge_MW = -dispatch.output_MW(name)
    level_MWh = dispatch.rows[name]["level_MWh"].to_numpy()
    ending = f"ends at {_number(level_MWh[-1])} MWh"
    periods = true_stretches(charge_MW > NEGLIGIBLE_MW)
    if not periods:
        return f"{_named(name)} is not charged, and {ending}."

    charged_MWh = charge_MW * dispatch.step_h
    largest = sorted(periods, key=lambda period: -charged_MWh[period].sum())[:_MAX_PERIODS]
    parts = [
        f"{_from_to(dispatch, period)} (to {_number(level_MWh[period][-1])} MWh)"
        for period in periods
        if period in largest
    ]
    if lesser_count := len(periods) - len(largest):
        parts.append(f"in {lesser_count} lesser {'period' if lesser_count == 1 else 'periods'}")
    return f"{_named(name)} is charged {join_with_and(parts)}, and {ending}."


def _store_sentence(dispatch: StoredDispatch, name: str) -> str:
    """Describe a store. A full cycle gives as much heat as the store holds at its highest."""
    if not dispatch.is_running(name).any():
        return f"{_named(name)} is not used."
    if dispatch.is_one_day:
        return _store_on_a_day(dispatch, name)
    output_MW = dispatch.output_MW(name)
    level_MWh = dispatch.rows[name]["level_MWh"].to_numpy()
    first_MWh = level_MWh[0] + output_MW[0] * dispatch.step_h[0]  # but for one step's loss
    highest_MWh = max(first_MWh, level_MWh.max())
    given_MWh = dispatch.given_MWh(name)
    cycles = _number(given_MWh / highest_MWh)
    return (
        f"{_named(name)} gives {_number(given_MWh)} MWh, which is {cycles} "
        f"full cycles of its highest level, {_number(highest_MWh)} MWh."
    )


def unmet_and_dumped(stored: StoredTables, case: str) -> str:
    """Return a sentence on the heat that the plant lacks or dumps, or nothing if there is none."""
    dispatch = StoredDispatch.of(stored, case)
    if dispatch is None:
        return ""
    clauses = []
    for name, verb in ((UNMET, "falls short of the load by"), (DUMPED, "dumps")):
        if dispatch.is_running(name).any():
            heat_MWh = float(np.abs(dispatch.output_MW(name)) @ dispatch.step_h)
            clauses.append(f"{verb} {_number(heat_MWh)} MWh {_when(dispatch, name)}")
    if not clauses:
        return ""
    return f"With the expected inputs, the plant {', and '.join(clauses)}."


def what_runs_when(stored: StoredTables, case: str) -> str:
    """Return a case's dispatch in a few sentences, or nothing if the results hold none.

    A day is told by the clock. Several days are told by shares, running hours and cycles.
    """
    dispatch = StoredDispatch.of(stored, case)
    if dispatch is None:
        return ""
    stores = [_store_sentence(dispatch, name) for name in dispatch.stores]
    return " ".join([*_unit_sentences(dispatch), *stores, unmet_and_dumped(stored, case)]).strip()
