"""The tutorial's files and commands, taken from the page and run on the reference data."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from robust.cli import main

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)


def figures(row):
    return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", row)]


def test_the_commands_print_what_the_page_shows(reference_data, tmp_path, monkeypatch, capsys):
    for name in ("heat.csv", "prices.csv", "weather.csv"):
        shutil.copyfile(reference_data / "billund" / name, tmp_path / name)
    for name, language in (("pipes.csv", "csv"), ("study.toml", "toml")):
        (tmp_path / name).write_text(*blocks(language), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    steps = [step.strip().splitlines() for step in "".join(blocks("console")).split("$ ")[1:]]
    assert {step[0].split()[1] for step in steps} == {"inspect", "check", "run", "simulate"}

    for command, *shown in steps:
        one_job = ["--jobs", "1"] if command.startswith("robust run") else []
        monkeypatch.setattr(sys, "argv", shlex.split(command) + one_job)
        with pytest.raises(SystemExit) as stop:
            main()
        printed = "".join(capsys.readouterr())
        assert stop.value.code == 0, printed
        for line in shown:
            if line.startswith("tuesday/"):  # a search ends a little differently on each machine
                (row,) = re.findall(r"^tuesday/heat-pump  .*", printed, re.M)
                assert figures(row) == pytest.approx(figures(line), rel=0.03)
            else:
                assert " ".join(line.split()) in " ".join(printed.split())

    header, *rows = blocks("text")[0].splitlines()
    schedule = (tmp_path / "results/schedule.csv").read_text(encoding="utf-8")
    assert schedule.startswith(header)
    assert all(row.split(",")[2] in schedule for row in rows)
