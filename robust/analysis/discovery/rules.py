"""Rules that are found on some runs and judged on the others."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robust.analysis.discovery import cart, prim
from robust.analysis.discovery.box import Mask, chance, usable
from robust.analysis.runs_table import by_row, checked_inputs
from scenarios.core.errors import InputError

COLUMNS = [
    *("method", "rule", "coverage", "density", "base_rate", "confirmed"),
    *("training_coverage", "training_density"),
]
FEWEST = 5  # training runs on either side
_CHANCE = 0.05


def _share(of: Mask, among: Mask) -> float:
    return float(of[among].mean()) if among.any() else np.nan


def no_rule(happened: Mask, is_test: Mask) -> str | None:
    """Why there can be none."""
    count, runs = happened[~is_test].sum(), (~is_test).sum()
    if min(count, runs - count) >= FEWEST:
        return None
    return (
        f"there is no rule, as it happens in {count} of {runs} training runs. A rule needs "
        f"{FEWEST} in which it does, and {FEWEST} in which it does not."
    )


def find_rules(inputs: pd.DataFrame, happened: Mask, is_test: Mask) -> pd.DataFrame:
    """A row for each method that finds a rule."""
    training, rows = usable(inputs[~is_test]), []
    if no_rule(happened, is_test) or training.empty:
        return pd.DataFrame(columns=COLUMNS)
    for name, method in (("prim", prim), ("cart", cart)):
        if rule := method.find(training, happened[~is_test]):
            held = rule.holds(inputs)
            rows.append(
                {
                    "method": name,
                    "rule": str(rule),
                    "coverage": _share(held, happened & is_test),
                    "density": _share(happened, held & is_test),
                    "base_rate": _share(happened, is_test),
                    "confirmed": chance(held[is_test], happened[is_test]) < _CHANCE,
                    "training_coverage": _share(held, happened & ~is_test),
                    "training_density": _share(happened, held & ~is_test),
                }
            )
    return pd.DataFrame(rows, columns=COLUMNS)


def reported(place: str, inputs: pd.DataFrame, happened: Mask, is_test: Mask) -> pd.DataFrame:
    """By method, with a warning for the caller's caller unless a rule is confirmed."""
    rules = find_rules(inputs, happened, is_test).set_index("method")
    if not rules["confirmed"].any():
        cause = no_rule(happened, is_test) or "the test runs confirm no rule: chance does as well."
        warnings.warn(f"{place}: {cause}", UserWarning, stacklevel=3)
    return rules


def _truths(place: str, given: Any, rows: pd.Index) -> Mask:
    values = by_row(place, given, rows).to_numpy()
    if values.shape[1] != 1 or not np.isin(values, (0, 1)).all():
        raise InputError(f"{place}: must be true or false for each row, as `cost > 100` is.")
    return np.asarray(values[:, 0] == 1)


def discover(
    happened: ArrayLike, inputs: pd.DataFrame, *, test: ArrayLike | None = None
) -> pd.DataFrame:
    """Short rules for the runs in which something happened, by `method`: "prim" and "cart".

    `inputs` has a row for each run, and `happened` a truth value. The rows that `test` marks, by
    default a random third, take no part in the search. On them, `coverage` is the share of the
    happenings that the `rule` holds, and `density` the share of its runs that are happenings.
    `inputs.query(rule)` selects its runs.
    """
    table = checked_inputs("discover, inputs", inputs)
    marked = _truths("discover, happened", happened, table.index)
    if test is None:
        is_test = np.random.default_rng(0).permutation(len(table)) % 3 == 0
    else:
        is_test = _truths("discover, test", test, table.index)
    return reported("discover", table, marked, is_test)
