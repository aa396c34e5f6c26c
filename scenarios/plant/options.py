"""The section `[options]`: named changes to the assets, each with its investment."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from scenarios.core.schema import KeysOf, NotNegative
from scenarios.plant.assets import AnyAsset, AssetKeys
from scenarios.plant.extensions import Investment
from scenarios.plant.stores import Store
from scenarios.plant.units import CARNOT_KEYS

# For a key that an option gives, the asset's own keys that say the same in another way.
_SUPERSEDED_KEYS = {
    "capacity_MWh": ("volume_m3",),
    "volume_m3": ("capacity_MWh",),
    "cop": ("carnot_efficiency", *CARNOT_KEYS),
    "carnot_efficiency": ("cop",),
}


class Option(Investment):
    """A change to the assets that stand."""

    investment_EUR: NotNegative = Field(0.0, description="The price of the whole change.")
    assets: dict[str, Annotated[dict[str, Any], KeysOf(AssetKeys)]] = Field(
        {},
        description="The keys of the asset NAME that the option changes, or all keys of an asset "
        "that it adds.",
    )
    remove: list[str] = Field([], description="The assets that the option takes away.")

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.assets or self.remove):
            raise ValueError("changes nothing. Give it assets, or a list to remove.")
        return self


def changed_keys(standing: AnyAsset | None, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of an asset after an option's changes. Another `type` makes a new asset."""
    if standing is None or changes.get("type", standing.type) != standing.type:
        return dict(changes)
    superseded = {key for changed in changes for key in _SUPERSEDED_KEYS.get(changed, ())}
    kept = {key: getattr(standing, key) for key in standing.model_fields_set - superseded}
    return kept | dict(changes)


def as_full_as(standing: AnyAsset | None, changed: AnyAsset) -> AnyAsset:
    """Return a changed asset. If it is a store, its level keeps its share of the size."""
    if not (isinstance(standing, Store) and isinstance(changed, Store) and standing.level_MWh):
        return changed
    growth = changed.size_MWh / standing.size_MWh
    return changed.model_copy(update={"level_MWh": growth * standing.start_MWh})
