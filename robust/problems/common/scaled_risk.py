"""A risk measure for a program that counts money in a larger unit than the euro."""

from dataclasses import replace

from robust.analysis.risk import Risk


def risk_in_units_of(risk: Risk, scale_EUR: float) -> Risk:
    """Return the same risk measure for savings that are counted in multiples of `scale_EUR`.

    `robust.lp.cuts.money_scale_EUR` explains why a linear program counts money in such a unit.
    """
    perfect = None if risk.perfect_EUR is None else risk.perfect_EUR / scale_EUR
    loss_tolerance = risk.loss_tolerance_EUR / scale_EUR
    return replace(risk, perfect_EUR=perfect, loss_tolerance_EUR=loss_tolerance)
