"""A layout study's series and demand in each real year of `uncertainty.years`.

The map's yearly demand holds for the study's own weather. In a real year's weather, each load
profile moves with the degree days, by a line that is fitted to that profile.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from robust.problems.layout.inputs.hourly import GivenSeries, HourlySeries, hourly_series, needs_sun
from robust.problems.layout.schema import LayoutStudy
from samplers.core.arrays import Array
from samplers.ensembles.years import Year, YearEnsemble
from scenarios.core.errors import InputError
from scenarios.plant.description import STANDING
from scenarios.readers.streets.demand import BuildingDemand
from scenarios.readers.streets.keys import BuildingType
from scenarios.readers.study_file import StudyFile
from scenarios.study.real_years import KEY, read_real_years


def demand_in_weather(
    demand: BuildingDemand, usual: HourlySeries, outdoor_degC: Array
) -> BuildingDemand:
    """Return the buildings' demand as it would be at other hourly temperatures."""
    columns = []
    for profile in demand.profiles.T:
        given = Year(profile[:, None], usual.outdoor_degC, None, None)
        columns.append(YearEnsemble(usual.edges_s, given).demand_in_weather_MW(given, outdoor_degC))
    profiles = np.hstack(columns)
    factors = profiles.mean(axis=0)
    return demand._replace(profiles=profiles / factors, mean_MW=demand.mean_MW * factors)


def hourly_by_year(
    file: StudyFile,
    study: LayoutStudy,
    given: GivenSeries,
    usual: HourlySeries,
    types: Mapping[str, BuildingType],
) -> Iterator[tuple[str, HourlySeries]]:
    """Yield each real year's label, and its series on the hours of the `usual` year."""
    section = study.uncertainty.years
    if section is None:
        return
    if section.demand:
        raise InputError(
            f"{file.name}, {KEY}.demand: cannot be used, as the demand is that of the map's "
            "buildings. Leave it out, and their demand follows each year's weather."
        )
    if section.prices and not study.series.prices:
        raise InputError(f"{file.name}, series.prices: is missing, and {KEY}.prices needs it.")
    if section.prices and given.plants[STANDING].electricity.price_EUR_per_MWh is not None:
        cause = "has no effect, as fuels.electricity has a price of its own."
        raise InputError(f"{file.name}, {KEY}.prices: {cause}")
    with_sun = needs_sun(study, given.plants)
    for year in read_real_years(file, section, usual.edges_s, study.timezone, with_sun=with_sun):
        series = given._replace(
            weather=year.weather or given.weather,
            prices_EUR_per_MWh=year.prices_EUR_per_MWh or given.prices_EUR_per_MWh,
        )
        hourly = hourly_series(file, study, series, types)
        yield year.calendar.label, hourly._replace(past_year=year.calendar)
