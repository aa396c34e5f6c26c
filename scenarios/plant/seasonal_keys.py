"""The sections of a seasonal study on what can be built, and their translation into a `Plant`.

The defaults are those of van der Heijde et al. (2019), except where a description says "assumed".
The bounds on the keys only refuse implausible values.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from scenarios.core.schema import Count, NotNegative, Number, Positive, Section
from scenarios.plant import stores, translation, units
from scenarios.plant.assets import AnyAsset
from scenarios.plant.description import Plant
from scenarios.plant.extensions import AreaExtension, StoreExtension, UnitExtension
from scenarios.plant.markets import ELECTRICITY, Fuel, Tariffs
from scenarios.plant.units import Collector, Well

Technology = Literal["heat_pumps", "geothermal", "solar", "pits", "tanks"]
TECHNOLOGIES: tuple[Technology, ...] = get_args(Technology)
UNITS = {"heat_pumps": "MW", "geothermal": "MW", "solar": "m2", "pits": "m3", "tanks": "m3"}

Upkeep = Annotated[
    Number, Field(ge=0, le=0.2, description="The yearly upkeep, as a share of the investment.")
]
Lifetime = Annotated[
    Number, Field(ge=1, le=100, description="The years over which the investment is paid off.")
]
PerKW = Annotated[
    NotNegative, Field(le=20_000, description="The investment per kW of heat output.")
]
_Carnot = Annotated[
    Positive,
    Field(
        le=1,
        description="The heat pump's coefficient of performance (COP), as a share of the Carnot "
        "COP.",
    ),
]
_Megawatts = Annotated[Positive, Field(le=10_000)]
_Extent = Annotated[Positive, Field(le=1e8)]
_DayOfYear = Annotated[Count, Field(ge=1, le=366)]


class _Plant(Section):
    max_MW: dict[str, _Megawatts] = Field(
        min_length=1, description="The largest heat output that may be installed at each node."
    )

    @property
    def largest(self) -> dict[str, float]:
        """The largest size in MW, by node."""
        return self.max_MW


class HeatPumps(_Plant):
    """The section `heat_pumps`: air-source heat pumps, which every study has."""

    carnot_efficiency: _Carnot = 0.6
    investment_EUR_per_kW: PerKW = 790.0
    upkeep_share: Upkeep = 0.006
    lifetime_years: Lifetime = 20.0


class Geothermal(Well, _Plant):
    """The section `geothermal`: wells, each with a heat exchanger and a heat pump."""

    off_days: list[_DayOfYear] = Field(
        [150, 270],
        description="The day of the year on which the wells stop, and the day on which they start "
        "again. With `[]` they run all year.",
    )
    investment_EUR_per_kW: PerKW = 1600.0
    upkeep_share: Upkeep = 0.025
    lifetime_years: Lifetime = 25.0


class Solar(Collector):
    """The section `solar`: fields of solar thermal collectors."""

    max_m2: dict[str, _Extent] = Field(
        min_length=1, description="The largest collector area that may be built at each node."
    )
    investment_EUR_per_m2: NotNegative = Field(
        250.0, description="The investment per m² of collector."
    )
    upkeep_share: Upkeep = 0.0013
    lifetime_years: Lifetime = 30.0

    @property
    def largest(self) -> dict[str, float]:
        """The largest field in m², by node."""
        return self.max_m2


_Volumes = Annotated[
    list[Positive],
    Field(min_length=1, description="The volumes whose cost is known, in rising order."),
]
_PerM3 = Annotated[
    list[Positive],
    Field(
        description="For each of `volumes_m3`, the whole investment divided by the volume; assumed."
    ),
]
_Transfer = Annotated[
    NotNegative,
    Field(
        le=5,
        description="The heat transfer coefficient of this surface. The floor has that of the "
        "wall.",
    ),
]


class Store(Section):
    """The keys that pits and tanks share, with a cost that is a curve over the volume."""

    max_m3: dict[str, _Extent] = Field(
        min_length=1, description="The largest volume that may be built at each node."
    )
    volumes_m3: _Volumes
    investment_EUR_per_m3: _PerM3
    lid_W_per_m2_K: _Transfer
    wall_W_per_m2_K: _Transfer
    upkeep_share: Upkeep = 0.007
    lifetime_years: Lifetime = 20.0

    @property
    def largest(self) -> dict[str, float]:
        """The largest volume in m³, by node."""
        return self.max_m3

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.volumes_m3) != len(self.investment_EUR_per_m3):
            raise ValueError("needs one investment_EUR_per_m3 for each of volumes_m3.")
        points = zip(self.volumes_m3, self.investment_EUR_per_m3, strict=True)
        for (small_m3, small_EUR_per_m3), (large_m3, large_EUR_per_m3) in pairwise(points):
            if large_m3 <= small_m3 or large_m3 * large_EUR_per_m3 < small_m3 * small_EUR_per_m3:
                raise ValueError(
                    "volumes_m3 must rise, and a larger store cannot cost less in all."
                )
        return self


class Pits(Store):
    """The section `pits`: covered pits of water, for seasonal storage."""

    # These are the costs of the pits at Marstal, Dronninglund and Vojens (IEA SHC 2019), because
    # van der Heijde et al. give their costs only as a graph.
    volumes_m3: _Volumes = [10_000.0, 60_000.0, 200_000.0]  # noqa: RUF012
    investment_EUR_per_m3: _PerM3 = [67.0, 38.0, 24.0]  # noqa: RUF012
    lid_W_per_m2_K: _Transfer = 0.433  # 0.24 m at 0.104 W/mK
    wall_W_per_m2_K: _Transfer = 0.25  # 2 m of sand


class Tanks(Store):
    """The section `tanks`: insulated tanks of water."""

    volumes_m3: _Volumes = [500.0, 5000.0, 12_500.0]  # noqa: RUF012
    investment_EUR_per_m3: _PerM3 = [400.0, 160.0, 110.0]  # noqa: RUF012
    lid_W_per_m2_K: _Transfer = 0.289  # 0.5 m of concrete and 0.3 m of foam glass
    wall_W_per_m2_K: _Transfer = 0.289


class ExcessHeat(Section):
    """The section `excess_heat`: heat from others, which is paid for as it is used."""

    available_MW: dict[str, _Megawatts] = Field(
        min_length=1,
        description="The excess heat on offer at each node. It is available all year, and only "
        "the heat that is used is paid for.",
    )
    price_EUR_per_MWh: list[NotNegative] = Field(
        [15.0],
        min_length=1,
        description="The prices of excess heat to study. Each makes a case with each pair of "
        "network temperatures.",
    )


EXCESS_HEAT = "excess_heat"


def _store_extension(store: Store, **keys: Any) -> StoreExtension:
    """Return an extension whose cost is linear between the known volumes.

    Beyond the last, it is priced as several stores of that volume.
    """
    points = zip(store.volumes_m3, store.investment_EUR_per_m3, strict=True)
    costs = [(0.0, 0.0), *((volume_m3, volume_m3 * price) for volume_m3, price in points)]
    prices_EUR_per_m3 = [
        (large_EUR - small_EUR) / (large_m3 - small_m3)
        for (small_m3, small_EUR), (large_m3, large_EUR) in pairwise(costs)
    ]
    return StoreExtension.model_construct(
        investment_EUR_per_m3=[*prices_EUR_per_m3, store.investment_EUR_per_m3[-1]],
        up_to_m3=store.volumes_m3,
        max_m3=store.max_m3,
        **keys,
    )


def _asset(
    section: HeatPumps | Geothermal | Solar | Store, supply_degC: float, return_degC: float
) -> AnyAsset:
    investment: dict[str, Any] = {
        "lifetime_years": section.lifetime_years,
        "upkeep_share": section.upkeep_share,
    }
    if isinstance(section, Store):
        return stores.Store.model_construct(
            type="store",
            volume_m3=0.0,
            hot_degC=supply_degC,
            cold_degC=return_degC,
            shape="pit" if isinstance(section, Pits) else "tank",
            lid_W_per_m2_K=section.lid_W_per_m2_K,
            wall_W_per_m2_K=section.wall_W_per_m2_K,
            extend=_store_extension(section, **investment),
        )
    if isinstance(section, Solar):
        field = AreaExtension.model_construct(
            investment_EUR_per_m2=section.investment_EUR_per_m2, max_m2=section.max_m2, **investment
        )
        collector = {key: getattr(section, key) for key in Collector.model_fields}
        return units.Solar.model_construct(type="solar", area_m2=0.0, extend=field, **collector)

    extension = UnitExtension.model_construct(
        investment_EUR_per_kW=section.investment_EUR_per_kW, max_MW=section.max_MW, **investment
    )
    if isinstance(section, Geothermal):
        well = {key: getattr(section, key) for key in Well.model_fields}
        return units.Geothermal.model_construct(
            type="geothermal", capacity_MW=0.0, extend=extension, **well
        )
    return units.HeatPump.model_construct(
        type="heat-pump",
        capacity_MW=0.0,
        carnot_efficiency=section.carnot_efficiency,
        extend=extension,
    )


def translate(
    sections: Mapping[Technology, HeatPumps | Geothermal | Solar | Store],
    excess_heat: ExcessHeat | None,
    electricity: Fuel,
    *,
    fee_EUR_per_MWh: float,
    supply_degC: float,
    return_degC: float,
    excess_EUR_per_MWh: float,
) -> Plant:
    """Return the plant of one case, which has these temperatures and this price of excess heat.

    Each technology is an asset of its section's name and of no size, with an extension at its
    nodes. The excess heat stands, as a source `excess_heat@NODE` at each node. `electricity` is
    from `reading.read_electricity`, and its price is the market's.
    """
    assets: dict[str, AnyAsset] = {}
    typed_keys: dict[tuple[str, str], str] = {}
    for name, section in sections.items():
        assets[name] = _asset(section, supply_degC, return_degC)
        typed_keys |= translation.typed_keys(name, name, {"extend.nodes": f"max_{UNITS[name]}"})
    for node, available_MW in excess_heat.available_MW.items() if excess_heat else ():
        source = translation.at_node(EXCESS_HEAT, node)
        assets[source] = units.Source.model_construct(
            type="source",
            node=node,
            capacity_MW=available_MW,
            price_EUR_per_MWh=excess_EUR_per_MWh,
            co2_kg_per_MWh=0.0,
        )
        renamed = dict.fromkeys(("node", "capacity_MW"), "available_MW")
        typed_keys |= translation.typed_keys(source, EXCESS_HEAT, renamed)
    tariffs = Tariffs(buying_EUR_per_MWh=fee_EUR_per_MWh)
    return Plant(assets, {ELECTRICITY: electricity}, tariffs, typed_keys)
