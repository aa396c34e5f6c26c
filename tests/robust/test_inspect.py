import json

import pytest
from typer.testing import CliRunner

from robust import InputError, cli
from robust.runs.loading import load
from tests.studies import edit, series


def inspect(*arguments):
    done = CliRunner().invoke(cli.app, ["inspect", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0
    return json.loads(done.stdout) if "--json" in arguments else done.stdout


@pytest.mark.parametrize(
    ("file", "options", "intervals", "missing", "mean"),
    [
        ("prices/entsoe_old_BE_2019.csv", "prices", 8760, 0, 39.3490),
        ("prices/entsoe_gui_FI_2024.csv", "prices", 8784, 0, 45.5703),
        ("prices/smard_2024_hourly.csv", "prices --column Belgien", 8784, 0, 70.3210),
        ("prices/energycharts_SI_2025.csv", "prices", 11_259, 96, 103.0142),
        ("prices/eds_elspotprices_DK2_2019-2022.csv", "prices", 33_311, 0, 86.6321),
        ("weather/DEU_Aachen_TMYx.epw", "weather", 8760, 0, 9.7395),
        ("weather/TRY2015_507931060546_Jahr.dat", "weather", 8760, 0, 10.4465),
        ("weather/pvgis_tmy_45N_8E.csv", "weather", 8760, 0, 13.5641),
        ("billund/heat.csv", "demand", 11_539, 0, 14.3596),
        ("billund/prices.csv", "prices", 15_390, 0, 81.1082),
        ("billund/weather.csv", "weather", 8760, 9, 9.3512),
    ],
)
def test_a_real_file(reference_data, file, options, intervals, missing, mean):
    facts = inspect(reference_data / file, "--json", "--as", *options.split())
    assert (facts["intervals"], facts["missing"]) == (intervals, missing)
    assert facts["mean"] == pytest.approx(mean, abs=5.1e-5)


def test_the_mean_is_of_what_the_file_holds_weighted_by_time(tmp_path):
    cells = {"00:00": 1, "01:00": 1, "02:00": "", "03:00": 4, "03:15": 4, "03:45": 4, "04:00": 4}
    cells |= {"04:15": 4, "04:30": 4, "04:45": ""}
    rows = "".join(f"2021-07-01 {clock},{cell}\n" for clock, cell in cells.items())
    (path := tmp_path / "a.csv").write_text(f"time,price\n{rows}")
    facts = inspect(path, "--as=prices", "--unit=ct/kWh", "--timezone=Europe/Oslo", "--json")
    assert facts.pop("study").endswith('a.csv", timezone = "Europe/Oslo", unit = "ct/kWh" }')
    assert facts == {
        "intervals": 11,
        "missing": 3,
        "start": "2021-06-30T22:00:00Z",
        "end": "2021-07-01T03:00:00Z",
        "unit": "ct/kWh",
        "column": "price",
        "mean": pytest.approx((2 * 10 + 1.5 * 40) / 3.5),
        "mean_unit": "EUR/MWh",
    }


@pytest.mark.parametrize("layout", ["wide", "long", "total"])
def test_the_line_can_be_pasted_into_a_study(study, layout):
    wide = series()["demand.csv"]["2021-01-10":"2021-01-14"]
    tables = {
        "wide": wide.assign(Total=wide.sum(axis=1)),
        "long": wide.melt(var_name="meter", value_name="heat", ignore_index=False),
        "total": wide.sum(axis=1).to_frame("heat").assign(return_temp=40),
    }
    tables[layout].to_csv(path := study.with_name("meters.csv"))
    options = (path, "--as", "demand", "--unit", "kW", "--set", "stamps=end")
    assert inspect(*options, "--json")["mean"] == pytest.approx(wide.sum(axis=1).mean() / 1e3)
    line = inspect(*options).splitlines()[-1]
    edit(study, "study.toml", 'demand = { file = "demand.csv", unit = "kW" }', line)
    demand = load(study).inputs.demand_W["demand"]
    assert demand.values == pytest.approx(1e3 * wide[["Church", "Hill", "Mill"]].to_numpy())
    assert demand.edges_s[1] == wide.index[0].timestamp()


def test_a_message_names_the_option(study):
    with pytest.raises(InputError, match=r"names no known unit\. Set --unit\."):
        inspect(study.with_name("demand.csv"), "--as", "demand")
    with pytest.raises(InputError, match=r'stamp: is not a key\. Did you mean "stamps"'):
        inspect(study.with_name("prices.csv"), "--as", "prices", "--set", "stamp=end")


def test_a_network(study):
    facts = inspect(study.with_name("pipes.csv"), "--as", "network", "--json")
    assert (facts["consumers"], facts["pipes"], facts["length_m"]) == (3, 4, 6000)
    with pytest.raises(InputError, match="takes no unit"):
        inspect(study.with_name("pipes.csv"), "--as", "network", "--unit", "m")


def test_every_column_is_summed_or_named_as_unused(tmp_path):
    rows = "".join(f"2021-01-01 0{hour}:00,100,200,400,70\n" for hour in range(3))
    (path := tmp_path / "a.csv").write_text(f"time,Consumer 1,Temple [kW],Sunflower,flow\n{rows}")
    text = inspect(path, "--as", "demand", "--unit", "kW")
    assert "Mean       0.7 MW" in text
    assert "Not used   flow\n" in text
