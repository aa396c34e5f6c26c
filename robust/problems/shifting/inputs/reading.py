"""The reading of a shifting study's files, step by step, into its `Inputs`.

Nothing here imports a solver or a compiler, so that a study is checked quickly.
"""

import numpy as np
from numpy.typing import NDArray

from robust.problems.common import network_inputs
from robust.problems.common.measured_load import steady_losses_W, without_losses
from robust.problems.shifting.inputs import checks, plants
from robust.problems.shifting.inputs.dates import check_dates, choose_dates, hourly_year
from robust.problems.shifting.inputs.day_building import build_days
from robust.problems.shifting.inputs.days import QUARTERS
from robust.problems.shifting.inputs.members import uncertain_inputs
from robust.problems.shifting.inputs.price_years import add_price_years
from robust.problems.shifting.inputs.study_inputs import Inputs
from robust.problems.shifting.schema import ShiftingStudy
from samplers.buildings.warm_up import STEP_S
from samplers.core.series import Series
from scenarios.core.memory import require_memory
from scenarios.plant.planning import planning_inputs
from scenarios.readers.series import (
    DemandFile,
    LoadFile,
    PriceFile,
    SeriesFile,
    StudySeries,
    WeatherFile,
)
from scenarios.readers.study_file import StudyFile
from scenarios.study.uncertainty import read_archetypes
from scenarios.study.year import calendar_years, correlation_among

# The prices are read first, as their dates say in which year a file without dates is placed.
_SERIES = ("prices", "sale_prices", "demand", "hot_water", "cooling", "electricity", "weather")
# The search keeps a *response* for each member (draw of the uncertain inputs), day, consumer and
# shift: the change in the plant's load in each quarter of an hour. This is the memory for one
# response and a working copy of it.
_RESPONSE_BYTES = 2 * QUARTERS * np.dtype(np.float32).itemsize


def _read_one_series(reader: StudySeries, inputs: Inputs, name: str) -> None:
    """Read `series.NAME` into the inputs, if the study has it."""
    spec: SeriesFile | None = getattr(inputs.study.series, name)
    if spec is None:
        return
    key = f"series.{name}"
    reader.open(key, spec)  # a missing file is reported even without consumers
    match spec:
        case DemandFile() if inputs.consumers:
            inputs.series[name] = reader.demand_W(key, spec, inputs.consumers)
        case DemandFile():
            pass  # The network could not be read, which is reported already.
        case LoadFile():
            inputs.series[name] = reader.load_W(key, spec)
        case PriceFile():
            inputs.series[name] = reader.prices_EUR_per_MWh(key, spec)
        case WeatherFile():
            inputs.weather = reader.weather(key, spec)
            inputs.series[name] = inputs.weather.outdoor_degC


def _read_series(file: StudyFile, inputs: Inputs) -> None:
    """Read all series and the plant with its files, and note the mistakes of each."""
    # A faulty key is missing from the study and is reported already, hence the defaults.
    years = [day.date.year for day in getattr(inputs.study, "days", {}).values()]
    timezone = getattr(inputs.study, "timezone", "UTC")
    reader = StudySeries(file, timezone, years)
    for name in _SERIES:
        with file.findings.collect():
            _read_one_series(reader, inputs, name)
            if name == "prices" and inputs.study.year:
                reader.years = calendar_years(hourly_year(inputs.study.year), inputs.series[name])
    plants.read_plant(file, inputs, reader)


def _read_archetypes(file: StudyFile, inputs: Inputs) -> None:
    name = inputs.study.buildings.archetypes
    if name and inputs.consumers:
        table = file.table("buildings.archetypes", name)
        inputs.archetypes = read_archetypes(table, inputs.consumer_names, hours=True)


def _end_to_end(days_W: list[NDArray[np.float32]]) -> Series:
    """Return the loads of several days, each by [consumer, step], as one series."""
    values_W = np.hstack(days_W).T.astype(float)
    return Series(STEP_S * np.arange(len(values_W) + 1.0), values_W)


def _take_out_losses(file: StudyFile, inputs: Inputs) -> None:
    """Size the pipes for a load that was measured at the plant, and take their losses out of it."""
    spec = inputs.study.series.demand
    if spec is None or spec.measured_at != "plant":
        return
    if inputs.study.series.hot_water:
        file.mistake("series.hot_water", "would count twice, as a load at the plant holds it.")
    inputs.demand_W["demand"] = load_W = inputs.series["demand"]
    for check in network_inputs.CHECKS:
        check(file, inputs)
    losses_W = steady_losses_W(inputs, inputs.study.network.supply_degC)
    demand_W, note = without_losses(file, spec.file, load_W, losses_W)
    inputs.demand_W["demand"] = inputs.series["demand"] = demand_W
    inputs.day_notes.append(note)


def _size_network(file: StudyFile, inputs: Inputs) -> None:
    """Size and check the pipes for the typical days without shifts, unless that has been done."""
    if inputs.peak:
        return
    inputs.demand_W["demand"] = _end_to_end([day.starts.power_W[:, 0] for day in inputs.days])
    if inputs.study.series.hot_water:
        inputs.demand_W["hot_water"] = _end_to_end([day.hot_water_W for day in inputs.days])
        checks.check_network(file, inputs)  # again, as the substations must also heat that water
    for check in network_inputs.CHECKS:
        check(file, inputs)


def _prepare_ensemble(file: StudyFile, inputs: Inputs) -> None:
    """List the uncertain inputs, and check that all members' responses fit into memory."""
    study = inputs.study
    inputs.uncertain = uncertain_inputs(study.uncertainty, inputs.consumer_names, inputs.days[0])
    inputs.uncertain += planning_inputs(file, study, study.uncertainty, inputs.plants.values())
    inputs.correlation = correlation_among(file, study.uncertainty.correlation, inputs.uncertain)

    member_count = study.ensemble.members if inputs.uncertain else 1
    # `least_change_K` has one entry for each consumer and shift.
    shift_count = sum(day.starts.least_change_K.size for day in inputs.days if day.max_shifts.any())
    require_memory(
        member_count * shift_count * _RESPONSE_BYTES,
        what=f"{file.name}, ensemble.members: a search among {shift_count:,} shifts",
        way_out="Use fewer members or days, or a longer shifting.step_min.",
    )


# All of these steps run even after a mistake, so that the user learns of all mistakes at once.
_READING_STEPS = (
    *network_inputs.READ,
    network_inputs.read_return_tables,
    _read_series,
    _read_archetypes,
    *checks.ALL,
    *plants.CHECKS,
    check_dates,
)
# Each of these steps builds on the earlier ones, and runs only if no mistake has been found.
_BUILDING_STEPS = (
    _take_out_losses,
    choose_dates,
    build_days,
    add_price_years,
    _size_network,
    _prepare_ensemble,
    plants.add_notes,
)


def read_inputs(file: StudyFile) -> Inputs:
    """Read and check a shifting study's files, and note each mistake in `file.findings`."""
    inputs = Inputs(file.validate(ShiftingStudy))
    for step in _READING_STEPS:
        with file.findings.collect():
            step(file, inputs)
    for step in _BUILDING_STEPS:
        if not file.findings.mistakes:
            with file.findings.collect():
                step(file, inputs)
    return inputs
