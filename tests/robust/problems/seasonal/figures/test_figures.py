"""The values in a seasonal study's figures, against the stored tables."""

import pandas as pd
import pytest

from tests.figures import (
    assert_points,
    assert_values,
    named,
    note,
    only,
    open_stored,
    panels,
    paths,
    plain,
    recommended,
    rounded,
    rows_of,
    with_tables,
)


@pytest.fixture(scope="module")
def stored():
    return open_stored("seasonal")


def front_of(results, case=None):
    return rows_of(results, "designs", case, on_front=True).sort_values("primary_energy_share")


def assert_designs(trace, designs):
    assert_points(trace, 100 * designs["primary_energy_share"], designs["cost_EUR_per_MWh"])
    assert_values(trace.customdata, designs[["design", "co2_kg_per_MWh"]])


def test_the_front_stands_among_the_other_designs_that_meet_the_demand(stored):
    figure = stored.plot.front()
    front = front_of(stored)
    assert_designs(only(figure.data, "The front"), front)
    others = rows_of(stored, "designs", on_front=False, meets_demand=True)
    is_near = others["cost_EUR_per_MWh"] < 1.3 * front["cost_EUR_per_MWh"].max()
    assert_designs(only(figure.data, "Other designs"), others[is_near])
    tried_count = len(stored.tables["designs"])
    assert f"Of {tried_count} designs tried, {len(front)} are on the front" in note(figure)


def test_a_strategy_stands_at_its_mean_with_its_range_of_cost(stored):
    traces = stored.plot.front().data
    for strategy in stored.strategies["strategy"].unique():
        rows = rows_of(stored, "evaluations", set="test", strategy=strategy)
        primary_percent = 100 * rows["primary_energy_share"].mean()
        costs = rows["cost_EUR_per_MWh"]
        cost_range, mean = named(traces, strategy)
        assert_points(cost_range, [primary_percent] * 2, costs.quantile([0.05, 0.95]))
        assert_points(mean, [primary_percent], [costs.mean()])


def test_each_case_has_its_own_front(stored):
    tables = {
        name: pd.concat([table, table.assign(case="65-45/excess-15")], ignore_index=True)
        for name, table in stored.tables.items()
        if "case" in table
    }
    tables["designs"].loc[len(stored.tables["designs"]) :, "cost_EUR_per_MWh"] += 7
    results = with_tables(stored, **tables)
    first, second = results.plot.fronts().data
    assert [first.name, second.name] == results.cases
    for trace in (first, second):
        assert_designs(trace, front_of(results, trace.name))
    assert first.line.color != second.line.color  # by temperature level
    assert first.line.dash == second.line.dash  # by price of excess heat


@pytest.mark.parametrize(
    ("heading", "name", "suffix", "divisor"),
    [
        ("Plants, MW", "Heat pumps", ".heat_pumps_MW", 1),
        ("Plants, MW", "Geothermal", ".geothermal_MW", 1),
        ("Collectors, 1,000 m²", "Solar", ".solar_m2", 1000),
        ("Stores, 1,000 m³", "Pits", ".pits_m3", 1000),
        ("Stores, 1,000 m³", "Tanks", ".tanks_m3", 1000),
    ],
)
def test_the_sizes_along_the_front_are_summed_over_the_sites(
    stored, heading, name, suffix, divisor
):
    front = front_of(stored)
    total = sum(front[column] for column in front if column.endswith(suffix))
    marks = only(panels(stored.plot.schedules())[heading], name)
    assert_points(marks, 100 * front["primary_energy_share"], total / divisor)


def test_the_parts_of_the_cost_add_up_to_the_cost_of_heat(stored):
    *parts, totals = stored.plot.costs().data
    rows = rows_of(stored, "full_year")
    assert [plain(label) for label in totals.x] == list(rows["strategy"])
    assert_values(totals.y, rows["cost_EUR_per_MWh"])
    assert_values(sum(bars.y for bars in parts), rows["cost_EUR_per_MWh"], atol=1e-2)
    for name, column in (("Pipes", "pipes_cost_EUR"), ("Electricity", "electricity_cost_EUR")):
        assert_values(only(parts, name).y, rows[column] / rows["demand_MWh"])


def test_the_year_shows_the_recommended_designs_heat_and_stores(stored):
    heat, stores, of_front = panels(stored.plot.storage()).values()
    rows = rows_of(stored, "operation", strategy=recommended(stored))
    *sources, demand = heat
    assert_values(demand.y, rows["demand_MW"])
    assert list(pd.to_datetime(demand.x)) == list(pd.to_datetime(rows["day"]))
    for area in sources:
        assert_values(area.y, rows[f"{area.name.lower().replace(' ', '_')}_MW"])
    produced_MW = rows.filter(regex="_MW$").drop(columns="demand_MW").sum(axis=1)
    assert_values(sum(area.y for area in sources), produced_MW, atol=1e-2)

    store_columns = {"Field, pit": "Field.pits_MWh", "Hill, tank": "Hill.tanks_MWh"}
    for name, column in store_columns.items():
        if rows[column].any():
            assert_values(only(stores, name).y, rows[column])
    for strategy in ("front-01", "front-02"):
        design = rows_of(stored, "operation", strategy=strategy)
        assert_values(only(of_front, strategy).y, design[[*store_columns.values()]].sum(axis=1))


def test_each_entry_of_the_maps_menu_shows_its_strategys_pipes_and_units(stored):
    figure = stored.plot.network_map()
    positions_m = stored.tables["nodes"].set_index("name")[["x_m", "y_m"]]
    routes = [
        rounded(positions_m.loc[ends]) for ends in stored.tables["pipes"][["from", "to"]].values
    ]
    buttons = figure.layout.updatemenus[0].buttons
    assert plain(buttons[0].label) == recommended(stored)
    assert list(buttons[0].args[0]["visible"]) == [t.visible is not False for t in figure.data]

    for button in buttons:
        shown = zip(figure.data, button.args[0]["visible"], strict=True)
        *lines, labels, nodes = [t for t, visible in shown if visible and t.showlegend is False]
        design = rows_of(stored, "strategies", strategy=plain(button.label))
        sizes_dn = design.query("technology == 'pipes'")["size"].to_numpy()
        widths = {tuple(path): line.line.width for line in lines for path in paths(line)}
        for route, dn, label in zip(routes, sizes_dn, labels.hovertext, strict=True):
            assert label.endswith(f"DN {dn:.0f}" if dn else "no pipe")
            assert widths[tuple(route)] == pytest.approx(1 + 8 * dn / sizes_dn.max() if dn else 1.5)

        texts = {text.split("<br>")[0]: text.split("<br>")[1:] for text in nodes.text}
        assert_points(nodes, *positions_m.loc[list(texts)].to_numpy().T)
        units = design.query("technology != 'pipes' and size > 0")
        for place, lines_of_text in texts.items():
            drawn = [float(text.split()[-2].replace(",", "")) for text in lines_of_text]
            assert drawn == pytest.approx(list(units["size"][units["place"] == place]), rel=5e-3)
        assert set(units["place"]) <= set(texts)
