"""The check of a plan on all days, against studies in which each of those days is a typical one."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import robust
from robust.problems.common.task_log import TaskLog
from robust.problems.shifting.inputs.dates import held_dates, stand_ins
from robust.problems.shifting.model.plan import Plan
from robust.problems.shifting.problem import build
from robust.problems.shifting.whole_year import check_whole_year
from robust.runs.loading import load
from scenarios.bundled import load_shifting
from tests.robust.problems.shifting.districts import NAMES, write_district

# The need for heat on the five days from 1 January. The cold typical day is the first, and the warm
# one the second. With 219 and 146 days, they stand for three and two of these.
NEEDS = np.array([1.3, 0.2, 1.0, 0.3, 0.7])
WEIGHTS = {"days.cold.weight": 219, "days.warm.weight": 146}
STORE = np.array([0.1])
IS_COLD = [True, False, True, False, True]


def change(study, name, edit):
    path = study.parent / name
    edit(pd.read_csv(path, index_col=0)).to_csv(path)


def five_days(folder, **options):
    study = write_district(folder, 1, days=5, **options)
    need = NEEDS.repeat(288)
    change(study, "demand.csv", lambda table: table.mul(need, axis=0))
    change(study, "weather.csv", lambda table: table.assign(outdoor_degC=18 - 20 * need))
    return study


def test_the_colder_typical_day_stands_for_its_share_of_the_colder_dates(tmp_path):
    inputs = load(five_days(tmp_path), WEIGHTS).inputs
    cold, warm = stand_ins(inputs, held_dates(inputs))
    assert [date.day for date in cold] == [1, 3, 5]
    assert [date.day for date in warm] == [2, 4]


@pytest.mark.parametrize("is_modelled", [False, True])
def test_the_year_saves_what_a_study_of_all_its_days_would(tmp_path, is_modelled):
    study = five_days(tmp_path, without=["demand"] if is_modelled else [])
    keys = {}
    if is_modelled:
        load_shifting._archetypes(NAMES, np.full(5, 10.0)).to_csv(study.parent / "houses.csv")
        keys["buildings.archetypes"] = "houses.csv"
    inputs = load(study, keys | WEIGHTS).inputs
    (case,) = build(inputs).cases
    shifts = np.array([[2, 0, 1, 2, 1], [0] * 5])
    tables = check_whole_year(
        case, TaskLog(), inputs=inputs, strategy="x", plan=Plan(shifts, STORE)
    )

    keys["days"] = {
        f"day{day}": {"date": datetime.date(2021, 1, day), "weight": 73, "space_heating": is_cold}
        for day, is_cold in enumerate(IS_COLD, 1)
    }
    (every_day,) = build(load(study, keys).inputs).cases
    # The pipes and substations would otherwise be sized for the other days.
    run_in_s = (max(case.district.run_in_s),) * 5
    every_day.district = replace(
        every_day.district, network=case.district.network, run_in_s=run_in_s, key=str(tmp_path)
    )
    plan = Plan(shifts[[0, 1, 0, 1, 0]], STORE)
    (wanted_EUR,) = every_day.batch(every_day.district.expected).evaluate([plan])["saving_EUR"]
    (row,) = tables["whole_year"].itertuples()
    assert row.days == 5
    assert row.saving_EUR == pytest.approx(wanted_EUR, rel=1e-4)
    assert row.studied_saving_EUR != pytest.approx(wanted_EUR, rel=0.02)


def test_a_store_that_pays_only_on_the_studied_day_is_found_out(tmp_path):
    study = five_days(tmp_path)
    usual = np.where(np.arange(5 * 288) < 288, 1, 0.1)  # the heat pump serves the other days
    change(study, "demand.csv", lambda table: table.mul(usual, axis=0))
    with pytest.warns(UserWarning, match="by the typical days, but -[0-9,]+ EUR by all 5 days"):
        results = robust.run(
            study, out=tmp_path / "out", jobs=1, overrides={"shifting.max_min": 0}, progress=False
        )
    (row,) = results.tables["whole_year"].itertuples()
    assert row.studied_saving_EUR == pytest.approx(results.evaluations["saving_EUR"].max())
    assert results.tables["whole_year_days"]["saving_EUR"].sum() == pytest.approx(row.saving_EUR)
    page = (results.folder / "report.html").read_text("utf-8")
    assert f"and {row.studied_saving_EUR:,.0f}&nbsp;EUR by the typical days" in page
