"""The keys and checks that a planning study needs for the one description of a plant.

A planning problem's study derives from `PlantPlanningStudy`, and its `[uncertainty]` from
`PlantPlanningUncertainty` as well as its own class. It then reads its plant in these steps:

1. `refuse_two_descriptions` with the sections of its older keys.
2. `reading.read_plants`, which gives the plant as it stands and under each option. If it gives
   none, the plant is `translate` of the problem's `_keys` module, with the electricity from
   `reading.read_electricity`. `Plant.columns` are the files that must cover the year.
3. `refuse_keys` for all that the problem cannot honour, and `check_nodes` if it has nodes.
4. `planning_inputs` for the uncertain inputs.

`robust.plant.planning` goes on from there.
"""

from collections.abc import Collection, Iterable, Mapping

from pydantic import Field

from samplers.draws.members import UncertainInput
from scenarios.core.errors import suggestion
from scenarios.core.schema import Section
from scenarios.plant.description import Plant, PlantStudy
from scenarios.plant.uncertainty import PlantUncertainty, plant_inputs
from scenarios.readers.study_file import StudyFile
from scenarios.study.distributions import Factor
from scenarios.study.factors import factor_inputs
from scenarios.study.planning import PlanningStudy

# Groups of keys for `refuse_keys`, which a problem can honour only together.
SWITCHING_KEYS = ["min_MW", "ramp_MW_per_h", "response_h", "extend.min_load"]
COLD_KEYS = ["type.chiller", "cooling"]
PEAK_KEYS = ["tariffs.monthly_peak_EUR_per_MW", "tariffs.yearly_peak_EUR_per_MW"]
AREA_KEYS = ["extend.area_m2_per_MW", "extend.area_m2_per_MWh"]
BRACKET_KEYS = ["extend.up_to_MWh", "extend.up_to_m3"]


class PlantPlanningStudy(PlanningStudy, PlantStudy):
    """The keys of a planning study that has the one description of a plant."""


class PlantPlanningUncertainty(PlantUncertainty):
    """The factors on a plant's values, and on what may be built."""

    investment: dict[str, Factor] = Field(
        {},
        description="A factor on the investment in the extension of the asset NAME, or in the "
        "option NAME.",
    )


def refuse_two_descriptions(file: StudyFile, *older_keys: str) -> None:
    """Note a mistake for each of a problem's older dotted keys that is given beside `[assets]`."""
    if "assets" not in file.document:
        return
    for key in older_keys:
        value: object = file.document
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        if value is not None:
            file.mistake(key, "describes the plant, and so does [assets]. Keep one of the two.")


def _is_used(section: Section | None, key: str) -> bool:
    """Return whether a section has a dotted key, with a value that is neither 0 nor empty."""
    table, _, inner_key = key.partition(".")
    value = dict(section or ()).get(table)
    return _is_used(value, inner_key) if inner_key else bool(value)


def _places_of(plant: Plant, key: str) -> list[str]:
    """Return the study's dotted keys at which a plant uses a key of `refuse_keys`."""
    table, _, inner_key = key.partition(".")
    if table == "tariffs":
        return [key] if _is_used(plant.tariffs, inner_key) else []
    if table == "fuels":
        # A limit of 0 on a fuel is a limit too.
        names = [name for name, fuel in plant.fuels.items() if dict(fuel)[inner_key] is not None]
        return [f"fuels.{name}.{inner_key}" for name in names]
    if table == "type":
        names = [name for name, asset in plant.assets.items() if asset.type == inner_key]
        return [plant.key_of(name, "type") for name in names]
    return [plant.key_of(name, key) for name, asset in plant.assets.items() if _is_used(asset, key)]


def refuse_keys(file: StudyFile, plant: Plant, refused: Mapping[str, list[str]]) -> None:
    """Note a mistake for each key that a plant uses and that a problem cannot honour.

    `refused` holds keys such as `min_off_h`, `extend.nodes`, `fuels.max_MWh_per_year` or
    `tariffs.yearly_peak_EUR_per_MW`, by the words that follow "cannot be honoured, as". `type.pv`
    stands for a type of asset. A key that is 0 or empty is not used.
    """
    for reason, keys in refused.items():
        for key in keys:
            for place in _places_of(plant, key):
                file.mistake(place, f"cannot be honoured, as {reason}.")


def check_nodes(file: StudyFile, plant: Plant, known: Collection[str], what: str = "node") -> None:
    """Note a mistake for each node of an asset or an extension that is not `known`."""
    for name, asset in plant.assets.items():
        named = {"node": [asset.node] if asset.node else []}
        if asset.extend:
            by_node = next((key for key, value in asset.extend if isinstance(value, dict)), "nodes")
            named[f"extend.{by_node}"] = asset.extend.places
        for key, nodes in named.items():
            for node in nodes:
                if node not in known:
                    cause = f'"{node}" is no {what}.{suggestion(node, known)}'
                    file.mistake(plant.key_of(name, key), cause)


def planning_inputs(
    file: StudyFile,
    study: PlantStudy,
    section: PlantPlanningUncertainty,
    plants: Collection[Plant],
    other_investments: Iterable[str] = (),
) -> list[UncertainInput]:
    """Return the uncertain inputs of a planning study's plants, with the investments last.

    `other_investments` names what else the problem builds, such as `pipes`.
    """
    names = [name for plant in plants for name, asset in plant.assets.items() if asset.extend]
    names += [name for name, option in study.options.items() if option.investment_EUR]
    known = dict.fromkeys([*names, *other_investments])
    inputs = plant_inputs(file, section, plants)
    if len(plants) < len(study.plant_names):
        return inputs  # An option has not been read, and it may add the asset that a factor names.
    return inputs + factor_inputs(file, "investment", section.investment, known)
