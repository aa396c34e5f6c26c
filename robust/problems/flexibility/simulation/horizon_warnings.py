"""The warnings about a run-in or a run-out that the study's series do not cover.

The *run-in* is the time that is simulated before the day, so that the network settles. The
*run-out* is the time after the day, until the stored heat has come back. Either can last for days.
"""

from robust.problems.flexibility.simulation.day import Day
from robust.problems.flexibility.simulation.horizon import LONGEST_S, Horizon
from samplers.core.series import Series
from samplers.core.units import DAY_S
from scenarios.readers.stamps.timeline import gap_warnings


def _simulated_series(day: Day) -> dict[str, Series]:
    """Return the files of `[series]` that a simulation of the day reads, by their key."""
    study = day.study
    ensembles = day.ensembles
    series = {}
    if study.uncertainty.meters is None:  # with meters, the demand is a forecast
        series["demand"] = ensembles.demand.space_heating_W
    if ensembles.demand.hot_water_W is not None:
        series["hot_water"] = ensembles.demand.hot_water_W
    if day.needs_prices and ensembles.prices:
        series["prices"] = ensembles.prices.given_EUR_per_MWh
    if ensembles.weather and (day.plant.description.needs_air or study.control.heating_curve):
        series["weather"] = ensembles.weather.forecast_degC
    return series


def horizon_warnings(day: Day, horizon: Horizon) -> list[str]:
    """Return warnings about series that are too short or have gaps, and about a cut run-out.

    A run-out is cut at `LONGEST_S`, even if some water has not come back by then.
    """
    first_s = day.start_s - horizon.run_in_s
    last_s = day.end_s + horizon.run_out_s
    warnings = []
    files = [
        (getattr(day.study.series, key).file, key, series)
        for key, series in _simulated_series(day).items()
    ]
    files += [(column.file, "", column.series) for column in day.plant.description.columns()]
    for name, key, series in files:
        if key in ("demand", "hot_water") and series.edges_s[0] > first_s:
            warnings.append(f"{name} starts within the run-in, so its first day is repeated.")
        if series.edges_s[-1] < last_s:
            warnings.append(f"{name} ends within the run-out, so its last day is repeated.")
        warnings += gap_warnings(name, series, (first_s, last_s), day.study.timezone)
    if horizon.run_out_s >= LONGEST_S:
        warnings.append(
            f"some water is still on its way after {LONGEST_S // DAY_S} days, "
            "and the heat stored in it counts as lost."
        )
    return warnings
