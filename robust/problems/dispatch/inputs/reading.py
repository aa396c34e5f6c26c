"""The reading of a dispatch study's files, and the building of its samplers."""

from robust.problems.dispatch.inputs.checks import CHECKS
from robust.problems.dispatch.inputs.ensembles import Ensembles
from robust.problems.dispatch.inputs.notes import study_notes
from robust.problems.dispatch.inputs.study_inputs import Inputs
from robust.problems.dispatch.schema import DispatchStudy
from scenarios.core.errors import first_few
from scenarios.plant.reading import read_plants
from scenarios.plant.uncertainty import plant_inputs
from scenarios.readers.series import StudySeries
from scenarios.readers.study_file import StudyFile
from scenarios.study import meters
from scenarios.study.uncertainty import PriceChanges


def _series_reader(file: StudyFile, study: DispatchStudy) -> StudySeries:
    """Return the study's reader of series, even if its days or its time zone are at fault."""
    years: list[int] = []
    with file.findings.collect():
        for days in study.ranges.values():
            years += range(days.first.year, days.last.year + 1)
    return StudySeries(file, getattr(study, "timezone", "UTC"), years)


def _read_plants(file: StudyFile, inputs: Inputs, reader: StudySeries) -> None:
    inputs.plants = read_plants(file, inputs.study, reader)
    inputs.plant_inputs = plant_inputs(file, inputs.study.uncertainty, inputs.plants.values())


def _read_load(file: StudyFile, inputs: Inputs, reader: StudySeries) -> None:
    study = inputs.study
    spec = study.series.demand
    load_W, columns = reader.summed_demand_W("series.demand", spec)
    if len(columns) > 1:
        inputs.notes.append(f"The load is the sum of {first_few(columns)} in {spec.file}.")
    inputs.load_W = load_W
    if section := study.uncertainty.meters:
        history_W = meters.checked_history_W(file, spec.file, load_W, study.timezone)
        inputs.load_W = history_W
        inputs.own_forecast_W = meters.read_own_forecast_W(file, section, history_W, study.timezone)


def _read_prices(file: StudyFile, inputs: Inputs, reader: StudySeries) -> None:
    if spec := inputs.study.series.prices:
        inputs.prices_EUR_per_MWh = reader.prices_EUR_per_MWh("series.prices", spec)


def _read_weather(file: StudyFile, inputs: Inputs, reader: StudySeries) -> None:
    spec = inputs.study.series.weather
    if spec and inputs.study.uncertainty.meters:
        inputs.weather = reader.weather("series.weather", spec, for_forecast=True)
    elif spec:
        has_solar = any(plant.needs_sun for plant in inputs.plants.values())
        inputs.weather = reader.weather("series.weather", spec, with_sun=has_solar)


def _build_ensembles(inputs: Inputs) -> Ensembles:
    study = inputs.study
    section = study.uncertainty
    given = inputs.weather
    assert inputs.load_W is not None
    forecaster = None
    if section.meters and given:
        forecaster = meters.build_meters(
            section.meters, inputs.load_W, given, study.timezone, inputs.own_forecast_W
        )
    prices = None
    if inputs.prices_EUR_per_MWh and "prices" in inputs.other_series_needed:
        prices = (section.prices or PriceChanges()).ensemble(inputs.prices_EUR_per_MWh)
    return Ensembles(
        load_W=inputs.load_W,
        prices=prices,
        weather=meters.build_weather_ensemble(section.weather, given, forecaster)
        if given
        else None,
        irradiance_W_per_m2=given.irradiance_W_per_m2 if given else None,
        meters=forecaster,
        load_factor=section.demand.to_distribution() if section.demand else None,
        load_noise=section.demand_noise.process if section.demand_noise else None,
        plant_inputs=tuple(inputs.plant_inputs),
    )


def _add_ensembles(file: StudyFile, inputs: Inputs) -> None:
    """Add the samplers to inputs that have no mistakes, and run the checks that need them."""
    study = inputs.study
    inputs.ensembles = ensembles = _build_ensembles(inputs)
    inputs.uncertain = ensembles.inputs
    inputs.notes = study_notes(inputs)
    if correlation := study.uncertainty.correlation:
        names = [uncertain.name for uncertain in inputs.uncertain if uncertain.is_smooth]
        correlation.check_names(names, f"{file.name}, uncertainty.correlation")
        inputs.correlation = correlation.matrix_for(inputs.uncertain)
    meters.check_weather_errors(file, study.uncertainty.weather, ensembles.meters)
    if ensembles.meters and ensembles.weather:
        first_days = {name: days.first for name, days in study.ranges.items()}
        meters.check_history_before_days(file, ensembles.meters, ensembles.weather, first_days)


def read_inputs(file: StudyFile) -> Inputs:
    """Read and check a study's files, and note each mistake in `file.findings`.

    A mistake ends only the step that finds it, so that the user learns of all mistakes at once.
    """
    inputs = Inputs(study=file.validate(DispatchStudy))
    reader = _series_reader(file, inputs.study)
    for read in (_read_plants, _read_load, _read_prices, _read_weather):
        with file.findings.collect():
            read(file, inputs, reader)
    for check in CHECKS:
        with file.findings.collect():
            check(file, inputs)
    if not file.findings.mistakes:
        with file.findings.collect():
            _add_ensembles(file, inputs)
    return inputs
