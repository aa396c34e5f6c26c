"""A sizing study with its files read, and laid on its steps. Nothing here imports a solver."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from robust.problems.common.planning_checks import check_planning
from robust.problems.sizing.inputs import checks
from robust.problems.sizing.schema import Grid, SizingStudy
from robust.problems.sizing.unit_keys import Boiler
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import W_PER_MW, YEAR_H
from samplers.draws.members import UncertainInput
from samplers.ensembles.years import YearEnsemble
from scenarios.core.errors import InputError, first_few
from scenarios.core.validation import validate
from scenarios.readers.series import PriceFile, SeriesFile, StudySeries, Weather
from scenarios.readers.series.numbers import CO2, RENEWABLE_SHARE
from scenarios.readers.study_file import StudyFile
from scenarios.study import year

_GRID_KEYS = {"co2_kg_per_MWh": CO2, "renewable_share": RENEWABLE_SHARE}


class Conditions(NamedTuple):
    """Of one grid, on one kind of steps."""

    years: YearEnsemble
    co2_kg_per_MWh: Array
    renewable_share: Array


@dataclass
class Inputs:
    study: SizingStudy
    conditions: dict[str, Conditions] = field(default_factory=dict)  # by grid
    in_operation: dict[str, Conditions] = field(default_factory=dict)  # on the control's steps
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    notes: list[str] = field(default_factory=list)


class _Files:
    """Reads the series. What could not be read is missing, and has its mistake on the list."""

    def __init__(self, file: StudyFile, study: SizingStudy) -> None:
        self._file, self._study = file, study
        self._timezone = getattr(study, "timezone", "UTC")
        years = year.years_of(getattr(study, "year", year.YearSection()))
        self._reader = StudySeries(file, self._timezone, years)
        self.by_file: dict[str, Series] = {}
        self.notes: list[str] = []
        self.demand_W: Series | None = None
        self.weather: Weather | None = None
        self.grids: dict[str, list[float | Series]] = {}
        self._prices: float | Series = 0.0

    def _keep(self, key: str, spec: SeriesFile, series: Series) -> Series:
        column = getattr(spec, "column", None)
        name = f'"{column}" in {spec.file}' if column else spec.file
        self.by_file[f"{name} ({key})"] = series
        if spec.origin != "given":
            self.notes.append(f"{name} is {spec.origin}.")
        return series

    def read_demand(self) -> None:
        spec = self._study.series.demand
        demand_W, columns = self._reader.summed_demand_W("series.demand", spec)
        if len(columns) > 1:
            self.notes.append(f"The demand is the sum of {first_few(columns)} in {spec.file}.")
        self.demand_W = self._keep("series.demand", spec, demand_W)
        self._reader.years = year.years_of(self._study.year, demand_W)

    def _read_prices(self, key: str, spec: PriceFile) -> Series:
        return self._keep(key, spec, self._reader.prices_EUR_per_MWh(key, spec))

    def read_prices(self) -> None:
        if spec := self._study.series.prices:
            self._prices = self._read_prices("series.prices", spec)

    def read_weather(self) -> None:
        if spec := self._study.series.weather:
            self.weather = self._reader.weather("series.weather", spec, with_sun=False)
            self._keep("series.weather", spec, self.weather.outdoor_degC)

    def _read_grid(self, name: str, grid: Grid) -> None:
        prices = self._prices if grid.price_EUR_per_MWh is None else grid.price_EUR_per_MWh
        if grid.prices:
            prices = self._read_prices(f"grids.{name}.prices", grid.prices)
        self.grids[name] = [prices]
        for key, quantity in _GRID_KEYS.items():
            spec, place = getattr(grid, key), f"grids.{name}.{key}"
            found = self._reader.quantity(place, spec, quantity)
            self.grids[name].append(found)
            if isinstance(found, Series):
                self._keep(place, spec, found)
            if key not in grid.model_fields_set and checks.uses_electricity(self._study):
                self.notes.append(f"{place} is not given, and is assumed to be {spec:g}.")

    def read_grids(self) -> None:
        for name, grid in self._study.grids.items():
            with self._file.findings.collect():
                self._read_grid(name, grid)

    def scale_demand(self, edges_s: Array) -> None:
        assert self.demand_W is not None
        spec = self._study.series.demand
        if not (given_MWh := YEAR_H * self.demand_W.held_means(edges_s).mean() / W_PER_MW):
            raise InputError(f"{self._file.name}, year: {spec.file} has no demand on these days.")
        if spec.annual_MWh:
            scaled_W = self.demand_W.values * spec.annual_MWh / given_MWh
            self.demand_W = replace(self.demand_W, values=scaled_W)
            self.notes.append(f"The demand is scaled to {spec.annual_MWh:,.0f} MWh a year.")

    def on(self, edges_s: Array) -> dict[str, Conditions]:
        assert self.demand_W is not None
        given, found = year.given_year(edges_s, self.demand_W, self.weather, None), {}
        for name, series in self.grids.items():
            prices, co2, renewable = (year.on_steps(one, edges_s) for one in series)
            own = given._replace(prices_EUR_per_MWh=prices)
            section = self._study.uncertainty
            years = year.year_ensemble(self._file, section, edges_s, own, self._timezone)
            found[name] = Conditions(years, co2, renewable)
        return found


def _cost_inputs(file: StudyFile, study: SizingStudy) -> list[UncertainInput]:
    section = study.uncertainty
    boilers = [name for name, unit in study.units.items() if isinstance(unit, Boiler)]
    return [
        *year.factor_inputs(file, "fuel", section.fuel, boilers),
        *year.factor_inputs(file, "investment", section.investment, [*study.units, "storage"]),
    ]


def _assemble(file: StudyFile, inputs: Inputs, files: _Files) -> None:
    study = inputs.study
    edges_s = year.year_edges_s(file, study.year, files.by_file, study.timezone)
    files.scale_demand(edges_s)
    inputs.conditions = files.on(edges_s)
    if study.operation:
        step_s = 60.0 * study.operation.step_min
        inputs.in_operation = files.on(np.arange(edges_s[0], edges_s[-1] + 1, step_s))
    inputs.uncertain = next(iter(inputs.conditions.values())).years.inputs + inputs.uncertain
    section = study.uncertainty.correlation
    inputs.correlation = year.correlation_among(file, section, inputs.uncertain)
    inputs.notes = list(dict.fromkeys([*study.notes, *files.notes]))
    if any(not item.held_out for item in inputs.uncertain):
        inputs.notes.append("The distributions of the uncertain inputs are assumed.")
    if "units" not in study.model_fields_set:
        inputs.notes.append("The units' costs are assumed: those of Lamaison et al. (2019).")


def read_inputs(file: StudyFile) -> Inputs:
    inputs = Inputs(study := validate(SizingStudy, file.document, file.name, file.findings))
    check_planning(file, study, "robust-chance")
    files = _Files(file, study)
    for read in (files.read_demand, files.read_prices, files.read_weather, files.read_grids):
        with file.findings.collect():
            read()
    for check in checks.ALL:
        with file.findings.collect():
            check(file, study)
    with file.findings.collect():
        inputs.uncertain = _cost_inputs(file, study)
    if not file.findings.mistakes:
        with file.findings.collect():
            _assemble(file, inputs, files)
    return inputs
