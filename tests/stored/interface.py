"""Describe the public interface: its names, their parameters, and the commands' flags."""

import inspect
import typing
from contextlib import suppress

import typer.main

import robust
from robust.cli import app
from tests.stored import pins

FILE = pins.HERE / "interface.json"
REQUIRED = "<required>"


def _parameters_of(function):
    """Return each parameter's default, and its position or that it is passed by keyword."""
    parameters = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_required = parameter.default is parameter.empty
        parameters[parameter.name] = {
            "default": REQUIRED if is_required else repr(parameter.default),
            "position": None if parameter.kind is parameter.KEYWORD_ONLY else position,
        }
    return parameters


def _attributes_of(cls, instance=None):
    names = {*dir(instance or cls), *inspect.get_annotations(cls)} - {*dir(Exception)}
    return sorted(name for name in names if not name.startswith("_"))


def _flags_of(command):
    """Return each flag's or argument's default, with an argument's position."""
    flags = {}
    arguments = [item for item in command.params if item.param_type_name == "argument"]
    for item in command.params:
        default = REQUIRED if item.required else str(item.default)
        if item in arguments:
            position = arguments.index(item)
            flags[f"argument {position}"] = {"default": default, "position": position}
        else:
            flags |= {flag: {"default": default, "position": None} for flag in item.opts}
    return flags


def figures_of(results):
    """Return the names in `results.plot`, each with the cases for which it draws a figure."""
    figures = {name: [] for name in dir(results.plot)}
    for name, cases in figures.items():
        for case in results.cases:
            with suppress(robust.InputError):
                getattr(results.plot, name)(case)
                cases.append(case)
    return figures


def current():
    """Return the interface of the code as it is now."""
    results = robust.open_results(pins.HERE / "format-1/own/results")
    classes = {
        "Results": (robust.Results, results),
        "Risk": (robust.Risk, robust.Risk()),
        "Pipe": (robust.Pipe, None),
        "Problem": (robust.Problem, None),
        "InputError": (robust.InputError, robust.InputError("A mistake.")),
        "backtest()": (typing.get_type_hints(robust.backtest)["return"], None),
    }
    attributes = {name: _attributes_of(*pair) for name, pair in classes.items()}

    # Results are made by `run` and `open_results`, so their constructor is not public.
    callables = {name: getattr(robust, name) for name in robust.__all__ if name != "Results"}
    for name, (cls, _) in classes.items():
        methods = inspect.getmembers(cls, inspect.isfunction)
        callables |= {f"{name}.{key}": method for key, method in methods if key in attributes[name]}
    callables["Results.plot.risk"] = results.plot.risk
    signatures = {name: _parameters_of(function) for name, function in callables.items()}

    commands = typer.main.get_command(app).commands
    signatures |= {f"robust {name}": _flags_of(command) for name, command in commands.items()}
    return {"names": list(robust.__all__), "attributes": attributes, "signatures": signatures}
