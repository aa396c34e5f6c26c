import numpy as np
import pandas as pd
import pytest

from scenarios.errors import Findings, InputError
from scenarios.series import PriceFile, read_prices
from scenarios.substations import read_return_table
from scenarios.tables import read_table


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "a.csv")

    return read


def prices(table, timezone="UTC"):
    return read_prices(table, PriceFile(file="a.csv"), timezone=timezone, findings=Findings())


@pytest.mark.parametrize("seed", range(40))
def test_a_series_reads_back_from_any_dialect(table, seed):
    rng = np.random.default_rng(seed)
    time = pd.date_range("2021-10-30", periods=60, freq="h", tz="Europe/Berlin")
    values = rng.normal(0, 900, 60).round(2)
    separator = rng.choice([",", ";", "\t"])
    marks = str.maketrans(".,", ",.") if separator != "," and rng.random() < 0.6 else {}
    grouping = "," if separator != "," and rng.random() < 0.5 else ""
    spelling = rng.choice(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%Y-%m-%dT%H:%M:%S%z"])
    rows = [
        f"{stamp.strftime(spelling)}{separator} {format(value, grouping + '.2f').translate(marks)}"
        for stamp, value in zip(time, values, strict=True)
    ][:: rng.choice([1, -1])]
    head = [rng.choice(["", "Börse", "# a, comment"]), f" Time{separator}Preis [€/MWh]", ""]
    text = rng.choice(["\n", "\r\n"]).join([*head, *rows, separator])
    found = prices(table(text, rng.choice(["utf-8-sig", "utf-16", "cp1252"])), "Europe/Berlin")
    assert found.values[:, 0] == pytest.approx(values)
    assert list(found.edges_s) == [time[0].timestamp() + 3600 * hour for hour in range(61)]


def test_a_number_that_could_be_either_is_refused(table):
    with pytest.raises(InputError, match=r"line 2: b is 1\.860, which could have decimals"):
        table("a;b\nx;1.860\ny;632\n").numbers("b")
    assert list(table("a;b\nx;1.860\ny;632,5\n").numbers("b")) == [1860, 632.5]
    assert list(table("a,b\nx,1.860\ny,632\n").numbers("b")) == [1.86, 632]


def test_the_resolution_may_change(table):
    hours = ["00:00", "01:00", "02:00", "03:00", "03:15", "03:30", "03:45"]
    found = prices(table("time,ct/kWh\n" + "".join(f"2021-01-01 {h},4\n" for h in hours)))
    assert list(np.diff(found.edges_s)) == [3600] * 3 + [900] * 4
    assert (found.values == 40).all()


def test_an_hour_that_the_clocks_skip_is_refused(table):
    with pytest.raises(InputError, match=r"line 3: .* the clocks skip in Europe/Berlin"):
        prices(table("time,EUR/MWh\n2021-03-28 01:00,1\n2021-03-28 02:00,2\n"), "Europe/Berlin")


@pytest.mark.parametrize("text", ["", "time,price\n", "PK\x03\x04\x00"])
def test_what_is_no_table_is_refused(table, text):
    with pytest.raises(InputError, match=r"a\.csv: (needs a header|is not a text file)"):
        table(text)


def test_a_return_table_needs_every_load_at_every_supply(table):
    text = "supply_degC,load_kW,return_degC\n60,0,30\n60,10,36\n70,0,29\n"
    with pytest.raises(InputError, match="no row for 70 °C at 10 kW"):
        read_return_table(table(text))
    assert read_return_table(table(text + "70,10,33\n")).loc[70, 10] == 33
