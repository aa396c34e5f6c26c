import csv
import random

import pandas as pd
import pytest

import robust
from robust.report.csv_files import csv_text, read_csv, write_csv
from robust.runs.simulation import simulate_schedule
from scenarios.core.errors import InputError, printable


def formulas(path, separator=","):
    with path.open(encoding="utf-8", newline="") as file:
        cells = [cell.strip() for row in csv.reader(file, delimiter=separator) for cell in row]
    signed = [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    return [cell for cell in signed if pd.isna(pd.to_numeric(cell, errors="coerce"))]


def test_names_get_an_apostrophe_and_numbers_do_not():
    table = pd.DataFrame({"=a": ["=1+1", "-x", "'s", "a-b"], "n": [-1.5, -2, 0, 1e-9]})
    assert csv_text(table) == "'=a,n\n'=1+1,-1.5\n'-x,-2.0\n''s,0.0\na-b,1e-09\n"
    assert table.iloc[0, 0] == "=1+1"


@pytest.mark.parametrize("separator", ",;\t")
def test_any_name_stays_text_and_comes_back(tmp_path, separator):
    draw = random.Random(0)
    names = ["".join(draw.choices("=+-@'\";, \t\r\nxé", k=draw.randint(1, 5))) for _ in range(2000)]
    table = pd.DataFrame({"@name": names, "number": -0.1})
    write_csv(table, tmp_path / "t.csv")
    assert not formulas(tmp_path / "t.csv", separator)
    pd.testing.assert_frame_equal(read_csv(tmp_path / "t.csv"), table, check_exact=True)


def test_a_day_named_as_a_formula_is_stored_opened_and_replayed(study, tmp_path):
    overrides, out = {"days": {"=1+1": "2021-01-12"}}, tmp_path / "out"
    robust.run(study, out=out, jobs=1, overrides=overrides, progress=False)
    replay, _ = simulate_schedule(str(study), out / "schedule.csv", out / "replay", 300, overrides)
    cases = ["=1+1/pump", "=1+1/base"]
    assert robust.open_results(out).cases == list(replay.savings["case"]) == cases
    assert {file.name: formulas(file) for file in out.rglob("*.csv") if formulas(file)} == {}
    assert "'=1+1/pump" in (out / "replay/savings.csv").read_text()


def test_control_characters_are_shown_and_do_not_act():
    assert printable("Liège\x1b[2J\r\x9b\u202e") == r"Liège\x1b[2J\r\x9b\u202e"
    assert str(InputError("a\x07", "b")) == "a\\x07\nb"
