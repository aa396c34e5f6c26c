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
    str,
    typer.Argument(
        metavar="STUDY", help=f"A study's TOML file or folder, or a bundled study: {_BUNDLED}."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Replace a key of the study, as in ensemble.members=20."
    ),
]
Day = Annotated[
    str | None,
    typer.Option(
        metavar="DATE",
        help="Study this day in place of the study's days: 2025-11-25, today or tomorrow.",
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, help="The number of worker processes; by default one for each core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
]
StudyFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")]
ResultsFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="The results folder of a run or a back-test.")
]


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
    day: Day = None,
) -> None:
    """Run a study, and write its tables and report. Repeat the command to resume a run."""
    from robust.report import terminal
    from robust.runs.results import with_figures
    from robust.runs.run import execute
    from robust.runs.runner import RunOptions
    from robust.runs.storage.manifest import REPORT

    options = RunOptions(out, jobs, scheduler, _overrides(settings), progress=True, warn=_warn)
    results = execute(study, options, day)
    terminal.print_verdict(results.summary, results.manifest["notes"], results.currency)
    terminal.print_appraisal(with_figures(results.manifest, results.tables))
    terminal.print_remarks(results.verdict)
    typer.echo(f"Report: {out / REPORT}")


@app.command()
def init(
    name: Annotated[str, typer.Argument(help=f"The bundled study: one of {_BUNDLED}.")],
    folder: StudyFolder,
) -> None:
    """Write a bundled study out as files to edit."""
    typer.echo(f"Run it with: robust run {bundled.write(name, folder)}")


@app.command()
def check(study: StudyArgument, settings: Settings = None, day: Day = None) -> None:
    """List every mistake in a study and its files, without running it."""
    from robust.runs.loading import load

    loaded = load(study, _overrides(settings), day)
    _warn(*loaded.warnings)
    case_count = len(loaded.inputs.study.case_names)
    name = printable(loaded.name)
    typer.echo(f"{name}: no mistakes. Cases: {case_count}. Input files: {len(loaded.hashes)}.")


@app.command()
def inspect(
    file: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE", help="The file to read. A series may be several, or a pattern."
        ),
    ],
    kind: Annotated[FileKind, typer.Option("--as", help="What the file holds.")],
    column: Annotated[
        str | None, typer.Option(help="The column to read, or the price zone.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="The values' unit, if the file names none.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(help="The time zone, if the file names none.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Set another key of the series, as in stamps=end."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Show how a file is understood, and the line to paste into a study."""
    named = {"column": column, "unit": unit, "timezone": timezone}
    keys = _overrides(settings) | {key: text for key, text in named.items() if text is not None}
    if kind == FileKind.NETWORK:
        from scenarios.readers.networks import inspect_network

        if keys:
            raise InputError(f"--as network: takes no {' or '.join(keys)}, which a series has.")
        if len(file) > 1:
            raise InputError(f"--as network: takes one file or folder, not {len(file)}.")
        facts, lines = inspect_network(file[0])
    else:
        from scenarios.readers.series.inspection import inspect_series

        facts, lines, warnings = inspect_series(file, kind.value, keys)
        _warn(*warnings)
    typer.echo(json.dumps(facts, indent=2) if as_json else "\n".join(map(printable, lines)))


@app.command()
def simulate(
    study: StudyArgument,
    supply: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="The schedule, a table with the columns time and supply_degC."
        ),
    ],
    out: Out = Path("replay"),
    step_s: Annotated[
        int, typer.Option(min=1, max=900, help="The simulation's time step, in seconds.")
    ] = 10,
    settings: Settings = None,
) -> None:
    """Replay a supply-temperature schedule on a study's expected demand and prices."""
    from robust.report import terminal
    from robust.runs.simulation import simulate_schedule

    replay, notes = simulate_schedule(study, supply, out, step_s, _overrides(settings))
    _warn(*replay.warnings)
    terminal.print_savings(replay.savings, notes, replay.currency)
    typer.echo(f"Tables: {out}")


@app.command()
def backtest(
    study: StudyArgument,
    first_day: Annotated[
        str, typer.Option(metavar="DATE", help="The first day, such as 2025-05-01.")
    ],
    last_day: Annotated[str, typer.Option(metavar="DATE", help="The last day, which is included.")],
    out: Out = Path("backtest"),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
) -> None:
    """Plan past days from earlier data alone, and score the plans on the measured load."""
    from robust.report.terminal import print_backtest
    from robust.runs.backtest import execute
    from robust.runs.runner import RunOptions
    from robust.runs.storage.backtest_folder import page_path

    options = RunOptions(out, jobs, scheduler, _overrides(settings), progress=True, warn=_warn)
    results = execute(study, first_day, last_day, options)
    print_backtest(results.summary, results.band, results.notes, results.currency)
    typer.echo(f"Tables: {out}")
    typer.echo(f"Report: {page_path(out)}")


@app.command()
def report(folder: ResultsFolder) -> None:
    """Write the HTML report again from stored results, without running the study."""
    from robust.runs.pages import rewrite_pages

    for page in rewrite_pages(folder, _warn):
        typer.echo(f"Report: {page}")


def main() -> None:
    """Run the command. It exits with 0 when done, 2 if the input is at fault, and 1 otherwise."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    # The handler records a Ctrl-C, because compiled code can turn the `KeyboardInterrupt` into any
    # other error before it arrives here.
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
