"""Money over the years."""

from collections.abc import Sequence
from typing import NamedTuple


def present_value(rate: float, years: float, *, in_advance: bool = False) -> float:
    """Of 1 a year, paid at the end of each year or else at its start."""
    at_the_end = (1 - (1 + rate) ** -years) / rate if rate else years
    return float(at_the_end * (1 + rate if in_advance else 1))


def annuity(rate: float, years: float, *, in_advance: bool = False) -> float:
    """The yearly payment that is worth an investment of 1."""
    return 1 / present_value(rate, years, in_advance=in_advance)


class Segment(NamedTuple):
    """Of a piecewise linear cost, which between two sizes is `fixed_EUR + unit_EUR * size`."""

    smallest: float
    largest: float
    fixed_EUR: float
    unit_EUR: float


def segments(unit_EUR: Sequence[float], limits: Sequence[float]) -> list[Segment]:
    """A continuous cost from 0, in which each price holds up to its limit."""
    found, smallest, so_far_EUR = [], 0.0, 0.0
    for price_EUR, largest in zip(unit_EUR, limits, strict=True):
        found.append(Segment(smallest, largest, so_far_EUR - price_EUR * smallest, price_EUR))
        smallest, so_far_EUR = largest, so_far_EUR + price_EUR * (largest - smallest)
    return found


def piecewise_EUR(pieces: Sequence[Segment], size: float) -> float:
    piece = next((one for one in pieces if size <= one.largest), pieces[-1])
    return piece.fixed_EUR + piece.unit_EUR * size
