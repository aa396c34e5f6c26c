import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scenarios.core.errors import InputError
from scenarios.readers.networks.return_table import read_return_table
from scenarios.readers.tables import files as table_files
from tests.files import assert_holds

SPELLINGS = [
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y/%m/%d %H:%M:%S.000",
    "%Y%m%d%H%M",
    "%d.%m.%Y %H:%M",
    "%d.%m.%y %H.%M",
    "%d/%m/%Y %H:%M",
    "%d-%m-%y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M",
    "%b %d, %Y %I:%M:%S %p",
    "%A, %d %B %Y %H:%M %Z",
    "%d.%m.%Y|%H:%M",
]
TITLES = [[], [["Börse"]], [["# a, comment"]], [["Exported:", "2024-05-01"], ["Meter:", "17"], []]]
FOOTERS = [[], [[""] * 3], [[], ["Source: an exchange"]], [["Total", "12"]]]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


@pytest.mark.parametrize("seed", range(60))
def test_a_series_reads_back_from_any_dialect(files, seed):
    rng = np.random.default_rng(seed)
    first, step = pick(rng, ["2021-10-30", "2021-03-27", "2024-02-03"]), pick(rng, ["h", "30min"])
    time = pd.date_range(first, periods=100, freq=step, tz="Europe/Berlin")
    values = rng.normal(0, 900, len(time)).round(2)
    separator, spelling = pick(rng, ",;\t|"), pick(rng, SPELLINGS)
    decimal, thousands = pick(
        rng, [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]
    )
    marks, at_end = str.maketrans({".": decimal, ",": thousands}), rng.random() < 0.3
    stamps = time + int(at_end) * (time[1] - time[0])
    rows = [
        [*stamp.strftime(spelling).split("|"), f"{value:,.2f}".translate(marks)]
        for stamp, value in zip(stamps, values, strict=True)
    ][:: pick(rng, [1, -1])]
    header = ["Datum", "Zeit"] if "|" in spelling else [pick(rng, [" Time", "TIMESTAMP", "when"])]
    head = pick(
        rng, [[[*header, "Preis [€/MWh]"]], [[*header, "Preis"], [*[""] * len(header), "EUR/MWh"]]]
    )
    text = pick(rng, ["\n", "\r\n", "\r"]).join(
        separator.join(
            f'"{cell}"' if separator in cell and cell[0] != "#" else cell for cell in row
        )
        for row in [*pick(rng, TITLES), *head, *pick(rng, [[], [[]]]), *rows, *pick(rng, FOOTERS)]
    )
    path = files.write(text, pick(rng, ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    found = files.prices(path, zone="Europe/Berlin", stamps="end" if at_end else None)
    assert_holds(found, time, values)


def test_a_number_that_could_be_either_is_refused(files):
    with pytest.raises(InputError, match=r"line 2: b is 1\.860, which could have decimals"):
        files.table("a;b\nx;1.860\ny;632\n").numbers("b")
    assert list(files.table("a;b\nx;1.860\ny;632,5\n").numbers("b")) == [1860, 632.5]
    assert list(files.table("a;b;c\nx;1.860;0,5\ny;632;1\n").numbers("b")) == [1860, 632]
    assert list(files.table("a,b\nx,1.860\ny,632\n").numbers("b")) == [1.86, 632]


def test_the_study_can_name_the_decimal_mark(files):
    text = "time;kW\n2021-01-01 00:00;1.860\n2021-01-01 01:00;632\n"
    with pytest.raises(InputError, match=r"Set load\.decimal"):
        files.total(text)
    assert files.total(text, decimal=",").values[0] == 1_860_000
    assert files.total(text, decimal=".").values[0] == 1860


def test_names_that_look_like_numbers_do_not_decide_the_decimal_mark(files):
    text = "from;to;length_m;dn\n1.0;1.1;1.860;50\n1.1;2.0;632;50\n"
    with pytest.raises(InputError, match="could have decimals or thousands"):
        files.table(text).numbers("length_m")
    assert list(files.table(text.replace("632", "632,5")).numbers("length_m")) == [1860, 632.5]


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nnode;dn\nA;50\nB;80\n",
        '"node,dn"\n"A,50"\n"B,80"\n',
        "# node,dn\nA,50\nB,80\n",
        "node   dn\nA      50\nB      80\n",
        "Sizes,as built\n\nnode,dn\n,[mm]\nA,50\nnode,dn\nB,80\nTotal,130\n",
        "node,dn,note,note\nA,50,x,\nB,80,,y\n\nMeasured in May\n",
        '\u200bnode,dn,note\nA,50,"two\nlines"\nB,80\xa0,\n\x1a',
    ],
)
def test_what_surrounds_a_table_is_passed_over(files, text):
    table = files.table(text)
    assert (list(table.text("node")), list(table.numbers("dn"))) == (["A", "B"], [50, 80])


@pytest.mark.parametrize("row", [0, 1, 4])
@pytest.mark.parametrize("cells", ["yesterday,4", "2021-01-01 09:00,four", "2021-13-01 09:00,4"])
def test_a_mistyped_row_is_never_taken_for_a_title_or_a_legend(files, row, cells):
    rows = [f"2021-01-01 0{hour}:00,4" for hour in range(5)]
    rows[row] = cells
    with pytest.raises(InputError, match=f"line {row + 2}: "):
        files.prices("\n".join(["time,ct/kWh", *rows]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a header"),
        ("time,price\n", "needs a header"),
        ("a\n1\n2\n", "needs a header"),
        ("PK\x03\x04\x00", "is a damaged workbook"),
        ("PAR1\x00", "is a damaged Parquet file"),
        ("a,b\n\x00\x01\x02,3", "is not a text file"),
        ('{"hourly": {}}', "is JSON"),
        ("<html><p>Not found</p></html>", "is a web page"),
        ('a,b\n1,"2\n3,4\n5,6\n', "line 2: is too long for a cell, or opens a quote"),
        ("a,b\nx,1,5\ny,2,5\n", "If its commas are decimal marks"),
        ("a,b,B\nx,1,2\n", '"b" heads two columns'),
    ],
)
def test_what_is_no_table_is_refused(files, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        files.table(text).numbers("b")


def test_an_archive_is_named_as_one(files):
    with zipfile.ZipFile(files.path, "w") as archive:
        archive.writestr("a.csv", "a,b\n1,2\n")
    with pytest.raises(InputError, match="is an archive"):
        files.table(files.path)


def test_a_file_past_a_limit_is_refused(files, monkeypatch):
    with files.path.open("wb") as file:
        file.truncate(table_files.MAX_BYTES + 10**6)
    with pytest.raises(InputError, match="has 251 MB, and the limit is 250 MB"):
        files.table(files.path)
    monkeypatch.setattr(table_files, "MAX_CELLS", 9)
    with pytest.raises(InputError, match="more than the limit of 9 cells"):
        files.table("a,b\n" + "1,2\n" * 4)


def test_a_workbook_gives_its_cells_as_they_are(files, tmp_path):
    time = pd.date_range("2021-01-01", periods=3, freq="h")
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first"])
    page = book.create_sheet("DK1")
    for row in (["Prices"], [], ["Time", "EUR/MWh"]):
        page.append(row)
    for stamp, value in zip(time, [1.861, 2, -3.125], strict=True):
        page.append([stamp.to_pydatetime() - datetime.timedelta(milliseconds=3), value])
    book.save(path := tmp_path / "a.xlsx")
    assert_holds(files.prices(path), time, [1.861, 2, -3.125])

    book.copy_worksheet(page).title = "DK2"
    book["DK2"]["B5"] = "two"
    book.save(path)
    with pytest.raises(InputError, match=r'several sheets. Name one, as in "a\.xlsx#DK1"'):
        files.prices(path)
    with pytest.raises(InputError, match=r'a\.xlsx#dk2, row 5: EUR/MWh is "two"'):
        files.prices(tmp_path / "a.xlsx#dk2")


@pytest.mark.parametrize("name", ["time", None])
def test_parquet_keeps_its_index_and_zone(files, tmp_path, name):
    time = pd.date_range("2021-10-31", periods=5, freq="h", tz="Europe/Berlin", name=name)
    frame = pd.DataFrame({"price_EUR_per_MWh": [1.861, 2, np.nan, 4, 5]}, time)
    frame.to_parquet(tmp_path / "a.parquet")
    assert_holds(files.prices(tmp_path / "a.parquet"), time, [1.861, 2, 3, 4, 5])


def test_a_return_table_needs_every_load_at_every_supply(files):
    text = "supply_degC,load_kW,return_degC\n60,0,30\n60,10,36\n70,0,29\n"
    with pytest.raises(InputError, match="no row for 70 °C at 10 kW"):
        read_return_table(files.table(text))
    assert read_return_table(files.table(text + "70,10,33\n")).loc[70, 10] == 33


def test_a_stray_windows_letter_spoils_no_other(files):
    files.path.write_bytes("node,dn\nMühle,1\nHöhe,2\n".encode() + "Café,3\n".encode("cp1252"))
    assert list(files.table(files.path).text("node")) == ["Mühle", "Höhe", "Café"]


def test_a_header_may_be_written_as_words(files):
    table = files.table("Supply Deg C,Return deg C,1 1\n60,30,1\n")
    assert read_return_table(table).loc[60, 0] == 30
    assert table.find("11") is None


@pytest.mark.parametrize("seed", range(30))
def test_a_damaged_cell_is_named_or_changes_no_other_row(files, seed):
    rng = np.random.default_rng(seed)
    time = pd.date_range("2021-01-13", periods=12, freq="h", tz="UTC")
    rows = [[f"{stamp:%d.%m.%Y %H:%M}", f"{n + 10},5"] for n, stamp in enumerate(time)]
    row = rng.integers(len(rows))
    junk = ["", "-", '"', "1e999", "24:00", "31.02.2021", "x", "#", ";", "1.5", "12 €", "[", "Z"]
    rows[row][rng.integers(2)] = pick(rng, junk)
    message = ""
    try:
        found = files.prices("\n".join(["time;EUR/MWh", *map(";".join, rows)]))
    except InputError as error:
        message = str(error)
    if message:
        assert f"line {row + 2}:" in message
    else:
        others = np.delete(np.arange(len(time)), row)
        places = np.searchsorted(found.stamps_s, [time[n].timestamp() for n in others])
        assert list(found.values[places, 0]) == list(others + 10.5)
