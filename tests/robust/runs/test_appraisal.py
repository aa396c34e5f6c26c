"""The appraisal of a small problem whose figures have closed forms."""

import html
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robust
from robust.analysis.appraisal import appraisals
from robust.analysis.bootstrap import Bootstrap
from robust.analysis.break_even import PriceSweep
from robust.analysis.risk import Risk
from robust.plant.appraisal import Outlay, appraise
from robust.plant.economics import present_value
from robust.report import terminal
from robust.report.appraisal import case_appraisal
from robust.runs.results import with_figures

WORTH = present_value(0.04, 20)
KEYS = {"ensemble.members": 40, "ensemble.test_members": 40, "strategies.use": ["nominal"]}
KRONER = {"currency": "DKK", "currency_per_EUR": 7.5}


def outcomes(capital_EUR, running_EUR, non_cash_EUR=0.0):
    cash = appraise([Outlay(capital_EUR, 20, upkeep_share=0.01)], running_EUR, 0.04)
    saving_EUR = cash.yearly_saving_EUR - cash.capital_annuity_EUR + non_cash_EUR
    return {"saving_EUR": saving_EUR, **cash._asdict()}


class Pump(robust.Problem):
    """A pump that saves 100 a year, times the square of the factor on the price of gas."""

    def __init__(self, price_EUR, non_cash_EUR=0.0):
        self.inputs = {
            "gas_fuel_factor": stats.uniform(0.8, 0.4),
            "oil_fuel_factor": stats.uniform(0, 2),
        }
        self.reference = {"pump_MW": 0.0}
        self.price_EUR = price_EUR
        self.non_cash_EUR = non_cash_EUR

    def evaluate(self, decision, members):
        size = decision["pump_MW"]
        return pd.DataFrame(
            outcomes(size * self.price_EUR, size * 100 * factor**2, size * self.non_cash_EUR)
            for factor in members["gas_fuel_factor"]
        )

    def optimise(self, members, risk):
        return {"pump_MW": 1.0}


def run(problem, keys=None, out=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return robust.run(problem, overrides=KEYS | (keys or {}), out=out, jobs=1, progress=False)


def running_EUR(results, members):
    factors = results.members.loc[results.members["set"] == members, "gas_fuel_factor"]
    return 100 * factors.to_numpy() ** 2


def findings(results):
    stored = with_figures(results.manifest, results.tables)
    return " ".join(case_appraisal(stored, results.cases[0]).findings)


@pytest.fixture(scope="module")
def paying(tmp_path_factory):
    return run(Pump(1000), out=tmp_path_factory.mktemp("paying"))


def test_the_table_holds_the_closed_forms_on_the_test_members(paying):
    row = paying.appraisal.set_index("strategy").loc["nominal"]
    yearly_EUR = running_EUR(paying, "test") - 10
    values_EUR = WORTH * yearly_EUR - 1000
    assert row["capital_EUR"] == 1000
    assert row["yearly_saving_EUR"] == pytest.approx(yearly_EUR.mean())
    assert row["net_present_value_EUR"] == pytest.approx(values_EUR.mean())
    assert row["net_present_value_q05_EUR"] == pytest.approx(np.quantile(values_EUR, 0.05))
    assert 0 < row["never_pays_probability"] == (values_EUR < 0).mean()
    assert row["never_pays_probability_low"] < row["never_pays_probability"]
    paybacks_years = -np.log(1 - 0.04 * 1000 / yearly_EUR) / np.log(1.04)
    assert row["payback_years"] == pytest.approx(np.median(paybacks_years))
    assert row["payback_q05_years"] < row["payback_years"] < 20 < row["payback_q95_years"]
    assert row["rate_of_return_q05"] < 0.04 < row["rate_of_return"] < row["rate_of_return_q95"]
    assert row["non_cash_saving_EUR"] == pytest.approx(0)

    at_break_even = outcomes(row["break_even_capital_EUR"], running_EUR(paying, "test").mean())
    assert at_break_even["net_present_value_EUR"] == pytest.approx(0, abs=1e-6)
    assert paying.verdict.loc[0, "net_present_value_EUR"] == row["net_present_value_EUR"]


def test_the_choice_changes_where_the_mean_saving_is_zero(paying):
    changes = paying.tables["break_even"].set_index("price")
    mean_EUR = running_EUR(paying, "training").mean()
    cost_EUR = 1000 / WORTH + 10
    assert list(changes.index) == ["investment", "fuel.gas"]
    assert changes.loc["investment", "factor"] == pytest.approx(mean_EUR / cost_EUR, rel=1e-4)
    assert changes.loc["fuel.gas", "factor"] == pytest.approx(
        (cost_EUR / mean_EUR) ** 0.5, abs=3e-3
    )
    assert list(changes["chosen_above"]) == ["reference", "nominal"]
    assert "fuel.oil" not in set(paying.tables["price_sweep"]["price"])  # It moves nothing.
    assert "to `reference` if gas costs less than about 91 % of its price" in findings(paying)
    assert "if the investment costs" not in findings(paying)  # It is told as the break-even.


def test_the_appraisal_is_stored_and_shown(paying, capsys):
    reopened = robust.open_results(paying.folder)
    assert (paying.folder / "appraisal.csv").exists()
    assert reopened.manifest["format"] == 2
    pd.testing.assert_frame_equal(reopened.appraisal, paying.appraisal, check_dtype=False)

    terminal.print_appraisal(with_figures(reopened.manifest, reopened.tables))
    page = html.unescape((paying.folder / "report.html").read_text(encoding="utf-8"))
    value = f"{paying.verdict.loc[0, 'net_present_value_EUR']:,.0f}"
    for text in (capsys.readouterr().out, page, reopened._repr_html_()):
        assert "Would it pay?" in text
        assert value in text
    assert reopened.plot.value_by_size().layout.xaxis.title.text == "pump_MW"
    marks = [shape.x0 / 100 for shape in reopened.plot.break_even().layout.shapes]
    assert marks == pytest.approx(list(paying.tables["break_even"]["factor"]))


def test_strategies_that_differ_in_several_sizes_are_drawn_by_their_investment(paying):
    strategies = paying.strategies.assign(tank_MWh=5 * paying.strategies["pump_MW"])
    results = robust.Results(paying.manifest, paying.tables | {"strategies": strategies}, None)
    assert [trace.x[0] for trace in results.plot.value_by_size().data] == [1000, 0]


def test_a_problems_own_curve_of_sizes_is_drawn(paying):
    values = {"size": [1, 1, 2, 2], "net_present_value_EUR": [0.0, 10, 20, 40]}
    curve = pd.DataFrame({"case": paying.cases[0], "size_name": "pump_MW", **values})
    results = robust.Results(paying.manifest, paying.tables | {"size_values": curve}, None)
    assert list(results.plot.value_by_size().data[-1].y) == [5, 30]


def test_another_currency_converts_the_amounts_alone(paying):
    kroner = run(Pump(1000), KRONER)
    for name in ("appraisal", "price_sweep", "break_even"):
        for column, in_euros in paying.tables[name].select_dtypes(float).items():
            rate = 7.5 if "_EUR" in column else 1
            converted = kroner.tables[name][column.replace("_EUR", "_DKK")]
            np.testing.assert_allclose(converted, rate * in_euros)
    assert "DKK" in findings(kroner)


def test_what_is_too_risky_is_shown_beside_the_recommended_reference():
    results = run(Pump(1000), {"risk.measure": "cvar"})
    assert results.verdict.loc[0, ["strategy", "capital_EUR"]].tolist() == ["reference", 0]
    never = (running_EUR(results, "test") < 1000 / WORTH + 10).mean()
    assert f"`nominal` pays on average, but not in {100 * never:.0f} %" in findings(results)
    assert "Over 20 years at 4.0 % interest, its annuity is 74 EUR a year" in findings(results)
    share = np.sort(running_EUR(results, "training"))[:4].mean() / (1000 / WORTH + 10)
    assert f"to `nominal` if the investment costs less than {100 * share:.0f} %" in findings(
        results
    )


def test_the_price_of_unmet_heat_is_no_cash():
    results = run(Pump(3000, non_cash_EUR=500))
    row = results.verdict.iloc[0]
    assert (row["strategy"], row["never_pays_probability"]) == ("nominal", 1)
    assert row["non_cash_saving_EUR"] == pytest.approx(500)
    assert row["payback_years"] == np.inf
    assert "`nominal` does not pay in any member" in findings(results)
    assert "count for `nominal` in the choice, with 500 EUR that is no cash" in findings(results)


def test_what_changes_no_cash_is_not_said_to_pay():
    class Idle(Pump):
        def evaluate(self, decision, members):
            return pd.DataFrame([outcomes(0, 0, 500 * decision["pump_MW"])] * len(members))

    assert findings(run(Idle(0))).startswith("`nominal` costs nothing and saves nothing.")


def test_options_are_shortlisted_and_a_failed_member_never_pays():
    rows = [
        {"strategy": name, "member": member, "status": "ok"} | outcomes(capital_EUR, saving_EUR)
        for name, capital_EUR, saving_EUR in [("reference", 0, 0), ("a", 9, 5), ("b", 9, 6)]
        for member in range(4)
    ]
    evaluations = pd.DataFrame(rows).assign(case="x", set="training")
    evaluations.loc[4, ["status", "capital_EUR"]] = ["not-solved", 1e9]
    evaluations.loc[8:, "payback_years"] = [1, 2, 4, np.inf]
    evaluations["saving_EUR"] = evaluations["net_present_value_EUR"]
    table = appraisals(evaluations, {"x": "reference"}, ["a"], Bootstrap(0), present_values=True)
    assert list(table["shortlisted"]) == [False, True, False]
    assert list(table["never_pays_probability"]) == [0, 0.25, 0]
    assert table.loc[2, ["payback_years", "payback_q95_years"]].tolist() == [3, np.inf]
    assert list(table["capital_EUR"]) == [0, 9, 9]
    assert list(table["non_cash_saving_EUR"]) == [0, 0, 0]


def test_a_sweep_finds_every_change_by_the_risk_measure():
    def savings(factor):
        gains = {"reference": [0, 0], "small": [30, 50], "large": [50, 90], "barred": [99, 99]}
        return pd.DataFrame(gains) - factor * np.array([0, 10, 30, 0])

    ends = {factor: savings(factor) for factor in (0.0, 5.0)}
    for risk, factors in ((Risk("mean"), [1.5, 4]), (Risk("cvar", tail=0.5), [1, 3])):
        changes = PriceSweep(ends, risk, ineligible=["barred"]).changes()
        assert list(changes["factor"]) == pytest.approx(factors, abs=1e-3)
        assert list(changes["chosen_above"]) == ["small", "reference"]
