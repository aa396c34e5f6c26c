"""The report's advice to the operator: the recommended supply temperatures, put into words.

The *rise* is the recommended supply temperature minus that of the reference, which is the usual
operation. A *period* is an unbroken stretch of time with a noticeable rise. The thresholds below
are choices that keep the advice short.
"""

import numpy as np
import pandas as pd

from robust.plant.figures.wording import unmet_and_dumped
from robust.report.advice import is_worth_mentioning
from robust.report.phrases import join_with_and, times_of_day, true_stretches
from robust.report.stored_tables import StoredTables
from samplers.core.arrays import Array

_MIN_RISE_K = 0.05  # a smaller difference in temperature counts as none
_NOTICEABLE_SHARE = 0.2  # a rise is noticeable above this share of the day's highest rise
_PEAK_SHARE = 0.5  # a dip below this share of a period's highest rise separates two peaks
_MAX_PERIODS = 3  # further periods are only counted
_MAX_PEAKS = 2  # a period with more peaks gives their number, and not their times


def _describe_period(period: slice, rise_K: Array, supply_degC: Array, times: list[str]) -> str:
    """Describe one period of raised temperature, from the step before it to the step after it."""
    period_rise_K = rise_K[period]
    period_degC = supply_degC[period].round(1)
    peaks = true_stretches(period_rise_K > _PEAK_SHARE * period_rise_K.max())
    if len(peaks) > _MAX_PEAKS:
        detail = f"in {len(peaks)} peaks of up to {period_degC.max():g} °C"
    else:
        steps = [peak.start + period_degC[peak].argmax() for peak in peaks]
        tops = [f"{period_degC[step]:g} °C at {times[period.start + step]}" for step in steps]
        detail = f"reaching {join_with_and(tops)}"
    start = times[max(period.start - 1, 0)]
    end = times[min(period.stop, len(times) - 1)]
    return f"from {start} to {end} ({detail})"


def _describe_schedule(stored: StoredTables, case: str) -> str:
    """Return sentences that say when the recommended schedule lies above the reference."""
    schedule = stored.decision(case, stored.recommended(case))
    supply_degC = schedule["supply_degC"].to_numpy()
    usual_degC = stored.decision(case, "reference")["supply_degC"].to_numpy()
    usual = f"{usual_degC[0]:.3g} °C" if np.ptp(usual_degC) < _MIN_RISE_K else "its usual curve"
    rise_K = supply_degC - usual_degC
    if rise_K.max() < _MIN_RISE_K:
        return f"Keep the supply temperature at {usual}."

    is_raised = rise_K > _NOTICEABLE_SHARE * rise_K.max()
    # Fill each dip of a single step, so that the periods on both sides are described as one.
    is_raised[1:-1] |= is_raised[:-2] & is_raised[2:]
    periods = true_stretches(is_raised)
    largest = sorted(periods, key=lambda period: -rise_K[period].sum())[:_MAX_PERIODS]

    times = times_of_day(pd.DatetimeIndex(schedule["time"]))
    parts = [
        _describe_period(period, rise_K, supply_degC, times)
        for period in periods
        if period in largest
    ]
    lesser_count = len(periods) - len(largest)
    if lesser_count:
        noun = "period" if lesser_count == 1 else "periods"
        parts.append(f"in {lesser_count} lesser {noun}")
    return f"Raise the supply temperature {join_with_and(parts)}. Otherwise keep it near {usual}."


def what_to_do(stored: StoredTables, case: str) -> str:
    """Return the recommended schedule in words, and how much of its saving is not cash.

    Heat that a plant of `[assets]` lacks or dumps is told too.
    """
    text = _describe_schedule(stored, case)
    outcomes = stored.outcomes(case, stored.recommended(case))
    price_per_MWh = stored.study["substations"][stored.money_name("unmet_price_EUR_per_MWh")]
    unmet_value = price_per_MWh * outcomes["avoided_unmet_MWh"].mean()
    if is_worth_mentioning(stored, unmet_value, outcomes[stored.money_name("saving_EUR")].mean()):
        text += (
            f" The saving counts {stored.amount(unmet_value)} for heat that consumers would "
            "otherwise not get, which is no cash."
        )
    return f"{text} {unmet_and_dumped(stored, case)}".strip()
