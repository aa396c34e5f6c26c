import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from robust import InputError
from robust.report.page_tables import input_files
from robust.runs.loading import load
from robust.runs.study_keys import recorded_keys
from scenarios.readers.series import DemandFile, LoadFile, PriceFile, StudySeries, WeatherFile
from scenarios.readers.series.inspection import inspect_series
from scenarios.readers.series.quantities import CO2, ColumnFile
from scenarios.readers.study_file import StudyFile
from tests.files import seconds
from tests.studies import edit, series

PRICE = "price [EUR/MWh]"


@pytest.fixture
def write(tmp_path):
    def write_file(name, start, step, columns, **options):
        table = pd.DataFrame(columns)
        table.index = pd.date_range(f"2025-01-{start}", periods=len(table), freq=step, name="time")
        (tmp_path / name).parent.mkdir(exist_ok=True)
        table.to_csv(tmp_path / name, **options)

    return write_file


@pytest.fixture
def file(tmp_path):
    return StudyFile(tmp_path / "s.toml", text='currency = "DKK"\ncurrency_per_EUR = 7.5')


@pytest.fixture
def reader(file):
    return StudySeries(file, "UTC")


def prices(reader, files):
    return reader.prices_EUR_per_MWh("prices", PriceFile(file=files))


def assert_same(found, expected):
    np.testing.assert_array_equal(found.edges_s, expected.edges_s)
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-12)
    np.testing.assert_array_equal(found.gaps_s, expected.gaps_s)


def test_each_file_is_read_on_its_own_terms_in_any_order(write, reader, file, tmp_path):
    write("a.csv", "01 00:00", "h", {PRICE: [10.0, 20.0, 30.01]})
    quarters = [225.0, 225.0, 225.15, 225.07, 300.0, 375.0]  # from 02:00 UTC
    write("b.csv", "01 03:00+01:00", "15min", {"Pris [DKK/MWh]": quarters}, sep=";", decimal=",")
    write("c.csv", "01 03:30", "15min", {"spot [ct/kWh]": [6.5, 7.5]})
    for order in permutations(["a.csv", "b.csv", "c.csv"]):
        found = prices(reader, list(order))
        assert list(np.diff(found.edges_s)) == [3600] * 2 + [900] * 8
        assert found.values[:, 0] == pytest.approx([10, 20, *np.divide(quarters, 7.5), 65, 75])
    assert not file.findings.warnings
    assert sorted(file.hashes) == ["a.csv", "b.csv", "c.csv"]


def test_the_file_with_more_digits_is_kept_and_a_partly_covered_hour_stays_whole(write, reader):
    write("a.csv", "01 00:00", "h", {PRICE: [10, 20, 30]})
    write("b.csv", "01 01:00", "h", {PRICE: [20.4, 29.6, 40.2]})
    write("c.csv", "01 03:30", "15min", {PRICE: [1.0, 2.0, 3.0, 4.0]})
    assert list(prices(reader, "?.csv").values[:, 0]) == [10, 20.4, 29.6, 40.2, 3, 4]


@pytest.mark.parametrize(
    ("step", "values", "words"),
    [
        ("h", ["20.01", "30.00"], "a.csv has 20 EUR/MWh, but b.csv has 20.01 EUR/MWh"),
        ("15min", [19.25, 20, 21, 22], "a.csv has 20 EUR/MWh, but b.csv has 20.5625 EUR/MWh over"),
    ],
)
def test_an_overlap_that_differs_names_files_time_and_values(write, reader, step, values, words):
    write("a.csv", "01 00:00", "h", {PRICE: ["10.00", "20.00", "30.00"]})
    write("b.csv", "01 01:00", step, {PRICE: values})
    with pytest.raises(InputError, match=f"^b.csv . a.csv: at 2025-01-01 01:00 UTC, {words}"):
        prices(reader, ["b.csv", "a.csv"])


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("hole", [-5, -1, 0, 2, 9])
def test_a_file_cut_in_two_reads_as_the_whole(write, reader, file, tmp_path, hole, stamps):
    random = np.random.default_rng(0)
    columns = {name: random.uniform(3, 20, 72).round(2) for name in ("co2", "outdoor_degC", "ghi")}
    columns |= {"wind": columns["co2"], "heat [kWh]": random.integers(100, 900, 72).cumsum()}
    write("whole.csv", "01 00:00", "h", columns)
    header, *rows = (tmp_path / "whole.csv").read_text().splitlines(keepends=True)
    parts = {"part1": rows[:30], "part2": rows[30 + hole :]}
    parts["whole"] = rows[:30] + rows[30 + max(hole, 0) :]
    for name, lines in parts.items():
        (tmp_path / f"{name}.csv").write_text("".join([header, *lines]))

    def read(name):
        keys = {"file": name, "stamps": stamps}
        weather = reader.weather("weather", WeatherFile(**keys), for_forecast=True)
        return [
            weather.irradiance_W_per_m2,
            weather.wind_m_per_s,
            reader.load_W("load", LoadFile(cumulative=True, **keys)),
            reader.quantity("co2", ColumnFile(**keys), CO2),
            weather.outdoor_degC,
        ]

    joined, whole = read("part*.csv"), read("whole.csv")
    if stamps == "end" and hole > 3:  # The gap of a temperature is marked an interval later.
        assert joined.pop().gaps_s == pytest.approx(whole.pop().gaps_s + 3600)
    for found, expected in zip(joined, whole, strict=True):
        assert_same(found, expected)
    assert any("part*.csv: has a gap" in text for text in file.findings.warnings) == (hole > 0)


def test_a_running_total_keeps_its_energy_across_steps_and_units(write, reader):
    write("a.csv", "01 00:00", "h", {"heat [kWh]": [1000, 1400, 2000]})
    write("b.csv", "01 03:00", "15min", {"heat [MWh]": [2.7, 2.8, 3.0]})
    load_W = reader.load_W("load", LoadFile(file=["b.csv", "a.csv"], cumulative=True))
    assert load_W.values[:, 0] == pytest.approx([400e3, 600e3, 700e3, 400e3, 800e3])


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("03:00", "falls from 2000 kWh in a.csv to 5 kWh in b.csv"),
        ("02:00", "a.csv has 2000 kWh, but b.csv has 5 kWh"),
    ],
)
def test_running_totals_that_do_not_fit_are_refused(write, reader, start, words):
    write("a.csv", "01 00:00", "h", {"heat [kWh]": [1000, 1400, 2000]})
    write("b.csv", f"01 {start}", "h", {"heat [kWh]": [5, 300, 700]})
    with pytest.raises(InputError, match=words):
        reader.load_W("load", LoadFile(file="*.csv", cumulative=True))


def test_loads_are_matched_by_name(write, reader):
    write("a.csv", "01 00:00", "h", {"Mill [kW]": [1, 2, 3], "Hill [kW]": [10, 20, 30]})
    write("b.csv", "01 02:00", "h", {"hill (W)": [30e3, 40e3], "Mill (W)": [3e3, 4e3]})
    total_W, _ = reader.summed_demand_W("demand", DemandFile(file="*.csv"))
    assert list(total_W.values[:, 0]) == [11e3, 22e3, 33e3, 44e3]
    write("c.csv", "01 04:00", "h", {"Mill [kW]": [1, 2], "Farm [kW]": [1, 2]})
    with pytest.raises(InputError, match="only one has farm, hill"):
        reader.summed_demand_W("demand", DemandFile(file="?.csv"))


def test_temperatures_agree_at_their_stamps_in_any_unit(write, reader):
    write("a.csv", "01 00:00", "h", {"outdoor [°F]": [32.0, 41.0, 50.0]})
    write("b.csv", "01 01:00", "30min", {"outdoor [°C]": [5.0, 7.5, 10.0, 12.5]})
    weather = reader.weather("weather", WeatherFile(file="*.csv"))
    assert list(weather.outdoor_degC.values[:, 0]) == [0, 5, 7.5, 10, 12.5]


@pytest.mark.parametrize("typed", ["p[1].csv", "p[1]*.csv", "q*.csv", "[p].csv"])
def test_a_name_is_taken_as_it_stands_before_it_is_a_pattern(write, reader, typed):
    for name in ("p[1].csv", "q*.csv", "p.csv"):
        write(name, "01 00:00", "h", {PRICE: [10, 20]})
    for name in ("p1.csv", "q1.csv"):
        write(name, "01 00:00", "h", {PRICE: [77, 88]})
    assert list(prices(reader, typed).values[:, 0]) == [10, 20]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ("cost-*.csv", r'series.prices.file: no file matches "cost-\*.csv"'),
        (["prices.csv", "next.csv"], 'series.prices.file: there is no file "next.csv"'),
        ([], "series.prices.file: must be a file, a pattern or a list"),
        (["prices.csv", 2025], "series.prices.file: must be a file, a pattern or a list"),
    ],
)
def test_files_that_cannot_be_found_are_named(study, files, words):
    with pytest.raises(InputError, match=words):
        load(study, {"series.prices.file": files})


def test_an_included_file_names_its_own_files_and_a_new_one_is_noticed(study):
    folder = study.with_name("data [raw]")
    folder.mkdir()
    whole = series()["prices.csv"]
    whole[:280].to_csv(folder / "p1.csv")
    whole[270:400].to_csv(folder / "p2.csv")
    keys = 'series.prices = { file = ["p[2-9].csv", "p1.csv"], origin = "assumed" }'
    (folder / "series.toml").write_text(keys)
    edit(study, "study.toml", 'prices = { file = "prices.csv" }', "")
    edit(study, "study.toml", "seed = 0", 'include = "data [raw]/series.toml"')

    loaded = load(study)
    assert list(loaded.inputs.prices_EUR_per_MWh.values) == list(whole[:400].to_numpy())
    assert "data [raw]/p[2-9].csv + data [raw]/p1.csv is assumed." in loaded.inputs.notes
    recorded = recorded_keys(pickle.loads(pickle.dumps(loaded.inputs.study)))
    assert recorded["series"]["prices"]["file"] == ["data [raw]/p[2-9].csv", "data [raw]/p1.csv"]
    whole[400:500].to_csv(folder / "p3.csv")
    assert load(study).fingerprint() != loaded.fingerprint()


def test_the_report_gives_each_file_its_origin():
    study = {"prices": {"file": ["a.csv", "b-*.csv"], "origin": "assumed"}}
    listed = input_files({"study": study, "inputs": dict.fromkeys(["a.csv", "b-1.csv", "c"], "")})
    assert [entry.origin for entry in listed] == ["assumed", "assumed", "not stated"]


def test_inspect_takes_a_pattern(write, tmp_path):
    write("a.csv", "01 00:00", "h", {PRICE: [10, 20]})
    write("b.csv", "01 02:00", "30min", {PRICE: [20, 40]})
    facts = inspect_series(tmp_path / "*.csv", "prices", {}).facts
    assert (facts["intervals"], facts["missing"], facts["mean"]) == (4, 0, 20)
    assert seconds(facts["end"]) == seconds("2025-01-01 03:00Z")
    assert facts["study"].endswith('/*.csv" }')
