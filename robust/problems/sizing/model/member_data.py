"""The numbers that the sizing model takes for one member (one draw of the uncertain inputs).

A study may limit the biomass, the CO2 and the renewable ratio of a year. The model treats each
limit as a budget for a yearly sum, which is called the limit's *use*. An array "by limit" has the
three uses at the indices `BIOMASS`, `CO2` and `FOSSIL`.

The expected member is *firm*: it must meet the demand and the limits, which prohibitive prices
enforce. Other members pay the study's prices for a shortfall.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.periods.steps import Steps
from robust.problems.sizing.inputs.series import Conditions
from robust.problems.sizing.model.plant import Investment, Plant, Rules, factor_of
from robust.problems.sizing.schema import LIMITS
from robust.problems.sizing.unit_keys import Boiler, Electric
from samplers.core.arrays import Array
from samplers.core.records import Record
from samplers.core.units import DAY_H, HOUR_S, KG_PER_T, ZERO_DEGC_K

# The uses are in MWh of heat from biomass, t of CO2, and MWh of heat that is not renewable.
BIOMASS, CO2, FOSSIL = range(len(LIMITS))

# The price of a shortfall in a firm year. It is chosen far above the cost of any real heat, so that
# the optimum has no shortfall that can be avoided.
_FIRM_EUR_PER_MWH = 1e5
# A firm budget is cut by this share of the demand, so that a slight numerical miss of the budget
# stays inside the limit.
_FIRM_MARGIN = 2e-6
# Bounds a heat pump's COP when its source is nearly as warm as its sink; assumed.
_MIN_LIFT_K = 20.0


@dataclass(frozen=True, eq=False)
class Correction(Record):
    """The changes to the sizing model that bring it in line with the simulated plant."""

    # For each unit: the heat delivered, over the heat that its intake would give without losses.
    yields: Array
    store_loss_per_h: float  # as a share of the store's size
    extra_use: Array  # a margin on each limit's use, for each MWh of demand
    backup_MW: float  # the minimum size of the back-up unit, `Plant.backup`


class Penalties(NamedTuple):
    """The prices of falling short of the demand and of the limits."""

    unmet_EUR_per_MWh: float  # dumped heat has the same price
    miss_EUR: Array  # by limit: the price of each MWh or t of use beyond the budget


class StoreLosses(NamedTuple):
    """The two ways in which the sizing model's store may lose heat."""

    kept_per_step: float  # the share of the level that is left after one step
    loss_per_h: float  # as a share of the store's size, however full it is


def carnot_cop(unit: Electric, sink_degC: Array | float, outdoor_degC: Array | float) -> Array:
    """Return a heat pump's COP: `carnot_efficiency` * sink temperature / lift, and at least 1."""
    source_degC = outdoor_degC if unit.source_degC is None else unit.source_degC
    lift_K = np.maximum(np.subtract(sink_degC, source_degC), _MIN_LIFT_K)
    return np.asarray(np.maximum(unit.carnot_efficiency * (sink_degC + ZERO_DEGC_K) / lift_K, 1.0))


@dataclass(frozen=True)
class MemberData:
    """One member's demand, costs and limits, on the time steps of one year.

    A unit's *intake* is what is paid for: a boiler's heat before its losses, or electricity.
    """

    plant: Plant
    steps: Steps
    edges_s: Array  # the times between which the steps lie
    demand_MW: Array  # by [step]
    outdoor_degC: Array | None  # by [step], if the study has weather
    investment: Investment
    intake_EUR: Array  # the price of a MWh of intake, by [unit, step]
    intake_uses: Array  # the use by a MWh of intake, by [limit, unit, step]
    intake: Array  # the MWh of intake for a MWh of heat, by [unit, step]
    limits: Mapping[str, float]  # those that apply, as the study states them
    is_firm: bool  # limits and demand must be met, and are not just priced
    correction: Correction | None

    @property
    def rules(self) -> tuple[Rules, ...]:
        """Each unit's rules for switching, on these steps."""
        return self.plant.rules(self.steps.length_h)

    @property
    def demand_MWh(self) -> float:
        """The demand of a whole year."""
        return float(self.steps.hours @ self.demand_MW)

    @property
    def repeats(self) -> float:
        """The number of times that the steps recur in a year; 1 if they span all of it."""
        return self.steps.weights[0]

    @property
    def prices_EUR_per_MWh(self) -> Array:
        """The cost of a MWh of heat, by [unit, step]."""
        return self.intake_EUR * self.intake

    @property
    def uses(self) -> Array:
        """The use of each limit by a MWh of heat, by [limit, unit, step]."""
        return self.intake_uses * self.intake

    @property
    def unmet_uses(self) -> Array:
        """The use of each limit by a MWh of unmet heat.

        Unmet heat uses no biomass, emits as much CO2 as the worst unit in its worst step, and is
        not renewable. So no limit on CO2 or on the renewable ratio is met by failing to deliver.
        """
        return np.array([0, self.uses[CO2].max(), 1])

    @property
    def limited(self) -> list[int]:
        """The indices of the limits that apply, in an array by limit."""
        return [limit for limit, name in enumerate(LIMITS) if name in self.limits]

    @property
    def extra_use(self) -> Array:
        """The yearly use that the correction adds to that of the units, by limit."""
        per_MWh = self.correction.extra_use if self.correction else np.zeros(len(LIMITS))
        return self.demand_MWh * per_MWh

    def as_stated(self, use: Array) -> dict[str, float]:
        """Convert a yearly use by limit to the keys and units in which a study states limits."""
        per_MWh = use / self.demand_MWh
        return {
            "biomass_MWh": float(use[BIOMASS]),
            "co2_kg_per_MWh": float(KG_PER_T * per_MWh[CO2]),
            "renewable_ratio": float(1 - per_MWh[FOSSIL]),
        }

    @property
    def allowed(self) -> Array:
        """The yearly use that each limit allows, which is infinite where there is no limit."""
        demand_MWh = self.demand_MWh
        biomass_MWh = self.limits.get("biomass_MWh", np.inf)
        co2_t = self.limits.get("co2_kg_per_MWh", np.inf) * demand_MWh / KG_PER_T
        fossil_MWh = (1 - self.limits.get("renewable_ratio", -np.inf)) * demand_MWh
        return np.array([biomass_MWh, co2_t, fossil_MWh])

    @property
    def budgets(self) -> Array:
        """The yearly use of each limit that the model may plan with: `allowed` less margins."""
        remaining = self.allowed - self.extra_use
        margin = _FIRM_MARGIN * self.demand_MWh if self.is_firm else 0.0
        return np.asarray(remaining - np.clip(remaining, 0, margin))

    def penalties(self, *, firm: bool) -> Penalties:
        """Return the study's prices for shortfalls, or with `firm` prices that forbid them."""
        study = self.plant.study
        if firm:
            unmet_EUR = _FIRM_EUR_PER_MWH
            co2_EUR_per_t = 2 * unmet_EUR
            fossil_EUR = unmet_EUR
        else:
            unmet_EUR = study.economics.unmet_price_EUR_per_MWh
            co2_EUR_per_t = study.limits.miss_EUR_per_t
            fossil_EUR = study.limits.miss_EUR_per_MWh
        # Biomass beyond the limit does not exist. It is priced at twice a MWh of unmet heat plus
        # the misses which that MWh causes, so that the model would rather leave heat unmet.
        biomass_EUR = 2 * (unmet_EUR + fossil_EUR + co2_EUR_per_t * self.unmet_uses[CO2])
        return Penalties(unmet_EUR, np.array([biomass_EUR, co2_EUR_per_t, fossil_EUR]))

    @property
    def store_losses(self) -> StoreLosses:
        """The store's losses: those of the correction if there is one, or else the study's."""
        if self.correction:
            return StoreLosses(kept_per_step=1.0, loss_per_h=self.correction.store_loss_per_h)
        kept_per_day = 1 - self.plant.study.storage.loss_per_day
        kept_per_step = kept_per_day ** (self.steps.length_h / DAY_H)
        return StoreLosses(kept_per_step, loss_per_h=0.0)


class ExpectedYear(NamedTuple):
    """The expected member's data at the two lengths of step that a study has."""

    sizing: MemberData  # on the steps of the sizing model
    operation: MemberData  # on the steps of the control and the simulator


def build_member_data(
    plant: Plant,
    conditions: Conditions,
    member: pd.DataFrame,
    *,
    is_firm: bool,
    correction: Correction | None,
) -> MemberData:
    """Return the data of one member, given as a table of one row, under a grid's conditions."""
    year = conditions.years.year(member)
    edges_s = conditions.years.edges_s
    steps = Steps.as_a_year(len(edges_s) - 1, float(edges_s[1] - edges_s[0]) / HOUR_S)
    operation = plant.study.operation

    shape = (len(plant.units), len(steps))
    intake_EUR = np.empty(shape)
    uses = np.zeros((len(LIMITS), *shape))
    intake = np.ones(shape)
    for index, (name, unit) in enumerate(plant.units.items()):
        source = unit if isinstance(unit, Boiler) else conditions
        uses[BIOMASS, index] = unit.type == "biomass"
        uses[CO2, index] = source.co2_kg_per_MWh / KG_PER_T
        uses[FOSSIL, index] = 1 - source.renewable_share
        if isinstance(unit, Boiler):
            intake_EUR[index] = unit.price_EUR_per_MWh * factor_of(member, name, "fuel")
            continue
        assert year.prices_EUR_per_MWh is not None
        intake_EUR[index] = year.prices_EUR_per_MWh + unit.fee_EUR_per_MWh
        intake[index] = 1 / unit.cop
        if correction and operation and unit.type == "heat-pump":
            assert year.outdoor_degC is not None
            supply_degC = operation.heating_curve.supply_at(year.outdoor_degC)
            intake[index] = 1 / carnot_cop(unit, supply_degC, year.outdoor_degC)

    return MemberData(
        plant=plant,
        steps=steps,
        edges_s=edges_s,
        demand_MW=year.demand_MW[:, 0],
        outdoor_degC=year.outdoor_degC,
        investment=plant.investment(member),
        intake_EUR=intake_EUR,
        intake_uses=uses,
        intake=intake / correction.yields[:, None] if correction else intake,
        limits=plant.study.limits.values,
        is_firm=is_firm,
        correction=correction,
    )
