"""One member of one case, as the numbers that the model takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.periods.steps import Steps
from robust.problems.sizing.inputs.reading import Conditions
from robust.problems.sizing.model.plant import Investment, Plant, Rules, factor_of
from robust.problems.sizing.schema import LIMITS
from robust.problems.sizing.unit_keys import Boiler, Electric
from samplers.core.arrays import Array
from samplers.core.units import DAY_H, HOUR_S, KG_PER_T, ZERO_DEGC_K

BIOMASS, CO2, FOSSIL = range(len(LIMITS))  # the last is all heat that is not renewable
# Far beyond what any remedy costs, so that a design that can avoid a shortfall does.
FIRM_EUR_PER_MWH = 1e5
_FIRM_MARGIN = 2e-6  # of the demand: keeps what little is paid at that price inside the limits
_LEAST_LIFT_K = 20.0


class Correction(NamedTuple):
    """What the simulator has taught the sizing model."""

    yields: Array  # by unit: heat delivered, over what its price or its COP would give
    store_loss_per_h: float  # as a share of the store's size
    extra_use: Array  # by limit, for each MWh of demand
    backup_MW: float  # the least size of the unit that steps in


def carnot_cop(unit: Electric, sink_degC: Array | float, outdoor_degC: Array | float) -> Array:
    source_degC = outdoor_degC if unit.source_degC is None else unit.source_degC
    lift_K = np.maximum(np.subtract(sink_degC, source_degC), _LEAST_LIFT_K)
    return np.asarray(np.maximum(unit.carnot_efficiency * (sink_degC + ZERO_DEGC_K) / lift_K, 1.0))


@dataclass(frozen=True)
class MemberData:
    """Every limit is a budget for a yearly sum: of biomass heat, of t CO2, or of fossil heat."""

    plant: Plant
    steps: Steps
    edges_s: Array
    demand_MW: Array
    outdoor_degC: Array | None
    investment: Investment
    # By [unit, step], and the uses by [limit, unit, step]: for each MWh of a boiler's heat, or of
    # electricity. `intake` turns these into what a MWh of heat costs and uses.
    intake_EUR: Array
    intake_uses: Array
    intake: Array
    limits: Mapping[str, float]
    is_firm: bool  # limits and demand must be met, and are not just priced
    correction: Correction | None

    @property
    def rules(self) -> tuple[Rules, ...]:
        return self.plant.rules(self.steps.length_h)

    @property
    def demand_MWh(self) -> float:
        return float(self.steps.hours @ self.demand_MW)

    @property
    def prices_EUR_per_MWh(self) -> Array:
        return self.intake_EUR * self.intake

    @property
    def uses(self) -> Array:
        return self.intake_uses * self.intake

    @property
    def unmet_uses(self) -> Array:
        """As the worst unit's, so that no limit is met by failing to deliver."""
        return np.array([0, self.uses[CO2].max(), 1])

    @property
    def limited(self) -> list[int]:
        return [at for at, name in enumerate(LIMITS) if name in self.limits]

    @property
    def extra_use(self) -> Array:
        return self.demand_MWh * (self.correction.extra_use if self.correction else np.zeros(3))

    def as_use(self, values: Array) -> Array:
        """From the figures in which limits are stated."""
        biomass_MWh, co2_kg_per_MWh, ratio = values
        demand_MWh = self.demand_MWh
        return np.array(
            [biomass_MWh, co2_kg_per_MWh * demand_MWh / KG_PER_T, (1 - ratio) * demand_MWh]
        )

    def as_stated(self, use: Array) -> dict[str, float]:
        per_MWh = use / self.demand_MWh
        figures = (use[BIOMASS], KG_PER_T * per_MWh[CO2], 1 - per_MWh[FOSSIL])
        return dict(zip(LIMITS, map(float, figures), strict=True))

    @property
    def allowed(self) -> Array:
        """Infinite where there is no limit."""
        free = (np.inf, np.inf, -np.inf)
        return self.as_use(np.array([*map(self.limits.get, LIMITS, free)]))

    @property
    def budgets(self) -> Array:
        left = self.allowed - self.extra_use
        margin = self.is_firm * _FIRM_MARGIN * self.demand_MWh
        return np.asarray(left - np.clip(left, 0, margin))

    def penalties(self, *, firm: bool) -> tuple[float, Array]:
        """For unmet heat, and for going past each limit. No more biomass is to be had."""
        study = self.plant.study
        unmet = FIRM_EUR_PER_MWH if firm else study.economics.unmet_price_EUR_per_MWh
        stated = (study.limits.miss_EUR_per_t, study.limits.miss_EUR_per_MWh)
        per_t, per_MWh = (2 * unmet, unmet) if firm else stated
        beyond_unmet = 2 * (unmet + per_MWh + per_t * self.unmet_uses[CO2])
        return unmet, np.array([beyond_unmet, per_t, per_MWh])

    @property
    def store_losses(self) -> tuple[float, float]:
        """The share of the level that a step keeps, and the loss per hour over the size."""
        if self.correction:
            return 1.0, self.correction.store_loss_per_h
        kept_per_day = 1 - self.plant.study.storage.loss_per_day
        return kept_per_day ** (self.steps.length_h / DAY_H), 0.0


def build_member_data(
    plant: Plant,
    conditions: Conditions,
    member: pd.DataFrame,
    *,
    is_firm: bool,
    correction: Correction | None,
) -> MemberData:
    year, edges_s = conditions.years.year(member), conditions.years.edges_s
    steps = Steps.as_a_year(len(edges_s) - 1, float(edges_s[1] - edges_s[0]) / HOUR_S)
    shape, operation = (len(plant.units), len(steps)), plant.study.operation
    intake_EUR, uses, intake = np.empty(shape), np.zeros((len(LIMITS), *shape)), np.ones(shape)
    for at, (name, unit) in enumerate(plant.units.items()):
        source = unit if isinstance(unit, Boiler) else conditions
        uses[BIOMASS, at] = unit.type == "biomass"
        uses[CO2, at] = source.co2_kg_per_MWh / KG_PER_T
        uses[FOSSIL, at] = 1 - source.renewable_share
        if isinstance(unit, Boiler):
            intake_EUR[at] = unit.price_EUR_per_MWh * factor_of(member, name, "fuel")
            continue
        assert year.prices_EUR_per_MWh is not None
        intake_EUR[at], intake[at] = year.prices_EUR_per_MWh + unit.fee_EUR_per_MWh, 1 / unit.cop
        if correction and operation and unit.type == "heat-pump":
            assert year.outdoor_degC is not None
            supply_degC = operation.heating_curve.at(year.outdoor_degC)
            intake[at] = 1 / carnot_cop(unit, supply_degC, year.outdoor_degC)
    return MemberData(
        *(plant, steps, edges_s, year.demand_MW[:, 0], year.outdoor_degC),
        *(plant.investment(member), intake_EUR, uses),
        intake / correction.yields[:, None] if correction else intake,
        *(plant.study.limits.values, is_firm, correction),
    )
