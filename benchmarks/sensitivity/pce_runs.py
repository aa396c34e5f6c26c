"""The model runs that `pce` and SALib's Sobol sampling need for Ishigami's indices.

    python -m benchmarks.sensitivity.pce_runs [--seeds N]

A size is enough when, for nine seeds in ten, none of the six indices is off by more than 0.01.
The exit status is 1 if `pce` needs more than a tenth of SALib's runs.
"""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as design

import robust
from benchmarks.sensitivity.closed_forms import ISHIGAMI

MAX_ERROR = 0.01
SHARE_OF_SEEDS = 0.9
SHARE_OF_RUNS = 0.1
SALIB_KEYS = {"first_order": "S1", "total": "ST"}


def salib_indices(known, samples, seed):
    """Return SALib's Sobol indices of a known model, in the columns of `robust.sensitivity`."""
    names = list(known.inputs)
    problem = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
    options = {"calc_second_order": False, "seed": seed + 1}  # SALib takes 0 for no seed
    points = design.sample(problem, samples, **options)
    inputs = pd.DataFrame(
        {name: known.inputs[name].ppf(column) for name, column in zip(names, points.T, strict=True)}
    )
    indices = analysis.analyze(problem, np.asarray(known.model(inputs)), **options)

    table = pd.DataFrame()
    for name, key in SALIB_KEYS.items():
        table[name] = indices[key]
        table[f"{name}_low"] = indices[key] - indices[f"{key}_conf"]
        table[f"{name}_high"] = indices[key] + indices[f"{key}_conf"]
    table.attrs["runs"] = len(points)
    return table


def pce_indices(known, samples, seed):
    """Return the indices of a known model by the method `pce`."""
    with warnings.catch_warnings(action="ignore"):  # the smallest sizes are meant to be poor
        return robust.sensitivity(
            known.model, known.inputs, method="pce", samples=samples, seed=seed
        )


def largest_error(table):
    """Return the largest error among Ishigami's six indices."""
    return max((table[name] - ISHIGAMI.exact[name]).abs().max() for name in SALIB_KEYS)


def runs_needed(label, estimate_indices, seeds):
    """Return the runs at which enough seeds are accurate, doubling the samples from 32."""
    for samples in 2 ** np.arange(5, 16):
        tables = [estimate_indices(ISHIGAMI, int(samples), seed) for seed in seeds]
        errors = np.array([largest_error(table) for table in tables])
        runs = tables[0].attrs["runs"]
        share = np.mean(errors <= MAX_ERROR)
        print(f"{label}: {runs:7,} runs, median error {np.median(errors):.5f}, {share:.0%} within")
        if share >= SHARE_OF_SEEDS:
            return runs
    sys.exit(f"{label} never gets there.")


def main() -> None:
    """Print the runs that each method needs, and exit with 1 if `pce` needs too many."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    pce_runs = runs_needed("pce", pce_indices, seeds)
    salib_runs = runs_needed("SALib", salib_indices, seeds)
    print(
        f"pce needs {pce_runs:,} runs and SALib {salib_runs:,}, which is "
        f"{salib_runs / pce_runs:.0f} times as many."
    )
    sys.exit(pce_runs > SHARE_OF_RUNS * salib_runs)


if __name__ == "__main__":
    main()
