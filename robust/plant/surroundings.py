"""All that a plant meets in a run of steps besides its load: prices, weather and drawn factors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from robust.plant.performance import Values
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import HOUR_S
from samplers.ensembles.past_year import PastYear
from scenarios.plant.uncertainty import FactorKind
from scenarios.plant.varying import LoadedColumn, Varying, means_by_step
from scenarios.study.factors import factor_name


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The surroundings of a plant for a batch of members (draws of the uncertain inputs).

    The arrays are by [step, member], or by [step, 1] if all members are alike. What the plant does
    not need may be None.

    Attributes:
        edges_s: The edges of the steps, which are equally long.
        timezone: The study's time zone.
        member_count: The number of members.
        nominal_degC: The usual supply temperature, at which units are rated by default.
        return_degC: The usual return temperature.
        market_EUR_per_MWh: The price of electricity before any tariff.
        outdoor_degC: The temperature of the outdoor air.
        irradiance_W_per_m2: The global horizontal irradiance, which is the same for all members.
        factors: The factors of `factors.PlantFactors`, by name.
        past_years: Each member's real year, from `Year.past_year`, or None where it has
            none. A file of the plant follows that year if it holds it.
    """

    edges_s: Array
    timezone: str
    member_count: int
    nominal_degC: float = np.nan
    return_degC: float = np.nan
    market_EUR_per_MWh: Array | None = None
    outdoor_degC: Array | None = None
    irradiance_W_per_m2: Series | None = None
    factors: Mapping[str, Array] = field(default_factory=dict)
    past_years: Sequence[PastYear | None] = ()

    @property
    def step_h(self) -> float:
        """The length of a step."""
        return float(self.edges_s[1] - self.edges_s[0]) / HOUR_S

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of steps and of members."""
        return len(self.edges_s) - 1, self.member_count

    def means(self, value: Varying) -> Values:
        """Return a value of the study as its mean in each step."""
        if isinstance(value, LoadedColumn) and any(self.past_years):
            given = value.series
            series = [year.followed_by(given) if year else given for year in self.past_years]
            return np.hstack([of_member.held_means(self.edges_s) for of_member in series])
        return means_by_step(value, self.edges_s, self.timezone)

    def factor(self, kind: FactorKind, name: str) -> Values:
        """Return the members' factors of `uncertainty.KIND.NAME`, or 1 if the study has none."""
        return self.factors.get(factor_name(kind, name), 1.0)

    def member_factor(self, kind: FactorKind, name: str) -> Array:
        """Return the same factors by member alone."""
        return np.asarray(np.broadcast_to(self.factor(kind, name), self.shape)[0])

    def drawn(self, value: Varying, kind: FactorKind, name: str) -> Values:
        """Return a value's mean in each step, times each member's factor on it."""
        return self.means(value) * self.factor(kind, name)
