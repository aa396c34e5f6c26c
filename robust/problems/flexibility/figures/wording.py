"""A schedule in the words of someone who has to run it."""

import numpy as np
import pandas as pd

from robust.analysis.summary import judged_rows
from robust.report.advice import decision
from robust.report.verdict import money
from robust.report.views import StoredResults

_MOST_PERIODS = 3
_NOTICEABLE_SHARE = 0.2  # of the highest rise
_MOST_PEAKS = 2  # of a period
_HUMP_SHARE = 0.5  # a dip below this parts two peaks
_LEAST_RISE_K = 0.05
_UNMET_SHARE = 0.1  # of the saving, from which it has to be told


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _runs(holds: np.ndarray) -> list[list[int]]:
    """Where each stretch of truths starts, and where the first falsehood after it is."""
    return list(np.flatnonzero(np.diff(np.r_[False, holds, False])).reshape(-1, 2).tolist())


def _rises(stored: StoredResults, case: str) -> str:
    own, usual = (decision(stored, case, name) for name in (stored.recommended(case), "reference"))
    supply_degC, usual_degC = own["supply_degC"].to_numpy(), usual["supply_degC"].to_numpy()
    level = f"{usual_degC[0]:.3g} °C" if np.ptp(usual_degC) < _LEAST_RISE_K else "its usual curve"
    if (rise_K := supply_degC - usual_degC).max() < _LEAST_RISE_K:
        return f"Keep the supply temperature at {level}."
    time = pd.DatetimeIndex(own["time"])
    zone = " %Z" * (time[0].utcoffset() != time[-1].utcoffset())
    clock = [*time[:-1].strftime(f"%H:%M{zone}"), "midnight"]

    def period(first: int, after: int) -> str:
        own_K, own_degC = rise_K[first:after], supply_degC[first:after].round(1)
        humps = _runs(own_K > _HUMP_SHARE * own_K.max())
        peaks = [start + own_degC[start:end].argmax() for start, end in humps]
        how = "reaching " + _listed([f"{own_degC[at]:g} °C at {clock[first + at]}" for at in peaks])
        if len(peaks) > _MOST_PEAKS:
            how = f"in {len(peaks)} peaks of up to {own_degC.max():g} °C"
        return f"from {clock[max(first - 1, 0)]} to {clock[min(after, len(time) - 1)]} ({how})"

    raised = rise_K > _NOTICEABLE_SHARE * rise_K.max()
    raised[1:-1] |= raised[:-2] & raised[2:]  # periods that touch are told as one
    periods = _runs(raised)
    largest = sorted(periods, key=lambda ends: -rise_K[slice(*ends)].sum())[:_MOST_PERIODS]
    said = [period(*ends) for ends in sorted(largest)]
    if lesser := len(periods) - len(largest):
        said.append(f"in {lesser} lesser period{'s' * (lesser > 1)}")
    return f"Raise the supply temperature {_listed(said)}. Otherwise keep it near {level}."


def what_to_do(stored: StoredResults, case: str) -> str:
    rows, said = judged_rows(stored.of_case("evaluations", case)), _rises(stored, case)
    rows = rows[(rows["strategy"] == stored.recommended(case)) & (rows["status"] == "ok")]
    price_EUR_per_MWh = stored.manifest["study"]["substations"]["unmet_price_EUR_per_MWh"]
    unmet_EUR = price_EUR_per_MWh * rows["avoided_unmet_MWh"].mean()
    if unmet_EUR > max(_UNMET_SHARE * rows["saving_EUR"].mean(), 0.01):
        said += (
            f" The saving counts {money(unmet_EUR)} EUR for heat that consumers would otherwise "
            "not get, which is no cash."
        )
    return said
