"""One member's year by the compiled dispatch, which solves the same linear program as `program`.

A *member* is one draw of the uncertain inputs. A *commitment* says in which steps each unit is on.
"""

import numpy as np

from robust.lp.cuts import Cut
from robust.plant.dispatch.slopes import CostSlopes, UnitShares, cost_slopes
from robust.plant.dispatch.terms import StoreTerms, Terms
from robust.problems.sizing.model.dispatch import Dispatch, NotSolvedError
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import Commitment, can_run
from robust.problems.sizing.model.sizes import Sizes
from samplers.core.arrays import Array
from scenarios.study.planning import HIGHS


def suits_compiled(member_data: MemberData) -> bool:
    """Return whether only one store ties the steps together, and the study names no solver."""
    return not (
        len(member_data.stores) > 1
        or member_data.limited
        or member_data.peak_charge
        or any(rules.start_EUR_per_MW for rules in member_data.rules)
        or member_data.plant.study.solver != HIGHS
    )


class CompiledYear:
    """The solver of a year that `suits_compiled`.

    Heat that must be taken is paid for in full, and costs nothing to dump. The kernel therefore
    gets it as heat that is free and may be refused, and its bill is added afterwards.
    """

    def __init__(self, member_data: MemberData) -> None:
        self._member_data = member_data
        (self._store,) = member_data.stores
        self._unmet_EUR_per_MWh = member_data.penalties(firm=member_data.is_firm).unmet_EUR_per_MWh
        self._available = member_data.available * can_run(member_data.rules, member_data.available)
        self._min_loads = np.array([[rules.min_load] for rules in member_data.rules])
        self._is_taken = np.array([rules.must_take for rules in member_data.rules])

        prices = member_data.prices_EUR_per_MWh
        self._prices_EUR_per_MWh = np.where(self._is_taken[:, None], 0.0, prices)
        self._bills_EUR_per_MW = self._is_taken * (
            (prices * self._available) @ member_data.steps.hours
        )

    def _store_terms(self, sizes: Sizes) -> StoreTerms:
        store = self._store
        rate_MW = sizes.storage_MW + store.MW_per_MWh * sizes.storage_MWh
        level_MWh = np.array([store.level_MWh or 0.0])
        return StoreTerms(
            capacity_MWh=store.usable_share * sizes.stores_MWh,
            start_MWh=level_MWh,
            kept=store.kept_per_step,
            max_charge_MW=np.maximum(rate_MW - store.charge_cut_MW, 0)[:, None],
            max_discharge_MW=np.maximum(rate_MW - store.discharge_cut_MW, 0)[:, None],
            end=level_MWh,
        )

    def _run(self, sizes: Sizes, on: Commitment | None) -> CostSlopes:
        member_data = self._member_data
        available = self._available if on is None else self._available * on
        least = np.zeros(available.shape)
        if on is not None:
            least = self._min_loads * (available > 0) * ~self._is_taken[:, None]
        units_MW = sizes.units_MW[:, None]
        terms = Terms(
            step_h=member_data.steps.length_h,
            price_EUR_per_MWh=self._prices_EUR_per_MWh[..., None],
            must_take_MW=(units_MW * least)[..., None],
            max_MW=(units_MW * available)[..., None],
            unmet_EUR_per_MWh=self._unmet_EUR_per_MWh,
            stores=(self._store_terms(sizes),),
        )
        load_MW = member_data.demand_MW + member_data.store_loss_per_h * sizes.storage_MWh
        return cost_slopes(
            terms,
            load_MW[:, None],
            UnitShares(available[..., None], least[..., None]),
            dump_EUR_per_MWh=self._unmet_EUR_per_MWh,
            cyclic=self._store.level_MWh is None,
        )

    def _size_slopes(self, slopes: CostSlopes) -> Array:
        """Return the slopes of the cost of the steps, in the order of `Sizes.vector`."""
        member_data = self._member_data
        load_EUR_per_MW = member_data.steps.length_h * slopes.dispatch.heat_EUR_per_MWh.sum()
        capacity_EUR_per_MWh = (
            self._store.usable_share * slopes.capacity_EUR_per_MWh
            + self._store.MW_per_MWh * slopes.rate_EUR_per_MW
            + member_data.store_loss_per_h * load_EUR_per_MW
        )
        by_size = [slopes.units_EUR_per_MW[:, 0], capacity_EUR_per_MWh, slopes.rate_EUR_per_MW]
        return np.concatenate(by_size)

    def solve(self, sizes: Sizes, on: Commitment | None) -> Dispatch:
        """Solve the year for these sizes, under the commitment `on` or else relaxed."""
        slopes = self._run(sizes, on)
        flows = slopes.dispatch
        if flows.misses_level[0]:
            raise NotSolvedError("the store's rate cannot hold its level")

        steps = self._member_data.steps
        repeats = self._member_data.repeats
        bills_EUR = float(self._bills_EUR_per_MW @ sizes.units_MW)
        size_slopes = repeats * self._size_slopes(slopes) + np.r_[self._bills_EUR_per_MW, 0, 0]
        bound_EUR = repeats * float(slopes.bound_EUR[0]) + bills_EUR
        shortfall_MWh = float(steps.hours @ (flows.unmet_MW + flows.dumped_MW)[:, 0])

        used_MW = flows.output_MW[..., 0]
        taken_MW = sizes.units_MW[:, None] * self._available
        outputs_MW = np.where(self._is_taken[:, None], taken_MW, used_MW)
        return Dispatch(
            method="compiled",
            sizes=sizes,
            on=on,
            running_EUR=repeats * float(flows.cost_EUR[0]) + bills_EUR,
            shortfalls_EUR=self._unmet_EUR_per_MWh * shortfall_MWh,
            cut=Cut.tangent(sizes.vector, bound_EUR, size_slopes),
            outputs_MW=outputs_MW,
            online_MW=np.zeros(outputs_MW.shape),
            levels_MWh=flows.level_MWh.T,
            discharge_MW=flows.discharge_MW[:, 0],
            unmet_MW=flows.unmet_MW[:, 0],
            spilled_MW=flows.dumped_MW[:, 0] + (outputs_MW - used_MW).sum(axis=0),
            limit_prices_EUR=np.empty(0),
            stored_heat_EUR=repeats * flows.stored_EUR_per_MWh.T,
        )
