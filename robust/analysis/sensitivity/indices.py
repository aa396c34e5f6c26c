"""The table of indices: its columns, its intervals, and the ranking that they bear out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from samplers.core.arrays import Array
from scenarios.study.sensitivity import Options

CONFIDENCE = 0.95
POOR_FIT = 0.1  # the share of the variance that an expansion may leave unexplained
_TIE = 0.02  # two indices that are both known to lie this close need no order
_OWN = {"morris": ["mu_star"], "shapley": ["shapley"], "delta": ["delta"], "pawn": ["pawn"]}
_WITHOUT_INTERVAL = {"morris": ["mu", "sigma"], "pce": ["order", "fit_error"]}


@dataclass
class Indices:
    """Of one output. `doubts` are the reasons not to trust them, by their kind."""

    table: pd.DataFrame
    doubts: dict[str, str] = field(default_factory=dict)


def with_ends(*names: str) -> list[str]:
    return [f"{name}{end}" for name in names for end in ("", "_low", "_high")]


def index_names(options: Options) -> list[str]:
    pairs = ["second_order"] if options.second_order else []
    return ["first_order", "total", *pairs, *_OWN.get(options.method, [])]


def columns(options: Options) -> list[str]:
    others = _WITHOUT_INTERVAL.get(options.method, [])
    return [*with_ends(*index_names(options)), *others, "rank", "settled"]


def ranked_by(method: str) -> str:
    return _OWN.get(method, ["total"])[0]


def pair_names(groups: Sequence[str]) -> list[str]:
    """In the order of `np.triu_indices`."""
    return [f"{one} & {other}" for one, other in combinations(groups, 2)]


def jackknife_margin(left_out: Array) -> Array:
    """Half an interval's width, from the estimates that each leave one part of the runs out."""
    parts = len(left_out)
    error = np.sqrt((parts - 1) * left_out.var(axis=0))
    return np.asarray(stdtrit(parts - 1, (1 + CONFIDENCE) / 2) * error)


def bounded(
    name: str, rows: Sequence[str], value: Array, below: Array, above: Array, *, most: float = 1.0
) -> pd.DataFrame:
    """An index and its interval, held to what is possible. An unknown margin rules nothing out."""
    value = np.clip(value, 0, most)
    ends = np.fmax(value - below, 0), np.fmin(value + above, most)
    return pd.DataFrame(dict(zip(with_ends(name), (value, *ends), strict=True)), index=list(rows))


def widest(table: pd.DataFrame, options: Options) -> float:
    """The widest interval of an index that is a share, and so has no unit."""
    names = [name for name in index_names(options) if name != "mu_star"]
    return float(pd.concat([table[f"{n}_high"] - table[f"{n}_low"] for n in names]).max())


def complete(table: pd.DataFrame, options: Options) -> pd.DataFrame:
    """With all of the method's columns, and the ranking.

    An input's rank counts the inputs that are clearly above it, so close ones share a rank. It is
    settled if every other input is clearly above it, clearly below it, or tied with it.
    """
    table = table.reindex(columns=columns(options)).rename_axis("input")
    name = ranked_by(options.method)
    low, high = table[f"{name}_low"].to_numpy(), table[f"{name}_high"].to_numpy()
    known = ~np.isnan(low)
    tie = _TIE * (table[name].max() if name == "mu_star" else 1)
    # The margin keeps rounding from putting two equal indices in order.
    beaten = low[None, :] > high[:, None] + 1e-6 * tie
    tied = np.maximum.outer(high, high) - np.minimum.outer(low, low) <= tie
    clear = beaten | beaten.T | tied | np.eye(len(table), dtype=bool) | ~known
    table["rank"] = np.where(known, 1 + beaten.sum(axis=1), np.nan)
    table["settled"] = pd.Series(clear.all(axis=1), table.index, dtype="boolean").where(known)
    return table


def verdict(table: pd.DataFrame) -> str:
    """On a table that is indexed by input."""
    ranked = table.dropna(subset="rank").sort_values("rank", kind="stable")
    if ranked.empty:
        return "There is no ranking."
    open_ = [str(name) for name in ranked.index[~ranked["settled"].astype(bool)]]
    if not open_:
        return "The ranking is settled."
    names = ", ".join(open_[:4]) + (f" and {len(open_) - 4} more" if len(open_) > 4 else "")
    return f"The ranking is not settled for {names}."
