"""The values in a layout study's figures, against the stored tables."""

import numpy as np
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
    return open_stored("layout")


def origin_m(results):
    return results.tables["street_points"][["x_m", "y_m"]].min()


def positions_m(results, rows):
    return (rows[["x_m", "y_m"]] - origin_m(results)).to_numpy()


def street_paths(results, streets):
    points = results.tables["street_points"]
    return [rounded(positions_m(results, points[points["street"] == name])) for name in streets]


def test_the_map_has_each_pipe_on_its_street_under_its_size(stored):
    traces = stored.plot.network_map("base").data
    pipes = rows_of(stored, "schedule", part="pipe")
    by_size = [trace for trace in traces if plain(trace.name).startswith("DN")]
    assert sorted(paths(*by_size)) == sorted(street_paths(stored, pipes["name"]))
    for trace in by_size:
        sizes = [float(word) for word in trace.name.split() if word.isdigit()]
        streets = pipes["name"][pipes["dn"].between(sizes[0], sizes[-1])]
        assert paths(trace) == street_paths(stored, streets)
    usable = stored.tables["streets"].query("usable")["street"]
    assert paths(only(traces, "No pipe")) == street_paths(stored, usable)

    labels = traces[-2]
    middles_m = [np.mean(path, axis=0) for path in street_paths(stored, pipes["name"])]
    assert_values(np.column_stack([labels.x, labels.y]), middles_m, atol=1e-3)
    last = pipes.iloc[-1]
    assert labels.hovertext[-1] == f"{last['name']}: DN {last['dn']:g}, {last['length_m']:.0f} m"


@pytest.mark.parametrize("case", ["base", "without-Greenhouse"])
def test_the_map_marks_the_buildings_and_sites_that_are_used(stored, case):
    traces = stored.plot.network_map(case).data
    design = rows_of(stored, "schedule", case)
    buildings = stored.tables["buildings"]
    served = buildings[buildings["street"].isin(design["name"])]
    assert_points(only(traces, "On the network"), *positions_m(stored, served).T)
    sites = only(traces, "Site")
    assert_points(sites, *positions_m(stored, stored.tables["sites"]).T)
    symbols = dict(zip(sites.text, sites.marker.symbol, strict=True))
    assert {site for site in symbols if symbols[site] == "square"} == set(design["site"].dropna())


def test_a_street_is_drawn_by_the_share_of_members_that_build_it(stored):
    use = rows_of(stored, "street_use")[:6].assign(built_share=[1, 0.95, 0.75, 0.25, 0.1, 0])
    figure = with_tables(stored, street_use=use).plot.street_use("base")
    streets = list(use["street"])
    for name, expected in {
        "95 % or more: the core": streets[:2],
        "75 to 95 %": streets[2:3],
        "25 to 75 %": streets[3:4],
        "Under 25 %": streets[4:5],
    }.items():
        assert paths(only(figure.data, name)) == street_paths(stored, expected)
    lengths_km = stored.tables["streets"].set_index("street")["length_m"][streets] / 1000
    core_km, any_km = lengths_km[:2].sum(), lengths_km[:5].sum()
    assert f"The core has {core_km:.1f} km, of the {any_km:.1f} km" in note(figure)


def test_each_strategy_has_its_length_investment_and_capacities(stored):
    by_heading = panels(stored.plot.schedules("base"))
    for design in rows_of(stored, "designs").query("strategy != 'reference'").itertuples():
        expected = dict.fromkeys(by_heading, 0.0)
        expected["Pipes, km"] = design.length_m / 1000
        expected["Investment, million EUR"] = design.investment_EUR / 1e6
        parts = rows_of(stored, "strategies", strategy=design.strategy)
        for unit in parts.query("part != 'pipe'").itertuples():
            for suffix, capacity in (("MW", unit.capacity_MW), ("MWh", unit.capacity_MWh)):
                if pd.notna(capacity):
                    expected[f"{unit.name}, {suffix}"] += capacity
        drawn = {name: only(bars, design.strategy).y[0] for name, bars in by_heading.items()}
        assert drawn == pytest.approx(expected)


def test_the_dispatch_falls_over_the_year_and_keeps_each_units_energy(stored):
    traces = stored.plot.dispatch("base").data
    rows = rows_of(stored, "dispatch")
    load_MW = rows.groupby("step")["heat_MW"].sum().sort_values(ascending=False)
    assert_values(sum(bars.y for bars in traces), load_MW, atol=1e-5)
    energy_MWh = (rows["heat_MW"] * rows["hours"]).groupby(rows["unit"]).sum()
    for bars in traces:
        assert bars.y @ bars.width == pytest.approx(energy_MWh[bars.name], abs=1e-6)
        assert_values(bars.x + bars.width / 2, bars.width.cumsum())
        assert bars.width.sum() == pytest.approx(8760)


def test_the_payback_runs_from_the_investment_to_the_net_present_value(stored):
    traces = stored.plot.payback("base").data
    rows = rows_of(stored, "evaluations", set="test", strategy=recommended(stored))
    low, high = named(traces, "Nine members in ten")
    lifetime_years = stored.manifest["study"]["economics"]["lifetime_years"]
    for trace, quantile in ((low, 0.05), (only(traces, "Median"), 0.5), (high, 0.95)):
        assert_values(trace.x, range(lifetime_years + 1))
        assert trace.y[0] == pytest.approx((-rows["investment_EUR"]).quantile(quantile))
        assert trace.y[-1] == pytest.approx(rows["saving_EUR"].quantile(quantile))


def test_each_outline_stands_at_its_mean_and_its_tail(stored):
    traces = stored.plot.outlines("base").data
    savings = rows_of(stored, "cross_application", set="test").groupby("outline")["saving_EUR"]
    # The tail of two members is the worse one.
    assert_points(only(traces, "A member's own"), savings.min(), savings.mean())
    for strategy in ("nominal", "robust-mean", "robust-cvar"):
        summary = rows_of(stored, "summary", set="test", strategy=strategy)
        assert_points(only(traces, strategy), summary["cvar"], summary["mean"])


def test_a_sweep_orders_the_cases_by_the_swept_input(stored):
    cases = stored.tables["cases"].assign(swept=["", "discount_rate"], discount_rate=[0.05, 0.02])
    by_heading = panels(with_tables(stored, cases=cases).plot.sweeps())
    assert list(by_heading) == ["Million EUR, by discount rate", "Km of pipes, by discount rate"]
    (value,), (length,) = by_heading.values()
    designs = pd.concat(
        rows_of(stored, "designs", case, strategy=recommended(stored, case))
        for case in ("without-Greenhouse", "base")
    )
    assert_points(value, [0.02, 0.05], designs["saving_EUR"] / 1e6)
    assert_points(length, [0.02, 0.05], designs["length_m"] / 1000)
    assert value.marker.size[1] > value.marker.size[0]  # the base case
