"""The checks around the computation of an output's sensitivity indices.

Failed runs or a constant output would give meaningless indices, so `analyse_with_checks` turns them
into warnings. It also warns of missing indices, and of a variance that rests on rare events.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from robust.analysis.discovery import prim
from robust.analysis.discovery.box import Mask, informative_columns
from robust.analysis.sensitivity.indices import REFUSED, Indices, ranking_index, with_ranking
from samplers.core.arrays import Array
from scenarios.study.sensitivity import GIVEN_DATA_METHODS, MIN_RUNS, SensitivityOptions

_ROUNDING = 1e-12  # a range below this share of the output's magnitude is rounding

# Subtracting two nearly equal numbers leaves a rounding residue. An output is taken for such a
# residue if it is smaller than `_RESIDUE_SIZE`, and more than `_RESIDUE_SHARE` of its nonzero
# values have at most `_RESIDUE_BITS` significant bits. All thresholds from here on are tuning
# choices.
_RESIDUE_SIZE = 1e-8
_RESIDUE_BITS = 14
_RESIDUE_SHARE = 0.9

_MAX_RUNS_TO_LOCATE = 5000  # about how many successful runs the search for failures uses at most
_MIN_FAILURES_COVERED = 0.3  # a region is reported only if it contains this share of the failures
_MAX_INPUTS_SHOWN = 8
_MIN_SAMPLES_TO_JUDGE_RARITY = 256


def _is_constant(values: Array) -> bool:
    """Return whether the values differ by rounding alone.

    A small output is not constant just because it is small: 1e-12 * x varies.
    """
    size = np.abs(values).max()
    if np.ptp(values) <= _ROUNDING * size:
        return True
    # A rounding residue has only a few significant bits, whereas a truly small number uses all.
    mantissas, _ = np.frexp(values[values != 0])
    shifted = mantissas * 2**_RESIDUE_BITS
    has_few_bits = shifted == shifted.round()
    return bool(size < _RESIDUE_SIZE and np.mean(has_few_bits) > _RESIDUE_SHARE)


def _failure_region(inputs: pd.DataFrame, failed: Mask) -> str | None:
    """Return a sentence on the region of the inputs in which runs fail, or None if there is none.

    The region is a box from the patient rule induction method (PRIM). It is reported only if runs
    fail more than twice as often inside it as outside.
    """
    # For speed, the search uses a sample of the successful runs. The reported figures use all runs.
    thinning = len(failed) // _MAX_RUNS_TO_LOCATE + 1
    searched = failed | (np.random.default_rng(0).integers(thinning, size=len(failed)) == 0)
    rule = prim.find_rule(informative_columns(inputs[searched]), failed[searched])
    if rule is None:
        return None

    inside = rule.holds(inputs)
    if inside[failed].mean() < _MIN_FAILURES_COVERED:
        return None
    rate_inside = failed[inside].mean()
    rate_outside = failed[~inside].sum() / max((~inside).sum(), 1)
    if rate_inside <= 2 * rate_outside:
        return None
    count = (inside & failed).sum()
    return f"{count:,} of them lie where {rule}, and there {rate_inside:.0%} of the runs fail."


def _first_failure(inputs: pd.DataFrame, failed: Mask) -> str:
    """Return a sentence with the inputs of the first run that failed."""
    (run,) = inputs.iloc[[int(failed.argmax())]].to_dict("records")
    values = [
        f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in run.items()
    ]
    rest = " and more" if len(values) > _MAX_INPUTS_SHOWN else ""
    return f"The first has {', '.join(values[:_MAX_INPUTS_SHOWN])}{rest}."


def _failure_warnings(
    inputs: pd.DataFrame, failed: Mask, options: SensitivityOptions
) -> dict[str, str]:
    """Return a warning on the failed runs. Its kind is `REFUSED` if they rule out indices."""
    text = f"{failed.sum():,} of {len(failed):,} runs failed (their values are not finite)."
    if not (failed.all() or inputs.empty):
        if region := _failure_region(inputs, failed):
            text += f" {region}"
        text += f" {_first_failure(inputs, failed)}"

    if (~failed).sum() < MIN_RUNS:
        return {REFUSED: f"no indices, as {text} Too few are left."}
    if not options.allow_failures:
        return {
            REFUSED: f"no indices, as {text} Mend the cause or narrow the inputs, or set "
            "allow_failures to do without those runs."
        }
    return {"failures": f"{text} The indices rest on the others, and may be biased."}


def _missing_index_warnings(table: pd.DataFrame, options: SensitivityOptions) -> dict[str, str]:
    """Return a warning if an input has an interval but no estimate."""
    name = ranking_index(options.method)
    missing = table.index[table[name].isna() & table[f"{name}_low"].notna()]
    if missing.empty or options.method == "pce":  # "pce" has its own warning about noise
        return {}
    return {"gaps": f'too few runs differ to give "{missing[0]}" an index. Raise samples.'}


def _rare_event_warnings(outputs: Array, options: SensitivityOptions) -> dict[str, str]:
    """Return a warning if the two most extreme samples make up half of the variance or more.

    The intervals cannot show the uncertainty about an event that hardly any run has met.
    """
    finite = outputs[np.isfinite(outputs)]
    if options.method in GIVEN_DATA_METHODS or len(finite) < _MIN_SAMPLES_TO_JUDGE_RARITY:
        return {}
    squares = np.sort((finite - finite.mean()) ** 2)
    if squares[-2:].sum() < 0.5 * squares.sum():
        return {}
    return {
        "rare": "most of the variance comes from one or two samples, so neither the indices nor "
        'their intervals can be trusted. Raise samples, or use method "delta", which goes by ranks.'
    }


def analyse_with_checks(
    analyse: Callable[[Array], Indices],
    outputs: Array,
    get_inputs: Callable[[], pd.DataFrame],
    rows: list[str],
    options: SensitivityOptions,
) -> Indices:
    """Return an output's ranked indices, or empty rows and a warning that says why.

    Args:
        analyse: The method's estimator. It gets the outputs centred and scaled, with NaN where a
            run failed.
        outputs: The output, indexed by [base sample, run]. A base sample is a few runs that the
            method compares with each other.
        get_inputs: A function that returns the inputs of all runs. It is called only to locate
            failures.
        rows: The names of the table's rows, for when there are no indices.
        options: The method and its options.
    """
    failed = ~np.isfinite(outputs)
    finite = outputs[~failed]
    warnings: dict[str, str] = {}
    if failed.any():
        warnings |= _failure_warnings(get_inputs(), failed.ravel(), options)
    if REFUSED not in warnings and _is_constant(finite):
        warnings["constant"] = (
            f"no indices, as it is constant up to rounding in {finite.size:,} runs."
        )
    if REFUSED in warnings or "constant" in warnings:
        return Indices(with_ranking(pd.DataFrame(index=rows), options), warnings)

    # Squares of very large or very small outputs would leave the range of a float. A power of two
    # scales them without rounding.
    _, exponent = np.frexp(np.abs(finite).max() / 2)
    scale = 2.0**exponent
    scaled = np.where(failed, np.nan, outputs / scale - np.median(finite) / scale)
    indices = analyse(scaled)
    in_output_unit = indices.table.filter(regex="^(mu|sigma)").columns
    indices.table[in_output_unit] *= scale

    warnings |= _missing_index_warnings(indices.table, options)
    warnings |= _rare_event_warnings(scaled[:, 0], options)
    return Indices(with_ranking(indices.table, options), warnings | indices.warnings)
