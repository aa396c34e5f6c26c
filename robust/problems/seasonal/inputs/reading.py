"""A seasonal study with its files read, and laid on its steps. Nothing here imports a solver."""

from dataclasses import dataclass, field, replace

import numpy as np

from robust.problems.common.planning_checks import check_planning
from robust.problems.seasonal.inputs import checks
from robust.problems.seasonal.inputs.routes import read_routes, tree_of
from robust.problems.seasonal.model.conditions import Years
from robust.problems.seasonal.schema import SeasonalStudy
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import DAY_S, W_PER_MW
from samplers.draws.members import UncertainInput
from scenarios.core.errors import InputError
from scenarios.core.memory import require_memory
from scenarios.core.validation import validate
from scenarios.network.description import Network, Node, Tree
from scenarios.readers.series import SeriesFile, StudySeries, Weather
from scenarios.readers.series.numbers import CO2, PRIMARY_ENERGY
from scenarios.readers.study_file import StudyFile
from scenarios.study import year
from scenarios.study.planning import require_extra

_GRID_KEYS = {"primary_energy_factor": PRIMARY_ENERGY, "co2_kg_per_MWh": CO2}
_LONGEST_SUNNY_STEP_H = 4
_COLUMN_B = 1200  # of the whole year's LP, with the solver's copies
_PYOMO_COLUMN_B = 4000


@dataclass
class Inputs:
    """What could not be read stays empty, and has its mistake on the study file's list."""

    study: SeasonalStudy
    network: Network | None = None
    tree: Tree | None = None
    years: Years | None = None
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def consumers(self) -> list[Node]:
        return sorted(self.network.consumers, key=lambda node: node.name) if self.network else []


class _Reading:
    def __init__(self, file: StudyFile, inputs: Inputs) -> None:
        self._file, self._inputs, self._study = file, inputs, inputs.study
        self._reader = StudySeries(file, getattr(inputs.study, "timezone", "UTC"))
        self._by_key: dict[str, Series] = {}
        self._by_file: dict[str, Series] = {}
        self._grid: list[float | Series] = []

    @property
    def _years(self) -> list[int]:
        """A typical year is laid on those of the demand."""
        return year.years_of(self._study.year, *list(self._by_key.values())[:1])

    def _keep(self, key: str, spec: SeriesFile, series: Series) -> None:
        self._by_key[key] = series
        self._by_file[f"{spec.file} ({key})"] = series
        if spec.origin != "given":
            self._inputs.notes.append(f"{spec.file} is {spec.origin}.")

    def network(self) -> None:
        inputs = self._inputs
        inputs.network = read_routes(self._file, self._study)
        inputs.notes += inputs.network.notes
        inputs.tree = tree_of(self._file, self._study, inputs.network, inputs.notes)

    def series(self, key: str) -> None:
        file, place = self._file, f"series.{key}"
        if not (spec := getattr(self._study.series, key)):
            return
        reader = self._reader
        reader.open(place, spec)  # a missing file is reported even if the year is faulty
        reader.years = self._years
        if key == "prices":
            self._keep(key, spec, reader.prices_EUR_per_MWh(place, spec))
        elif key in ("demand", "hot_water"):
            if consumers := self._inputs.consumers:
                self._keep(key, spec, reader.demand_W(place, spec, consumers))
        else:
            sunny = "irradiance" if self._study.series.irradiance else "weather"
            needs_sun = key == sunny and bool(self._study.solar)
            weather = reader.weather(place, spec, with_sun=needs_sun)
            if weather.typical:
                self._inputs.notes.append(f"{spec.file} is a typical year.")
            if key == "weather":
                self._keep(key, spec, weather.outdoor_degC)
            if needs_sun and weather.irradiance_W_per_m2 is None:
                raise InputError(
                    f"{file.name}, {place}: {spec.file} has no irradiance, which [solar] needs. "
                    f"Set {place}.irradiance_column, or name another file in series.irradiance."
                )
            if needs_sun and weather.irradiance_W_per_m2:
                self._keep("irradiance", spec, weather.irradiance_W_per_m2)

    def grid(self, key: str) -> None:
        spec = getattr(self._study.grid, key)
        self._reader.years = self._years
        found = self._reader.quantity(f"grid.{key}", spec, _GRID_KEYS[key])
        self._grid.append(found)
        if isinstance(found, Series):
            self._keep(key, spec, found)

    def on_steps(self) -> Years:
        file, study, series, tree = self._file, self._study, self._by_key, self._inputs.tree
        assert tree is not None
        edges_s = year.year_edges_s(file, study.year, self._by_file, study.timezone)
        columns = len(tree.names) * (3 + 2 * study.numerics.pump_segments) * len(edges_s)
        require_memory(
            columns * (_COLUMN_B + _PYOMO_COLUMN_B * study.numerics.days * DAY_S / np.ptp(edges_s)),
            what=f"{file.name}, network: a year on {len(tree.names):,} nodes",
            way_out="Join the buildings of a neighbourhood into one consumer, or use fewer days.",
        )
        weather = Weather(series["weather"], series.get("irradiance"))
        if study.solar:
            name = (study.series.irradiance or study.series.weather).file
            checks.check_sun(file, study.solar, name, series["irradiance"], edges_s)
        given = year.given_year(edges_s, series["demand"], weather, series["prices"])
        if not given.demand_MW.any():
            cause = f"{study.series.demand.file} has no demand on these days."
            raise InputError(f"{file.name}, year: {cause}")
        none = replace(series["demand"], values=np.zeros_like(series["demand"].values))
        return Years(
            year.year_ensemble(file, study.uncertainty, edges_s, given, study.timezone),
            [tree.names.index(node.name) for node in self._inputs.consumers],
            series.get("hot_water", none).held_means(edges_s) / W_PER_MW,
            *(year.on_steps(one, edges_s) for one in self._grid),
        )


def _assumptions(study: SeasonalStudy, uncertain: list[UncertainInput]) -> list[str]:
    defaults = {
        "pits": ("investment_EUR_per_m3", "the pits' costs"),
        "tanks": ("investment_EUR_per_m3", "the tanks' costs"),
        "geothermal": ("well_degC", "the geothermal well's temperatures"),
        "pipes": ("lifetime_years", "the pipes' lifetime"),
        "network": ("pump_efficiency", "the pumps' efficiency"),
        "economics": ("unmet_price_EUR_per_MWh", "the price of unmet heat"),
    } | ({"hot_water": ("tap_degC", "the hot-water boosters")} if study.series.hot_water else {})
    assumed = [
        words
        for name, (key, words) in defaults.items()
        if (section := getattr(study, name)) and key not in section.model_fields_set
    ]
    notes = ["Costs and efficiencies that are not given are those of van der Heijde et al. (2019)."]
    notes += [f"Assumed besides: {', '.join(assumed)}."] if assumed else []
    if study.solar and study.year.step_h > _LONGEST_SUNNY_STEP_H:
        notes.append(f"Steps of {study.year.step_h} h take 3 to 6 % off the sun on the collectors.")
    if any(not item.held_out for item in uncertain):
        notes.append("The distributions of the uncertain inputs are assumed.")
    return notes


def read_inputs(file: StudyFile) -> Inputs:
    inputs = Inputs(study := validate(SeasonalStudy, file.document, file.name, file.findings))
    reading, collect = _Reading(file, inputs), file.findings.collect
    with collect():
        require_extra(file, "seasonal", "pvlib", "pymoo", "tsam")
    check_planning(file, study, "robust-chance")
    with collect():
        reading.network()
    for key in ("demand", "hot_water", "prices", "weather", "irradiance"):
        with collect():
            reading.series(key)
    for key in _GRID_KEYS:
        with collect():
            reading.grid(key)
    for check in checks.ALL:
        with collect():
            check(file, study)
    with collect():
        factors, known = study.uncertainty.investment, [*study.technologies, "pipes"]
        inputs.uncertain = year.factor_inputs(file, "investment", factors, known)
    if not file.findings.mistakes:
        with collect():
            inputs.years = reading.on_steps()
            inputs.uncertain = inputs.years.ensemble.inputs + inputs.uncertain
            section = study.uncertainty.correlation
            inputs.correlation = year.correlation_among(file, section, inputs.uncertain)
            notes = [*study.notes, *inputs.notes, *_assumptions(study, inputs.uncertain)]
            inputs.notes = list(dict.fromkeys(notes))
    return inputs
