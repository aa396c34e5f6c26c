"""The reading of a seasonal study: its keys, its network, and its series on the year's steps.

`read_inputs` is the entry point. It collects all mistakes, so that the user sees them at once.
Nothing here imports a solver, which keeps `robust check` quick.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from robust.plant.notes import file_notes, origin_notes
from robust.problems.common.planning_checks import check_planning
from robust.problems.common.plant_checks import warn_of_oversized_units
from robust.problems.seasonal.inputs import plants as seasonal_plants
from robust.problems.seasonal.inputs.checks import KEY_CHECKS, check_collectors
from robust.problems.seasonal.inputs.routes import build_tree, read_routes
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.model.years import Years
from robust.problems.seasonal.schema import SeasonalStudy
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import DAY_S, W_PER_MW
from samplers.draws.members import UncertainInput, expected_member
from scenarios.core.errors import InputError
from scenarios.core.memory import require_memory
from scenarios.network.description import Network, Node, Tree
from scenarios.plant.description import STANDING, Plant
from scenarios.plant.planning import planning_inputs, refuse_two_descriptions
from scenarios.plant.reading import read_electricity, read_plants
from scenarios.readers.series import SeriesFile, StudySeries, Weather
from scenarios.readers.study_file import StudyFile
from scenarios.study import year
from scenarios.study.planning import require_extra

# Longer time steps blur the sun's path, and the collectors' yield comes out too low, by 6 % at
# steps of 24 h (see docs/seasonal.md). The results then carry a note.
_MAX_ACCURATE_SOLAR_STEP_H = 4
# Estimates of the bytes that one variable of a linear program (LP) takes.
_WHOLE_YEAR_VARIABLE_B = 1200  # in the LP of the whole year, with the solver's copies
_PYOMO_VARIABLE_B = 4000  # in the model of the representative days
# The defaults that are not from van der Heijde et al. (2019). Each entry has a section, a key, and
# the words for the note that the results get if the study does not set that key.
_ASSUMED_DEFAULTS = (
    ("pits", "investment_EUR_per_m3", "the pits' costs"),
    ("tanks", "investment_EUR_per_m3", "the tanks' costs"),
    ("geothermal", "well_degC", "the geothermal well's temperatures"),
    ("pipes", "lifetime_years", "the pipes' lifetime"),
    ("network", "pump_efficiency", "the pumps' efficiency"),
    ("economics", "unmet_price_EUR_per_MWh", "the price of unmet heat"),
)


@dataclass
class Inputs:
    """A seasonal study and what has been read of its files.

    A field that could not be read stays empty, and the cause is noted in the study file's findings.
    """

    study: SeasonalStudy
    network: Network | None = None
    tree: Tree | None = None
    years: Years | None = None
    # By case: the plant that stands, and then that under each option.
    systems: dict[str, list[System]] = field(default_factory=dict)
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def consumers(self) -> list[Node]:
        """The consumers, sorted by name, which is the order of the demand's columns."""
        return sorted(self.network.consumers, key=lambda node: node.name) if self.network else []


class _InputReader:
    """The steps of reading a study's files. Each may fail without stopping the others."""

    def __init__(self, file: StudyFile, inputs: Inputs) -> None:
        self._file = file
        self._inputs = inputs
        self._study = inputs.study
        self._series_reader = StudySeries(file, getattr(inputs.study, "timezone", "UTC"))
        self._series_by_key: dict[str, Series] = {}
        self._series_by_label: dict[str, Series] = {}  # by the name that messages give it
        self._given_plants: dict[str, Plant] = {}  # those of `[assets]` and its options
        self.plants: dict[str, dict[str, Plant]] = {}  # by case, and then by their name

    def _update_calendar_years(self) -> None:
        """Tell the series reader which calendar years the study covers.

        A typical-year file has no real dates, so the reader places it in those years. They span the
        days that the section `year` names, and the first series read, which is the demand.
        """
        first_series = list(self._series_by_key.values())[:1]
        self._series_reader.years = year.calendar_years(self._study.year, *first_series)

    def _open(self, key: str, spec: SeriesFile) -> None:
        # This comes first, so that a missing file is reported even if the year is faulty.
        self._series_reader.open(f"series.{key}", spec)
        self._update_calendar_years()

    def _keep(self, key: str, spec: SeriesFile, series: Series) -> None:
        self._series_by_key[key] = series
        self._series_by_label[f"{spec.file} ({key})"] = series
        self._inputs.notes += origin_notes([spec])

    def read_network(self) -> None:
        """Read the routes."""
        inputs = self._inputs
        inputs.network = read_routes(self._file, self._study)
        inputs.notes += inputs.network.notes

    def build_tree(self) -> None:
        """Make the routes a tree, once the plant has been read."""
        inputs = self._inputs
        if inputs.network:
            plants = self._given_plants.values()
            inputs.tree = build_tree(self._file, self._study, inputs.network, plants, inputs.notes)

    def read_demand(self, key: str) -> None:
        """Read the series `demand` or `hot_water`. Without a network, only open its file."""
        spec = getattr(self._study.series, key)
        if not spec:
            return
        self._open(key, spec)
        consumers = self._inputs.consumers
        if consumers:
            self._keep(key, spec, self._series_reader.demand_W(f"series.{key}", spec, consumers))

    def read_prices(self) -> None:
        """Read the prices of electricity, if the study names a file."""
        spec = self._study.series.prices
        if not spec:
            return
        self._open("prices", spec)
        self._keep("prices", spec, self._series_reader.prices_EUR_per_MWh("series.prices", spec))

    def read_weather(self, key: str) -> None:
        """Read the series `weather` or `irradiance`.

        The outdoor temperature always comes from `weather`. The solar irradiance comes from
        `irradiance` if the study names such a file, and otherwise from `weather`.
        """
        spec = getattr(self._study.series, key)
        if not spec:
            return
        self._open(key, spec)
        place = f"series.{key}"
        key_with_sun = "irradiance" if self._study.series.irradiance else "weather"
        has_sunny_asset = any(plant.needs_sun for plant in self._given_plants.values())
        needs_sun = key == key_with_sun and (has_sunny_asset or bool(self._study.solar))
        if key == "irradiance" and self.plants and not needs_sun:
            self._file.mistake(place, "has no effect without [solar] or a solar asset.")
        weather = self._series_reader.weather(place, spec, with_sun=needs_sun)
        if weather.typical:
            self._inputs.notes.append(f"{spec.file} is a typical year.")
        if key == "weather":
            self._keep(key, spec, weather.outdoor_degC)
        if not needs_sun:
            return
        if weather.irradiance_W_per_m2 is None:
            raise InputError(
                f"{self._file.name}, {place}: {spec.file} has no irradiance, which solar heat "
                f"needs. Set {place}.irradiance_column, or name another file in series.irradiance."
            )
        self._keep("irradiance", spec, weather.irradiance_W_per_m2)

    def read_plants(self) -> None:
        """Read `[assets]` and its options, or else translate the sections of the older keys."""
        file = self._file
        study = self._study
        refuse_two_descriptions(file, *seasonal_plants.OLDER_SECTIONS)
        self._update_calendar_years()
        self._given_plants = read_plants(file, study, self._series_reader)
        for plant in self._given_plants.values():
            seasonal_plants.refuse_what_cannot_be_honoured(file, study, plant)
        if self._given_plants:
            self.plants = dict.fromkeys(study.case_names, self._given_plants)
        elif study.grid:
            electricity = read_electricity(file, self._series_reader, study.grid, "grid")
            for case, level in study.levels.items():
                self.plants[case] = {
                    STANDING: seasonal_plants.translated(study, electricity, level)
                }

    @property
    def first_plants(self) -> list[Plant]:
        """The plants of the first case, whose files and assets are those of all cases."""
        return list(next(iter(self.plants.values()), {}).values())

    def _metered_loss_MW(self, tree: Tree) -> float:
        """Return the loss of the pipes that have a size, if the demand's meter has counted it."""
        network = self._study.network
        if self._study.series.demand.measured_at != "plant":
            return 0.0
        temperatures_degC = (*network.temperatures_degC[0], network.ground_degC)
        sized = [route for _, route in tree.feeds if route.has_size and not route.fitting]
        loss_W = sum(
            route.length_m * route.size.pair_loss_W_per_m(*temperatures_degC) for route in sized
        )
        self._inputs.notes.append(
            f"The demand was measured at the plant, so {loss_W / W_PER_MW:.3g} MW is taken off it, "
            "which the pipes that have a size lose at the first pair of temperatures."
        )
        if any(not (route.has_size or route.fitting) for _, route in tree.feeds):
            self._inputs.notes.append("Pipes without a size add their loss to the measured demand.")
        return loss_W / W_PER_MW

    def _require_memory(self, tree: Tree, edges_s: Array) -> None:
        """Refuse a network whose LPs would not fit into memory."""
        numerics = self._study.numerics
        # In each step, a node has about one variable each for a source, a store and unmet heat,
        # and one for each direction of each segment of its pipe.
        variables_per_node = 3 + 2 * numerics.pump_segments
        variable_count = len(tree.names) * variables_per_node * len(edges_s)
        # The Pyomo model covers only the representative days' share of the year.
        pyomo_B_per_variable = _PYOMO_VARIABLE_B * numerics.days * DAY_S / np.ptp(edges_s)
        require_memory(
            variable_count * (_WHOLE_YEAR_VARIABLE_B + pyomo_B_per_variable),
            what=f"{self._file.name}, network: a year on {len(tree.names):,} nodes",
            way_out="Join the buildings of a neighbourhood into one consumer, or use fewer days.",
        )

    def lay_on_steps(self) -> Years:
        """Return all series on the steps of the study's year. All of them must have been read."""
        file = self._file
        study = self._study
        series = self._series_by_key
        tree = self._inputs.tree
        assert tree is not None
        for plant in self.first_plants:
            for column in plant.columns():
                label = f"{column.file} {column.column or ''}".strip()
                self._series_by_label[label] = column.series
            self._inputs.notes += file_notes(plant)
        edges_s = year.year_edges_s(file, study.year, self._series_by_label, study.timezone)
        self._require_memory(tree, edges_s)
        sun_file = (study.series.irradiance or study.series.weather).file
        for plant in self.first_plants:
            for name in (name for name, kind in plant.asset_types.items() if kind == "solar"):
                check_collectors(file, plant, name, sun_file, series["irradiance"], edges_s)

        demand_W = series["demand"]
        weather = Weather(series["weather"], series.get("irradiance"))
        given = year.given_year(edges_s, demand_W, weather, series.get("prices"))
        if not given.demand_MW.any():
            cause = f"{study.series.demand.file} has no demand on these days."
            raise InputError(f"{file.name}, year: {cause}")

        no_demand_W = replace(demand_W, values=np.zeros_like(demand_W.values))
        hot_water_W = series.get("hot_water", no_demand_W)
        return Years(
            ensemble=year.year_ensemble(file, study.uncertainty, edges_s, given, study.timezone),
            consumer_nodes=[tree.names.index(node.name) for node in self._inputs.consumers],
            hot_water_MW=hot_water_W.held_means(edges_s) / W_PER_MW,
            metered_loss_MW=self._metered_loss_MW(tree),
        )


def _assumption_notes(study: SeasonalStudy, uncertain: list[UncertainInput]) -> list[str]:
    """Return the notes that tell a reader of the results what the study has left to defaults."""
    assumed = []
    for name, key, words in _ASSUMED_DEFAULTS:
        section = getattr(study, name)
        if section and key not in section.model_fields_set:
            assumed.append(words)
    if study.series.hot_water and "tap_degC" not in study.hot_water.model_fields_set:
        assumed.append("the hot-water boosters")

    what = "The pipes' costs" if study.assets else "Costs and efficiencies"
    notes = [f"{what} that are not given are those of van der Heijde et al. (2019)."]
    if assumed:
        notes.append(f"Assumed besides: {', '.join(assumed)}.")
    has_solar = study.solar or any(asset.type == "solar" for asset in study.assets.values())
    if has_solar and study.year.step_h > _MAX_ACCURATE_SOLAR_STEP_H:
        notes.append(f"Steps of {study.year.step_h} h take 3 to 6 % off the sun on the collectors.")
    if any(not uncertain_input.held_out for uncertain_input in uncertain):
        notes.append("The distributions of the uncertain inputs are assumed.")
    return notes


def _build_systems(inputs: Inputs, plants: dict[str, dict[str, Plant]]) -> None:
    """Give the inputs what each case may build, and the notes on its plants."""
    assert inputs.tree is not None
    assert inputs.years is not None
    study = inputs.study
    expected = expected_member(inputs.uncertain)
    for case, level in study.levels.items():
        inputs.systems[case], notes = seasonal_plants.systems_of(
            study, inputs.tree, level, plants[case], inputs.years, expected
        )
        inputs.notes += notes
        for plant in plants[case].values() if study.assets else ():
            inputs.notes += seasonal_plants.plant_notes(study, plant)


def read_inputs(file: StudyFile) -> Inputs:
    """Read and check a seasonal study, and note each mistake in `file.findings`."""
    study = file.validate(SeasonalStudy)
    inputs = Inputs(study)
    reader = _InputReader(file, inputs)
    collect = file.findings.collect  # notes a mistake and goes on, so that all are listed at once
    with collect():
        require_extra(file, "seasonal", "pvlib", "pymoo", "tsam")
    # This also refuses the strategy `robust-chance`, which a seasonal study cannot make.
    check_planning(file, study, "robust-chance")

    with collect():
        reader.read_network()
    for key in ("demand", "hot_water"):
        with collect():
            reader.read_demand(key)
    with collect():
        reader.read_plants()
    with collect():
        reader.build_tree()
    with collect():
        reader.read_prices()
    for key in ("weather", "irradiance"):
        with collect():
            reader.read_weather(key)

    for check in KEY_CHECKS:
        with collect():
            check(file, study)
    if reader.plants:
        with collect():
            plants = reader.first_plants
            inputs.uncertain = planning_inputs(file, study, study.uncertainty, plants, ["pipes"])
    if file.findings.mistakes:
        return inputs

    with collect():
        inputs.years = reader.lay_on_steps()
        inputs.uncertain = inputs.years.ensemble.inputs + inputs.uncertain
        correlation = study.uncertainty.correlation
        inputs.correlation = year.correlation_among(file, correlation, inputs.uncertain)
        _build_systems(inputs, reader.plants)
        peak_MW = inputs.years.ensemble.given.demand_MW.sum(axis=1).max()
        for plant in reader.first_plants if study.assets else ():
            warn_of_oversized_units(file, plant, peak_MW)
        notes = [*study.notes, *inputs.notes, *_assumption_notes(study, inputs.uncertain)]
        inputs.notes = list(dict.fromkeys(notes))
    return inputs
