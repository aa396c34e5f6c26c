"""Present values, annuities, and investments whose price per unit depends on the size."""

from collections.abc import Sequence
from typing import NamedTuple


def present_value(rate: float, years: float, *, in_advance: bool = False) -> float:
    """Return what a payment of 1 a year is worth today, at this yearly discount rate.

    It is paid at the end of each year, or with `in_advance` at its start.
    """
    in_arrears = (1 - (1 + rate) ** -years) / rate if rate else years
    return float(in_arrears * (1 + rate) if in_advance else in_arrears)


def annuity(rate: float, years: float, *, in_advance: bool = False) -> float:
    """Return the yearly payment that is worth as much as an investment of 1 today."""
    return 1 / present_value(rate, years, in_advance=in_advance)


class Segment(NamedTuple):
    """One piece of a piecewise linear cost: `fixed_EUR + unit_EUR * size` between two sizes."""

    smallest: float
    largest: float
    fixed_EUR: float  # the intercept: the piece's cost, extended to a size of 0
    unit_EUR: float  # the slope: the price for each unit of size


def cost_segments(unit_EUR: Sequence[float], limits: Sequence[float]) -> list[Segment]:
    """Return the pieces of a continuous cost from 0, with one piece for each price and limit.

    `unit_EUR[i]` is the price for each unit of size up to `limits[i]`. As with tax brackets, a
    price applies only to the part of the size above the previous limit.
    """
    pieces = []
    smallest = 0.0
    cost_at_smallest_EUR = 0.0
    for price_EUR_per_unit, largest in zip(unit_EUR, limits, strict=True):
        fixed_EUR = cost_at_smallest_EUR - price_EUR_per_unit * smallest
        pieces.append(Segment(smallest, largest, fixed_EUR, price_EUR_per_unit))
        cost_at_smallest_EUR += price_EUR_per_unit * (largest - smallest)
        smallest = largest
    return pieces


def piecewise_EUR(pieces: Sequence[Segment], size: float) -> float:
    """Return the cost of this size. Beyond the last limit, the last piece is extrapolated."""
    piece = next((piece for piece in pieces if size <= piece.largest), pieces[-1])
    return piece.fixed_EUR + piece.unit_EUR * size
