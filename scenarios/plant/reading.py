"""The reading of a study's plant: its options are applied, and its files are read."""

from collections.abc import Callable
from typing import Any, TypeVar

from scenarios.core.errors import Findings, suggestion
from scenarios.core.schema import Section
from scenarios.core.validation import validate
from scenarios.plant.assets import AnyAsset, AssetKeys
from scenarios.plant.checks import check_plant, check_sections
from scenarios.plant.description import STANDING, Plant, PlantStudy
from scenarios.plant.options import changed_keys
from scenarios.plant.plausibility import doubtful_keys
from scenarios.plant.quantities import QUANTITIES, require_plausible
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


class _PlantReader:
    """A reader of the plants of one study, which notes all their mistakes on the study's file."""

    def __init__(self, file: StudyFile, study: PlantStudy, series: StudySeries) -> None:
        self._file = file
        self._study = study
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

    def _with_files(self, section: S, key_of: Callable[[str], str]) -> S:
        """Return a section with its files read, and check the ranges of its other values."""
        loaded: dict[str, Any] = {}
        for name, value in section:
            with self._file.findings.collect():
                if type(value) is ColumnFile:
                    loaded[name] = self._load(key_of(name), name, value)
                elif isinstance(value, float | list) and name in QUANTITIES:
                    require_plausible(f"{self._file.name}, {key_of(name)}", value, QUANTITIES[name])
        return section.model_copy(update=loaded)

    def _at(self, section: S, key: str) -> S:
        return self._with_files(section, lambda name: f"{key}.{name}")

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
        return valid.options[option_name].assets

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
