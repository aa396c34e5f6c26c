"""The `robust` command. Each command imports what it needs, so that `--help` is quick."""

import json
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from scenarios import bundled
from scenarios.core.errors import InputError, printable

app = typer.Typer(
    help="Which strategy holds up, what will it earn, what can go wrong, and what matters most?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_BUNDLED = ", ".join(bundled.NAMES)
StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help=f"A TOML file, or one of {_BUNDLED}.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a key, as in ensemble.members=20."),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Workers; by default one a core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR")]


class FileKind(StrEnum):
    """The kinds of file that `robust inspect` reads."""

    PRICES = "prices"
    WEATHER = "weather"
    DEMAND = "demand"
    NETWORK = "network"


def _overrides(settings: list[str] | None) -> dict[str, Any]:
    from scenarios.readers.study_file import parse_setting

    return dict(map(parse_setting, settings or ()))


def _warn(*texts: str) -> None:
    for text in texts:
        typer.echo(f"Warning: {printable(text)}", err=True)


@app.command()
def run(
    study: StudyArgument = "genk",
    out: Out = Path("results"),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
) -> None:
    """Run a study, and write its tables and report. If it is cut short, run it again to go on."""
    from robust.report import terminal
    from robust.runs.run import execute
    from robust.runs.runner import RunOptions
    from robust.runs.storage.manifest import REPORT

    options = RunOptions(out, jobs, scheduler, _overrides(settings), progress=True, warn=_warn)
    results = execute(study, options)
    terminal.print_verdict(results.summary, results.manifest["notes"])
    terminal.print_remarks(results.verdict)
    typer.echo(f"Report: {out / REPORT}")


@app.command()
def init(name: Annotated[str, typer.Argument(help=f"One of {_BUNDLED}.")], folder: Folder) -> None:
    """Write a bundled study out as files to edit."""
    typer.echo(f"Run it with: robust run {bundled.write(name, folder)}")


@app.command()
def check(study: StudyArgument, settings: Settings = None) -> None:
    """Tell every mistake in a study and its files, without running it."""
    from robust.runs.loading import load

    loaded = load(study, _overrides(settings))
    _warn(*loaded.warnings)
    cases = len(loaded.inputs.study.case_names)
    name = printable(loaded.name)
    typer.echo(f"{name}: no mistakes. Cases: {cases}. Input files: {len(loaded.hashes)}.")


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    kind: Annotated[FileKind, typer.Option("--as", help="What the file holds.")],
    column: Annotated[str | None, typer.Option(help="The column, or the price zone.")] = None,
    unit: Annotated[str | None, typer.Option(help="If the file names none.")] = None,
    timezone: Annotated[str | None, typer.Option(help="If the file names none.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Another key of a series: stamps=end."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the facts for a script.")] = False,
) -> None:
    """Show how a file is understood, and the line to paste into a study."""
    named = {"column": column, "unit": unit, "timezone": timezone}
    keys = _overrides(settings) | {key: text for key, text in named.items() if text is not None}
    if kind == FileKind.NETWORK:
        from scenarios.readers.networks import inspect_network

        if keys:
            raise InputError(f"--as network: takes no {' or '.join(keys)}, which a series has.")
        facts, lines = inspect_network(file)
    else:
        from scenarios.readers.series.inspection import inspect_series

        facts, lines, warnings = inspect_series(file, kind.value, keys)
        _warn(*warnings)
    typer.echo(json.dumps(facts, indent=2) if as_json else "\n".join(map(printable, lines)))


@app.command()
def simulate(
    study: StudyArgument,
    supply: Annotated[Path, typer.Option(metavar="FILE", help="Columns: time, supply_degC.")],
    out: Out = Path("replay"),
    step_s: Annotated[int, typer.Option(min=1, max=900, help="The time step.")] = 10,
    settings: Settings = None,
) -> None:
    """Replay a supply-temperature schedule on a study's expected demand and prices."""
    from robust.report import terminal
    from robust.runs.simulation import simulate_schedule

    replay, notes = simulate_schedule(study, supply, out, step_s, _overrides(settings))
    _warn(*replay.warnings)
    terminal.print_savings(replay.savings, notes)
    typer.echo(f"Tables: {out}")


@app.command()
def backtest(
    study: StudyArgument,
    first_day: Annotated[str, typer.Option(metavar="DATE", help="Such as 2025-05-01.")],
    last_day: Annotated[str, typer.Option(metavar="DATE")],
    out: Out = Path("backtest"),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
) -> None:
    """Plan past days from earlier data alone, and score the plans on the measured load."""
    from robust.report.terminal import print_backtest
    from robust.runs.backtest import execute
    from robust.runs.runner import RunOptions

    options = RunOptions(out, jobs, scheduler, _overrides(settings), progress=True, warn=_warn)
    results = execute(study, first_day, last_day, options)
    print_backtest(results.summary, results.coverage, results.notes)
    typer.echo(f"Tables: {out}")


@app.command()
def report(folder: Folder) -> None:
    """Write the page again, from stored results."""
    from robust.runs.results import rewrite_page
    from robust.runs.storage import results_folder
    from robust.runs.storage.manifest import REPORT

    results_folder.read_manifest(folder)  # to refuse a folder without results before claiming it
    with results_folder.claimed(folder) as warnings:
        _warn(*warnings)
        rewrite_page(folder)
    typer.echo(f"Report: {folder / REPORT}")


def main() -> None:
    """Run the command. It exits with 0 when done, 2 if the input is at fault, and 1 otherwise."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    # Noted here, as on its way out through compiled code Ctrl-C can turn into any other error.
    previous_handler = signal.getsignal(signal.SIGINT)
    if previous_handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        app()
    except BaseException as error:
        if interrupted:
            typer.echo("Interrupted. To go on with a run, give the same command again.", err=True)
            sys.exit(1)
        if not isinstance(error, InputError | OSError):
            raise
        is_input = isinstance(error, InputError)
        typer.echo(str(error) if is_input else printable(str(error)), err=True)
        sys.exit(2 if is_input else 1)
    finally:
        signal.signal(signal.SIGINT, previous_handler)
