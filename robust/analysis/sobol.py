"""First-order and total Sobol indices with bootstrap intervals, from SALib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from samplers.designs import EDGE
from samplers.seeds import stream
from samplers.series import Array

INDEX_COLUMNS = [
    f"{kind}{end}" for kind in ("first_order", "total") for end in ("", "_low", "_high")
]
_RESAMPLES = 500
_ROUNDING = 1e-12  # of the output's size
_IDLE = "\0idle"


def _problem(groups: Sequence[str]) -> dict[str, Any]:
    # SALib ignores the grouping where there is only one group, so an idle one keeps it company.
    labels = [*groups, _IDLE] if len(set(groups)) == 1 else list(groups)
    return {
        "num_vars": len(labels),
        "names": [str(number) for number in range(len(labels))],
        "bounds": [[0.0, 1.0]] * len(labels),
        "groups": labels,
    }


def _salib_seed(seed: int, purpose: str) -> int:
    """Never 0, which SALib takes for no seed."""
    return int(stream(seed, "sobol", purpose).integers(1, 2**32))


def sample(groups: Sequence[str], *, samples: int, seed: int) -> Array:
    """Points of the unit cube by [run, input], given the group of each input."""
    from SALib.sample import sobol

    points = sobol.sample(
        _problem(groups), samples, calc_second_order=False, seed=_salib_seed(seed, "design")
    )
    return np.asarray(np.clip(points[:, : len(groups)], EDGE, 1 - EDGE))


def analyse(groups: Sequence[str], outputs: Array, *, seed: int) -> pd.DataFrame:
    """Indices by group, with 95 % intervals. They are NaN where the output does not vary."""
    from SALib.analyze import sobol

    index = pd.Index(list(dict.fromkeys(groups)), name="input")
    if not np.ptp(outputs) > _ROUNDING * np.abs(outputs).max():
        return pd.DataFrame(np.nan, index=index, columns=INDEX_COLUMNS)
    found = sobol.analyze(
        _problem(groups),
        outputs,
        calc_second_order=False,
        num_resamples=_RESAMPLES,
        seed=_salib_seed(seed, "bootstrap"),
    )
    columns = [
        found[key] + side * found[f"{key}_conf"] for key in ("S1", "ST") for side in (0, -1, 1)
    ]
    return pd.DataFrame(np.array(columns).T[: len(index)], index=index, columns=INDEX_COLUMNS)


def samples_mistake(samples: int) -> str | None:
    if samples >= 8 and samples & (samples - 1) == 0:
        return None
    above = max(1 << int(samples).bit_length(), 8)
    return f"must be a power of two from 8 on, such as {above}, not {samples}."
