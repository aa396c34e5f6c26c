"""The pages of a results folder, which may hold a run, a back-test or both."""

from collections.abc import Callable, Iterator
from pathlib import Path

from robust.report.backtest.page import render
from robust.report.backtest.stored import StoredBacktest
from robust.runs.results import figures_of_problem, rewrite_page
from robust.runs.storage import backtest_folder, results_folder
from robust.runs.storage.lock import locked
from robust.runs.storage.manifest import REPORT


def backtest_page(stored: StoredBacktest) -> str:
    """Return the HTML of a back-test's page, in the words of its problem."""
    return render(stored, figures_of_problem(stored.record.problem).reference)


def rewrite_pages(folder: Path, warn: Callable[[str], None]) -> Iterator[Path]:
    """Write each page of a folder anew from the stored tables, and yield its path."""
    has_backtest = backtest_folder.has_tables(folder)
    if results_folder.has_manifest(folder) or not has_backtest:
        # Reading the manifest refuses a folder without results before it is claimed.
        results_folder.read_manifest(folder)
        with results_folder.claimed(folder) as warnings:
            for text in warnings:
                warn(text)
            rewrite_page(folder)
        yield folder / REPORT
    if has_backtest:
        with locked(folder):
            page = backtest_page(backtest_folder.read(folder))
            backtest_folder.write_page(folder, page)
        yield backtest_folder.page_path(folder)
