"""The table of sensitivity indices: its columns, its intervals, and the ranking of the inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from samplers.core.arrays import Array
from scenarios.core.errors import first_few
from scenarios.study.sensitivity import SensitivityOptions

CONFIDENCE = 0.95
# A polynomial chaos expansion that leaves more than this share of the variance unexplained gets a
# warning. The threshold is a tuning choice.
POOR_FIT = 0.1
REFUSED = "refused"  # the kind of warning that is given when failed runs rule out any indices
# Two indices are tied if both intervals fit into a range of this width; a tuning choice.
_TIE_WIDTH = 0.02
_ROUNDING = 1e-6  # a share of the tie width, which keeps rounding from ranking equal indices
_MAX_NAMES_SHOWN = 4
_INDEX_OF_METHOD = {"morris": "mu_star", "shapley": "shapley", "delta": "delta", "pawn": "pawn"}
_COLUMNS_WITHOUT_INTERVAL = {"morris": ["mu", "sigma"], "pce": ["order", "fit_error"]}


@dataclass
class Indices:
    """The sensitivity indices of one output, with any warnings against trusting them."""

    table: pd.DataFrame  # a row for each group of inputs, and for second order each pair
    warnings: dict[str, str] = field(default_factory=dict)  # each warning's text, by its kind


@dataclass(frozen=True, eq=False)
class Estimate:
    """Estimated indices, with the distances to the low and the high ends of their intervals."""

    value: Array
    margin_below: Array
    margin_above: Array

    def rows(self) -> list["Estimate"]:
        """Return an estimate for each row, where several kinds of index were estimated at once."""
        rows = zip(self.value, self.margin_below, self.margin_above, strict=True)
        return [Estimate(value, below, above) for value, below, above in rows]


def _index_names(options: SensitivityOptions) -> list[str]:
    """Return the indices that have a column and an interval in the method's table."""
    names = ["first_order", "total"]
    if options.second_order:
        names.append("second_order")
    if options.method in _INDEX_OF_METHOD:
        names.append(_INDEX_OF_METHOD[options.method])
    return names


def index_columns(options: SensitivityOptions) -> list[str]:
    """Return the columns of the method's table of indices, in their order."""
    names = []
    for index in _index_names(options):
        names += [index, f"{index}_low", f"{index}_high"]
    return [*names, *_COLUMNS_WITHOUT_INTERVAL.get(options.method, []), "rank", "settled"]


def ranking_index(method: str) -> str:
    """Return the index by which a method ranks the inputs."""
    return _INDEX_OF_METHOD.get(method, "total")


def pair_names(groups: Sequence[str]) -> list[str]:
    """Return the row names of all pairs of groups, in the order of `np.triu_indices`."""
    return [f"{first} & {second}" for first, second in combinations(groups, 2)]


def jackknife_margin(left_out: Array) -> Array:
    """Return half the width of a 95 % interval, by the jackknife and Student's t.

    The first axis of `left_out` runs over estimates that each leave out one part of the runs.
    """
    parts = len(left_out)
    standard_error = np.sqrt((parts - 1) * left_out.var(axis=0))
    return np.asarray(stdtrit(parts - 1, (1 + CONFIDENCE) / 2) * standard_error)


def index_table(
    name: str, rows: Sequence[str], estimate: Estimate, *, maximum: float = 1.0
) -> pd.DataFrame:
    """Return the three columns of an index and its interval, clipped to between 0 and `maximum`.

    If a margin is NaN, that end of the interval is unknown, and is set to 0 or `maximum`.
    """
    value = np.clip(estimate.value, 0, maximum)
    low = np.fmax(value - estimate.margin_below, 0)
    high = np.fmin(value + estimate.margin_above, maximum)
    return pd.DataFrame({name: value, f"{name}_low": low, f"{name}_high": high}, index=list(rows))


def widest_interval(table: pd.DataFrame, options: SensitivityOptions) -> float:
    """Return the width of the widest interval of any index but `mu_star`, which has a unit."""
    shares = [name for name in _index_names(options) if name != "mu_star"]
    widths = [table[f"{name}_high"] - table[f"{name}_low"] for name in shares]
    return float(pd.concat(widths).max())


def with_ranking(table: pd.DataFrame, options: SensitivityOptions) -> pd.DataFrame:
    """Return the table with all of the method's columns, `rank` and `settled` among them.

    An input's rank is 1 plus the number of inputs whose intervals lie wholly above its own, so
    close inputs share a rank. The rank is settled if every other input is clearly above the input,
    clearly below it, or tied with it.
    """
    table = table.reindex(columns=index_columns(options)).rename_axis("input")
    name = ranking_index(options.method)
    low = table[f"{name}_low"].to_numpy()
    high = table[f"{name}_high"].to_numpy()
    has_index = ~np.isnan(low)
    scale = table[name].max() if name == "mu_star" else 1  # only `mu_star` has the output's unit
    tie_width = _TIE_WIDTH * scale

    # These masks are indexed by [input, other input].
    is_below = low[None, :] > high[:, None] + _ROUNDING * tie_width
    is_tied = np.maximum.outer(high, high) - np.minimum.outer(low, low) <= tie_width
    is_clear = is_below | is_below.T | is_tied | np.eye(len(table), dtype=bool) | ~has_index

    table["rank"] = np.where(has_index, 1 + is_below.sum(axis=1), np.nan)
    is_settled = pd.Series(is_clear.all(axis=1), table.index, dtype="boolean")
    table["settled"] = is_settled.where(has_index)
    return table


def ranking_verdict(table: pd.DataFrame) -> str:
    """Return a sentence on whether the ranking is settled, from a table indexed by input."""
    ranked = table.dropna(subset="rank").sort_values("rank", kind="stable")
    if ranked.empty:
        return "There is no ranking."
    unsettled = [str(name) for name in ranked.index[~ranked["settled"].astype(bool)]]
    if not unsettled:
        return "The ranking is settled."
    return f"The ranking is not settled for {first_few(unsettled, _MAX_NAMES_SHOWN)}."
