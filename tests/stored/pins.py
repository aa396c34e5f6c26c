"""The pinned studies: where they are stored, and how each is run.

A pin is a folder `format-N/NAME`. It holds a `study`, and the `results` that a release made of it.
"""

import json
import runpy
import warnings
from pathlib import Path

import pandas as pd

import robust

HERE = Path(__file__).parent
MANIFEST = "manifest.json"
PAGE = "report.html"
# A back-test has no manifest, so what it returns besides its tables is kept in this file.
BACKTEST_FACTS = "backtest.json"
BACKTEST_TABLES = ("summary", "days", "band")
# The keys that restore the released way, for the pins whose results a correction has changed.
_PAPERS_SUBSTATIONS = {"substations.investment_EUR_per_street": 24_588}
RELEASED_WAY = {
    "layout": _PAPERS_SUBSTATIONS,
    "layout-exact": _PAPERS_SUBSTATIONS,
    "seasonal": {"pipes.loss_follows": "flow"},
    "shifting-genetic": {"shifting.completes_plant": False},
}


def studies():
    """Return the folder of each pinned study by name, from the newest format that has it."""
    folders = sorted(HERE.glob("format-*/*/study"), key=lambda path: format_of(path.parent))
    newest = {folder.parent.name: folder for folder in folders}
    return dict(sorted(newest.items()))


def format_of(pin):
    """Return the number of the format in which a pin's results are stored."""
    return int(pin.parent.name.removeprefix("format-"))


def files_in(folder):
    """Return the relative names of a results folder's files, without the page and the lock."""
    paths = [path for path in folder.rglob("*") if path.is_file()]
    kept = [path for path in paths if path.name != PAGE and not path.name.startswith(".")]
    return sorted(path.relative_to(folder).as_posix() for path in kept)


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def write_json(path, content):
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def read_table(path):
    """Read a Parquet or CSV file with pandas alone, and without losing a digit."""
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, float_precision="round_trip", keep_default_na=False, na_values=[""])


def run(study, out, days=None):
    """Run the study in a pin's folder on one worker, and return what `robust` returns.

    A folder with `problem.py` holds a user's own problem, and one with `days.json` a back-test,
    whose range `days` may replace. Warnings are not shown: the ensembles are small on purpose, and
    the manifest keeps them.
    """
    options = {"out": out, "jobs": 1, "progress": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if (study / "problem.py").exists():
            names = runpy.run_path(str(study / "problem.py"))
            return robust.run(names["PROBLEM"], overrides=names["KEYS"], **options)
        if (study / "days.json").exists():
            days = days or read_json(study / "days.json")
            backtest = robust.backtest(study, **days, **options)
            facts = {"coverage": backtest.coverage, "notes": backtest.notes}
            write_json(out / BACKTEST_FACTS, facts)
            return backtest
        return robust.run(study, overrides=RELEASED_WAY.get(study.parent.name), **options)
