import re

import numpy as np
import pandas as pd
import pytest

from scenarios.core.errors import InputError
from tests.files import assert_holds, lines, seconds

BERLIN = "Europe/Berlin"
SPRING, AUTUMN, SUMMER = "2021-03-27", "2021-10-30", "2021-07-01"
VALUES = np.arange(72) + 10


def hours(first, zone=BERLIN):
    return pd.date_range(first, periods=72, freq="h", tz=zone)


def priced(time, header="time", spelling="%Y-%m-%d %H:%M"):
    rows = (f"{stamp:{spelling}},{value}" for stamp, value in zip(time, VALUES, strict=False))
    return lines(f"{header},EUR/MWh", rows)


@pytest.mark.parametrize(
    ("header", "first", "zone"),
    [
        ("Time (UTC+1)", SUMMER, "Etc/GMT-1"),
        ("Time (UTC+1)", SPRING, "Etc/GMT-1"),
        ("Date (GMT-05:00)", SUMMER, "Etc/GMT+5"),
        ("hour_utc", SUMMER, "UTC"),
        ("HOURUTC", SUMMER, "UTC"),
        ("Time zone:,UTC+1\ntime", SUMMER, "Etc/GMT-1"),
        ("Time (CET)", SUMMER, BERLIN),
        ("Time (CET)", AUTUMN, BERLIN),
        ("Time (CET)", SPRING, "Etc/GMT-1"),
        ("Zeit (MEZ)", SUMMER, "Etc/GMT-1"),
        ("Time (EET/EEST)", SPRING, "Europe/Helsinki"),
        ("time [Europe/London]", AUTUMN, "Europe/London"),
    ],
)
def test_a_header_names_the_zone(files, header, first, zone):
    time = hours(first, zone)
    assert_holds(files.prices(priced(time, header), zone="Asia/Tokyo"), time, VALUES)


def test_a_setting_overrules_only_a_header_that_the_stamps_belie(files):
    assert_holds(
        files.prices(priced(hours(SPRING), "Time (UTC+1)"), timezone=BERLIN), hours(SPRING), VALUES
    )
    assert not files.warnings
    time = hours(SUMMER, "UTC")
    assert_holds(files.prices(priced(time, "Time (UTC)"), timezone=BERLIN), time, VALUES)
    assert "is read in UTC, as the file says" in files.warnings


@pytest.mark.parametrize(
    ("first", "written", "study", "message"),
    [
        (SPRING, BERLIN, "UTC", "line 28: read in UTC, an hour is missing before 2021-03-28 03:00"),
        (AUTUMN, BERLIN, "UTC", "line 29: time is 2021-10-31 02:00, which an earlier row has too"),
        (SPRING, "UTC", BERLIN, "line 28: time is 2021-03-28 02:00, which the clocks skip in"),
        (AUTUMN, "UTC", BERLIN, "line 29: read in Europe/Berlin, an hour is missing"),
    ],
)
def test_a_wrong_zone_shows_at_a_clock_change(files, first, written, study, message):
    text = priced(time := hours(first, written))
    with pytest.raises(InputError, match=f"{message}.*series.prices.timezone"):
        files.prices(text, zone=study)
    assert_holds(files.prices(text, zone=study, timezone=written), time, VALUES)


def test_an_unknown_zone_is_asked_for(files):
    text = priced(hours(SUMMER, "Asia/Kolkata"), "Time (IST)")
    with pytest.raises(InputError, match='the zone "IST" in the header is not known'):
        files.prices(text)
    assert_holds(files.prices(text, timezone="UTC+05:30"), hours(SUMMER, "Asia/Kolkata"), VALUES)


def test_a_row_missing_from_the_repeated_hour_shifts_no_other(files):
    time = pd.date_range("2021-10-31", periods=24, freq="15min", tz=BERLIN)
    text = priced(time).replace("2021-10-31 02:15,19\n", "")
    assert_holds(files.prices(text, zone=BERLIN), time, VALUES[:24])


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_an_end_may_be_written_on_the_clock_of_its_start(files, first):
    time = hours(first)
    ends = time.tz_localize(None) + pd.Timedelta(hours=1)
    text = re.sub(r"(\d+) 00:00", lambda m: f"{int(m[1]) - 1} 24:00", priced(ends[:47], "End time"))
    text = text.replace("11-0 24", "10-31 24")
    assert_holds(files.prices(text, zone=BERLIN), time[:47], VALUES[:47])


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize("counted", [True, False])
def test_hours_may_be_numbered_from_one(files, first, counted):
    time = hours(first)
    numbers = pd.Series(1, time).groupby(time.date).cumsum() if counted else time.hour + 1
    rows = (f"{t:%Y-%m-%d},{n},{v}" for t, n, v in zip(time, numbers, VALUES, strict=True))
    assert_holds(files.prices(lines("Date,Hour,EUR/MWh", rows), zone=BERLIN), time, VALUES)


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("timestamp", lambda t: f"{t.timestamp():.0f}"),
        ("time", lambda t: f"{t.timestamp() * 1000:.0f}"),
        ("Date", lambda t: f"{t.timestamp() / 86400 + 25569:.5f}"),
        ("hour_utc", lambda t: f"{t.timestamp() / 86400 + 25569:.6f}"),
        ("Date,Time", lambda t: f"{t:%Y-%m-%d},{t.hour + 1:02}:00"),
        ("Year,Month,Day,Hour", lambda t: f"{t.year},{t.month},{t.day},{t.hour}"),
        ("time [h]", lambda t: f"{(t.day - 1) * 24 + t.hour}"),
        ("Hour of year", lambda t: f"{(t.day - 1) * 24 + t.hour + 1}"),
        ("Date,From,To", lambda t: f"{t:%Y-%m-%d,%H:%M},{t.hour + 1}:00"),
        ("Date,Hours", lambda t: f"{t:%Y-%m-%d,%H:%M}-{t.hour + 1:02}:00"),
        ("Zeit", lambda t: f"{t.day}. Januar {t:%Y %H:%M} Uhr"),
    ],
)
def test_time_in_other_forms(files, header, spell):
    time = hours("2021-01-01", "UTC")
    rows = (f"{spell(stamp)},{value}" for stamp, value in zip(time, VALUES, strict=True))
    assert_holds(files.prices(lines(f"{header},EUR/MWh", rows), years=[2021]), time, VALUES)


def test_a_day_that_could_be_either_is_refused(files):
    time = hours("2021-02-01", "UTC")[:24]
    text = priced(time, spelling="%m/%d/%Y %H:%M")
    with pytest.raises(
        InputError, match=r'"02/01/2021" could be day-first or .*prices\.date_order'
    ):
        files.prices(text)
    assert_holds(files.prices(text, date_order="month-first"), time, VALUES[:24])
    with pytest.raises(InputError, match="could be day-first or month-first"):
        files.prices(priced(pd.date_range("2021", periods=12, freq="MS"), spelling="%m/%d/%Y"))


@pytest.mark.parametrize(("first", "odd_h"), [("2021-03-26", 23), ("2021-10-29", 25)])
@pytest.mark.parametrize("days", [3, 6])
def test_daily_energy_at_a_clock_change(files, first, odd_h, days):
    rows = (f"{day:%Y-%m-%d},48" for day in pd.date_range(first, periods=days))
    found = files.total(lines("date,MWh", rows), zone=BERLIN)
    lengths_h = np.array([24, 24, odd_h, 24, 24, 24][:days])
    assert list(np.diff(found.edges_s) / 3600) == list(lengths_h)
    assert found.values[:, 0] == pytest.approx(48e6 / lengths_h)
    assert not files.warnings


def test_the_resolution_may_change(files):
    clocks = ["00:00", "01:00", "02:00", "03:00", "03:15", "03:30", "03:45"]
    found = files.prices(lines("time,ct/kWh", (f"2021-01-01 {clock},4" for clock in clocks)))
    assert list(np.diff(found.edges_s)) == [3600] * 3 + [900] * 4
    assert (found.values == 40).all()


@pytest.mark.parametrize("seed", range(10))
def test_gaps_are_found_wherever_they_fall(files, seed):
    rng = np.random.default_rng(seed)
    time = hours(SUMMER, "UTC")
    first, count = rng.integers(1, 60), rng.integers(1, 8)
    rows = [f"{t},{v}" for t, v in zip(time, VALUES, strict=True)]
    rows[first : first + count] = [f"{t},n/a" for t in time[first : first + count]] * (seed % 2)
    found = files.prices(lines("time,EUR/MWh", rows))
    assert list(found.stamps_s) == seconds(*time)
    assert found.gaps_s.tolist() == [seconds(time[first], time[first + count])] * int(count > 3)
    assert found.values.min() == 10
    assert f"has a gap from {time[first]:%Y-%m-%d %H:%M}" in files.warnings


def test_a_mistyped_year_cannot_fill_the_memory(files):
    clocks = ["2021-01-01 00:00:00", "2021-01-01 00:00:01", "2021-01-01 00:00:02", "2121-01-01"]
    with pytest.raises(InputError, match="Look for a mistyped year"):
        files.prices(lines("time,EUR/MWh", (f"{clock},4" for clock in clocks)))


@pytest.mark.parametrize("header", ["Time (UTC+1/+2)", "Tid(norsk normaltid)"])
def test_a_header_that_hints_at_a_zone_is_not_ignored(files, header):
    with pytest.raises(InputError, match="in the header is not known"):
        files.prices(priced(hours(SUMMER), header))


def test_stamps_that_look_like_ends_are_warned_of(files):
    text = priced(hours("2021-01-01 01:00"))
    files.prices(text, stamps="start")
    assert not files.warnings
    files.prices(text)
    assert "as if its stamps were ends" in files.warnings


def test_months_have_their_own_lengths(files):
    months = pd.date_range("2020-11", periods=4, freq="MS")
    found = files.total(
        lines("month,MWh", (f"{m:%Y-%m-%d},{24 * m.days_in_month}" for m in months))
    )
    assert found.values[:, 0] == pytest.approx([1e6] * 4)


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_a_row_for_each_day(files, first):
    time = hours(first)
    titles = [f"Hour {t.hour + 1}" + "AB"[t.fold] * (t.hour == 2) for t in time]
    days = pd.Series(VALUES, [time.date, titles]).unstack()
    days = days[sorted(days, key=lambda title: int(title[5:].strip("AB")))]
    text = "Prices in EUR/MWh\n" + days.assign(Baseload=1.5).to_csv(index_label="Delivery day")
    assert_holds(files.prices(text, zone=BERLIN), time, VALUES)
