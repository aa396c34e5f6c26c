"""A member's representative days."""

import numpy as np
from numpy.typing import NDArray

from robust.periods.runs_of_days import condensing, runs_of_days, with_hard_spells
from robust.problems.seasonal.model.conditions import Conditions, Profiles
from robust.problems.seasonal.model.system import System

_WEIGHTS = np.array([1.0, 0.5, 0.5])  # of demand, sun and price
# Which of these a profile's values are ranked by. The others are those of the mean day.
_RANKED = {"demand_MW": 0, "solar_MW_per_m2": 1, "price_EUR_per_MWh": 2, "steering_EUR_per_MWh": 2}


def _with_hard_spells(
    days: Profiles, year: Profiles, lengths: NDArray[np.intp], most_stored: float, most_m2: float
) -> Profiles:
    """As hard as the year's for a design without collectors, and for one with the most."""
    load_MW, eased_MW = year.demand_MW.sum(axis=1), days.demand_MW.sum(axis=1)
    peak_MW = np.full_like(eased_MW, load_MW.max())
    raised_MW = with_hard_spells(eased_MW, lengths, load_MW, most_stored, peak_MW)
    shares = year.demand_MW.sum(axis=0) / load_MW.sum()
    days = days._replace(demand_MW=days.demand_MW + np.outer(raised_MW - eased_MW, shares))
    if not most_m2:
        return days
    left_MW = raised_MW - most_m2 * days.solar_MW_per_m2
    real_MW = load_MW - most_m2 * year.solar_MW_per_m2
    left_MW = with_hard_spells(left_MW, lengths, real_MW, most_stored, raised_MW)
    return days._replace(solar_MW_per_m2=np.maximum(raised_MW - left_MW, 0) / most_m2)


def representative(system: System, year: Conditions, count: int | None = None) -> Conditions:
    given, total, count = year.profiles, len(year.repeats), count or system.study.numerics.days
    if count >= total:
        return year
    series = (given.demand_MW.sum(axis=1), given.solar_MW_per_m2, given.steering_EUR_per_MWh)
    load, sun, _ = by_day = np.reshape(series, (len(series), total, -1))
    most_MWh = system.volumes_m3(system.largest).sum() * system.water_MWh_per_m3
    most_stored = most_MWh / system.study.year.step_h
    most_m2 = sum(site.largest for site in system.sites if site.technology == "solar")
    most_m2 = min(most_m2, load.sum() / sun.sum()) if sun.any() else 0.0
    lengths = runs_of_days(
        by_day.mean(axis=2).T,
        count,
        weights=_WEIGHTS,
        load=load,
        balance=(load - most_m2 * sun).mean(axis=1),
        most_stored=most_stored,
        starts=(np.flatnonzero(np.diff(given.geothermal_runs[:: load.shape[1]])) + 1).tolist(),
    )
    matrices = [condensing(lengths, load.shape[1], one) for one in (*series, None)]
    days = Profiles(*(matrices[_RANKED.get(n, -1)] @ one for n, one in given._asdict().items()))
    days = _with_hard_spells(days, given, lengths, most_stored, most_m2)
    return year._replace(profiles=days, repeats=lengths.astype(float))
