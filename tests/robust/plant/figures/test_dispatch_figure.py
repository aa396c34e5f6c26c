"""The values in the figure of a dispatch, against the tables that it is drawn from."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from robust.plant.figures.dispatch import dispatch_figure, on_one_time_axis, plant_panels
from robust.report.plotting.panels import Panel
from robust.report.plotting.traces import line
from robust.report.stored_tables import StoredTables
from tests.dispatches import case_tables, edges_s, stored_cases
from tests.figures import assert_band, assert_values, named, note, only, panels, plain

FACTORS = (1, 0.7, 0.9, 1.2, 1.3)


def random_tables(edges, unit_count=3, **options):
    random = np.random.default_rng(0)
    steps = len(edges) - 1
    units = {f"unit-{number}": random.uniform(1, 9, steps) for number in range(unit_count)}
    stores = {"tank": random.uniform(-2, 2, steps)}
    lacking = {"unmet": random.uniform(0, 1, steps), "dumped": random.uniform(0, 1, steps)}
    return case_tables(edges, units, stores, first_MWh=500, **lacking, **options)


def draw(tables, currency="EUR"):
    return go.Figure(dispatch_figure(stored_cases(currency, day=tables), "day"))


def choose(figure, label):
    """Do what a choice in the menu does, and return the visible traces of the heat."""
    (button,) = [item for item in figure.layout.updatemenus[0].buttons if item.label == label]
    figure.plotly_restyle(*button.args)
    return shown_heat(figure)


def shown_heat(figure):
    return [trace for trace in panels(figure)["Heat, MW"] if trace.visible]


def by_asset(tables, column="output_MW"):
    return tables["plant_dispatch"].pivot(index="time", columns="asset", values=column)


def held(values):
    return np.r_[values, np.asarray(values)[-1]]


def times(trace):
    if trace.x is not None:
        return pd.DatetimeIndex(trace.x)
    return pd.Timestamp(trace.x0) + pd.to_timedelta(trace.dx * np.arange(len(trace.y)), unit="ms")


def legend(figure):
    return [plain(t.name) for t in figure.data if t.showlegend and t.visible is not False]


def test_the_stack_holds_each_row_and_adds_up_to_the_load():
    tables = random_tables(edges_s("2025-01-10", step_min=15))
    heat = shown_heat(draw(tables))
    output_MW = by_asset(tables)
    for name, label in {"unit-1": "unit-1", "unmet": "Unmet heat", "dumped": "Dumped heat"}.items():
        assert_values(only(heat, label).y, held(output_MW[name]))
    given, taken = named(heat, "tank")
    assert_values(given.y, held(output_MW["tank"].clip(lower=0)))
    assert_values(taken.y, held(output_MW["tank"].clip(upper=0)))

    areas = [trace for trace in heat if trace.stackgroup]
    assert_values(only(heat, "Load").y, held(output_MW.sum(axis="columns")))
    assert_values(sum(area.y for area in areas), only(heat, "Load").y)
    for area in areas:
        assert area.stackgroup == (taken if area.y.min() < 0 else given).stackgroup
    assert given.stackgroup != taken.stackgroup
    assert {trace.line.shape for trace in heat} == {"hv"}


@pytest.mark.parametrize(
    ("day", "hours", "zone"),
    [("2025-01-10", 24, None), ("2025-03-30", 23, "CET"), ("2025-10-26", 25, "CEST")],
)
def test_steps_span_the_day_and_a_level_stands_at_its_steps_end(day, hours, zone):
    tables = random_tables(edges_s(day, step_min=15))
    figure = draw(tables)
    edges = pd.date_range(day, periods=4 * hours + 1, freq="15min")
    assert list(times(only(shown_heat(figure), "Load"))) == list(edges)
    assert list(times(panels(figure)["Price of heat, EUR/MWh"][-1])) == list(edges)
    assert list(times(only(panels(figure)["Stored heat, MWh"], "tank"))) == list(edges[1:])
    assert list(pd.DatetimeIndex(figure.layout.xaxis.range)) == [edges[0], edges[-1]]
    clocks = f",<br>as if the clocks stayed at {zone}" if zone else ""
    assert figure.layout.xaxis.title.text == f"{day}, Europe/Copenhagen{clocks}"


def test_levels_and_prices_have_their_bands_in_the_studys_currency():
    tables = random_tables(edges_s("2025-01-10"), factors=FACTORS)
    prices = tables["heat_price"]
    tables["conditions"] = pd.DataFrame({"time": prices["time"], "price_EUR_per_MWh": range(24)})
    drawn = panels(draw(tables, "DKK"))
    electricity, _, level, heat_price = drawn.values()
    assert list(drawn)[::3] == ["Electricity price, DKK/MWh", "Price of heat, DKK/MWh"]
    assert_values(only(electricity, "Electricity price").y, held(range(24)))

    level_MWh = by_asset(tables, "level_MWh")["tank"]
    assert_values(only(level, "tank").y, level_MWh)
    assert_band(level, "Least to most", 0.7 * level_MWh, 1.3 * level_MWh)
    price = held(prices["heat_price_EUR_per_MWh"])
    assert_values(only(heat_price, "Price of heat").y, price)
    assert_band(heat_price, "5 to 95 %", 0.73 * price, 1.285 * price)


def test_the_menu_shows_one_unit_with_its_bands_and_then_the_stack_again():
    tables = random_tables(edges_s("2025-01-10"), factors=FACTORS)
    figure = draw(tables)
    at_first = legend(figure)
    assert len(at_first) == len(set(at_first)) == 9

    heat = choose(figure, "unit-1, with bands")
    output_MW = held(by_asset(tables)["unit-1"])
    assert len(heat) == 5
    assert_values(only(heat, "unit-1").y, output_MW)
    assert_band(heat, "Least to most", 0.7 * output_MW, 1.3 * output_MW)
    assert sorted(legend(figure)) == ["5 to 95 %", "Least to most", "tank", "unit-1"]
    choose(figure, "All, stacked")
    assert legend(figure) == at_first


def test_a_certain_plant_without_a_store_has_no_menu_and_names_its_idle_units():
    figure = draw(case_tables(edges_s("2025-01-10"), {"<b>x": 3, "spare": 0}))
    assert list(panels(figure)) == ["Heat, MW", "Price of heat, EUR/MWh"]
    assert [trace.name for trace in shown_heat(figure)] == ["&lt;b&gt;x", "Load"]
    assert not figure.layout.updatemenus
    assert "Not used with the expected inputs: spare." in note(figure)
    assert "dispatched by the compiled method" in note(figure)
    assert "store" not in note(figure)


def test_a_long_range_opens_with_the_means_of_local_days():
    tables = random_tables(edges_s("2025-10-15", days=20))
    figure = draw(tables)
    output_MW = by_asset(tables)
    heat = shown_heat(figure)
    assert_values(only(heat, "unit-0").y, held(output_MW["unit-0"].resample("D").mean()))
    _, taken = named(heat, "tank")
    assert_values(taken.y, held(output_MW["tank"].clip(upper=0).resample("D").mean()))
    hours = np.diff(times(taken)) / np.timedelta64(1, "h")
    assert list(hours) == [24] * 11 + [25] + [24] * 8
    assert_values(only(choose(figure, "All, every step"), "unit-0").y, held(output_MW["unit-0"]))


def test_twelve_units_differ_in_colour_and_keep_it_in_every_case():
    edges = edges_s("2025-01-10")
    fewer = case_tables(edges, {"new": 1, "unit-7": 2}, {"pit": 1, "tank": 1})
    stored = stored_cases(whole=random_tables(edges, 12), fewer=fewer)
    whole, option = (
        {t.name: t.fillcolor for t in shown_heat(go.Figure(dispatch_figure(stored, case)))}
        for case in ("whole", "fewer")
    )
    assert (option["unit-7"], option["tank"]) == (whole["unit-7"], whole["tank"])
    assert len(set((whole | option).values())) == len(whole | option) == 18


def test_a_problems_own_panel_stands_above_on_the_same_axis():
    stored = stored_cases(day=random_tables(edges_s("2025-01-10"), factors=FACTORS))
    own = Panel("Wind", [line(["2025-01-10T03:00"], [4.0], name="Wind")])
    figure = go.Figure(on_one_time_axis(stored, "day", [own, *plant_panels(stored, "day")]))
    assert list(panels(figure))[:2] == ["Wind", "Heat, MW"]
    assert figure.layout.yaxis.domain[0] > figure.layout.yaxis2.domain[1]
    assert {trace.xaxis for trace in figure.data} == {"x"}
    choose(figure, "tank, with bands")
    assert figure.data[0].visible is None


def test_results_without_a_dispatch_have_no_figure():
    assert dispatch_figure(StoredTables({"study": {}}, {}), "day") is None
