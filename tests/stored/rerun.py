"""Run the pinned studies on one worker: `python -m tests.stored.rerun OUT [NAME ...]`."""

import argparse
import shutil
import time
from pathlib import Path

from tests.stored import pins


def main(arguments=None):
    studies = pins.studies()
    parser = argparse.ArgumentParser(prog="python -m tests.stored.rerun", description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT", help="Each study goes into OUT/NAME.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"Of {', '.join(studies)}.")
    options = parser.parse_args(arguments)
    names = options.names or list(studies)
    for name in names:
        if name not in studies:
            parser.error(f'"{name}" is not a pinned study. Choose from: {", ".join(studies)}.')
        if not _is_replaceable(options.out / name):
            parser.error(f"{options.out / name} holds other files. Choose a new or empty folder.")

    for name in names:
        folder = options.out / name
        # Earlier results and unfinished work must go, or they would be reused and prove nothing.
        if folder.exists():
            shutil.rmtree(folder)
        start_s = time.perf_counter()
        pins.run(studies[name], folder)
        print(f"{name}: {time.perf_counter() - start_s:.1f} s", flush=True)


def _is_replaceable(folder):
    """Return whether a folder is missing, is empty, or was written by an earlier run."""
    marks = (pins.MANIFEST, pins.BACKTEST_FACTS, ".unfinished")
    return not pins.files_in(folder) or any((folder / mark).exists() for mark in marks)


if __name__ == "__main__":
    main()
