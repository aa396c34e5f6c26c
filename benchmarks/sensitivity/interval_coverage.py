"""How often a 95 % interval holds the true index, over repeated seeds.

    python -m benchmarks.sensitivity.interval_coverage [--seeds N]

SALib's bootstrap, on its own Sobol design of as many runs, stands beside `sobol`.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import robust
from benchmarks.sensitivity.closed_forms import CORRELATED, G_FUNCTION, ISHIGAMI, LINEAR
from benchmarks.sensitivity.pce_runs import salib_indices

MODELS = {
    "Ishigami": ISHIGAMI,
    "G function": G_FUNCTION,
    "Linear": LINEAR,
    "Correlated": CORRELATED,
}
TRIALS = [
    ("Ishigami", "sobol", {"samples": 256}),
    ("Ishigami", "sobol", {"samples": 4096}),
    ("Ishigami", "SALib", {"samples": 4096}),
    ("Ishigami", "sobol", {"samples": 64, "width": 0.1, "max_runs": 10**6}),
    ("G function", "sobol", {"samples": 1024}),
    ("G function", "SALib", {"samples": 1024}),
    ("G function", "morris", {"samples": 64}),
    ("Ishigami", "shapley", {"samples": 1024}),
    ("Correlated", "shapley", {"samples": 1024}),
    ("Ishigami", "pce", {"samples": 80}),
    ("G function", "pce", {"samples": 256}),
    ("Linear", "delta", {"samples": 200}),
    ("Linear", "delta", {"samples": 2000}),
]


def trial(known, method, options, seed):
    """Yield a table for each known index: whether its intervals hold, their widths, the errors."""
    if method == "SALib":
        indices = salib_indices(known, options["samples"], seed)
    else:
        with warnings.catch_warnings(action="ignore"):  # a poor fit counts like any other
            indices = robust.sensitivity(
                known.model,
                known.inputs,
                method=method,
                seed=seed,
                correlation=known.correlation,
                **options,
            )
    for name, exact in known.exact.items():
        if name in indices and indices[name].notna().all():
            low = indices[f"{name}_low"]
            high = indices[f"{name}_high"]
            holds = (low - 1e-12 <= exact) & (exact <= high + 1e-12)
            yield pd.DataFrame(
                {"holds": holds, "width": high - low, "error": indices[name] - exact}
            )


def main() -> None:
    """Print a Markdown table with a row for each trial."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(parser.parse_args().seeds)
    print("| Model | Method | Samples | Holds the truth | Mean width | RMS error |")
    print("|---|---|---|---|---|---|")
    for model, method, options in TRIALS:
        tables = []
        for seed in seeds:
            tables += trial(MODELS[model], method, options, seed)
        rows = pd.concat(tables)
        samples = (
            f"to a width of {options['width']}" if "width" in options else f"{options['samples']:,}"
        )
        error = np.sqrt((rows["error"] ** 2).mean())
        print(
            f"| {model} | {method} | {samples} | {100 * rows['holds'].mean():.0f} % | "
            f"{rows['width'].mean():.3f} | {error:.4f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
