import datetime

import pytest

import robust
from robust import InputError
from robust.runs import chosen_day
from robust.runs.loading import load
from robust.runs.pipeline import Pipeline
from tests.studies import edit

QUICK = {"plants": {"pump": {"type": "heat-pump"}}, "strategies.use": ["nominal"]}


def test_the_day_replaces_all_other_days(study):
    study.with_name("more.toml").write_text("days.mild = 2021-04-01")
    edit(study, "study.toml", "seed = 0", 'include = "more.toml"')
    days = load(study, {"days.set": "2021-05-01"}, "2021-02-03").inputs.study.days
    assert days == {"2021-02-03": datetime.date(2021, 2, 3)}
    with pytest.raises(InputError, match=r"(?m)^--day 2022-02-03: .* prices\.csv.* 00:00\.$"):
        load(study, day="2022-02-03")


@pytest.mark.parametrize(
    ("word", "zone", "date"), [("today", "UTC", "02-03"), ("Tomorrow", "Asia/Tokyo", "02-05")]
)
def test_today_is_that_of_the_studys_zone(study, monkeypatch, word, zone, date):
    now = datetime.datetime(2021, 2, 3, 23, 30, tzinfo=datetime.UTC)
    monkeypatch.setattr(chosen_day, "_now", lambda: now)
    assert list(load(study, {"timezone": zone}, word).inputs.study.days) == [f"2021-{date}"]


@pytest.mark.parametrize("day", ["2021-02-30", "3.2.2021", "", "9999-12-31", 20210203])
def test_a_wrong_date_is_refused(study, day):
    with pytest.raises(InputError, match=f'^--day: "{day}" is not a day'):
        load(study, day=day)


def test_a_problem_without_dates_refuses_the_day(study):
    with pytest.raises(InputError, match='--day: the problem "sizing" does not plan single dates'):
        load(study, {"problem": "sizing"}, "today")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_daily_job_shows_the_new_plan_and_keeps_the_old(study, tmp_path, monkeypatch):
    out = tmp_path / "out"

    def run(day):
        return robust.run(study, out=out, jobs=1, overrides=QUICK, progress=False, day=day)

    def fail_at_the_end(pipeline, members, whole_run=Pipeline.run):
        whole_run(pipeline, members)
        raise OSError("cut short")

    run("2021-01-12")
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "run", fail_at_the_end)
        with pytest.raises(OSError, match="cut short"):
            run("2021-01-13")
    assert list(out.glob(".unfinished/*/*.parquet"))

    run(datetime.date(2021, 1, 14))
    assert set(robust.open_results(out).schedule["case"]) == {"2021-01-14/pump"}
    assert set(robust.open_results(out / "earlier-1").schedule["case"]) == {"2021-01-12/pump"}
    assert not list(out.glob(".unfinished/*"))

    with pytest.raises(InputError, match=r"(?s)prices\.csv.*still holds older .*for 2021-01-14"):
        run("2022-01-15")
