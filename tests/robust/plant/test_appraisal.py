import math

import numpy as np
import pytest

from robust.plant.appraisal import Outlay, appraise
from robust.plant.economics import annuity


def discounted(cash_by_year, rate):
    return sum(cash / (1 + rate) ** year for year, cash in enumerate(cash_by_year))


@pytest.mark.parametrize("in_advance", [False, True])
@pytest.mark.parametrize("rate", [0, 0.035, 0.1])
def test_the_figures_are_those_of_the_cash_year_by_year(rate, in_advance):
    outlays = [Outlay(1000, 20, upkeep_share=0.02), Outlay(300, 10)]
    appraisal = appraise(outlays, 220, rate, in_advance=in_advance)

    cash = np.r_[[200.0] * 20, 0] if in_advance else np.r_[0, [200.0] * 20]
    cash[0] -= 1300
    cash[10] -= 300  # the renewal
    assert (appraisal.capital_EUR, appraisal.yearly_saving_EUR) == (1300, 200)
    assert appraisal.net_present_value_EUR == pytest.approx(discounted(cash, rate))
    assert discounted(cash, appraisal.rate_of_return) == pytest.approx(0, abs=1e-6)
    gross = appraise([Outlay(0, 20)], 220, rate, in_advance=in_advance).net_present_value_EUR
    assert appraisal.lifetime_cost_EUR == pytest.approx(gross - discounted(cash, rate))


@pytest.mark.parametrize("in_advance", [False, True])
@pytest.mark.parametrize("rate", [0, 0.05])
@pytest.mark.parametrize("years", [3, 12.5, 25, 40])
def test_a_saving_that_is_the_annuity_of_some_years_pays_back_in_them(years, rate, in_advance):
    saving_EUR = 1000 * annuity(rate, years, in_advance=in_advance)
    appraisal = appraise([Outlay(1000, 25)], saving_EUR, rate, in_advance=in_advance)
    assert appraisal.payback_years == pytest.approx(years)


def test_a_renewal_delays_the_payback():
    # After 5 years 500 of 1,200 are back, and from then on the short part takes 40 a year.
    appraisal = appraise([Outlay(1000, 30), Outlay(200, 5)], 100, 0)
    assert appraisal.payback_years == pytest.approx(5 + 700 / 60)


@pytest.mark.parametrize(
    ("amount_EUR", "saving_EUR", "payback_years", "rate_of_return"),
    [
        (0, 0, math.nan, math.nan),
        (0, 5, 0, math.nan),
        (0, -5, math.inf, math.nan),
        (-100, -1, 0, math.nan),
        (-100, -50, math.inf, math.nan),
        (100, 5, math.inf, 0),  # It only just pays the interest.
        (100, 0, math.inf, -1),
        (100, -5, math.inf, -1),
        (100, math.nan, math.nan, math.nan),
    ],
)
def test_the_limiting_cases(amount_EUR, saving_EUR, payback_years, rate_of_return):
    appraisal = appraise([Outlay(amount_EUR, 20)], saving_EUR, 0.0500001)
    assert (appraisal.payback_years, appraisal.rate_of_return) == pytest.approx(
        (payback_years, rate_of_return), nan_ok=True, abs=1e-9
    )


def test_a_part_that_is_not_built_sets_no_horizon():
    assert appraise([Outlay(100, 15), Outlay(0, 40)], 10, 0.03).horizon_years == 15
    assert appraise([], 10, 0).net_present_value_EUR == 200


def test_all_figures_agree_on_whether_it_pays():
    rng = np.random.default_rng(0)
    verdicts = set()
    for _ in range(400):
        outlays = [
            Outlay(rng.uniform(-50, 100), rng.integers(1, 60), rng.uniform(0, 0.03))
            for _ in range(rng.integers(1, 4))
        ]
        rate = rng.choice([0, 0.03, 0.12])
        saving_EUR = rng.uniform(-5, 25)
        in_advance = rng.random() < 0.5
        appraisal = appraise(outlays, saving_EUR, rate, in_advance=in_advance)
        pays = saving_EUR > sum(
            amount * (annuity(rate, years, in_advance=in_advance) + upkeep)
            for amount, years, upkeep in outlays
        )
        verdicts.add(pays)
        assert (appraisal.net_present_value_EUR > 0) == pays
        assert (appraisal.payback_years <= appraisal.horizon_years) == pays
        if appraisal.capital_EUR > 0:
            assert (appraisal.rate_of_return > rate) == pays
    assert verdicts == {True, False}
