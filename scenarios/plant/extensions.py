"""The key `extend`: what a planning problem may add to an asset, where, and at what price.

The limits count what is added, and not what stands. `robust.plant.planning` turns these keys into
numbers.
"""

from itertools import pairwise
from typing import Annotated, Any, Self, TypeAlias

from pydantic import Discriminator, Field, Tag, model_validator

from scenarios.core.schema import NotNegative, Number, Positive, Section
from scenarios.study.planning import Share

_BY_NODE = "It is one number for each node, or a table by node."

Limit: TypeAlias = Annotated[
    Annotated[NotNegative, Tag("a number")]
    | Annotated[dict[str, NotNegative], Field(min_length=1), Tag("by node")],
    Discriminator(lambda value: "by node" if isinstance(value, dict) else "a number"),
]
Prices: TypeAlias = Annotated[
    Annotated[NotNegative, Tag("a number")]
    | Annotated[list[NotNegative], Field(min_length=1), Tag("by size")],
    Discriminator(lambda value: "by size" if isinstance(value, list) else "a number"),
]


class Investment(Section):
    """The keys that turn an investment into a yearly cost."""

    lifetime_years: Annotated[Number, Field(ge=1, le=100)] = Field(
        20.0, description="The years over which the investment is paid off; assumed."
    )
    upkeep_share: Annotated[Number, Field(ge=0, le=0.5)] = Field(
        0.0, description="The yearly upkeep, as a share of the investment."
    )


class Extension(Investment):
    """The keys that every extension has."""

    nodes: list[str] | None = Field(
        None,
        min_length=1,
        description="The nodes or sites at each of which the extension may be built; by default "
        "the asset's own.",
    )

    @property
    def limit(self) -> Limit | None:
        """The most that may be added, in the unit by which the extension is priced."""
        raise NotImplementedError

    @property
    def places(self) -> list[str]:
        """The nodes that the extension names, which are none if it is built at the asset."""
        return list(self.limit if isinstance(self.limit, dict) else self.nodes or [])

    @model_validator(mode="after")
    def _names_each_node_once(self) -> Self:
        if self.nodes and isinstance(self.limit, dict):
            raise ValueError("nodes has no effect beside a limit by node. Keep one.")
        if len(set(self.places)) < len(self.places):
            raise ValueError("nodes names a node twice.")
        return self


class PowerExtension(Extension):
    """Further capacity of solar panels or a chiller."""

    investment_EUR_per_kW: NotNegative = Field(description="The investment for each kW added.")
    max_MW: Limit | None = Field(
        None, description=f"The most capacity that may be added. {_BY_NODE}"
    )
    area_m2_per_MW: NotNegative = Field(
        0.0, description="The area that each MW added takes up at its site."
    )

    @property
    def limit(self) -> Limit | None:
        """The most MW that may be added."""
        return self.max_MW


class UnitExtension(PowerExtension):
    """Further capacity of a unit that makes heat. It has none of the standing unit's rules."""

    min_load: Share = Field(
        0.0,
        description="The least output while on, as a share of the added capacity. With it, the "
        "extension is a unit of its own.",
    )
    min_on_h: NotNegative = Field(
        0.0, description="The least time for which the extension stays on."
    )
    start_EUR_per_MW: NotNegative = Field(
        0.0, description="The cost of each start of the extension, for each MW added."
    )

    @property
    def has_rules(self) -> bool:
        """Whether the extension is switched on and off."""
        return bool(self.min_load or self.start_EUR_per_MW)

    @model_validator(mode="after")
    def _rules_have_a_least_load(self) -> Self:
        for key in ("min_on_h", "start_EUR_per_MW"):
            if getattr(self, key) and not self.min_load:
                raise ValueError(
                    f"{key} needs min_load, or the unit could stay on without giving any heat."
                )
        return self


class AreaExtension(Extension):
    """Further solar collectors."""

    investment_EUR_per_m2: NotNegative = Field(description="The investment for each m² added.")
    max_m2: Limit | None = Field(None, description=f"The most area that may be added. {_BY_NODE}")

    @property
    def limit(self) -> Limit | None:
        """The most m² that may be added."""
        return self.max_m2


def _as_list(prices: Any) -> list[float]:
    return prices if isinstance(prices, list) else [prices]


class StoreExtension(Extension):
    """Further capacity of a store, which is priced by its heat or by its volume."""

    investment_EUR_per_kWh: Prices | None = Field(
        None,
        description="The investment for each kWh added. In a list, each price holds for the part "
        "of the size up to the next of `up_to_MWh`, and the last price for all beyond.",
    )
    up_to_MWh: list[Positive] = Field(
        [], description="The added sizes at which the next `investment_EUR_per_kWh` begins."
    )
    max_MWh: Limit | None = Field(
        None, description=f"The most capacity that may be added. {_BY_NODE}"
    )
    investment_EUR_per_m3: Prices | None = Field(
        None,
        description="In place of `investment_EUR_per_kWh`: the investment for each m³ added, or a "
        "list with `up_to_m3`. The store needs `hot_degC` and `cold_degC`.",
    )
    up_to_m3: list[Positive] = Field(
        [], description="The added volumes at which the next `investment_EUR_per_m3` begins."
    )
    max_m3: Limit | None = Field(None, description=f"The most volume that may be added. {_BY_NODE}")
    area_m2_per_MWh: NotNegative = Field(
        0.0, description="The area that each MWh added takes up at its site."
    )
    investment_EUR_per_kW: NotNegative | None = Field(
        None,
        description="The investment for each kW that is added to the store's rate, which is then "
        "chosen too. Without this key or `discharge_h`, the rate stays as it is.",
    )
    max_MW: NotNegative | None = Field(None, description="The most rate that may be added.")
    discharge_h: Positive | None = Field(
        None,
        description="The shortest time in which the added capacity can be emptied or filled, by "
        "which the rate grows with the size.",
    )

    @property
    def is_by_volume(self) -> bool:
        """Whether the extension is measured in m³, and not in MWh."""
        return self.investment_EUR_per_m3 is not None

    @property
    def limit(self) -> Limit | None:
        """The most m³ or MWh that may be added."""
        return self.max_m3 if self.is_by_volume else self.max_MWh

    @property
    def prices_EUR(self) -> list[float]:
        """The price of a m³ or a kWh in each bracket of the size."""
        return _as_list(
            self.investment_EUR_per_m3 if self.is_by_volume else self.investment_EUR_per_kWh
        )

    @property
    def up_to(self) -> list[float]:
        """The m³ or MWh at which each bracket but the last ends."""
        return self.up_to_m3 if self.is_by_volume else self.up_to_MWh

    @property
    def adds_rate(self) -> bool:
        """Whether the extension brings a rate of its own."""
        return self.investment_EUR_per_kW is not None or self.discharge_h is not None

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if self.is_by_volume == (self.investment_EUR_per_kWh is not None):
            raise ValueError("needs investment_EUR_per_kWh or investment_EUR_per_m3, and not both.")
        unit, other_unit = ("m3", "MWh") if self.is_by_volume else ("MWh", "m3")
        for key in ("up_to", "max"):
            if f"{key}_{other_unit}" in self.model_fields_set:
                raise ValueError(f"{key}_{other_unit} does not fit the price. Give {key}_{unit}.")
        if len(self.up_to) != len(self.prices_EUR) - 1:
            raise ValueError(f"up_to_{unit} needs one size for each price but the last.")
        if any(later <= earlier for earlier, later in pairwise(self.up_to)):
            raise ValueError(f"up_to_{unit} must rise from one size to the next.")
        return self

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if self.investment_EUR_per_kW is not None and self.discharge_h:
            raise ValueError("takes investment_EUR_per_kW or discharge_h, and not both.")
        if self.max_MW is not None and self.investment_EUR_per_kW is None:
            raise ValueError("max_MW needs investment_EUR_per_kW, which may be 0.")
        return self
