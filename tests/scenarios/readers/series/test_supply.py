import pandas as pd

from scenarios.readers.series.keys import SupplyFile
from scenarios.readers.series.supply import read_supply_degC
from tests.files import assert_holds, lines

HOURS = pd.date_range("2021-01-01", periods=3, freq="h", tz="UTC")


def read(files, text, **keys):
    spec = SupplyFile(file="a.csv", **keys)
    return read_supply_degC(
        files.table(text), spec, key="run_in.supply", timezone="UTC", findings=files.findings
    )


def test_where_picks_the_rows_of_one_plant(files):
    north = [f"{hour},North,{70 + step}" for step, hour in enumerate(HOURS)]
    south = [f"{hour},South,{80 + step}" for step, hour in enumerate(HOURS)]
    text = lines("time,plant,supply_degC", north + south)
    assert_holds(read(files, text, where={"plant": "South"}), HOURS, [80, 81, 82])


def test_decimal_settles_a_mark_that_could_be_either(files):
    text = lines("time;supply_degC", [f"{hour};70,125" for hour in HOURS])
    assert_holds(read(files, text, decimal=","), HOURS, [70.125] * 3)
