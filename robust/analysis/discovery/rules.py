"""Scenario discovery: rules on the inputs that tell in which runs an event, such as a loss, occurs.

The argument `happened` marks the runs with the event. Rules are found on training runs and judged
on test runs. `discover` is the public function, and its docstring explains the table of rules.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robust.analysis.discovery import cart, prim
from robust.analysis.discovery.box import SIGNIFICANCE, Mask, informative_columns, p_value
from robust.analysis.runs_table import read_run_inputs, read_run_outputs
from scenarios.core.errors import InputError

COLUMNS = [
    "method",
    "rule",
    "coverage",
    "density",
    "base_rate",
    "confirmed",
    "training_coverage",
    "training_density",
]
_METHODS = {"prim": prim.find_rule, "cart": cart.find_rule}
# A rule needs this many training runs with the event, and this many without it; a tuning choice.
_MIN_RUNS_PER_SIDE = 5


def _share(marked: Mask, *, among: Mask) -> float:
    return float(marked[among].mean()) if among.any() else np.nan


def _too_few_runs(happened: Mask, is_test: Mask) -> str | None:
    """Return a message if too few training runs have the event, or too few lack it, else None."""
    hits = happened[~is_test].sum()
    runs = (~is_test).sum()
    if min(hits, runs - hits) >= _MIN_RUNS_PER_SIDE:
        return None
    return (
        f"there is no rule, as it happens in {hits} of {runs} training runs. A rule needs "
        f"{_MIN_RUNS_PER_SIDE} in which it does, and {_MIN_RUNS_PER_SIDE} in which it does not."
    )


def find_rules(inputs: pd.DataFrame, happened: Mask, is_test: Mask) -> pd.DataFrame:
    """Return a row of `COLUMNS` for each method that finds a rule. See `discover` for details."""
    is_training = ~is_test
    training_inputs = informative_columns(inputs[is_training])
    if _too_few_runs(happened, is_test) or training_inputs.empty:
        return pd.DataFrame(columns=COLUMNS)

    rows = []
    for method, find_rule in _METHODS.items():
        rule = find_rule(training_inputs, happened[is_training])
        if rule is None:
            continue
        selected = rule.holds(inputs)
        rows.append(
            {
                "method": method,
                "rule": str(rule),
                "coverage": _share(selected, among=happened & is_test),
                "density": _share(happened, among=selected & is_test),
                "base_rate": _share(happened, among=is_test),
                "confirmed": p_value(selected[is_test], happened[is_test]) < SIGNIFICANCE,
                "training_coverage": _share(selected, among=happened & is_training),
                "training_density": _share(happened, among=selected & is_training),
            }
        )
    return pd.DataFrame(rows, columns=COLUMNS)


def find_rules_or_warn(
    place: str, inputs: pd.DataFrame, happened: Mask, is_test: Mask
) -> pd.DataFrame:
    """Return the rules indexed by method, and warn if the test runs confirm none.

    The warning starts with `place`. It points at the caller's caller, which is the user's code.
    """
    rules = find_rules(inputs, happened, is_test).set_index("method")
    if not rules["confirmed"].any():
        cause = _too_few_runs(happened, is_test)
        cause = cause or "the test runs confirm no rule: chance does as well."
        warnings.warn(f"{place}: {cause}", UserWarning, stacklevel=3)
    return rules


def _read_mask(place: str, given: Any, rows: pd.Index) -> Mask:
    """Return a user's truth value for each row."""
    values = read_run_outputs(place, given, rows).to_numpy()
    if values.shape[1] != 1 or not np.isin(values, (0, 1)).all():
        raise InputError(f"{place}: must be true or false for each row, as `cost > 100` is.")
    return np.asarray(values[:, 0] == 1)


def discover(
    happened: ArrayLike, inputs: pd.DataFrame, *, test: ArrayLike | None = None
) -> pd.DataFrame:
    """Return short rules that tell in which runs something happened (scenario discovery).

    PRIM (Friedman and Fisher 1999) finds one box in the space of the inputs. CART (Breiman et al.
    1984) finds up to three. Both see the training runs only, and their rules are then judged on
    the test runs. They need five training runs with the event, and five without it.

    Args:
        happened: A truth value for each run, such as `cost > 100`. A Series is matched to `inputs`
            by its index, and an array by its order.
        inputs: A row for each run, and a column of numbers or categories for each input.
        test: A truth value for each run, which marks the test runs. By default they are a random
            third, which is the same in every call.

    Returns:
        A row for each `method`, "prim" and "cart", that finds a rule. Its columns are:

        - `rule`: text such as `price <= 0.89`. `inputs.query(rule)` selects its runs.
        - `coverage`: of the test runs with the event, the share that the rule selects.
        - `density`: of the test runs that the rule selects, the share with the event.
        - `base_rate`: of all test runs, the share with the event.
        - `confirmed`: whether the rule beats chance on the test runs, at the 5 % level.
        - `training_coverage`, `training_density`: the same shares of the training runs.

    Raises:
        InputError: An argument has missing values, has the wrong type, or does not match the runs.

    Warns:
        UserWarning: No rule is confirmed.
    """
    table = read_run_inputs("discover, inputs", inputs)
    is_hit = _read_mask("discover, happened", happened, table.index)
    if test is None:
        is_test = np.random.default_rng(0).permutation(len(table)) % 3 == 0
    else:
        is_test = _read_mask("discover, test", test, table.index)
    return find_rules_or_warn("discover", table, is_hit, is_test)
