"""Every figure of the speed table in docs/benchmarks.md, each beside its peer in the same run.

    python -m benchmarks.speed.table STUDY [--only PART]... [--members N] [--peer-python PYTHON]

STUDY is GenkNET's. pandapipes pins other versions than ours, so PYTHON is that of an environment
that has it. Keep the machine otherwise idle.
"""

import argparse
import os
import sys

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

from benchmarks.speed import full_discretisation, optimiser, scaling, simulator

_PAPERS_CASES = ["winter-large/base-95", "winter-negative/heat-pump"]
PARTS = {
    "shooting": lambda given: optimiser.measure(given.study, given.members),
    "states": lambda given: full_discretisation.measure(given.study, _PAPERS_CASES),
    "simulator": lambda given: simulator.measure(given.study, given.peer_python),
    "workers": lambda given: scaling.workers(given.study),
    "growth": lambda given: scaling.growth(given.study),
    "large": lambda given: scaling.large(),
}


def main() -> None:
    """Measure the chosen parts, and print a table for each."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study")
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--members", type=int, default=16, help="optimised in each case")
    parser.add_argument("--peer-python", default=sys.executable)
    given = parser.parse_args()
    for name in given.only or PARTS:
        print(f"\n{name}\n{PARTS[name](given).round(2).to_string()}", flush=True)


if __name__ == "__main__":
    main()
