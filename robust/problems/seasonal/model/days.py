"""A member's representative days, each of which stands for a run of consecutive days.

A member is one draw of the uncertain inputs, and has a year of its own. The searches operate each
design on a few days in place of that year, which is much faster. `robust.periods.runs_of_days` has
the method. This module tells it what matters to a seasonal design: the demand, the sun and the
price, and how large the stores and the collectors can be.
"""

import numpy as np
from numpy.typing import NDArray

from robust.periods.runs_of_days import condensing_matrix, runs_of_days, with_hard_spells
from robust.problems.seasonal.model.conditions import Conditions, Profiles
from robust.problems.seasonal.model.system import System

# The weights by which days are clustered. They are tuning choices.
_DEMAND_WEIGHT = 1.0
_SUN_WEIGHT = 0.5
_PRICE_WEIGHT = 0.5


def _condense_profiles(year: Conditions, run_lengths: NDArray[np.intp]) -> Profiles:
    """Return one day for each run, which keeps the run's sums.

    Demand, sun and prices also keep their spread within the run. Each other profile is the run's
    mean day.
    """
    profiles = year.profiles
    per_day = year.steps_per_day
    by_price = condensing_matrix(run_lengths, per_day, profiles.dispatch_price_EUR_per_MWh)
    matrices = {
        "demand_MW": condensing_matrix(run_lengths, per_day, profiles.demand_MW.sum(axis=1)),
        "solar_MW_per_m2": condensing_matrix(run_lengths, per_day, profiles.solar_MW_per_m2),
        "price_EUR_per_MWh": by_price,
        "dispatch_price_EUR_per_MWh": by_price,
    }
    mean_day = condensing_matrix(run_lengths, per_day)
    return Profiles._make(
        matrices.get(name, mean_day) @ profile for name, profile in profiles._asdict().items()
    )


def _restore_hard_spells(
    days: Profiles,
    year: Profiles,
    run_lengths: NDArray[np.intp],
    max_stored: float,
    max_collector_m2: float,
) -> Profiles:
    """Return the days with spells that need as large a store as the year's do.

    A spell is a stretch of high load that a store has to cover, and averaging makes it milder.
    First the demand is raised until a design without collectors needs the same store as on the
    year. Then the sun is lowered until a design with the most collectors does too. `max_stored` is
    the capacity of the largest stores together, in MW times steps.
    """
    year_load_MW = year.demand_MW.sum(axis=1)
    days_load_MW = days.demand_MW.sum(axis=1)
    peak_MW = np.full_like(days_load_MW, year_load_MW.max())
    raised_MW = with_hard_spells(days_load_MW, run_lengths, year_load_MW, max_stored, peak_MW)
    node_shares = year.demand_MW.sum(axis=0) / year_load_MW.sum()
    added_MW = np.outer(raised_MW - days_load_MW, node_shares)
    days = days._replace(demand_MW=days.demand_MW + added_MW)
    if not max_collector_m2:
        return days

    # The net load is what the collectors leave. At most it is the whole load, with no sun at all.
    days_net_MW = raised_MW - max_collector_m2 * days.solar_MW_per_m2
    year_net_MW = year_load_MW - max_collector_m2 * year.solar_MW_per_m2
    raised_net_MW = with_hard_spells(days_net_MW, run_lengths, year_net_MW, max_stored, raised_MW)
    solar_MW = np.maximum(raised_MW - raised_net_MW, 0)
    return days._replace(solar_MW_per_m2=solar_MW / max_collector_m2)


def condense_year(system: System, year: Conditions, day_count: int | None = None) -> Conditions:
    """Return the representative days of a whole year, or the year itself if it is no longer.

    `day_count` is the number of days wanted, by default the study's `numerics.days`.
    """
    day_count = day_count or system.study.numerics.days
    if day_count >= year.day_count:
        return year

    profiles = year.profiles
    clustered = [
        profiles.demand_MW.sum(axis=1),
        profiles.solar_MW_per_m2,
        profiles.dispatch_price_EUR_per_MWh,
    ]
    by_day = np.reshape(clustered, (len(clustered), year.day_count, -1))
    load_MW, solar_MW_per_m2, _ = by_day

    max_stored_MWh = system.volumes_m3(system.largest).sum() * system.water_MWh_per_m3
    max_stored = max_stored_MWh / system.study.year.step_h  # in MW times steps
    max_collector_m2 = 0.0
    if solar_MW_per_m2.any():
        allowed_m2 = sum(site.largest for site in system.sites if site.technology == "solar")
        whole_demand_m2 = load_MW.sum() / solar_MW_per_m2.sum()  # more would be of no use
        max_collector_m2 = min(allowed_m2, whole_demand_m2)

    # The wells start and stop only between runs.
    daily_availability = profiles.geothermal_availability[:: year.steps_per_day]
    switching_days = np.flatnonzero(np.diff(daily_availability)) + 1
    run_lengths = runs_of_days(
        by_day.mean(axis=2).T,
        day_count,
        weights=np.array([_DEMAND_WEIGHT, _SUN_WEIGHT, _PRICE_WEIGHT]),
        load=load_MW,
        balance=(load_MW - max_collector_m2 * solar_MW_per_m2).mean(axis=1),
        most_stored=max_stored,
        starts=switching_days.tolist(),
    )
    days = _condense_profiles(year, run_lengths)
    days = _restore_hard_spells(days, profiles, run_lengths, max_stored, max_collector_m2)
    return year._replace(profiles=days, repeats=run_lengths.astype(float))
