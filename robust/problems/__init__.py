"""The registry of the problems (the kinds of decision) that a study can name.

The pipeline reaches a problem through its `ProblemPackage` alone, which imports each part when it
is first needed. Checking a study therefore loads no solver, and opening results loads no model.
"""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import datetime

    from robust.problems.base import Inputs, Problem
    from robust.problems.common.backtest import BacktestPlan
    from robust.problems.common.replay import Replay
    from robust.report.views import ProblemFigures
    from scenarios.readers.study_file import StudyFile


@dataclass(frozen=True)
class ProblemPackage:
    """A problem's package, and which of the optional parts it has."""

    path: str  # the package's dotted module name
    has_figures: bool = True
    has_backtest: bool = False
    has_replay: bool = False
    has_dated_days: bool = False  # whether `[days]` takes `NAME = DATE`, which `--day` then sets

    def _import(self, module: str, name: str) -> Any:
        return getattr(importlib.import_module(f"{self.path}.{module}"), name)

    def read_inputs(self, file: "StudyFile") -> "Inputs":
        """Read and check a study's files, and note each mistake in `file.findings`."""
        inputs: Inputs = self._import("inputs.reading", "read_inputs")(file)
        return inputs

    def build(self, inputs: "Inputs") -> "Problem":
        """Build the problem and its cases from inputs that are free of mistakes."""
        problem: Problem = self._import("problem", "build")(inputs)
        return problem

    def figures(self) -> "ProblemFigures":
        """Return the figures and the wording that the problem adds to the report."""
        figures: ProblemFigures = self._import("figures.views", "FIGURES")
        return figures

    def plan_backtest(
        self, study_name: str, inputs: "Inputs", dates: list["datetime.date"]
    ) -> "BacktestPlan":
        """Check that the study can be back-tested, and prepare the work for the given days."""
        plan: BacktestPlan = self._import("backtest.plan", "plan_backtest")(
            study_name, inputs, dates
        )
        return plan

    def replay(self, inputs: "Inputs", schedule_file: Path, step_s: int) -> "Replay":
        """Simulate a given schedule with every uncertain input at its expected value."""
        replay: Replay = self._import("replay", "replay")(inputs, schedule_file, step_s=step_s)
        return replay


OWN_PROBLEM = "own"  # a `robust.Problem`, which is handed over in Python and has no study file
PROBLEMS = {
    "flexibility": ProblemPackage(
        "robust.problems.flexibility", has_backtest=True, has_replay=True, has_dated_days=True
    ),
    "dispatch": ProblemPackage("robust.problems.dispatch", has_backtest=True, has_dated_days=True),
    "shifting": ProblemPackage("robust.problems.shifting"),
    "sizing": ProblemPackage("robust.problems.sizing"),
    "seasonal": ProblemPackage("robust.problems.seasonal"),
    "layout": ProblemPackage("robust.problems.layout"),
    OWN_PROBLEM: ProblemPackage("robust.problems.own", has_figures=False),
}
