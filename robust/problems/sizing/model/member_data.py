"""The numbers that the sizing model takes for one member (one draw of the uncertain inputs).

A study may limit the biomass, the CO2 and the renewable ratio of a year, and each of its fuels. The
model treats each limit as a budget for a yearly sum, which is called the limit's *use*. An array
"by limit" has the first three uses at the indices `BIOMASS`, `CO2` and `FOSSIL`, then the fuels.

The expected member is *firm*: it must meet the demand and the limits, which prohibitive prices
enforce. Other members pay the study's prices for a shortfall.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.periods.steps import Steps
from robust.plant.peak_charge import billing
from robust.plant.planning.parts import SizedStore
from robust.plant.planning.year import Performance, performances, with_failures
from robust.plant.surroundings import Surroundings
from robust.problems.sizing.inputs.plants import surroundings
from robust.problems.sizing.model.plant import Investment, Plant, Rules
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.schema import LIMITS
from samplers.core.arrays import Array
from samplers.core.records import Record
from samplers.core.units import KG_PER_T
from samplers.draws.members import UncertainInput
from samplers.ensembles.years import YearEnsemble
from scenarios.plant.units import ElectricUnit

# The uses are in MWh of heat from biomass, t of CO2, and MWh of heat that is not renewable.
BIOMASS, CO2, FOSSIL = range(len(LIMITS))

# The price of a shortfall in a firm year. It is chosen far above the cost of any real heat, so that
# the optimum has no shortfall that can be avoided.
_FIRM_EUR_PER_MWH = 1e5
# A firm budget is cut by this share of the demand, so that a slight numerical miss of the budget
# stays inside the limit.
_FIRM_MARGIN = 2e-6


@dataclass(frozen=True, eq=False)
class Correction(Record):
    """The changes to the sizing model that bring it in line with the simulated plant."""

    # By a unit's name: the heat delivered, over the heat that its intake would give without losses.
    yields: dict[str, float]
    store_loss_per_h: float  # as a share of the store's size
    extra_use: Array  # a margin on each limit's use, for each MWh of demand
    backup_MW: float  # the minimum size of the back-up unit, `Plant.backup`


class Penalties(NamedTuple):
    """The prices of falling short of the demand and of the limits."""

    unmet_EUR_per_MWh: float  # dumped heat has the same price
    miss_EUR: Array  # by limit: the price of each MWh or t of use beyond the budget


class StoreData(NamedTuple):
    """One store in a member's year. Its rate is its size in MW, with what its MWh bring along."""

    kept_per_step: float  # the share of the level that is left after one step
    usable_share: float  # the member's factor on the capacity
    MW_per_MWh: float  # the rate that comes with each MWh of the size
    charge_cut_MW: Array  # by how much charging is slower than the rate, by [step]
    discharge_cut_MW: Array
    level_MWh: float | None  # at the year's start and end; None if any level may recur

    def in_window(self, steps: NDArray[np.intp]) -> "StoreData":
        """Return the store in some of the year's steps, which have their own first level."""
        return self._replace(
            charge_cut_MW=self.charge_cut_MW[steps],
            discharge_cut_MW=self.discharge_cut_MW[steps],
            level_MWh=None,
        )


class PeakCharge(NamedTuple):
    """The charge on the highest electric power that some units draw in each billing period."""

    units: tuple[int, ...]
    period_of_step: tuple[int, ...]
    bought_per_heat: Array  # by [one of `units`, step]
    EUR_per_MW: Array  # by [period], for as often as the period recurs in a year

    def yearly_EUR(self, outputs_MW: Array) -> float:
        """Return the charge on these outputs of all units, which are by [unit, step]."""
        bought_MW = (self.bought_per_heat * outputs_MW[list(self.units)]).sum(axis=0)
        peaks_MW = np.zeros(len(self.EUR_per_MW))
        np.maximum.at(peaks_MW, list(self.period_of_step), bought_MW)
        return float(self.EUR_per_MW @ peaks_MW)


@dataclass(frozen=True)
class MemberData:
    """One member's demand, costs and limits, on the time steps of one year.

    A unit's *intake* is what is paid for: a boiler's heat before its losses, or electricity.
    """

    plant: Plant
    member: pd.DataFrame  # the draw, as a table of one row
    steps: Steps
    around: Surroundings  # the prices and the weather
    demand_MW: Array  # by [step]
    investment: Investment
    available: Array  # the share of its size that a unit can give, by [unit, step]
    heat_EUR: Array  # the cost of a MWh of heat besides that of its intake, by [unit, step]
    intake_EUR: Array  # the price of a MWh of intake, by [unit, step]
    intake_uses: Array  # the use by a MWh of intake, by [limit, unit, step]
    intake: Array  # the MWh of intake for a MWh of heat, by [unit, step]
    stores: tuple[StoreData, ...]  # with the losses at their largest sizes; see `with_losses_at`
    peak_charge: PeakCharge | None
    limits: Mapping[str, float]  # those of `LIMITS` that apply, as the study states them
    is_firm: bool  # limits and demand must be met, and are not just priced
    correction: Correction | None
    reference_EUR: float | None = None  # the yearly cost of `reference`, once it is known

    @cached_property
    def rules(self) -> tuple[Rules, ...]:
        """Each unit's rules for switching, on these steps."""
        return self.plant.rules(self.steps.length_h)

    @property
    def edges_s(self) -> Array:
        """The times between which the steps lie."""
        return self.around.edges_s

    def must_take_MW(self, sizes: Sizes) -> Array:
        """Return the heat that a plant of these sizes cannot refuse, by [step]."""
        must_take = [rules.must_take for rules in self.rules]
        return np.asarray((sizes.units_MW * must_take) @ self.available)

    def usable(self, sizes: Sizes) -> Sizes:
        """Return the sizes with the capacities and the rates that this member's stores have."""
        return Sizes.of(
            sizes.units_MW,
            storage_MWh=sizes.stores_MWh * [store.usable_share for store in self.stores],
            storage_MW=self.plant.rates_MW(sizes) * (sizes.stores_MWh > 0),
        )

    def size_bounds(self, segment: int) -> tuple[Sizes, Sizes]:
        """Return the smallest and the largest sizes within one segment of the store's cost.

        The smallest include the back-up that a correction asks for.
        """
        plant = self.plant
        piece = self.investment.store_segments[segment]
        least_MW = plant.smallest.units_MW.copy()
        backup = plant.backup
        if self.correction and backup is not None:
            asked_MW = self.correction.backup_MW
            least_MW[backup] = np.clip(asked_MW, least_MW[backup], plant.largest.units_MW[backup])
        smallest = plant.smallest.with_units_MW(least_MW).with_storage_MWh(piece.smallest)
        return smallest, plant.largest.with_storage_MWh(piece.largest)

    def with_losses_at(self, sizes: Sizes) -> Self:
        """Return the data in which each store that is built loses as much as its size gives."""
        stores = list(self.stores)
        for index, keys in enumerate(self.plant.stores):
            if sizes.stores_MWh[index] and keys.keys.loss_per_h is None:
                kept = _kept_per_step(keys, sizes.stores_MWh[index], self.steps.length_h)
                stores[index] = stores[index]._replace(kept_per_step=kept)
        pairs = zip(stores, self.stores, strict=True)
        is_same = all(new.kept_per_step == old.kept_per_step for new, old in pairs)
        return self if is_same else replace(self, stores=tuple(stores))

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
        return self.intake_EUR * self.intake + self.heat_EUR

    @property
    def uses(self) -> Array:
        """The use of each limit by a MWh of heat, by [limit, unit, step]."""
        return self.intake_uses * self.intake

    @cached_property
    def unmet_uses(self) -> Array:
        """The use of each limit by a MWh of unmet heat.

        Unmet heat uses no fuel, emits as much CO2 as the worst unit in its worst step, and is
        not renewable. So no limit on CO2 or on the renewable ratio is met by failing to deliver.
        """
        worst_co2_t = (self.intake_uses[CO2] * self.intake).max()
        return np.array([0, worst_co2_t, 1, *[0] * len(self.plant.fuel_limits_MWh)])

    @property
    def limited(self) -> list[int]:
        """The indices of the limits that apply, in an array by limit."""
        return [int(limit) for limit in np.flatnonzero(np.isfinite(self.allowed))]

    @property
    def rationed(self) -> list[int]:
        """The indices of the limits that cannot be missed, as there is no more of the fuel."""
        return [limit for limit in self.limited if limit not in (CO2, FOSSIL)]

    @property
    def extra_use(self) -> Array:
        """The yearly use that the correction adds to that of the units, by limit."""
        per_MWh = self.correction.extra_use if self.correction else np.zeros(len(self.intake_uses))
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
        return np.array([biomass_MWh, co2_t, fossil_MWh, *self.plant.fuel_limits_MWh.values()])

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
        # Fuel beyond its limit does not exist. It is priced at twice a MWh of unmet heat plus
        # the misses which that MWh causes, so that the model would rather leave heat unmet.
        fuel_EUR = 2 * (unmet_EUR + fossil_EUR + co2_EUR_per_t * self.unmet_uses[CO2])
        miss_EUR = np.full(len(self.intake_uses), fuel_EUR)
        miss_EUR[[CO2, FOSSIL]] = co2_EUR_per_t, fossil_EUR
        return Penalties(unmet_EUR, miss_EUR)

    @property
    def store_loss_per_h(self) -> float:
        """The share of its size that the first store loses each hour, by the correction."""
        return self.correction.store_loss_per_h if self.correction else 0.0


class ExpectedYear(NamedTuple):
    """The expected member's data at the two lengths of step that a study has."""

    sizing: MemberData  # on the steps of the sizing model
    operation: MemberData  # on the steps of the control and the simulator


def _kept_per_step(store: SizedStore, size_MWh: float, step_h: float) -> float:
    return float((1 - store.loss_per_h(size_MWh / store.MWh_per_size)) ** step_h)


def _store_data(plant: Plant, index: int, around: Surroundings, *, is_corrected: bool) -> StoreData:
    store = plant.stores[index]
    factor = float(around.member_factor("capacity", store.asset)[0])
    kept = _kept_per_step(store, plant.largest.stores_MWh[index], around.step_h)
    if is_corrected and not plant.study.assets:
        kept = 1.0  # The correction has the loss through the simulated shell instead.
    # The rate that the standing sizes give, which is ample if the study sets no limit.
    rate_MW = plant.smallest.stores_MW[index] + store.MW_per_MWh * plant.smallest.stores_MWh[index]
    charge_cut_MW, discharge_cut_MW = (
        rate_MW - np.broadcast_to(np.where(np.isinf(MW), rate_MW, MW), around.shape)[:, 0]
        for MW in store.standing_rates_MW(around)
    )
    level_MWh = None if store.keys.level_MWh is None else factor * store.keys.start_MWh
    return StoreData(kept, factor, store.MW_per_MWh, charge_cut_MW, discharge_cut_MW, level_MWh)


def _peak_charge(
    plant: Plant, units: list[Performance], around: Surroundings, steps: Steps
) -> PeakCharge | None:
    tariffs = plant.given.planned.tariffs.model_copy(update={"peak_so_far_MW": None})
    buyers = [index for index, unit in enumerate(units) if unit.electricity.max() > 0]
    if not (tariffs.peak_EUR_per_MW and buyers):
        return None
    periods = billing(tariffs, around.edges_s, around.timezone)
    factor = steps.weights[0] * around.member_factor("tariff", "peak")
    # A year that begins in summer is one billing year, and not two that each have their own peak.
    is_yearly = bool(tariffs.yearly_peak_EUR_per_MW)
    return PeakCharge(
        units=tuple(buyers),
        period_of_step=tuple((periods.of_step * (not is_yearly)).tolist()),
        bought_per_heat=np.array([units[index].electricity for index in buyers]),
        EUR_per_MW=factor * (periods.EUR_per_MW.sum() if is_yearly else periods.EUR_per_MW),
    )


def _intake_terms(plant: Plant, units: list[Performance]) -> tuple[Array, Array, Array]:
    """Return the `intake`, the `heat_EUR` and the `intake_uses` of `MemberData`."""
    fuels = list(plant.fuel_limits_MWh)
    shape = (len(units), len(units[0].available))
    intake = np.ones(shape)
    heat_EUR = np.zeros(shape)
    uses = np.zeros((len(LIMITS) + len(fuels), *shape))
    uses[BIOMASS] = plant.of_type("biomass")[:, None]
    for index, unit in enumerate(units):
        converter = unit.converter
        if converter.electricity and isinstance(plant.units[index].keys, ElectricUnit):
            grid = converter.electricity.carrier
            intake[index] = unit.electricity
            heat_EUR[index] = np.ravel(converter.EUR_per_MWh)
            uses[CO2, index] = np.ravel(grid.co2_kg_per_MWh) / KG_PER_T
            uses[FOSSIL, index] = 1 - np.ravel(grid.renewable_share)
            continue
        uses[CO2, index] = unit.co2_kg_per_MWh / KG_PER_T
        uses[FOSSIL, index] = 1 - unit.renewable_share
        if converter.fuel and converter.fuel.carrier.name in fuels:
            uses[len(LIMITS) + fuels.index(converter.fuel.carrier.name), index] = unit.fuel
    return intake, heat_EUR, uses


def build_member_data(
    plant: Plant,
    years: YearEnsemble,
    member: pd.DataFrame,
    inputs: Sequence[UncertainInput],
    *,
    is_firm: bool,
    correction: Correction | None,
) -> MemberData:
    """Return the data of one member, given as a table of one row with a draw of the `inputs`."""
    study = plant.study
    year = years.year(member)
    description = plant.given.simulated if correction else plant.given.planned
    around = surroundings(study, year, years.edges_s, member)
    around = with_failures(around, description, inputs, member)
    steps = Steps.as_a_year(len(years.edges_s) - 1, around.step_h)

    by_asset = performances(description, around, study.supply_degC(year.outdoor_degC))
    units = [by_asset[unit.asset] for unit in plant.units]
    scales = np.array([dimension.scale for dimension in plant.dimensions[: len(units)]])
    intake, heat_EUR, intake_uses = _intake_terms(plant, units)
    intake_EUR = (np.array([unit.price_EUR_per_MWh for unit in units]) - heat_EUR) / intake
    if correction and study.operation:
        new_yield = 1 - study.operation.casing_loss_share  # for a unit that only an option has
        intake /= [[correction.yields.get(unit.name, new_yield)] for unit in plant.units]

    return MemberData(
        plant=plant,
        member=member,
        steps=steps,
        around=around,
        demand_MW=year.demand_MW[:, 0],
        investment=plant.investment(member),
        available=np.array([unit.available for unit in units]) / scales[:, None],
        heat_EUR=heat_EUR,
        intake_EUR=intake_EUR,
        intake_uses=intake_uses,
        intake=intake,
        stores=tuple(
            _store_data(plant, index, around, is_corrected=correction is not None)
            for index in range(len(plant.stores))
        ),
        peak_charge=_peak_charge(plant, units, around, steps),
        limits=study.limits.values,
        is_firm=is_firm,
        correction=correction,
    )
