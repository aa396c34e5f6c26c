"""The series and the plants of a sizing study, read from their files.

Each electricity grid is studied separately and has its own prices, CO2 and renewable share. A
*member* is one draw of the uncertain inputs. *Edges* are the times between steps, in seconds.
"""

from dataclasses import replace

from robust.problems.common.plant_checks import check_the_sun, plant_series
from robust.problems.sizing.inputs.checks import uses_electricity
from robust.problems.sizing.inputs.plants import GivenPlant, carnot_pumps, translated
from robust.problems.sizing.schema import Grid, SizingStudy
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import W_PER_MW, YEAR_H
from samplers.ensembles.years import YearEnsemble
from scenarios.core.errors import InputError, first_few
from scenarios.plant.description import STANDING
from scenarios.plant.reading import read_electricity, read_plants
from scenarios.plant.varying import LoadedColumn
from scenarios.readers.series import PriceFile, SeriesFile, StudySeries, Weather
from scenarios.readers.study_file import StudyFile
from scenarios.study import year


class SeriesReader:
    """The reader of a sizing study's series, which also collects notes for the results.

    Call `read_all` first. The other methods need a study that is free of mistakes.
    """

    def __init__(self, file: StudyFile, study: SizingStudy) -> None:
        self._file = file
        self._study = study
        # A key with a mistake is missing from the study, and the files are checked all the same.
        self._timezone = getattr(study, "timezone", "UTC")
        years = year.calendar_years(getattr(study, "year", year.YearSection()))
        self._reader = StudySeries(file, self._timezone, years)

        self.by_label: dict[str, Series] = {}  # each series, under its name in messages
        self.notes: list[str] = []
        self._demand_W: Series | None = None
        self._demand_scale = 1.0  # what `annual_MWh` makes of the file's demand
        self._weather: Weather | None = None
        self._shared_prices: float | Series = 0.0  # for the grids that have none of their own
        self._prices: dict[str, float | Series] = {}  # by grid
        self.plants: dict[str, dict[str, GivenPlant]] = {}  # by grid, and then by name

    def _register(self, key: str, spec: SeriesFile, series: Series) -> None:
        """List a series among those that must cover the year.

        If its `origin` is not "given", as for generated data, add a note that says so.
        """
        column = getattr(spec, "column", None)
        name = f'"{column}" in {spec.file}' if column else spec.file
        self.by_label[f"{name} ({key})"] = series
        if spec.origin != "given":
            self.notes.append(f"{name} is {spec.origin}.")

    def _read_demand(self) -> None:
        spec = self._study.series.demand
        self._demand_W, columns = self._reader.summed_demand_W("series.demand", spec)
        if len(columns) > 1:
            self.notes.append(f"The demand is the sum of {first_few(columns)} in {spec.file}.")
        self._register("series.demand", spec, self._demand_W)
        self._reader.years = year.calendar_years(self._study.year, self._demand_W)

    def _read_prices(self, key: str, spec: PriceFile) -> Series:
        prices = self._reader.prices_EUR_per_MWh(key, spec)
        self._register(key, spec, prices)
        return prices

    def _read_shared_prices(self) -> None:
        if spec := self._study.series.prices:
            self._shared_prices = self._read_prices("series.prices", spec)

    def _read_weather(self) -> None:
        if spec := self._study.series.weather:
            plants = [
                given.planned for on_grid in self.plants.values() for given in on_grid.values()
            ]
            with_sun = any(plant.needs_sun for plant in plants)
            self._weather = self._reader.weather("series.weather", spec, with_sun=with_sun)
            self._register("series.weather", spec, self._weather.outdoor_degC)
            for plant in plants if with_sun else ():
                check_the_sun(self._file, plant, self._weather)
                self.by_label |= plant_series([plant], self._weather)

    def _read_grid_prices(self, name: str, grid: Grid) -> float | Series:
        years = self._study.uncertainty.years
        if years and years.prices and (grid.prices or grid.price_EUR_per_MWh is not None):
            cause = "has a price of its own, which uncertainty.years.prices would replace."
            self._file.mistake(f"grids.{name}", f"{cause} Give the prices in series.prices.")
        if grid.prices:
            return self._read_prices(f"grids.{name}.prices", grid.prices)
        return self._shared_prices if grid.price_EUR_per_MWh is None else grid.price_EUR_per_MWh

    def _read_assets(self) -> None:
        plants = read_plants(self._file, self._study, self._reader)
        self.by_label |= plant_series(plants.values(), None)
        given = {name: GivenPlant(plant, plant, {}) for name, plant in plants.items()}
        if given:
            self.plants = dict.fromkeys(self._study.grids, given)

    def _read_units_on(self, name: str, grid: Grid) -> None:
        """Read a grid's electricity, and translate `[units]` with it."""
        electricity = read_electricity(self._file, self._reader, grid, f"grids.{name}")
        for field in ("co2_kg_per_MWh", "renewable_share"):
            key = f"grids.{name}.{field}"
            value = getattr(electricity, field)
            if isinstance(value, LoadedColumn):
                self._register(key, value, value.series)
            if field not in grid.model_fields_set and uses_electricity(self._study):
                self.notes.append(f"{key} is not given, and is assumed to be {value:g}.")
        pumps = carnot_pumps(self._file, self._study)
        self.plants[name] = {STANDING: translated(self._study, electricity, carnot_pumps=pumps)}

    def _read_grids(self) -> None:
        for name, grid in self._study.grids.items():
            with self._file.findings.collect():
                self._prices[name] = self._read_grid_prices(name, grid)
                if not self._study.assets:
                    self._read_units_on(name, grid)

    def read_all(self) -> None:
        """Read every series. If one cannot be read, note the mistake in the file's findings."""
        # The demand comes first, as its dates decide the calendar years to which a series of a
        # typical year is mapped.
        readers = (
            self._read_demand,
            self._read_shared_prices,
            self._read_assets,
            self._read_grids,
            self._read_weather,
        )
        for read in readers:
            with self._file.findings.collect():
                read()

    def scale_demand(self, edges_s: Array) -> None:
        """Scale the demand so that these steps, taken as a year, have the study's `annual_MWh`.

        Without `annual_MWh` the demand stays as it is. Raise `InputError` if the steps have no
        demand at all.
        """
        assert self._demand_W is not None
        spec = self._study.series.demand
        given_MWh = YEAR_H * self._demand_W.held_means(edges_s).mean() / W_PER_MW
        if not given_MWh:
            raise InputError(f"{self._file.name}, year: {spec.file} has no demand on these days.")
        if spec.annual_MWh:
            self._demand_scale = spec.annual_MWh / given_MWh
            scaled_W = self._demand_W.values * spec.annual_MWh / given_MWh
            self._demand_W = replace(self._demand_W, values=scaled_W)
            self.notes.append(f"The demand is scaled to {spec.annual_MWh:,.0f} MWh a year.")

    def years_on(self, edges_s: Array) -> dict[str, YearEnsemble]:
        """Return each grid's demand, weather and prices on the steps between these edges."""
        assert self._demand_W is not None
        without_prices = year.given_year(edges_s, self._demand_W, self._weather, None)
        return {
            name: year.year_ensemble(
                self._file,
                self._study.uncertainty,
                edges_s,
                without_prices._replace(prices_EUR_per_MWh=year.step_means(prices, edges_s)),
                self._timezone,
                demand_scale=self._demand_scale,
            )
            for name, prices in self._prices.items()
        }
