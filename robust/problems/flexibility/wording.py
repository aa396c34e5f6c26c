"""A schedule in the words of someone who has to run it."""

import numpy as np
import pandas as pd

from robust.analysis.summary import judged
from robust.report.advice import decision
from robust.report.verdict import money
from robust.report.views import Stored

_MOST_PERIODS = 3
_NOTICEABLE_SHARE = 0.2  # of the highest rise
_LEAST_RISE_K = 0.05
_UNMET_SHARE = 0.1  # of the saving, from which it has to be told


def _span(time: pd.DatetimeIndex, first: int, last: int) -> str:
    zone = " %Z" * (time[0].utcoffset() != time[-1].utcoffset())
    start, end = (time[knot].strftime(f"%H:%M{zone}") for knot in (first, last))
    return f"from {start} to {'midnight' if last == len(time) - 1 else end}"


def _rises(stored: Stored, case: str) -> str:
    own, usual = (decision(stored, case, name) for name in (stored.recommended(case), "reference"))
    time, supply_degC = pd.DatetimeIndex(own["time"]), own["supply_degC"].to_numpy()
    usual_degC = usual["supply_degC"].to_numpy()
    level = f"{usual_degC[0]:.3g} °C" if np.ptp(usual_degC) < _LEAST_RISE_K else "its usual curve"
    if (rise_K := supply_degC - usual_degC).max() < _LEAST_RISE_K:
        return f"Keep the supply temperature at {level}."
    raised = np.r_[False, rise_K > _NOTICEABLE_SHARE * rise_K.max(), False]
    raised[1:-1] |= raised[:-2] & raised[2:]  # periods that touch are told as one
    periods = np.flatnonzero(np.diff(raised)).reshape(-1, 2).tolist()
    largest = sorted(periods, key=lambda ends: -rise_K[slice(*ends)].sum())[:_MOST_PERIODS]
    said = [
        f"{_span(time, max(first - 1, 0), min(after, len(time) - 1))} "
        f"(up to {round(supply_degC[first:after].max(), 1):g} °C)"
        for first, after in sorted(largest)
    ]
    if lesser := len(periods) - len(largest):
        said.append(f"in {lesser} lesser period{'s' * (lesser > 1)}")
    listed = " and ".join(filter(None, [", ".join(said[:-1]), said[-1]]))
    return f"Raise the supply temperature {listed}. Otherwise keep it near {level}."


def what_to_do(stored: Stored, case: str) -> str:
    rows, said = judged(stored.of_case("evaluations", case)), _rises(stored, case)
    rows = rows[(rows["strategy"] == stored.recommended(case)) & (rows["status"] == "ok")]
    price_EUR_per_MWh = stored.manifest["study"]["substations"]["unmet_price_EUR_per_MWh"]
    unmet_EUR = price_EUR_per_MWh * rows["avoided_unmet_MWh"].mean()
    if unmet_EUR > max(_UNMET_SHARE * rows["saving_EUR"].mean(), 0.01):
        said += (
            f" The saving counts {money(unmet_EUR)} EUR for heat that consumers would otherwise "
            "not get, which is no cash."
        )
    return said
