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


def _condense_profiles(
    year: Conditions, run_lengths: NDArray[np.intp], sunny: list[bool]
) -> Profiles:
    """Return one day for each run, which keeps the run's sums.

    Demand, sun and prices also keep their spread within the run. Each other profile is the run's
    mean day. `sunny` tells which sources follow the sun.
    """
    profiles = year.profiles
    per_day = year.steps_per_day
    by_price = condensing_matrix(run_lengths, per_day, profiles.dispatch_price_EUR_per_MWh)
    by_sun = condensing_matrix(run_lengths, per_day, profiles.solar_MW_per_m2)
    matrices = {
        "demand_MW": condensing_matrix(run_lengths, per_day, profiles.demand_MW.sum(axis=1)),
        "solar_MW_per_m2": by_sun,
        "own_EUR_per_MWh": by_price,
        "price_EUR_per_MWh": by_price,
        "dispatch_price_EUR_per_MWh": by_price,
    }
    mean_day = condensing_matrix(run_lengths, per_day)
    days = Profiles._make(
        matrices.get(name, mean_day) @ profile for name, profile in profiles._asdict().items()
    )
    return days._replace(available=np.where(sunny, by_sun @ profiles.available, days.available))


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


def _switching_days(system: System, year: Conditions) -> list[int]:
    """Return the days on which a well's pause or a unit's outage begins or ends."""
    is_switched = [
        site.technology == "geothermal" or bool(site.part.keys.outages) for site in system.sources
    ]
    is_off = year.profiles.available[:, is_switched] == 0
    is_off_by_day = is_off.reshape(year.day_count, year.steps_per_day, -1).all(axis=1)
    return [int(day) + 1 for day in np.flatnonzero(np.diff(is_off_by_day, axis=0).any(axis=1))]


def condense_like(system: System, year: Conditions, days: Conditions) -> Conditions:
    """Return a year on the runs, and with the demand, of the same member's days for another plant.

    Two plants can be compared only on the same days, as other days would have another error.
    """
    if days.day_count == year.day_count:
        return year
    sunny = [site.follows_sun for site in system.sources]
    own = _condense_profiles(year, days.repeats.astype(np.intp), sunny)
    available = own.available * np.where(sunny, np.reshape(days.dimming, (-1, 1)), 1)
    own = own._replace(demand_MW=days.profiles.demand_MW, available=available)
    return days._replace(profiles=own)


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

    max_stored_MWh = system.energies_MWh(system.largest).sum()
    max_stored = max_stored_MWh / system.study.year.step_h  # in MW times steps
    sunny = [site.follows_sun for site in system.sources]
    max_collector_m2 = 0.0
    if solar_MW_per_m2.any():
        # Each such source counts as the area of the first that would yield as much.
        yields = profiles.available.sum(axis=0)[sunny]
        allowed_m2 = system.source_sizes(system.largest)[sunny] @ (yields / yields[0])
        whole_demand_m2 = load_MW.sum() / solar_MW_per_m2.sum()  # more would be of no use
        max_collector_m2 = min(allowed_m2, whole_demand_m2)

    run_lengths = runs_of_days(
        by_day.mean(axis=2).T,
        day_count,
        weights=np.array([_DEMAND_WEIGHT, _SUN_WEIGHT, _PRICE_WEIGHT]),
        load=load_MW,
        balance=(load_MW - max_collector_m2 * solar_MW_per_m2).mean(axis=1),
        most_stored=max_stored,
        starts=_switching_days(system, year)[: day_count // 2],
    )
    mild = _condense_profiles(year, run_lengths, sunny)
    days = _restore_hard_spells(mild, profiles, run_lengths, max_stored, max_collector_m2)
    mild_sun = mild.solar_MW_per_m2
    dimming = np.divide(days.solar_MW_per_m2, mild_sun, np.ones_like(mild_sun), where=mild_sun > 0)
    days = days._replace(available=days.available * np.where(sunny, dimming[:, None], 1))
    return year._replace(profiles=days, repeats=run_lengths.astype(float), dimming=dimming)
