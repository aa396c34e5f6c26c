import numpy as np
import pandas as pd
import pytest

import robust
from benchmarks.sizing.paper import papers_program
from robust.analysis.risk import Risk
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.search import exact, windows
from robust.problems.sizing.search.design import find_design
from robust.problems.sizing.search.fronts import sweep_front
from tests.plant_checker import faults, papers_figures
from tests.plants import RULES, SHORT_YEAR, case_of, grid_of, run, series, units, write_plant

pytestmark = pytest.mark.filterwarnings(SHORT_YEAR)
LIMITS = {"biomass_MWh": 26_000, "renewable_ratio": 0.87, "co2_kg_per_MWh": 60}


def expected_member_data(study, overrides):
    return case_of(study, overrides).expected_year(None).sizing


def papers_optimum(member_data, design):
    """The best cost and the bound. Unaided, HiGHS finds no optimum of the paper's model in minutes,
    so it gets our binaries to start from, and the store's segments one by one."""
    program = papers_program(member_data)
    year = design.best.dispatches[0]
    model = program.model
    ends = []
    start = [(model.on, year.on), (model.gives, year.discharge_MW > 0)]
    start += [(model.starts, year.on & ~np.roll(year.on, 1, axis=1))]
    for chosen in np.eye(len(model.is_in)):
        program.narrow(model.is_in, chosen, chosen)
        solved = program.solve(relaxed=True)
        if solved.objective < design.best.cost_EUR:
            solved = program.solve(gap=1e-4, start=start, time_limit_s=40)
        ends.append((solved.objective, solved.bound))
    return np.min(ends, axis=0)


def checked(results, grid, step_h=2):
    year = results.tables["dispatch"]
    sizes = results.schedule.iloc[0]
    assert faults(year, sizes, RULES, step_h=step_h) == []
    assert year[["unmet_MW", "spilled_MW"]].max(axis=None) < 1e-4
    figures = papers_figures(year, sizes, grid)
    row = results.evaluations.iloc[1]
    assert dict(row[list(figures)]) == pytest.approx(figures, rel=1e-5)
    assert sizes["gap"] <= 0.01
    return figures


@pytest.fixture(scope="module")
def limited(plant):
    return run(plant, {"limits": LIMITS})


def test_the_checker_confirms_a_design_its_figures_and_its_limits(limited):
    figures = checked(limited, grid_of(series()))
    assert figures["biomass_used_MWh"] <= LIMITS["biomass_MWh"]
    assert figures["co2_kg_per_MWh"] <= LIMITS["co2_kg_per_MWh"]
    assert 0.87 <= figures["renewable_ratio"] < 0.871


def test_the_checker_finds_each_kind_of_fault(limited):
    year = limited.tables["dispatch"].copy()
    sizes = limited.schedule.iloc[0]
    year.loc[[5, 8], "biomass_MW"] = 0
    year.loc[20, ["heat-pump_MW", "storage_MWh", "storage_MW", "gas_MW"]] = [0.01, 1e4, 99, 99]
    assert set(faults(year, sizes, RULES, step_h=2)) == {
        *("heat balance", "store's balance", "store's size", "store's power", "gas's size"),
        *("biomass's on-time", "heat-pump's minimum load"),
    }


def test_the_fast_path_matches_the_papers_formulation_solved_to_optimality(plant, monkeypatch):
    member_data = expected_member_data(plant, {"limits": LIMITS, "numerics.gap": 1e-4})
    monkeypatch.setattr(exact, "finish", lambda dispatcher, relaxation, best, *_: best)
    design = find_design([Dispatcher(member_data)], Risk())
    best_EUR, bound_EUR = papers_optimum(member_data, design)
    assert bound_EUR >= best_EUR * (1 - 1e-4)
    assert design.best.cost_EUR == pytest.approx(best_EUR, rel=1e-4)
    assert design.best.cost_EUR * (1 - design.gap) <= best_EUR * (1 + 1e-5)


def test_without_a_store_the_relaxation_is_too_low_and_the_milp_closes_the_gap(tmp_path):
    keys = {"storage.max_MWh": 0, "units": units(biomass={"price_EUR_per_MWh": 5, "min_load": 0.7})}
    member_data = expected_member_data(write_plant(tmp_path, days=3), keys | {"numerics.gap": 1e-4})
    design = find_design([Dispatcher(member_data)], Risk())
    assert papers_program(member_data).solve(relaxed=True).objective < 0.99 * design.best.cost_EUR
    assert list(papers_optimum(member_data, design)) == pytest.approx(
        [design.best.cost_EUR] * 2, rel=2e-4
    )
    assert design.search == "optimal"


def test_windows_mend_a_poor_commitment(plant):
    dispatcher = Dispatcher(
        expected_member_data(plant, {"units": units(biomass={"price_EUR_per_MWh": 5})})
    )
    relaxed = dispatcher.solve(Sizes.of([5, 3, 10], storage_MWh=20, storage_MW=5))
    on = dispatcher.solve_rounded(relaxed).on
    on[0, 30:60] = False
    poor = dispatcher.solve(relaxed.sizes, on)
    mended = windows.improve_commitment(dispatcher, relaxed, poor, np.inf)
    assert mended.running_EUR - relaxed.running_EUR < 0.1 * (poor.running_EUR - relaxed.running_EUR)


def test_two_boilers_split_the_duration_curve_where_their_costs_cross(plant):
    base = {"type": "biomass", "min_load": 0, "existing_MW": 1}
    keys = {"units": {"base": base, "gas": {"type": "gas"}}, "storage.max_MWh": 0}
    results = run(plant, keys | {"numerics.gap": 1e-5})
    load_MW = np.sort(series()["heat_MW"].resample("2h").mean())[::-1]
    yearly = 1 / sum(1.05 ** -np.arange(20.0))
    crossing = int(840e3 * (yearly + 0.01) / 35 / 8760 * len(load_MW))
    sizes = results.schedule.iloc[0]
    assert sizes["base_MW"] == pytest.approx(load_MW[crossing], abs=0.01)
    assert sizes["base_MW"] + sizes["gas_MW"] == pytest.approx(load_MW[0], abs=0.003)
    built_EUR = (940e3 * sizes["base_MW"] + 100e3 * sizes["gas_MW"]) * (yearly + 0.01)
    rows = results.evaluations.set_index("strategy")
    assert rows.loc["nominal", "investment_EUR"] == pytest.approx(built_EUR - 940e3 * yearly)
    completion_EUR = 100e3 * (load_MW[0] - 1) * (yearly + 0.01) + 0.01 * 940e3
    heat_EUR = 8760 * (30 * load_MW.clip(max=1) + 65 * (load_MW - 1).clip(0)).mean()
    assert rows.loc["reference", "cost_EUR"] == pytest.approx(completion_EUR + heat_EUR, rel=1e-5)


def test_starts_are_paid_for_and_so_become_fewer(plant, limited):
    keys = {"units": units(heat_pump={"start_EUR_per_MW": 15}), "storage.loss_per_day": 0.02}
    results = run(plant, keys | {"limits": LIMITS})
    year = results.tables["dispatch"]
    free = limited.tables["dispatch"]
    starts, free_starts = (
        (np.diff(table["heat-pump_on"], prepend=table["heat-pump_on"].iloc[-1]) > 0).sum()
        for table in (year, free)
    )
    assert 0 < starts < free_starts
    sizes = results.schedule.iloc[0]
    assert faults(year, sizes, RULES, step_h=2, kept=0.98 ** (2 / 24)) == []
    row = results.evaluations.iloc[1]
    without_EUR = papers_figures(year, sizes, grid_of(series()))["lcoe_EUR_per_MWh"]
    starts_EUR = 15 * sizes["heat-pump_MW"] * starts * 365 / 14
    with_EUR = without_EUR + starts_EUR / (8760 * year["demand_MW"].mean())
    assert row["lcoe_EUR_per_MWh"] == pytest.approx(with_EUR, rel=1e-5)


def test_a_limit_that_cannot_be_met_is_told_with_the_nearest_value_that_can(plant):
    keys = {"grids.grid.renewable_share": 0.25, "limits.biomass_MWh": 10_000}
    nearest = 0.75 + 0.25 * 10_000 / (8760 * series()["heat_MW"].mean())
    nearest = np.floor(1e4 * nearest) / 1e4
    with pytest.raises(robust.InputError, match=f"0.9 cannot be met. The nearest .* is {nearest},"):
        run(plant, keys | {"limits.renewable_ratio": 0.9})
    with pytest.warns(UserWarning, match=f"= 0.9 cannot be met. The nearest .* is {nearest}"):
        results = run(plant, keys | {"fronts.a.renewable_ratio": [0.9, nearest]})
    assert list(results.tables["fronts"]["status"]) == ["ok", "cannot-be-met"]


def test_gas_alone_is_recommended_only_where_it_keeps_the_limits(plant):
    keys = {"units": units(gas={"price_EUR_per_MWh": 5}), "storage.max_MWh": 0}
    assert run(plant, keys).schedule["strategy"].item() == "reference"
    summary = run(plant, keys | {"limits.renewable_ratio": 0.5}).summary.set_index("strategy")
    assert summary["recommended"].idxmax() == "nominal"
    assert summary.loc["perfect", "mean"] == summary.loc["nominal", "mean"] < 0


def test_a_time_limit_gives_the_best_design_so_far_and_says_so(plant):
    with pytest.warns(UserWarning, match="reached numerics.time_limit_s. The best design so far"):
        row = run(plant, {"numerics.time_limit_s": 1e-6}).schedule.iloc[0]
    assert (row["search"], row["gap"] > 0.01) == ("time-limit", True)


def test_another_solver_finds_the_same_cost(tmp_path):
    study = write_plant(tmp_path, days=2)
    keys = {"year.step_h": 6, "limits": LIMITS}
    highs, other = (
        find_design([Dispatcher(expected_member_data(study, keys | {"solver": name}))], Risk())
        for name in ("highs", "appsi_highs")
    )
    assert other.best.cost_EUR == pytest.approx(highs.best.cost_EUR, rel=max(highs.gap, other.gap))


def test_with_scarce_biomass_the_cost_rises_slowly_and_then_sharply():
    front = {"biomass_MWh": 14_400, "renewable_ratio": [0.76, 0.82, 0.834], "grids": ["france"]}
    case = case_of("biomass-plant", {"year.step_h": 12, "fronts": {"a": front}})
    rows = sweep_front(case.member_data(case.expected), case.plant.study.fronts["a"])
    slow, sharp = np.diff(rows["lcoe_EUR_per_MWh"]) / np.diff(rows["value"])
    assert 0 < 10 * slow < sharp
    assert rows["storage_cycles"].iloc[-1] < 5 < 20 < rows["storage_cycles"].iloc[1]


@pytest.mark.slow
def test_genknets_real_year(reference_data, tmp_path):
    folder = reference_data / "genk"
    (study := tmp_path / "study.toml").write_text('problem = "sizing"')
    keys = {
        "series.demand": {"file": str(folder / "demand.csv"), "unit": "kW", "annual_MWh": 40_000},
        "series.prices.file": str(folder / "prices.csv"),
        "grids.be": {"co2_kg_per_MWh": {"file": str(folder / "grid.csv")}, "renewable_share": 0.2},
        "limits": {"biomass_MWh": 23_200, "renewable_ratio": 0.85},
    }
    results = run(study, keys)
    tables = [pd.read_csv(folder / f"{name}.csv", index_col=0) for name in ("prices", "grid")]
    table = pd.concat(tables, axis=1).assign(renewable_share=0.2)
    figures = checked(results, grid_of(table.set_axis(pd.to_datetime(table.index))))
    assert results.tables["dispatch"]["demand_MW"].sum() * 2 == pytest.approx(40_000)
    assert figures["renewable_ratio"] >= 0.85


def test_billunds_measured_months(reference_data, tmp_path):
    folder = reference_data / "billund"
    (study := tmp_path / "study.toml").write_text('problem = "sizing"')
    keys = {
        "series.demand.file": str(folder / "heat.csv"),
        "series.prices": {"file": str(folder / "prices.csv"), "unit": "EUR/MWh"},
        "year.step_h": 6,
    }
    with pytest.warns(UserWarning, match="The 306 days from 2025-03-01 are taken to repeat"):
        results = run(study, keys)
    year = results.tables["dispatch"]
    assert faults(year, results.schedule.iloc[0], RULES, step_h=6) == []
    heat_MW = pd.read_csv(folder / "heat.csv", index_col=0).loc["2025-03":"2026"]
    assert year["demand_MW"].mean() == pytest.approx(heat_MW.mean().item(), rel=2e-3)
