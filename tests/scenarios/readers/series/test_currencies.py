"""Price files in other currencies than the euro, and prices that a key takes from a file."""

import re

import pytest

from scenarios.core.currency import Currency
from scenarios.core.errors import InputError
from scenarios.readers.series import StudySeries
from scenarios.readers.series.inspection import inspect_series
from scenarios.readers.series.quantities import ColumnFile
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import Study
from tests.files import seconds

DKK = Currency("DKK", 7.46, {"SEK": 0.7})


def two_hours(header, cell):
    return f"time;{header}\n2021-01-01 00:00;{cell}\n2021-01-01 01:00;{cell}\n"


@pytest.mark.parametrize(
    ("code", "factor", "headers"),
    [
        ("DKK", 1, ["DKK/MWh", "price_dkk_per_mwh", "DK1 DKK/MWh", "Price per MWh (DKK)"]),
        ("DKK", 10, ["DKK øre/kWh", "Pris i øre pr. kWh (DKK)"]),
        ("SEK", 10, ["öre/kWh"]),
        ("NOK", 1000, ["NOK/kWh", "Pris [kr/kWh] NOK"]),
        ("PLN", 1, ["zł/MWh", "RCE [PLN/MWh]"]),
        ("PLN", 10, ["gr/kWh", "grosz/kWh"]),
        ("CZK", 1, ["Kč/MWh"]),
        ("CZK", 10, ["haléř/kWh", "hal./kWh"]),
        ("CHF", 10, ["Rp./kWh", "Rappen pro kWh"]),
        ("CHF", 1000, ["Fr./kWh"]),
        ("GBP", 1, ["£/MWh"]),
        ("GBP", 10, ["p/kWh", "pence per kWh", "GBp/kWh"]),
        ("USD", 1, ["$/MWh", "US$/MWh"]),
        ("USD", 10, ["US cents/kWh", "USD ¢/kWh", "USc/kWh", "ct/kWh (USD)"]),
        ("TRY", 1, ["TRY/MWh"]),
        ("EUR", 1, ["GR EUR/MWh", "FR €/MWh"]),
        ("EUR", 10, ["cents/kWh", "¢/kWh"]),
        ("kr", 10, ["øre/kWh"]),
    ],
)
def test_inspect_gives_the_mean_per_MWh_in_the_files_currency(files, code, factor, headers):
    for header in headers:
        facts = inspect_series(files.write(two_hours(header, 12)), "prices", {}).facts
        assert (facts["mean"], facts["mean_unit"]) == (12 * factor, f"{code}/MWh"), header
        plain = files.write(two_hours("price", 12))
        again = inspect_series(plain, "prices", {"unit": facts["unit"]}).facts
        assert (again["mean"], again["mean_unit"]) == (facts["mean"], facts["mean_unit"]), header


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (two_hours("DKK/MWh", 261.1), {}),
        (two_hours("kr/kWh", 0.2611), {}),
        (two_hours("øre/kWh", 26.11), {}),
        (two_hours("EUR/MWh", 35), {}),
        (two_hours("öre/kWh", 37.3), {}),
        (two_hours("kr/MWh", 373), {"unit": "SEK/MWh"}),
        (two_hours("Price [Currency/MWh];Currency", "373;SEK"), {}),
        (two_hours("price", 261.1), {"unit": "DKK/MWh"}),
        ("Prices in SEK/MWh\n" + two_hours("price", 373), {}),
        ("Prices in SEK\n" + two_hours("kr/MWh", 373), {}),
        (two_hours("Spot EUR/MWh;Spot DKK/MWh;Spot SEK/MWh", "1;261.1;2"), {}),
        (two_hours("Spot SEK/MWh;Spot EUR/MWh;Tariff DKK/MWh", "1;35;2"), {}),
    ],
)
def test_prices_become_the_very_numbers_in_euros(files, text, keys):
    assert files.prices(text, DKK, **keys).values.tolist() == [[35], [35]]
    assert files.warnings == ""


@pytest.mark.parametrize(("cell", "unit"), [(261.1, "DKK/MWh"), (0.2611, "DKK/kWh")])
def test_the_size_of_prices_tells_an_energy_that_is_not_named(files, cell, unit):
    assert files.prices(two_hours("spot_price_dkk", cell), DKK).values[0] == 35
    assert f"is taken to be in {unit} by the size" in files.warnings


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (two_hours("NOK/MWh", 300), {}, "is in NOK, but the study is in DKK. Set currency_per.NOK"),
        (two_hours("NO1 øre/kWh", 30), {}, "which may be DKK or NOK"),
        (two_hours("SEK/MWh", 300), {"unit": "DKK/MWh"}, "says SEK/MWh, but the study says DKK"),
        ("In SEK/MWh\n" + two_hours("a", 300), {"unit": "DKK/MWh"}, "a note says SEK/MWh, but"),
        (two_hours("EUR/MWh;Currency", "30;GBP"), {}, "in both EUR and GBP"),
        (two_hours("price_dkk", 20), {}, "names no known unit"),
        (two_hours("DKK/GJ", 300), {}, "names no known unit"),
        (two_hours("k€/MWh", 300), {}, "names no known unit"),
        (two_hours("1000 DKK/MWh", 300), {}, "names no known unit"),
    ],
)
def test_a_doubtful_currency_is_refused(files, text, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        files.prices(text, DKK, **keys)


def test_a_load_is_no_price_for_a_name_that_looks_like_a_currency(files):
    for header in ("sek_kWh", "Euro Hotel [kWh]", "KR [kWh]"):
        assert files.total(two_hours(header, 2)).values[0] == 2000


def test_warnings_are_in_the_files_currency(files):
    files.prices(two_hours("DKK/MWh", 3000), DKK)
    assert files.warnings == ""
    files.prices(two_hours("DKK/MWh", 3), DKK)
    assert "a mean of 3 DKK/MWh is unlikely" in files.warnings


class PricedStudy(Study):
    price_EUR_per_MWh: ColumnFile | None = None
    price_EUR_per_t: ColumnFile | None = None


def money(files, text, code="DKK", per="MWh", **keys):
    path = files.write(text)
    overrides = {"currency": "DKK", "currency_per_EUR": 7.46}
    overrides[f"price_{code}_per_{per}"] = {"file": path.name, **keys}
    file = StudyFile(path.with_name("study.toml"), overrides, text="")
    key = f"price_EUR_per_{per}"
    with file.mistakes_as_typed():
        spec = getattr(file.validate(PricedStudy), key)
        return StudySeries(file, "Europe/Copenhagen").money(key, spec, per)


@pytest.mark.parametrize(
    ("header", "cell", "keys"),
    [
        ("gas", 261.1, {}),
        ("gas", 35, {"code": "EUR"}),
        ("gas EUR", 35, {}),
        ("gas per kWh", 0.2611, {}),
        ("ct/kWh", 3.5, {}),
        ("kr/MWh", 261.1, {"code": "EUR"}),
        ("gas_EUR;gas_DKK", "1;261.1", {}),
        ("gas [DKK/m3]", 26.11, {"scale": 10}),
        ("gas [DKK/MWh];EUA [EUR/tCO2]", "1;35", {"per": "t"}),
        ("CO2 [DKK/kg]", 0.2611, {"per": "t"}),
    ],
)
def test_a_keys_column_is_in_the_headers_unit_or_else_the_keys(files, header, cell, keys):
    assert money(files, two_hours(header, cell), **keys).values.tolist() == [[35], [35]]


@pytest.mark.parametrize(
    ("header", "keys", "message"),
    [
        ("DKK/t", {}, "Set price_DKK_per_MWh.scale to the factor"),
        ("EUR/m3", {"scale": 90}, "cannot convert a currency"),
        ("DKK/kWh", {"scale": 2}, "needs no price_DKK_per_MWh.scale"),
        ("gas DKK/MWh;oil EUR/MWh", {}, "has several columns"),
        ("NOK/MWh", {}, "is in NOK"),
    ],
)
def test_a_keys_column_in_a_doubtful_unit_is_refused(files, header, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        money(files, two_hours(header, ";".join("7" * len(header.split(";")))), **keys)


@pytest.mark.parametrize("day", ["-01", ""])
def test_monthly_prices_hold_for_their_months(files, day):
    found = money(files, f"month,gas\n2025-01{day},74.6\n2025-02{day},-7.46\n2025-03{day},0\n")
    assert found.values.tolist() == [[10], [-1], [0]]
    assert list(found.edges_s[[0, -1]]) == seconds("2024-12-31 23:00Z", "2025-03-31 22:00Z")
