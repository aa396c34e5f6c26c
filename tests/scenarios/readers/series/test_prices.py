"""The publishers' layouts, with values of our own, over both clock changes."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scenarios.core.errors import InputError
from tests.files import assert_holds, lines

VALUES = 20.25 * np.arange(60) - 30
HOUR = pd.Timedelta(hours=1)


def comma(value):
    return f"{value:,.2f}".translate(str.maketrans(".,", ",."))


def wall(stamp):
    return stamp.tz_localize(None)


def entsoe_old(rows):
    text = lines(
        '"MTU (CET)","Day-ahead Price [EUR/MWh]","Currency","BZN|BE"',
        (f'"{t:%d.%m.%Y %H:%M} - {wall(t) + HOUR:%d.%m.%Y %H:%M}","{v}","EUR"' for t, v in rows),
    )
    return text.replace(
        '\n"30.03.2025 03', '\n"30.03.2025 02:00 - 30.03.2025 03:00","",""\n"30.03.2025 03'
    )


def entsoe_by_day(rows):
    head = "{:%d.%m.%Y},\nMTU,Day-ahead Price\n,[EUR/MWh]\n"
    return lines(
        "Day-ahead Prices,\n01.01.2025 00:00 - 01.01.2026 00:00 - CET/CEST,",
        (head.format(t) * (t.hour == 0) + f"{t:%H:%M} - {t + HOUR:%H:%M},{v}" for t, v in rows),
    )


def entsoe_new(rows):
    def spelt(t):
        return f"{t:%d/%m/%Y %H:%M:%S}" + f" ({t:%Z})" * (t.day_of_week == 6 and 0 < t.hour < 4)

    return lines(
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
        '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"',
        (f'"{spelt(t)} - {spelt(t + HOUR)}","BZN|DK1","Sequence 1","{v}","",""' for t, v in rows),
    )


def smard(rows):
    return lines(
        "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;DK1 [€/MWh] Originalauflösungen",
        (f"{t:%d.%m.%Y %H:%M};{wall(t) + HOUR:%d.%m.%Y %H:%M};-;{comma(v)}" for t, v in rows),
    )


def smard_english(rows):
    return lines(
        "Date;Start;End;Germany/Luxembourg [€/MWh] Original resolutions;DK1 [€/MWh] Original",
        (f"{t:%b %d, %Y;%I:%M %p};{t + HOUR:%I:%M %p};1.5;{v:,.2f}" for t, v in rows),
    )


def energy_charts(rows):
    return lines(
        '"A licence, and its source",,\nDate (GMT+1),Nuclear,Day Ahead Auction (DK1)\n'
        ',Power (MW),"Price (EUR/MWh, EUR/tCO2)"',
        (f"{t.isoformat(timespec='minutes')},700.125,{v}" for t, v in rows),
    )


def energinet(rows):
    return lines(
        "TimeUTC;TimeDK;PriceArea;DayAheadPriceEUR;DayAheadPriceDKK",
        (
            f"{t.tz_convert('UTC'):%Y-%m-%d %H:%M};{t:%Y-%m-%d %H:%M};{area};{comma(v + more)};1,5"
            for t, v in rows[::-1]
            for area, more in (("DK2", 7), ("DK1", 0))
        ),
    )


def nord_pool(rows):
    return lines(
        "Delivery Start (CET);Delivery End (CET);DK1 Price (EUR);SE3 Price (EUR)",
        (f"{t:%d.%m.%Y %H:%M:%S};{t + HOUR:%d.%m.%Y %H:%M:%S};{v};3" for t, v in rows),
    )


def nord_pool_old(rows):
    table = [
        ["Elspot Prices in EUR/MWh"],
        ["Data was last updated 01-11-2025"],
        ["", "Hours", "SYS", "DK1"],
        *([f"{t:%d-%m-%Y}", f"{t:%H}&nbsp;-&nbsp;{t + HOUR:%H}", "1,5", comma(v)] for t, v in rows),
    ]
    cells = ("".join(f"<td>{cell}</td>" for cell in row) for row in table)
    return f"<html><body><table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table></body></html>"


def week_end(first):
    time = pd.date_range(first, periods=len(VALUES), freq="h", tz="Europe/Berlin")
    return time, list(zip(time, VALUES, strict=True))


@pytest.mark.parametrize("first", ["2025-03-29", "2025-10-25"])
@pytest.mark.parametrize(
    ("layout", "column"),
    [
        (entsoe_old, None),
        (entsoe_by_day, None),
        (entsoe_new, None),
        (entsoe_new, "DK1"),
        (smard, "dk1"),
        (smard_english, "DK1"),
        (energy_charts, None),
        (energy_charts, "DK1"),
        (energinet, "DK1"),
        (lambda rows: energinet(rows).upper(), "DK1"),
        (nord_pool, "DK1"),
        (nord_pool_old, "DK1"),
    ],
)
def test_a_publishers_layout(files, layout, column, first):
    time, rows = week_end(first)
    assert_holds(files.prices(layout(rows), column=column), time, VALUES)
    assert not files.warnings


@pytest.mark.parametrize(
    "head", [[["Price (EUR)", None], ["SE3", "DK1"]], [["SE3", "DK1"], ["Price (EUR)"] * 2]]
)
def test_nord_pools_workbook_has_two_header_rows(files, tmp_path, head):
    (time, rows), book = week_end("2025-10-25"), openpyxl.Workbook()
    book.active.append(["Delivery Start (CET)", "Delivery End (CET)", *head[0]])
    book.active.append([None, None, *head[1]])
    for t, v in rows:
        book.active.append([f"{t:%d.%m.%Y %H:%M:%S}", f"{t + HOUR:%d.%m.%Y %H:%M:%S}", 3, v])
    book.save(tmp_path / "a.xlsx")
    assert_holds(files.prices(tmp_path / "a.xlsx", column="DK1"), time, VALUES)


def test_two_zones_or_auctions_need_a_choice(files):
    time, rows = week_end("2025-10-25")
    with pytest.raises(InputError, match=r"series\.prices\.column\. Choose from: DK1 Price"):
        files.prices(nord_pool(rows))
    with pytest.raises(InputError, match=r"a series for each PriceArea.*Choose from: DK2, DK1"):
        files.prices(energinet(rows))
    second = entsoe_new([(t, 5) for t in time]).replace("Sequence 1", "Sequence 2")
    with pytest.raises(InputError, match=r'prices\.where = \{ "Sequence" = "Sequence 1" \}'):
        files.prices(entsoe_new(rows) + second)
    found = files.prices(entsoe_new(rows) + second, where={"sequence": "sequence 1"})
    assert_holds(found, time, VALUES)


def two_hours(header, cell="12"):
    return f"time;{header}\n2021-01-01 00:00;{cell}\n2021-01-01 01:00;{cell}\n"


@pytest.mark.parametrize(
    ("header", "EUR_per_MWh"),
    [
        *((h, 120) for h in ("c€/kWh", "ct/kWh", "€ct/kWh", "Preis in Cent/kWh", "EURc/kWh")),
        *((h, 120) for h in ("price_eurocent_per_kwh", "c/kWh", "Euro-Cent pro kWh", "c EUR/kWh")),
        *((h, 12_000) for h in ("€/kWh", "price_EUR_per_kWh")),
        *((h, 12) for h in ("Price [€ / MWh]", "price_eur_mwh", "EUR/MWH", "DK1 EUR/MWh")),
    ],
)
def test_the_unit_comes_from_the_header(files, header, EUR_per_MWh):
    assert files.prices(two_hours(header)).values[0] == EUR_per_MWh
    assert ("is unlikely" in files.warnings) == (EUR_per_MWh > 1000)


@pytest.mark.parametrize("header", ["price", "price_eur", "kEUR/MWh", "EUR/100 kWh", "0.1 EUR/MWh"])
def test_an_unknown_unit_is_asked_for(files, header):
    with pytest.raises(InputError, match=r"names no known unit\. Set series\.prices\.unit"):
        files.prices(two_hours(header))


@pytest.mark.parametrize(
    ("header", "cell"),
    [("øre/kWh", "12"), ("SpotPriceDKK", "12"), ("Price;Currency", "12;GBP"), ("Price", "12 PLN")],
)
def test_another_currency_is_never_taken_for_euros(files, header, cell):
    with pytest.raises(InputError, match="but the study says EUR/MWh"):
        files.prices(two_hours(header, cell), unit="EUR/MWh")


def test_a_plain_file_needs_no_header(files):
    found = files.prices("2021-01-01 00:00,0.12\n2021-01-01 01:00,0.13\n", unit="€/MWh")
    assert list(found.values[:, 0]) == [0.12, 0.13]
    assert "Check that the unit is EUR/MWh" in files.warnings
