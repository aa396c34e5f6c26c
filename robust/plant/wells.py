"""When a geothermal well runs, and the electricity that it takes."""

from dataclasses import dataclass

import numpy as np

from robust.plant.performance import CarnotElectricity, Sloped, Values
from robust.plant.surroundings import Surroundings
from samplers.core.series import to_stamps
from scenarios.plant.units import Well

# The smallest temperature difference across a heat exchanger, from van der Heijde et al. (2019).
_PINCH_K = 5.0
_MIN_LIFT_K = 5.0  # assumed
_LEAP_YEAR_DAYS = 366


def share_running(well: Well, around: Surroundings) -> Values:
    """Return 1 for each step in which a well runs and 0 on its days off, by [step, 1]."""
    if not well.off_days:
        return 1.0
    # The clock stays as in the first step, so that every day has 24 hours.
    offset = to_stamps(around.edges_s[:1], around.timezone)[0].utcoffset()
    assert offset is not None
    middles_s = (around.edges_s[:-1] + around.edges_s[1:]) / 2
    day_of_year = to_stamps(middles_s + offset.total_seconds(), "UTC").dayofyear.to_numpy()
    # Days are counted from the stop, so that a pause may span the new year.
    stop_day, restart_day = well.off_days
    days_since_stop = (day_of_year - stop_day) % _LEAP_YEAR_DAYS
    pause_days = (restart_day - stop_day) % _LEAP_YEAR_DAYS
    return np.asarray(days_since_stop >= pause_days, float)[:, None]


@dataclass(frozen=True, eq=False)
class WellElectricity:
    """A geothermal plant's electricity per heat, including the well's pumps.

    The brine first preheats the network's return water in a heat exchanger, which takes no
    electricity. A heat pump then cools the brine to the injection temperature, and gives the rest
    of the heat. Van der Heijde et al. (2019) describe this layout, but give no equations.

    Two things limit the exchanger's share of the heat. The first is the brine's heat. If the brine
    cools by `a` in the exchanger and by `b` in the heat pump, whose electricity per heat is `e`,
    the heat pump gives `b / (1 - e)`, and the exchanger's share is

        a / (a + b / (1 - e)) = a (1 - e) / (a (1 - e) + b).

    The second is that the exchanger heats the water only to the well's temperature less the pinch.
    """

    well: Well
    return_degC: float

    def _brine_limit(self, pump: Sloped) -> Sloped:
        well = self.well
        between_degC = min(max(self.return_degC + _PINCH_K, well.injection_degC), well.well_degC)
        exchanger_K = well.well_degC - between_degC  # a
        pump_K = between_degC - well.injection_degC  # b
        direct_K = exchanger_K * (1 - pump.value)
        total_K = np.where(direct_K > 0, direct_K + pump_K, np.inf)
        return Sloped(direct_K / total_K, -exchanger_K * pump_K * pump.per_K / total_K**2)

    def _pinch_limit(self, supply_degC: Values) -> Sloped:
        preheating_K = max(self.well.well_degC - _PINCH_K - self.return_degC, 0.0)
        # The floor keeps the share finite for a supply that is no warmer than the return.
        spread_K = np.maximum(supply_degC - self.return_degC, 1e-9)
        return Sloped(preheating_K / spread_K, -preheating_K / spread_K**2)

    def __call__(self, supply_degC: Values) -> Sloped:
        """Return the electricity per heat and its slope."""
        well = self.well
        source_degC = well.injection_degC - _PINCH_K
        pump = CarnotElectricity(well.carnot_efficiency, source_degC, _MIN_LIFT_K, 1.0)(supply_degC)
        brine = self._brine_limit(pump)
        pinch = self._pinch_limit(supply_degC)
        pumped_share = 1 - np.minimum(brine.value, pinch.value)
        direct_per_K = np.where(brine.value <= pinch.value, brine.per_K, pinch.per_K)
        return Sloped(
            pumped_share * pump.value + well.well_pump_share,
            pumped_share * pump.per_K - direct_per_K * pump.value,
        )
