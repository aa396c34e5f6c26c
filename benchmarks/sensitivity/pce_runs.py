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

ERROR, SHARE_OF_SEEDS, SHARE_OF_RUNS = 0.01, 0.9, 0.1


def salib_indices(known, samples, seed):
    names = list(known.inputs)
    problem = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
    options = {"calc_second_order": False, "seed": seed + 1}  # SALib takes 0 for no seed
    points = design.sample(problem, samples, **options)
    inputs = pd.DataFrame({n: known.inputs[n].ppf(points[:, i]) for i, n in enumerate(names)})
    found = analysis.analyze(problem, np.asarray(known.model(inputs)), **options)
    table = pd.DataFrame(
        {
            f"{name}{end}": found[key] + side * found[f"{key}_conf"]
            for name, key in (("first_order", "S1"), ("total", "ST"))
            for end, side in (("", 0), ("_low", -1), ("_high", 1))
        }
    )
    table.attrs["runs"] = len(points)
    return table


def pce_indices(known, samples, seed):
    with warnings.catch_warnings(action="ignore"):  # the smallest sizes are meant to be poor
        return robust.sensitivity(*known[:2], method="pce", samples=samples, seed=seed)


def runs_needed(label, indices, seeds):
    for samples in 2 ** np.arange(5, 16):
        tables = [indices(ISHIGAMI, int(samples), seed) for seed in seeds]
        errors = np.array(
            [
                max((t[n] - ISHIGAMI.exact[n]).abs().max() for n in ("first_order", "total"))
                for t in tables
            ]
        )
        runs, share = tables[0].attrs["runs"], np.mean(errors <= ERROR)
        print(f"{label}: {runs:7,} runs, median error {np.median(errors):.5f}, {share:.0%} within")
        if share >= SHARE_OF_SEEDS:
            return runs
    sys.exit(f"{label} never gets there.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    own, peer = runs_needed("pce", pce_indices, seeds), runs_needed("SALib", salib_indices, seeds)
    print(f"pce needs {own:,} runs and SALib {peer:,}, which is {peer / own:.0f} times as many.")
    sys.exit(own > SHARE_OF_RUNS * peer)


if __name__ == "__main__":
    main()
