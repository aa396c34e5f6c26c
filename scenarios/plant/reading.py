"""The reading of a study's plant: its options are applied, and its files are read."""

from typing import Any, TypeVar

from scenarios.core.errors import Findings, suggestion
from scenarios.core.schema import Section
from scenarios.core.validation import validate
from scenarios.plant.assets import AnyAsset, AssetKeys
from scenarios.plant.checks import check_plant, check_sections
from scenarios.plant.description import STANDING, Plant, PlantStudy
from scenarios.plant.markets import Fuel
from scenarios.plant.options import as_full_as, changed_keys
from scenarios.plant.plausibility import doubtful_keys
from scenarios.plant.quantities import QUANTITIES, require_plausible
from scenarios.plant.units import Chiller, Cooling
from scenarios.plant.varying import LoadedColumn
from scenarios.readers.series import StudySeries
from scenarios.readers.series.quantities import ColumnFile
from scenarios.readers.study_file import StudyFile

S = TypeVar("S", bound=Section)


class _ChangedAssets(Section):
    assets: dict[str, AssetKeys]


class _ChangedPlants(Section):
    """The assets that options change, at the place in the study where their keys are typed."""

    options: dict[str, _ChangedAssets]


class _ColumnReader:
    """A reader of the files that sections name, which notes their mistakes on the study's file."""

    def __init__(self, file: StudyFile, series: StudySeries) -> None:
        self._file = file
        self._series = series

    def _load(self, key: str, name: str, spec: ColumnFile) -> LoadedColumn:
        if name in QUANTITIES:
            series = self._series.quantity(key, spec, QUANTITIES[name])
        elif name == "co2_EUR_per_t":
            series = self._series.money(key, spec, "t")
            if series.values.min() < 0:
                self._file.mistake(key, f"cannot be negative, as it is in {spec.file}.")
        else:
            series = self._series.money(key, spec, "MWh")
        return LoadedColumn.model_validate({**dict(spec), "series": series})

    def with_files(self, section: S, key: str) -> S:
        """Return a section with its files read, and check the ranges of its other values."""
        loaded: dict[str, Any] = {}
        for name, value in section:
            if isinstance(section, Chiller) and name == "cop":
                continue  # It is often below 1, which would be implausible for a heat pump.
            with self._file.findings.collect():
                if type(value) is ColumnFile:
                    loaded[name] = self._load(f"{key}.{name}", name, value)
                elif isinstance(value, Cooling) and not isinstance(value.capacity_MW, LoadedColumn):
                    loaded[name] = self._cooling(value, f"{key}.{name}")
                elif isinstance(value, float | list) and name in QUANTITIES:
                    require_plausible(f"{self._file.name}, {key}.{name}", value, QUANTITIES[name])
        return section.model_copy(update=loaded)

    def _cooling(self, cooling: Cooling, key: str) -> Cooling:
        """Return a heat pump's cooling with its file read. Its COP may be below 1."""
        if not isinstance(cooling.capacity_MW, ColumnFile):
            return cooling
        column = self._load(f"{key}.capacity_MW", "capacity_MW", cooling.capacity_MW)
        return cooling.model_copy(update={"capacity_MW": column})


class _PlantReader:
    """A reader of the plants of one study, which notes all their mistakes on the study's file."""

    def __init__(self, file: StudyFile, study: PlantStudy, series: StudySeries) -> None:
        self._file = file
        self._study = study
        self._at = _ColumnReader(file, series).with_files

    def standing(self) -> Plant:
        """Return the plant as it stands."""
        study = self._study
        return Plant(
            {name: self._at(asset, f"assets.{name}") for name, asset in study.assets.items()},
            {name: self._at(fuel, f"fuels.{name}") for name, fuel in study.fuels.items()},
            self._at(study.tariffs, "tariffs"),
        )

    def _changed_assets(self, standing: Plant, option_name: str) -> dict[str, AnyAsset]:
        """Return the assets that an option changes or adds, or raise their mistakes."""
        changed = {}
        for name, changes in self._study.options[option_name].assets.items():
            if name in standing.assets or "type" in changes:
                changed[name] = changed_keys(standing.assets.get(name), changes)
                continue
            cause = "is not in [assets], and as a new asset it needs a type."
            hint = suggestion(name, standing.assets)
            self._file.mistake(f"options.{option_name}.assets.{name}", cause + hint)
        findings = Findings()
        document = {"options": {option_name: {"assets": changed}}}
        valid = validate(_ChangedPlants, document, self._file.name, findings)
        findings.raise_mistakes()
        changes = self._study.options[option_name].assets
        return {
            name: asset
            if "level_MWh" in changes[name]
            else as_full_as(standing.assets.get(name), asset)
            for name, asset in valid.options[option_name].assets.items()
        }

    def under_option(self, standing: Plant, option_name: str) -> Plant:
        """Return the plant after an option's changes."""
        option = self._study.options[option_name]
        key = f"options.{option_name}"
        for name in option.remove:
            if name not in standing.assets:
                cause = f'"{name}" is not in [assets].{suggestion(name, standing.assets)}'
                self._file.mistake(f"{key}.remove", cause)
            elif name in option.assets:
                self._file.mistake(f"{key}.remove", f'"{name}" is changed by this option too.')

        assets = {
            name: asset for name, asset in standing.assets.items() if name not in option.remove
        }
        for name, asset in self._changed_assets(standing, option_name).items():
            assets[name] = self._at(asset, f"{key}.assets.{name}")
        # An option that only repeats an asset's type leaves the asset's other keys where they are.
        standing_types = {name: asset.type for name, asset in standing.assets.items()}
        option_keys = {
            (name, changed): f"{key}.assets.{name}.{changed}"
            for name, changes in option.assets.items()
            for changed, value in changes.items()
            if changed != "type" or value != standing_types.get(name)
        }
        return Plant(assets, standing.fuels, standing.tariffs, option_keys)


def read_plants(file: StudyFile, study: PlantStudy, series: StudySeries) -> dict[str, Plant]:
    """Return the plant as it stands and under each option, by name, or none without `[assets]`.

    Mistakes are noted on the file. An option is looked at only if the plant that stands has none,
    as it would repeat them.
    """
    check_sections(file, study)
    if not study.assets:
        return {}
    earlier_mistakes = len(file.findings.mistakes)
    reader = _PlantReader(file, study, series)
    plants = {STANDING: reader.standing()}
    check_plant(file, plants[STANDING], "assets")
    if len(file.findings.mistakes) > earlier_mistakes:
        return plants
    for name in study.options:
        with file.findings.collect():
            plants[name] = reader.under_option(plants[STANDING], name)
            check_plant(file, plants[name], f"options.{name}")
    if len(plants) == len(study.plant_names):
        file.findings.warnings += [
            f"{file.name}, {key}: {cause}" for key, cause in doubtful_keys(list(plants.values()))
        ]
    return plants


def read_electricity(file: StudyFile, series: StudySeries, grid: Section, key: str) -> Fuel:
    """Return the electricity that a problem's older section `grid` describes, with its files read.

    `key` is the section's place in the study, at which mistakes are noted. The electricity has the
    section's CO2, renewable share and primary energy, and takes its price from the market.
    """
    keys = {name: value for name, value in grid if name in QUANTITIES}
    return _ColumnReader(file, series).with_files(Fuel.model_construct(**keys), key)
