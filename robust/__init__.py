"""Robust strategies for district heating. The names in `__all__` are the public interface."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robust.analysis.discovery.rules import discover
    from robust.analysis.risk import Risk
    from robust.analysis.sensitivity.any_model import sensitivity
    from robust.physics.pipe import Pipe, simulate_pipe
    from robust.problems.own.interface import Problem
    from robust.runs.backtest import backtest
    from robust.runs.results import Results, open_results
    from robust.runs.run import run
    from scenarios.core.errors import InputError

__all__ = [
    "InputError",
    "Pipe",
    "Problem",
    "Results",
    "Risk",
    "backtest",
    "discover",
    "open_results",
    "run",
    "sensitivity",
    "simulate_pipe",
]

# Imported on first use, so that the command starts at once.
_MODULE_OF_NAME = {
    "InputError": "scenarios.core.errors",
    "Pipe": "robust.physics.pipe",
    "Problem": "robust.problems.own.interface",
    "Results": "robust.runs.results",
    "Risk": "robust.analysis.risk",
    "backtest": "robust.runs.backtest",
    "discover": "robust.analysis.discovery.rules",
    "open_results": "robust.runs.results",
    "run": "robust.runs.run",
    "sensitivity": "robust.analysis.sensitivity.any_model",
    "simulate_pipe": "robust.physics.pipe",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF_NAME:
            raise AttributeError(f"module 'robust' has no attribute '{name}'")
        return getattr(importlib.import_module(_MODULE_OF_NAME[name]), name)

    def __dir__() -> list[str]:
        return list(__all__)
