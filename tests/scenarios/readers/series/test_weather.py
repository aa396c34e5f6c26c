"""The publishers' layouts, with values of our own."""

import numpy as np
import pandas as pd
import pytest

from scenarios.core.errors import InputError
from tests.files import lines, seconds

HOUR = pd.Timedelta(hours=1)
DAYS = pd.date_range("2021-01-01", periods=48, freq="h", tz="UTC")
YEAR = pd.date_range("2021-01-01", periods=8760, freq="h", tz="Etc/GMT-1")


def degC(stamp):
    """At that instant."""
    stamp = stamp.tz_convert("Etc/GMT-1")
    return stamp.day + stamp.hour / 2 - 20


def sun(stamp):
    """In the hour that starts then."""
    return 25 * stamp.tz_convert("UTC").hour


def epw(time):
    head = (
        "LOCATION,Town,,DEU,Made up,1,50.8,6.0,1.0,232\nCOMMENTS 1,\nDATA PERIODS,1,1,Data,Sunday"
    )
    return lines(
        head,
        (
            f"{1980 + t.month * 7 % 12},{t.month},{t.day},{t.hour + 1},60,?9,{degC(t + HOUR)},"
            f"1,80,97000,0,0,300,{sun(t)},7,7"
            for t in time.tz_convert("Etc/GMT-1")
        ),
    )


def reference_year(time):
    head = (
        "TRY05  Bucht, Emsland\nHH Stunde (MEZ)  {1..24}\n\nRG  IS  MM  DD  HH  N   t   B   D\n***"
    )
    return lines(
        head,
        (
            f" 5  1 {t.month:3} {t.day:3} {t.hour + 1:3}  8 {degC(t + HOUR):6} "
            f"{sun(t) * 4 // 5:5} {sun(t) // 5}"
            for t in time.tz_convert("Etc/GMT-1")
        ),
    )


def pvgis(time):
    months = "".join(f"{month},2018\n" for month in range(1, 13))
    head = f"Latitude (decimal degrees): 45.000\nmonth,year\n{months}time(UTC),T2m,G(h),Gb(n)"
    rows = (f"2018{t:%m%d:%H%M},{degC(t)},{sun(t)},1.0" for t in time)
    return lines(head, rows) + "\nT2m: 2-m air temperature (degree Celsius)\nPVGIS (c) EU, 2001\n"


def open_meteo(time):
    return lines(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "52,13,38,7200,Europe/Berlin,GMT+2\n\ntime,temperature_2m (°C)\n2021-01-01T07:15,3.0\n"
        "\ntime,temperature_2m (°F),apparent_temperature (°F),shortwave_radiation (W/m²)",
        (
            f"{t + 2 * HOUR:%Y-%m-%dT%H:%M},{degC(t) * 1.8 + 32:.1f},1.0,{sun(t - HOUR)}"
            for t in time
        ),
    )


def knmi(time):
    rows = (
        f"  260,{t:%Y%m%d},{t.hour + 1:5},{degC(t + HOUR) * 10:5.0f},   12,{sun(t) * 0.36:5.0f}"
        for t in time
    )
    return lines("# SOURCE: made up, for a test\n# STN,YYYYMMDD,   HH,    T,   TD,    Q\n#", rows)


def dwd_station(time):
    rows = (f"    3;{t:%Y%m%d%H};    3;{degC(t):6};  81.0;eor" for t in time)
    return lines("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor", rows)


def smhi(time):
    head = (
        "Stationsnamn;Stationsnummer\nTown;1\n\nTidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd\n"
        "1999-03-01 00:00:00;2026-10-01 19:20:11;3.038\n\n"
        "Datum;Tid (UTC);Lufttemperatur;Kvalitet;;Tidsutsnitt:"
    )
    return lines(
        head, (f"{t:%Y-%m-%d;%H:%M:%S};{degC(t)};G" + ";;Data" * (t == time[0]) for t in time)
    )


@pytest.mark.parametrize(
    "layout", [epw, reference_year, pvgis, open_meteo, knmi, dwd_station, smhi]
)
def test_a_publishers_layout(files, layout):
    found = files.weather(layout(DAYS), zone="Asia/Tokyo", years=[2021])
    inner = DAYS[1:-1]
    assert list(found.outdoor_degC.stamps_s) == seconds(*DAYS)
    at_stamps = found.outdoor_degC.temperature_at(np.array(seconds(*inner)))
    assert at_stamps == pytest.approx(list(map(degC, inner)))
    assert (found.irradiance_W_per_m2 is None) == (layout in (dwd_station, smhi))
    if found.irradiance_W_per_m2:
        means = found.irradiance_W_per_m2.held_means(np.array(seconds(*inner)))
        assert means[:, 0] == pytest.approx(list(map(sun, inner[:-1])))
    assert not files.warnings


def test_a_typical_year_takes_the_studys_years(files):
    found = files.weather(epw(YEAR), zone="Europe/Helsinki", years=[2024, 2023]).outdoor_degC
    assert list(found.edges_s[[0, -1]]) == seconds(
        "2023-01-01 00:00+02:00", "2025-01-01 00:00+02:00"
    )
    assert set(np.diff(found.edges_s)) == {3600}
    noons = seconds(*(f"{day} 12:00+01:00" for day in ("2023-07-09", "2024-02-29", "2024-03-01")))
    assert list(found.temperature_at(np.array(noons))) == [9 - 14, 28 - 14, 1 - 14]
    assert not files.warnings


@pytest.mark.parametrize("jumping", [True, False])
def test_any_year_can_be_a_typical_one(files, jumping):
    days = YEAR[::24]
    rows = (f"{2001 + t.month % 3 * jumping}-{t:%m-%d},{t.month}" for t in days)
    text = lines("date,temperature", rows)
    found = files.weather(text, years=[2030], typical_year=None if jumping else True)
    assert found.typical
    assert found.outdoor_degC.temperature_at(np.array(seconds("2030-06-15"))) == 6


def three_hours(header, *cells):
    return lines(f"time,{header}", (f"2021-01-01 0{n}:00,{c}" for n, c in enumerate(cells)))


@pytest.mark.parametrize(
    ("header", "cell"),
    [("outdoor_degF", 41), ("Temp (F)", 41), ("temp_f", 41), ("T [K]", 278.15), ("T (0.1 °C)", 50)],
)
def test_the_unit_comes_from_the_header(files, header, cell):
    found = files.weather(three_hours(header, cell, -999, cell))
    assert found.outdoor_degC.values[:, 0] == pytest.approx([5, 5, 5])
    assert "has a gap" in files.warnings


def test_what_is_no_temperature_in_celsius_is_not_taken_for_one(files):
    files.weather(three_hours("temp", 41, 43, 39))
    assert "If it is in °F, set series.weather.unit" in files.warnings
    assert files.weather(three_hours("temp", 41, 43), unit="degF").outdoor_degC.values[0] == 5
    for header in ("wind speed", "dew point (°C)", "price (EUR/MWh)"):
        with pytest.raises(InputError, match="does not look like the outdoor temperature"):
            files.weather(three_hours(header, 4, 5))
    with pytest.raises(InputError, match="several columns"):
        files.weather(three_hours("temp north,temp south", "4,5", "4,5"))
