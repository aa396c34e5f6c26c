"""A plan, and what comes of it when a plant follows it without foresight.

A *member* is one draw of the uncertain inputs, and is the last axis of every array. A unit is
*turned* where its output departs from the plan. Each MWh of that costs the *surcharge*.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from robust.plant.dispatch.costs import Flows, costed
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.terms import EndValue, Rules, Terms
from robust.plant.recourse import kernel
from samplers.core.arrays import Array


class Setpoints(NamedTuple):
    """What the units and the stores are told to do, by [unit or store, step, member or 1]."""

    output_MW: Array
    discharge_MW: Array

    @classmethod
    def of(cls, dispatch: Dispatch) -> Self:
        """Return the setpoints that repeat a dispatch."""
        return cls(dispatch.output_MW, dispatch.discharge_MW)

    @classmethod
    def idle(cls, terms: Terms) -> Self:
        """Return the setpoints at which no unit and no store gives any heat."""
        shape = terms.max_MW.shape
        return cls(np.zeros(shape), np.zeros((len(terms.stores), *shape[1:])))

    def towards(self, other: Self, share: float) -> Self:
        """Return the setpoints that lie a share of the way to some others."""
        return type(self)(
            *(own + share * (far - own) for own, far in zip(self, other, strict=True))
        )

    def replaced_from(self, step: int, later: Self) -> Self:
        """Return these setpoints with `later` ones in their place, beginning at a step."""
        joined = type(self)(self.output_MW.copy(), self.discharge_MW.copy())
        for values, later_values in zip(joined, later, strict=True):
            values[:, step : step + later_values.shape[1]] = later_values
        return joined


@dataclass(frozen=True, eq=False)
class Followed:
    """What has come of some setpoints.

    Attributes:
        dispatch: What the plant did. Its cost is without the surcharge.
        turned_MW: By how much all units together were turned, by [step, member].
        residual_MW: The load that the stores left to the units, by [step, member]. It is negative
            where units had to be turned down.
    """

    dispatch: Dispatch
    turned_MW: Array
    residual_MW: Array


def _plain(values: Array | list[Array] | list[float], shape: tuple[int, ...]) -> Array:
    """Return values in this shape, and in the one layout for which the kernel is compiled."""
    plain = np.empty(shape)
    if plain.size:
        plain[:] = values
    return plain


def _kernel_units(terms: Terms, planned_MW: Array) -> kernel.Units:
    unit_count, _, member_count = shape = terms.max_MW.shape
    all_rules = [terms.rules.get(unit, Rules()) for unit in range(unit_count)]
    output_before_MW = np.full((unit_count, member_count), np.nan)
    held_h = np.full((unit_count, member_count), np.inf)
    for unit, rules in enumerate(all_rules):
        if rules.state:
            output_before_MW[unit] = rules.state.output_MW
            held_h[unit] = rules.state.held_h
    charge = terms.peak_charge
    return kernel.Units(
        planned_MW=_plain(planned_MW, shape),
        price_EUR_per_MWh=_plain(terms.price_EUR_per_MWh, shape),
        must_take_MW=_plain(terms.must_take_MW, shape),
        max_MW=_plain(terms.max_MW, shape),
        bought_per_heat=_plain(charge.bought_per_heat, shape) if charge else np.zeros(shape),
        min_MW=np.array([rules.min_MW for rules in all_rules], float),
        min_on_h=np.array([rules.min_on_h for rules in all_rules], float),
        min_off_h=np.array([rules.min_off_h for rules in all_rules], float),
        ramp_MW=np.array([rules.ramp_MW_per_h * terms.step_h for rules in all_rules], float),
        output_before_MW=output_before_MW,
        held_h=held_h,
    )


def _kernel_stores(terms: Terms, planned_MW: Array) -> kernel.Stores:
    stores = terms.stores
    _, step_count, member_count = terms.max_MW.shape
    by_step = (len(stores), step_count, member_count)
    by_member = (len(stores), member_count)
    return kernel.Stores(
        planned_MW=_plain(planned_MW, by_step),
        max_charge_MW=_plain([store.max_charge_MW for store in stores], by_step),
        max_discharge_MW=_plain([store.max_discharge_MW for store in stores], by_step),
        capacity_MWh=_plain([store.capacity_MWh for store in stores], by_member),
        start_MWh=_plain([store.start_MWh for store in stores], by_member),
        kept=np.array([store.kept for store in stores], float),
    )


def _kernel_market(terms: Terms, surcharge_EUR_per_MWh: float) -> kernel.Market:
    _, step_count, member_count = terms.max_MW.shape
    period_of_step = np.zeros(step_count, np.int64)
    free_MW = np.zeros((1, member_count))
    if charge := terms.peak_charge:
        period_of_step[:] = charge.period_of_step
        free_MW = _plain(charge.free_MW, charge.free_MW.shape)
    unmet_EUR_per_MWh = float(terms.unmet_EUR_per_MWh)
    return kernel.Market(float(surcharge_EUR_per_MWh), unmet_EUR_per_MWh, period_of_step, free_MW)


def _marginal_EUR_per_MWh(value: EndValue, level_MWh: Array) -> Array:
    """Return what the last MWh of each member's level is worth."""
    piece = (value.levels_MWh[1:-1] < level_MWh).sum(axis=0)
    return np.asarray(value.EUR_per_MWh[piece, np.arange(len(level_MWh))])


def follow(
    terms: Terms, load_MW: Array, setpoints: Setpoints, surcharge_EUR_per_MWh: float
) -> Followed:
    """Return what each member's plant does under some setpoints, for a load by [step, member].

    No step depends on a later one, except in its price of heat. Limits on fuels are not heeded.
    """
    stores = _kernel_stores(terms, setpoints.discharge_MW)
    by_step = terms.max_MW.shape[1:]
    outputs = kernel.Outputs(
        output_MW=np.empty(terms.max_MW.shape),
        discharge_MW=np.empty_like(stores.planned_MW),
        level_MWh=np.empty_like(stores.planned_MW),
        unmet_MW=np.empty(by_step),
        dumped_MW=np.empty(by_step),
        heat_price_EUR_per_MWh=np.empty(by_step),
        turned_MW=np.empty(by_step),
        residual_MW=np.empty(by_step),
        marginal_store=np.empty(by_step, np.int64),
    )
    units = _kernel_units(terms, setpoints.output_MW)
    market = _kernel_market(terms, surcharge_EUR_per_MWh)
    step_h = float(terms.step_h)
    kernel.follow_members(units, stores, market, _plain(load_MW, by_step), step_h, outputs)

    last_EUR_per_MWh = [
        _marginal_EUR_per_MWh(terms.end_value(store), level_MWh[-1])
        for store, level_MWh in zip(terms.stores, outputs.level_MWh, strict=True)
    ]
    kernel.price_heat(stores, _plain(last_EUR_per_MWh, stores.start_MWh.shape), step_h, outputs)
    flows = Flows(*(getattr(outputs, name) for name in Flows._fields))
    return Followed(costed(terms, flows, "compiled"), outputs.turned_MW, outputs.residual_MW)


def cost_slopes_EUR_per_MWh(
    terms: Terms, setpoints: Setpoints, followed: Followed, surcharge_EUR_per_MWh: float
) -> Array:
    """Return what one more planned MWh of each unit adds to the cost, by [unit, step, member].

    The cost is with the surcharge, and less the value of the last levels. The slopes hold for units
    that are neither switched nor held by a ramp.
    """
    slopes = terms.price_EUR_per_MWh - followed.dispatch.heat_price_EUR_per_MWh
    # A unit that is turned as far as it goes gives the same heat, and only its surcharge changes.
    is_short = followed.residual_MW > 0
    has_surplus = followed.residual_MW < 0
    slopes = np.where(is_short, np.maximum(slopes, -surcharge_EUR_per_MWh), slopes)
    slopes = np.where(has_surplus, np.minimum(slopes, surcharge_EUR_per_MWh), slopes)
    slopes = np.where(followed.dispatch.dumped_MW > 0, surcharge_EUR_per_MWh, slopes)
    has_effect = (setpoints.output_MW <= terms.max_MW) & (terms.must_take_MW < terms.max_MW)
    return np.asarray(slopes * has_effect)
