"""The appraisal of a strategy's investments for one member: does it pay, how soon, and how well?

A planning problem adds `appraise(...)._asdict()` to each row of its evaluations, also to those of
`reference`. The pipeline finds these columns and reports on them.

Parts may have different lifetimes. The *horizon* is the longest of them. A part that wears out
sooner is renewed at the same price, and pays its annuity for the years that remain. So the net
present value is the yearly saving less all annuities, discounted over the horizon.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from scipy.optimize import brentq

from robust.plant.economics import annuity, present_value
from scenarios.plant.extensions import Investment

# The range in which a rate of return is looked for. Beyond it, the rate is -1 or infinite.
_LOWEST_RATE = -0.99
_HIGHEST_RATE = 1e6


class Outlay(NamedTuple):
    """One investment beyond those of `reference`. It is negative if it is one that is avoided."""

    amount_EUR: float
    lifetime_years: float
    upkeep_share: float = 0.0  # the yearly upkeep, as a share of the amount

    @classmethod
    def of(cls, amount_EUR: float, keys: Investment) -> "Outlay":
        """Return an outlay with the lifetime and the upkeep of an extension or an option."""
        return cls(amount_EUR, keys.lifetime_years, keys.upkeep_share)


class Appraisal(NamedTuple):
    """A strategy's cash for one member, against `reference`. The fields are result columns."""

    capital_EUR: float  # the sum that is invested at the start
    capital_annuity_EUR: float  # the yearly interest and repayment on it
    capital_upkeep_EUR: float  # the yearly upkeep that is a share of it
    lifetime_cost_EUR: float  # the present value of that annuity and upkeep, over the horizon
    horizon_years: float
    interest_rate: float  # the discount rate that holds for this member
    yearly_saving_EUR: float  # in running costs and upkeep, before the annuity
    net_present_value_EUR: float
    payback_years: float  # with interest; infinite if the saving never repays the capital
    rate_of_return: float  # the internal one; -1 if nothing comes back, NaN without capital


def appraise(
    outlays: Iterable[Outlay],
    running_saving_EUR: float,
    discount_rate: float,
    *,
    in_advance: bool = False,
) -> Appraisal:
    """Return the appraisal of investments that save the same amount in every year.

    `running_saving_EUR` is the cash that `reference` spends in a year less that which the strategy
    spends. It leaves out annuities, the upkeep of `outlays`, and the prices of unmet heat and of
    missed limits, which nobody pays. Amounts fall due at the end of each year, or with `in_advance`
    at its start. If nothing is invested, the horizon is the longest lifetime among the outlays of
    0, or else the default lifetime.
    """
    outlays = list(outlays)
    parts = [outlay for outlay in outlays if outlay.amount_EUR]
    upkeep_EUR = math.fsum(part.amount_EUR * part.upkeep_share for part in parts)
    lifetimes_years = [outlay.lifetime_years for outlay in parts or outlays]
    cash = _CashFlow(
        parts,
        yearly_EUR=float(running_saving_EUR) - upkeep_EUR,
        horizon_years=max(lifetimes_years, default=Investment().lifetime_years),
        rate=float(discount_rate),
        in_advance=in_advance,
    )
    is_known = math.isfinite(cash.yearly_EUR + cash.capital_EUR)
    annuity_EUR = cash.annuity_EUR(cash.rate)
    worth = cash.worth(cash.horizon_years)
    return Appraisal(
        capital_EUR=cash.capital_EUR,
        capital_annuity_EUR=annuity_EUR,
        capital_upkeep_EUR=upkeep_EUR,
        lifetime_cost_EUR=(annuity_EUR + upkeep_EUR) * worth,
        horizon_years=float(cash.horizon_years),
        interest_rate=cash.rate,
        yearly_saving_EUR=cash.yearly_EUR,
        net_present_value_EUR=(cash.yearly_EUR - annuity_EUR) * worth,
        payback_years=cash.payback_years() if is_known else math.nan,
        rate_of_return=cash.rate_of_return() if is_known else math.nan,
    )


class _CashFlow(NamedTuple):
    """Investments, their renewals, and a constant yearly saving."""

    parts: Sequence[Outlay]
    yearly_EUR: float
    horizon_years: float
    rate: float
    in_advance: bool

    @property
    def capital_EUR(self) -> float:
        return math.fsum(part.amount_EUR for part in self.parts)

    def worth(self, years: float) -> float:
        """Return what 1 a year is worth today."""
        return present_value(self.rate, years, in_advance=self.in_advance)

    def annuity_EUR(self, rate: float) -> float:
        return math.fsum(
            part.amount_EUR * annuity(rate, part.lifetime_years, in_advance=self.in_advance)
            for part in self.parts
        )

    def net_EUR(self, rate: float) -> float:
        return self.yearly_EUR - self.annuity_EUR(rate)

    def _balance_EUR(self, years: float) -> float:
        """Return the present value of all cash up to a time. The longest parts are not renewed."""
        renewals_EUR = sum(
            part.amount_EUR * (self.worth(years) / self.worth(part.lifetime_years) - 1)
            for part in self.parts
            if part.lifetime_years < min(years, self.horizon_years)
        )
        return self.yearly_EUR * self.worth(years) - self.capital_EUR - renewals_EUR

    def payback_years(self) -> float:
        """Return the time from which the balance is no longer negative.

        It lies within the horizon exactly if the net present value is not negative. Between two
        lifetimes the balance is linear in `worth`, so its zero has a closed form.
        """
        if not self.parts and not self.yearly_EUR:
            return math.nan
        times = sorted({0.0, self.horizon_years, *(part.lifetime_years for part in self.parts)})
        for start, end in reversed(list(pairwise(times))):
            start_EUR = self._balance_EUR(start)
            end_EUR = self._balance_EUR(end)
            if min(start_EUR, end_EUR) >= 0:
                continue
            if end_EUR <= start_EUR:
                return math.inf
            share = start_EUR / (start_EUR - end_EUR)
            return self._years_worth((1 - share) * self.worth(start) + share * self.worth(end))
        return 0.0

    def _years_worth(self, worth: float) -> float:
        """Return the inverse of `worth`, which is infinite if no time is long enough."""
        if not self.rate:
            return worth
        interest = self.rate * (worth / (1 + self.rate) if self.in_advance else worth)
        return -math.log1p(-interest) / math.log1p(self.rate) if interest < 1 else math.inf

    def rate_of_return(self) -> float:
        """Return the discount rate at which the net present value is 0.

        Avoided investments can make several such rates. The search starts at the study's rate, so
        the result is above that rate exactly if the net present value is positive.
        """
        if self.capital_EUR <= 0:
            return math.nan
        if self.net_EUR(self.rate) >= 0:
            if self.net_EUR(_HIGHEST_RATE) >= 0:
                return math.inf
            return float(brentq(self.net_EUR, self.rate, _HIGHEST_RATE))
        if self.net_EUR(_LOWEST_RATE) <= 0:
            return -1.0
        return float(brentq(self.net_EUR, _LOWEST_RATE, self.rate))
