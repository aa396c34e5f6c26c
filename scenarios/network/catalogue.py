"""The catalogue of pipe sizes and their costs, from van der Heijde et al. (2019).

The sizes are those of the paper's tables A2 (twin pipes, up to DN 200) and A3.
"""

import math
from typing import NamedTuple


class PipeSize(NamedTuple):
    """The diameters of a steel pipe and its thermal resistance. A value that is unknown is NaN.

    Pipes are laid in pairs, for supply and return. The resistance is that of one metre of one pipe,
    between its water and the ground.
    """

    inner_diameter_m: float
    outer_diameter_m: float
    resistance_K_m_per_W: float

    def pair_loss_W_per_m(
        self, supply_degC: float, return_degC: float, ground_degC: float
    ) -> float:
        """Return the heat that a metre of supply and return pipe loses, whatever the flow."""
        return (supply_degC + return_degC - 2 * ground_degC) / self.resistance_K_m_per_W


UNSIZED = PipeSize(math.nan, math.nan, math.nan)
# The sizes by nominal diameter (DN), the smallest first.
CATALOGUE = {
    20: PipeSize(0.0217, 0.0269, 12.259),
    25: PipeSize(0.0273, 0.0337, 11.321),
    32: PipeSize(0.0360, 0.0424, 10.208),
    40: PipeSize(0.0419, 0.0483, 8.591),
    50: PipeSize(0.0539, 0.0603, 8.623),
    65: PipeSize(0.0697, 0.0761, 7.195),
    80: PipeSize(0.0825, 0.0889, 6.277),
    100: PipeSize(0.1071, 0.1143, 6.199),
    125: PipeSize(0.1325, 0.1397, 6.629),
    150: PipeSize(0.1603, 0.1683, 5.470),
    200: PipeSize(0.2101, 0.2191, 4.878),
    250: PipeSize(0.2630, 0.2730, 2.773),
    300: PipeSize(0.3127, 0.3239, 2.437),
    350: PipeSize(0.3444, 0.3556, 2.480),
    400: PipeSize(0.3938, 0.4064, 2.340),
    450: PipeSize(0.4446, 0.4572, 2.311),
    500: PipeSize(0.4954, 0.5080, 2.024),
    600: PipeSize(0.5958, 0.6100, 1.964),
    700: PipeSize(0.6950, 0.7110, 1.744),
    800: PipeSize(0.7954, 0.8130, 1.559),
    900: PipeSize(0.8940, 0.9140, 1.426),
    1000: PipeSize(0.9940, 1.0160, 1.306),
}
# The cost of a metre of trench with both pipes, by kind of area and by DN. It is from the paper's
# equations A10 and A11.
INVESTMENT_EUR_PER_M = {
    "inner-city": {dn: 308.46 + 2.18 * dn for dn in CATALOGUE},
    "outer-city": {dn: 230.5 + 1.8596 * dn for dn in CATALOGUE},
}


def complete_size(given: PipeSize, listed: PipeSize | None = None) -> PipeSize:
    """Return a size in which a catalogue entry supplies the values that are NaN in `given`.

    The entry is `listed`, or by default the one with the nearest inner diameter. A given inner
    diameter without an outer one gets the entry's wall thickness.
    """
    inner_m, outer_m, resistance = given
    if listed is None:
        listed = min(CATALOGUE.values(), key=lambda size: abs(size.inner_diameter_m - inner_m))
    if math.isnan(outer_m):
        both_walls_m = listed.outer_diameter_m - listed.inner_diameter_m
        outer_m = listed.outer_diameter_m if math.isnan(inner_m) else inner_m + both_walls_m
    return PipeSize(
        inner_diameter_m=listed.inner_diameter_m if math.isnan(inner_m) else inner_m,
        outer_diameter_m=outer_m,
        resistance_K_m_per_W=listed.resistance_K_m_per_W if math.isnan(resistance) else resistance,
    )
