import re
from typing import Annotated, Any

import numpy as np
import pytest

from robust import InputError
from robust.problems.layout.schema import LayoutStudy
from robust.runs.loading import load
from scenarios.core.schema import KeysOf
from scenarios.core.validation import sections_in
from scenarios.plant.flexibility_keys import Chp
from scenarios.readers.series.quantities import ColumnFile
from scenarios.study.common import Study
from tests.stored.defaults import SCHEMAS

BASE = 'include = "base.toml"\n'
DKK = 'currency = "DKK"\ncurrency_per_EUR = 7.46\n'
PRICE = "plants.base.base_price_{}_per_MWh"
LEVEL = "uncertainty.prices.level_DKK_per_MWh"


def base_price(study):
    return study.plants["base"].base_price_EUR_per_MWh


@pytest.mark.parametrize(("code", "amount"), [("DKK", 261.1), ("EUR", 35), ("SEK", 373)])
def test_an_amount_becomes_the_very_number_in_euros(folder, code, amount):
    head = BASE + DKK + "currency_per.SEK = 0.7\n"
    assert base_price(folder.read(f"{head}{PRICE.format(code)} = {amount}")) == 35
    assert base_price(folder.read(head, {PRICE.format(code): amount})) == 35
    assert folder.file.typed_key(PRICE.format("EUR")) == PRICE.format(code)
    assert folder.file.typed_key("risk.target_EUR") == "risk.target_DKK"
    assert folder.warnings == []


def test_a_later_key_wins_in_any_currency(folder):
    folder.write("a.toml", f"{BASE}{PRICE.format('EUR')} = 20")
    text = f'include = "a.toml"\n{DKK}{PRICE.format("DKK")} = 74.6'
    assert base_price(folder.read(text)) == 10
    assert base_price(folder.read(text, {PRICE.format("EUR"): 5})) == 5


def test_a_distribution_is_converted_but_for_its_probabilities(folder):
    def level(keys):
        return folder.read(BASE + DKK, {LEVEL: keys}).uncertainty.prices.level_EUR_per_MWh

    found = level(
        {"distribution": "discrete", "values": [-7.46, 74.6], "probabilities": [0.2, 0.8]}
    )
    assert (found.values, found.probabilities) == ([-1, 10], [0.2, 0.8])
    found = level({"distribution": "triangular", "min": -7.46, "mode": 7.46, "max": 14.92})
    assert (found.min, found.mode, found.max) == (-1, 1, 2)
    found = level({"distribution": "scipy.uniform", "parameters": {"scale": 74.6}, "max": 37.3})
    assert found.to_distribution().quantile(np.array([0.2, 0.5])) == pytest.approx([1, 2.5])


def test_tables_and_lists_of_amounts_are_converted(folder):
    study = folder.read(
        f'{DKK}streets.file = "a"\nunits.gas = {{ type = "boiler", price_DKK_per_MWh = 746, '
        "capacity_MW = 1, co2_kg_per_MWh = 0 }\n"
        "pipes.investment_DKK_per_m = { 25 = 746 }\n"
        "economics.heat_price_DKK_per_MWh = 1492\nsweeps.heat_price_DKK_per_MWh = [74.6, 7460]",
        schema=LayoutStudy,
    )
    assert study.pipes.investment_EUR_per_m == {"25": 100}
    assert study.sweeps.heat_price_EUR_per_MWh == [10, 1000]


def test_only_the_products_names_are_translated(folder):
    overrides = {
        "plants.pump_DKK": {"type": "heat-pump"},
        "series.prices": {"file": "a_DKK.csv", "column": "p_DKK", "where": {"x_DKK": "y_DKK"}},
        "sensitivity": {"outcome": "saving_DKK", "series": "pump_DKK_cost_DKK"},
        "uncertainty.correlation": {"inputs": ["price_level_DKK_per_MWh"], "matrix": [[1]]},
    }
    study = folder.read(BASE + DKK, overrides)
    assert "pump_DKK" in study.plants
    assert study.series.prices.model_dump(exclude_unset=True) == overrides["series.prices"]
    assert study.sensitivity.outcome == "saving_EUR"
    assert study.sensitivity.series == "pump_DKK_cost_EUR"
    assert study.uncertainty.correlation.inputs == ["price_level_EUR_per_MWh"]


def test_a_table_that_is_validated_later_follows_its_guide(folder):
    class WithChanges(Study):
        changes: dict[str, Annotated[dict[str, Any], KeysOf(Chp)]]

    study = folder.read(DKK + "changes.a_DKK.start_cost_DKK = 746", schema=WithChanges)
    assert study.changes == {"a_DKK": {"start_cost_EUR": 100}}


def test_every_section_under_a_key_of_money_says_which_keys_are_amounts():
    sections = list(SCHEMAS.values())
    for section in sections:
        for name, field in section.model_fields.items():
            for inner in sections_in(field.annotation):
                assert "_EUR" not in name or inner.AMOUNT_KEYS or issubclass(inner, ColumnFile)
                if inner not in sections:
                    sections.append(inner)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"risk.loss_tolerance_DKK": -5}, "_DKK: must be greater than or equal to 0, not -5."),
        ({"risk.loss_tolerance_EUR": -5}, "_EUR: must be greater than or equal to 0, not -5."),
        ({"risk.targt_DKK": 5}, 'risk.targt_DKK: is not a key. Did you mean "target_DKK"?'),
        (
            {"risk.target_SEK": 5},
            "target_SEK: is in SEK, but the study is in DKK. Set currency_per.S",
        ),
        ({"risk": {"target_EUR": 5, "target_DKK": 5}}, "target_DKK: is given in EUR too."),
        ({"plants.a.type": "chp"}, "plants.a.fuel_price_DKK_per_MWh: is missing."),
        ({"plants.pump.start_cost_EUR": 1}, "start_cost_EUR need backup_price_DKK_per_MWh."),
        ({LEVEL: {"distribution": "uniform", "min": 9, "max": 2}}, "min (9) is not below max (2)"),
        ({"currency": "SEK"}, "currency_per_EUR: is missing. Give the price of one euro in SEK."),
        ({"currency": "EUR", "currency_per_EUR": 2}, "currency_per_EUR: must be 1"),
        ({"currency": "kr"}, 'currency: "kr" is no currency\'s code'),
        ({"currency_per_EUR": 0}, "currency_per_EUR: must be greater than 0, not 0."),
        ({"currency_per_DKK": 7}, "currency_per_DKK: is not a key."),
        ({"currency_per.EUR": 7}, "currency_per.EUR: is written currency_per_EUR."),
    ],
)
def test_a_mistake_is_told_as_typed(folder, overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        folder.read(BASE + DKK, overrides)


def test_a_bound_is_told_in_the_keys_currency(folder):
    with pytest.raises(InputError, match=r"DKK_per_MWh: .* or equal to 7460, not 8000\."):
        folder.read(DKK + "economics.heat_price_DKK_per_MWh = 8000", schema=LayoutStudy)


def test_an_inverted_rate_gets_a_warning(folder):
    folder.read(BASE + DKK, {"currency_per_EUR": 0.134})
    assert folder.warnings[0].startswith("study.toml, currency_per_EUR: 0.134 looks inverted.")


def test_the_rate_of_an_included_currency_is_not_the_studys(folder):
    folder.write("rate.toml", "currency_per_EUR = 7.5")
    folder.write("a.toml", f'include = "rate.toml"\ncurrency = "DKK"\n{PRICE.format("DKK")} = 75')
    includes = 'include = ["base.toml", "a.toml"]\n'
    assert base_price(folder.read(includes)) == 10
    with pytest.raises(InputError, match=r"(?s)EUR: is missing.*\na.toml, plants.*: is in DKK"):
        folder.read(includes + 'currency = "SEK"')
    rates = 'currency = "SEK"\ncurrency_per_EUR = 10\ncurrency_per.DKK = 1.6'
    assert base_price(folder.read(includes + rates)) == 12


def test_a_table_of_members_may_be_in_the_studys_currency(study):
    table = study.with_name("members.csv")
    table.write_text("set,price_level_DKK_per_MWh\ntraining,261.1\ntest,-7.46\n")
    overrides = {"currency": "DKK", "currency_per_EUR": 7.46, "ensemble.table": table.name}
    overrides[LEVEL] = {"distribution": "normal", "sd": 30}
    assert list(load(study, overrides).own_members["price_level_EUR_per_MWh"]) == [35, -1]
    table.write_text(table.read_text().replace("DKK", "SEK"))
    with pytest.raises(InputError, match="is in SEK, but the study is in DKK"):
        load(study, overrides)
