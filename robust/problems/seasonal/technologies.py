"""The keys of a seasonal study that describe what can be built.

The defaults are those of van der Heijde et al. (2019), except where a description says "assumed".
The bounds on the keys only refuse implausible values.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, StrictBool, model_validator

from scenarios.core.schema import Count, NotNegative, Number, Positive, Section
from scenarios.network.catalogue import CATALOGUE, INVESTMENT_EUR_PER_M
from scenarios.network.description import WaterTemperature
from scenarios.plant.units import Collector
from scenarios.study.planning import Share

Technology = Literal["heat_pumps", "geothermal", "solar", "pits", "tanks"]
TECHNOLOGIES: tuple[Technology, ...] = get_args(Technology)
STORES = ("pits", "tanks")
UNITS = {"heat_pumps": "MW", "geothermal": "MW", "solar": "m2", "pits": "m3", "tanks": "m3"}

_Upkeep = Annotated[
    Number, Field(ge=0, le=0.2, description="The yearly upkeep, as a share of the investment.")
]
_Lifetime = Annotated[
    Number, Field(ge=1, le=100, description="The years over which the investment is paid off.")
]
_PerKW = Annotated[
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
    investment_EUR_per_kW: _PerKW = 790.0
    upkeep_share: _Upkeep = 0.006
    lifetime_years: _Lifetime = 20.0


class Geothermal(_Plant):
    """The section `geothermal`: wells, each with a heat exchanger and a heat pump."""

    off_days: list[_DayOfYear] = Field(
        [150, 270],
        description="The day of the year on which the wells stop, and the day on which they start "
        "again. With `[]` they run all year.",
    )
    well_degC: WaterTemperature = Field(
        65.0, description="The temperature of the brine that leaves the well; assumed."
    )
    injection_degC: WaterTemperature = Field(
        20.0, description="The temperature at which the brine goes back into the ground; assumed."
    )
    well_pump_share: Share = Field(
        0.05, description="The electricity of the well's pumps per unit of heat; assumed."
    )
    carnot_efficiency: _Carnot = 0.6
    investment_EUR_per_kW: _PerKW = 1600.0
    upkeep_share: _Upkeep = 0.025
    lifetime_years: _Lifetime = 25.0

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if self.well_degC <= self.injection_degC:
            raise ValueError("well_degC must be above injection_degC.")
        if len(set(self.off_days)) != len(self.off_days) or len(self.off_days) not in (0, 2):
            raise ValueError("off_days needs two different days, such as [150, 270], or none.")
        return self


class Solar(Collector):
    """The section `solar`: fields of solar thermal collectors."""

    max_m2: dict[str, _Extent] = Field(
        min_length=1, description="The largest collector area that may be built at each node."
    )
    investment_EUR_per_m2: NotNegative = Field(
        250.0, description="The investment per m² of collector."
    )
    upkeep_share: _Upkeep = 0.0013
    lifetime_years: _Lifetime = 30.0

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
    upkeep_share: _Upkeep = 0.007
    lifetime_years: _Lifetime = 20.0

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


def _in_the_catalogue(sizes: list[int]) -> list[int]:
    if unknown := [dn for dn in sizes if dn not in CATALOGUE]:
        raise ValueError(f"has DN {unknown[0]}. Choose from: {', '.join(map(str, CATALOGUE))}.")
    if sizes != sorted(set(sizes)):
        raise ValueError("must rise from one size to the next.")
    return sizes


class Pipes(Section):
    """The section `pipes`: the sizes that a route may get, and their costs."""

    dn: Annotated[list[Count], AfterValidator(_in_the_catalogue)] = Field(
        list(CATALOGUE),
        min_length=1,
        description="The nominal diameters to choose from. A route may also get no pipe.",
    )
    keep_existing: StrictBool = Field(
        False,
        description="Whether a pipe that has a size in the network's file already exists. It then "
        "keeps that size and costs nothing.",
    )
    max_Pa_per_m: Number = Field(
        190.0,
        ge=10,
        le=2000,
        description="The largest pressure drop per metre, which sets the greatest flow of each "
        "size.",
    )
    loss_follows: Literal["temperature", "flow"] = Field(
        "temperature",
        description="With `temperature`, a pipe loses the same heat at any flow. With `flow`, it "
        "loses a share of the heat that it carries, as in van der Heijde et al. (2019).",
    )
    area: Literal["inner-city", "outer-city"] = Field(
        "outer-city",
        description="The kind of area, which selects the catalogue's costs of laying pipes.",
    )
    investment_EUR_per_m: list[Positive] | None = Field(
        None,
        description="Your own costs of a trench with both pipes, one for each of `dn`. They "
        "replace the catalogue's.",
    )
    upkeep_share: _Upkeep = Field(
        0.01, description="The yearly upkeep, as a share of the investment; assumed."
    )
    lifetime_years: _Lifetime = Field(
        30.0, description="The years over which the investment is paid off; assumed."
    )

    @property
    def prices_EUR_per_m(self) -> list[float]:
        """The investment in a metre of trench with both pipes, for each of `dn`."""
        return self.investment_EUR_per_m or [INVESTMENT_EUR_PER_M[self.area][dn] for dn in self.dn]

    @model_validator(mode="after")
    def _has_prices(self) -> Self:
        if (prices := self.investment_EUR_per_m) is not None:
            if len(prices) != len(self.dn) or prices != sorted(prices):
                raise ValueError("investment_EUR_per_m needs a rising price for each of dn.")
            if "area" in self.model_fields_set:
                raise ValueError("area has no effect beside investment_EUR_per_m.")
        return self


class HotWater(Section):
    """The section `hot_water`: the boosters that heat tap water beyond what the network can."""

    tap_degC: WaterTemperature = Field(
        55.0,
        description="The temperature of the hot water at the taps. All defaults of this section "
        "are assumed.",
    )
    cold_degC: WaterTemperature = Field(
        10.0, description="The temperature of the cold water from the mains."
    )
    booster_cop: Number = Field(
        1.0,
        ge=0.5,
        le=10,
        description="The boosters' heat per unit of electricity; 1 is an electric boiler.",
    )
    investment_EUR_per_kW: _PerKW = 150.0
    upkeep_share: _Upkeep = 0.01
    lifetime_years: _Lifetime = 20.0

    @model_validator(mode="after")
    def _is_heated(self) -> Self:
        if self.tap_degC <= self.cold_degC:
            raise ValueError("tap_degC must be above cold_degC.")
        return self
