"""What must be known of an output before it has indices: did runs fail, and does it vary?"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from robust.analysis.discovery import prim
from robust.analysis.discovery.box import usable
from robust.analysis.sensitivity.indices import Indices, complete, ranked_by
from samplers.core.arrays import Array
from scenarios.study.sensitivity import FEWEST_RUNS, Options

_ROUNDING = 1e-12  # of the output's size
_RESIDUE, _RESIDUE_BITS = 1e-8, 14
_MOST_RUNS_TO_LOCATE = 5000


def is_constant(values: Array) -> bool:
    """Up to rounding, which is a matter of digits and not of size: 1e-12 * x varies."""
    size = np.abs(values).max()
    if np.ptp(values) <= _ROUNDING * size:
        return True
    # What is left of a - a is the last few bits of a, where a small number has all of its bits.
    mantissas = np.frexp(values[values != 0])[0] * 2**_RESIDUE_BITS
    return bool(size < _RESIDUE and np.mean(mantissas == mantissas.round()) > 0.9)


def where_failed(inputs: pd.DataFrame, failed: np.ndarray) -> str:
    text = f"{failed.sum():,} of {len(failed):,} runs failed (their values are not finite)."
    if failed.all() or inputs.empty:
        return text
    # A share of the sound runs does to find the place. All of them count in what is said of it.
    stride = len(failed) // _MOST_RUNS_TO_LOCATE + 1
    some = failed | (np.random.default_rng(0).integers(stride, size=len(failed)) == 0)
    rule = prim.find(usable(inputs[some]), failed[some])
    if rule and (inside := rule.holds(inputs))[failed].mean() >= 0.3:
        rate = failed[inside].mean()
        if rate > 2 * failed[~inside].sum() / max((~inside).sum(), 1):
            count = (inside & failed).sum()
            text += f" {count:,} of them lie where {rule}, and there {rate:.0%} of the runs fail."
    first = list(inputs.iloc[[int(failed.argmax())]].to_dict("records")[0].items())
    shown = [f"{n} = {v:.6g}" if isinstance(v, float) else f"{n} = {v}" for n, v in first[:8]]
    return f"{text} The first has {', '.join(shown)}{' and more' * (len(first) > 8)}."


def screened(
    analyse: Callable[[Array], Indices],
    outputs: Array,
    inputs: Callable[[], pd.DataFrame],
    rows: list[str],
    options: Options,
) -> Indices:
    """The indices of outputs by [base sample, run], or empty rows and the reason for them."""
    failed, doubts = ~np.isfinite(outputs), {}
    indices = Indices(pd.DataFrame(index=rows))
    if failed.any():
        place = where_failed(inputs(), failed.ravel())
        if (~failed).sum() < FEWEST_RUNS:
            doubts["refused"] = f"no indices, as {place} Too few are left."
        elif not options.allow_failures:
            doubts["refused"] = (
                f"no indices, as {place} Mend the cause or narrow the inputs, or set "
                "allow_failures to do without those runs."
            )
        else:
            doubts["failures"] = f"{place} The indices rest on the others, and may be biased."
    if "refused" not in doubts:
        if is_constant(sound := outputs[~failed]):
            doubts["constant"] = (
                f"no indices, as it is constant up to rounding in {sound.size:,} runs."
            )
        else:
            # Squares of very large or very small outputs would leave the range of a float.
            unit = 2.0 ** np.frexp(np.abs(sound).max() / 2)[1]
            scaled = np.where(failed, np.nan, outputs / unit - np.median(sound) / unit)
            indices = analyse(scaled)
            with_unit = indices.table.filter(regex="^(mu|sigma)").columns
            indices.table[with_unit] *= unit
            doubts |= _doubt_gaps(indices.table, options)
            doubts |= _doubt_few_runs(scaled[:, 0], options)
    return Indices(complete(indices.table, options), doubts | indices.doubts)


def _doubt_gaps(table: pd.DataFrame, options: Options) -> dict[str, str]:
    name = ranked_by(options.method)
    gaps = table.index[table[name].isna() & table[f"{name}_low"].notna()]
    if gaps.empty or options.method == "pce":  # which tells of noise itself
        return {}
    return {"gaps": f'too few runs differ to give "{gaps[0]}" an index. Raise samples.'}


def _doubt_few_runs(outputs: Array, options: Options) -> dict[str, str]:
    """Intervals are blind to what hardly any run has met."""
    sound = outputs[np.isfinite(outputs)]
    if options.method in ("delta", "pawn") or len(sound) < 256:
        return {}
    squares = np.sort((sound - sound.mean()) ** 2)
    if squares[-2:].sum() < 0.5 * squares.sum():
        return {}
    return {
        "rare": "most of the variance comes from one or two samples, so neither the indices nor "
        'their intervals can be trusted. Raise samples, or use method "delta", which goes by ranks.'
    }
