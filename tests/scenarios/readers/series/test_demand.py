import numpy as np
import pandas as pd
import pytest

from scenarios.core.errors import InputError
from scenarios.network.description import Node
from tests.files import assert_holds, lines, seconds

TIME = pd.date_range("2021-10-31", periods=20, freq="30min", tz="Europe/Berlin")
LOADS_KW = np.column_stack([np.arange(20) % 7 + 1, np.arange(20) % 3 + 10]) * 18.0


def wide(header, values):
    rows = (
        f"{t},{','.join(map(str, np.atleast_1d(v)))}" for t, v in zip(TIME, values, strict=True)
    )
    return lines(f"time,{header}", rows)


@pytest.mark.parametrize(
    ("header", "per_kW"),
    [
        ("MILL [kW],hill_MW", [1, 1e-3]),
        ("Mill (kWh),Hill (GJ)", [0.5, 0.0018]),
        ("Mill,Hill\n,W,MWh/h", [1e3, 1e-3]),
    ],
)
def test_each_column_has_its_own_unit(files, header, per_kW):
    assert_holds(files.demand(wide(header, LOADS_KW * per_kW)), TIME, LOADS_KW * 1e3)


def test_a_consumers_name_is_no_unit(files):
    found = files.demand(wide("Block_W,MW Foods", LOADS_KW), ("Block_W", "MW Foods"), unit="kW")
    assert_holds(found, TIME, LOADS_KW * 1e3)


@pytest.mark.parametrize("names", [("Mill", "Hill", "Shop"), ("1001", "1002", "1003")])
@pytest.mark.parametrize("by_time", [True, False])
def test_a_long_table(files, names, by_time):
    cells = [(row, n) for n in range(3) for row in range(len(TIME))]
    rows = (
        f"{names[n]};{TIME[row]:%d.%m.%Y %H:%M};{LOADS_KW[row, n % 2] / 2};kWh;61"
        for row, n in (sorted(cells) if by_time else cells)
    )
    text = lines("Meter;Time;Energy;Unit;Supply temperature", rows)
    assert_holds(files.demand(text, names[:2], zone="Europe/Berlin"), TIME, LOADS_KW * 1e3)
    assert files.warnings == f"a.csv: left out, since no consumer has that name: {names[2]}."
    with pytest.raises(InputError, match='no row has "Church" as its Meter'):
        files.demand(text, (names[0], "Church"), zone="Europe/Berlin")
    with pytest.raises(InputError, match="has a series for each Meter"):
        files.total(text, zone="Europe/Berlin")


def test_meters_may_differ_in_resolution_and_span(files):
    rows = [f"{t},Mill,4" for t in TIME] + [f"{t},Hill,4" for t in TIME[:10:2]]
    found = files.demand(lines("time,consumer,kWh", rows))
    assert_holds(found, TIME, [[8000, 4000]] * 20)
    assert found.covers(*seconds(TIME[0], TIME[10]))
    assert not found.covers(*seconds(TIME[0], TIME[11]))


def test_a_running_total_is_asked_about(files):
    totals = 5000 + np.r_[0, LOADS_KW[:-1, 0].cumsum() / 2]
    with pytest.raises(InputError, match=r"only rises.*Set load\.cumulative"):
        files.total(wide("kWh", totals))
    assert_holds(
        files.total(wide("kWh", totals), cumulative=True), TIME[:-1], LOADS_KW[:-1, 0] * 1e3
    )
    totals[12:] -= 5000
    with pytest.raises(InputError, match="no rising total from 2021-10-31 03:30"):
        files.total(wide("kWh", totals), cumulative=True)


@pytest.mark.parametrize(
    ("keys", "shares"),
    [
        ({"per": "network"}, [0.9, 0.1]),
        ({"per": "network", "share_by": "buildings"}, [0.25, 0.75]),
        ({"per": "building"}, [1, 3]),
    ],
)
def test_one_load_is_shared(files, keys, shares):
    nodes = [Node("Mill", "consumer", 1, "", 9e3), Node("Hill", "consumer", 3, "", 1e3)]
    text = wide("heat_kw", LOADS_KW[:, 0])
    assert_holds(files.demand(text, nodes, **keys), TIME, LOADS_KW[:, :1] * 1e3 * shares)
    with pytest.raises(InputError, match=r'has one load.*series\.demand\.per to "network"'):
        files.demand(text, nodes)


def test_elapsed_time_begins_with_the_studys_year(files):
    text = "Elapsed time [sec],Building heat demand [W]\n0,6000\n600,0\n1200,0\n"
    found = files.total(text, zone="Europe/Berlin", years=[2019])
    assert list(found.edges_s - seconds("2019-01-01 00:00+01:00")) == [0, 600, 1200, 1800]
    assert "is taken to begin on 2019-01-01" in files.warnings
    assert files.total(text, start="2020-10-01").edges_s[0] == seconds("2020-10-01")[0]


@pytest.mark.parametrize("header", ["heat", "heat (kWh/m2)", "heat (MWh/a)"])
def test_an_unknown_unit_is_asked_for(files, header):
    with pytest.raises(InputError, match=r"names no known unit\. Set load\.unit"):
        files.total(wide(header, LOADS_KW[:, 0]))


def test_an_unlikely_peak_is_warned_of(files):
    files.total(wide("heat", LOADS_KW[:, 0]), unit="W")
    assert "a peak of 126 W is unlikely" in files.warnings


def test_a_title_names_the_unit_but_a_figure_in_it_does_not(files):
    text = wide("heat", LOADS_KW[:, 0])
    assert_holds(files.total(f"Load 2021 in kW\n{text}"), TIME, LOADS_KW[:, 0] * 1e3)
    for figure in (f"Boiler of 5 MW\n{text}", f"{text}Total (MWh):,12\n"):
        with pytest.raises(InputError, match="names no known unit"):
            files.total(figure)


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_the_energy_between_two_meter_readings_lies_between_their_stamps(files, stamps):
    hours = pd.date_range("2021-01-01 01:00", periods=4, freq="h", tz="UTC")
    rows = [f"{hour},{total}" for hour, total in zip(hours, [100, 110, 130, 160], strict=True)]
    load = files.total(lines("time,heat (kWh)", rows), cumulative=True, stamps=stamps)
    assert_holds(load, hours[:-1], [10e3, 20e3, 30e3])
