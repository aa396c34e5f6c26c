"""The figures and the advice of a flexibility study with `[assets]`, against its tables."""

import numpy as np
import pandas as pd
import pytest

import robust
from robust.problems.flexibility.figures.wording import what_to_do
from robust.report.formatting import money
from robust.runs.results import with_figures
from scenarios.core.errors import InputError
from tests.figures import (
    assert_boxes,
    assert_values,
    by_member,
    note,
    only,
    open_stored,
    panels,
    recommended,
    rows_of,
)
from tests.studies import STUDY, write_study

PLANT = """
[fuels]
gas = { price_DKK_per_MWh = 400, co2_kg_per_MWh = 200 }

[assets]
pump = { type = "heat-pump", capacity_MW = 4, carnot_efficiency = 0.5 }
gas = { type = "boiler", fuel = "gas", capacity_MW = 9, efficiency = 0.9 }
tank = { type = "store", capacity_MWh = 4, level_MWh = 2, loss_per_h = 0 }

[options]
no-gas = { remove = ["gas"] }

[uncertainty]
demand_noise = { sd = 0.05 }

[ensemble]
members = 2
test_members = 4

[strategies]
use = ["nominal"]
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("whole-plant"))
    network_and_day, _ = STUDY.split("[plants]")
    study.write_text(f'currency = "DKK"\ncurrency_per_EUR = 7.46\n{network_and_day}{PLANT}')
    with pytest.warns(UserWarning, match="cold/no-gas: even the expected demand is not met"):
        return robust.run(study, out=study.parent / "results", jobs=1)


def means_beside(figure):
    return [annotation.text for annotation in figure.layout.annotations[:-1]]


@pytest.mark.slow
def test_the_dispatch_stands_under_the_supply_temperature(results):
    figure = results.plot.operation("cold/plant")
    drawn = panels(figure)
    assert list(drawn)[1:5] == [
        "Supply temperature, °C",
        "Heat, MW",
        "Stored heat, MWh",
        "Price of heat, DKK/MWh",
    ]
    stack = [trace for trace in drawn["Heat, MW"] if trace.visible]
    gas = rows_of(results, "plant_dispatch", asset="gas")
    assert_values(only(stack, "gas").y[:-1], gas["output_MW"])
    price = only(drawn["Price of heat, DKK/MWh"], "Price of heat")
    assert_values(price.y[:-1], rows_of(results, "heat_price")["heat_price_DKK_per_MWh"])
    assert price.y.max() == pytest.approx(400 / 0.9)
    # The network's own table gives the load at the knots, and the stack gives it between them.
    load_MWh = np.trapezoid(rows_of(results, "operation")["load_MW"], dx=0.25)
    assert only(stack, "Load").y[:-1].sum() / 4 == pytest.approx(load_MWh, rel=1e-4)
    assert "dispatched by the compiled method" in note(figure)


@pytest.mark.slow
def test_the_totals_are_those_of_the_members(results):
    cost = by_member(results, "cost_DKK")
    figure = results.plot.total_cost("cold/plant")
    assert_boxes(figure, cost)
    assert figure.layout.xaxis.title.text == "Cost, DKK"
    assert means_beside(figure) == [money(mean) for mean in cost.mean()]
    assert_boxes(results.plot.total_co2("cold/plant"), by_member(results, "co2_t"))
    with pytest.raises(InputError, match="nothing for it to show"):
        results.plot.total_co2("cold/no-gas")


@pytest.mark.slow
def test_options_are_compared_member_by_member_with_their_run_out(results):
    cost = pd.DataFrame(
        {
            case: by_member(results, "cost_with_run_out_DKK", case)[recommended(results, case)]
            for case in results.cases
        }
    )
    figure = results.plot.options()
    assert_boxes(figure, cost.sub(cost["cold/plant"], axis="index"))
    assert means_beside(figure) == [money(mean) for mean in cost.mean()]

    whole = by_member(results, "cost_with_run_out_DKK")
    saving = by_member(results, "saving_DKK")["nominal"]
    assert_values(whole["reference"] - whole["nominal"], saving, atol=1e-6)
    # The run-out is one more day, which is much like the first.
    day = by_member(results, "cost_DKK")
    assert_values(whole["reference"] / day["reference"], [2] * 4, atol=0.2)


@pytest.mark.slow
def test_the_advice_tells_of_the_heat_that_the_plant_lacks(results):
    stored = with_figures(results.manifest, results.tables)
    unmet_MWh = rows_of(results, "plant_dispatch", "cold/no-gas", asset="unmet")["output_MW"] / 4
    shortfall = f"falls short of the load by {unmet_MWh.sum():.3g} MWh"
    assert shortfall in what_to_do(stored, "cold/no-gas")
    assert "falls short" not in what_to_do(stored, "cold/plant")


def test_a_study_of_plants_has_no_totals_and_no_options():
    stored = open_stored("flexibility")
    for draw in (stored.plot.total_cost, stored.plot.total_co2, stored.plot.options):
        with pytest.raises(InputError, match="nothing for it to show"):
            draw("cold/pump")
