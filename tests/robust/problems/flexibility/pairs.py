"""Plants of two boilers, for tests of their cost."""

from robust.plant.converters import Converter
from robust.plant.performance import Flat
from robust.problems.flexibility.simulation.pair_cost import PairCost


def two_boilers(step_s, base_EUR_per_MWh, peak_EUR_per_MWh, *, capacity_W, start_EUR=0.0):
    base = Converter("base", Flat(capacity_W / 1e6), EUR_per_MWh=base_EUR_per_MWh)
    peak = Converter("peak", Flat(float("inf")), EUR_per_MWh=peak_EUR_per_MWh)
    return PairCost(step_s, base, peak, capacity_W, start_EUR)
