"""A plant for a search, which keeps the on/off decisions and the billed peak of a known dispatch.

A search needs the compiled dispatch, which knows neither on/off rules nor a charge on the highest
electric power. If both are simply dropped, the search buys its savings with starts and with a
higher peak. With both held as in a *guide*, it finds the savings that need neither.

Arrays are indexed by [step, lane], where a lane holds one of the simulations that run side by side.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robust.plant.dispatch.relaxation import for_offer_lists
from robust.plant.dispatch.result import Dispatch
from robust.plant.in_steps import PlantInSteps
from robust.plant.performance import Curve, Flat, Sloped, Values
from samplers.core.arrays import Array


class Guide(NamedTuple):
    """An exact dispatch, and the temperatures that go with it."""

    dispatch: Dispatch
    supply_degC: Array  # in the dispatch's steps
    hottest_degC: float  # that any schedule may reach


@dataclass(frozen=True, eq=False)
class _PowerLimited:
    """The greatest output of a unit that may draw only so much electric power."""

    max_MW: Array
    least_MW: Array
    power_MW: Array
    electricity_per_heat: Curve

    def __call__(self, supply_degC: Values) -> Sloped:
        per_heat = self.electricity_per_heat(supply_degC)
        allowed_MW = self.power_MW / per_heat.value
        binds = (self.least_MW <= allowed_MW) & (allowed_MW < self.max_MW)
        per_K = np.where(binds, -allowed_MW * per_heat.per_K / per_heat.value, 0)
        return Sloped(np.clip(allowed_MW, self.least_MW, self.max_MW), per_K)


def _in_finer_steps(guide: Guide, step_count: int) -> tuple[Dispatch, Array]:
    """Return the guide's outputs and prices of heat, and its supply, in this many steps."""
    repeats = step_count // len(guide.supply_degC)
    dispatch = replace(
        guide.dispatch,
        output_MW=guide.dispatch.output_MW.repeat(repeats, axis=1),
        heat_price_EUR_per_MWh=guide.dispatch.heat_price_EUR_per_MWh.repeat(repeats, axis=0),
    )
    return dispatch, guide.supply_degC.repeat(repeats, axis=0)


def guided_plant(plant: PlantInSteps, guide: Guide) -> PlantInSteps:
    """Return the plant without rules and peak charge, with its outputs limited in their place."""
    step_count, _ = plant.shape
    dispatch, supply_degC = _in_finer_steps(guide, step_count)
    terms = plant.terms(supply_degC)
    switched = for_offer_lists(replace(terms, peak_charge=None), dispatch)
    converters = list(plant.converters)
    for unit in terms.rules:
        converters[unit] = replace(converters[unit], max_MW=Flat(switched.max_MW[unit]))

    if charge := terms.peak_charge:
        per_heat = charge.bought_per_heat
        hottest = plant.terms(np.full_like(supply_degC, guide.hottest_degC)).peak_charge
        assert hottest is not None
        # Each unit asks for the power that its whole capacity would take at the hottest supply.
        headroom = np.ones_like(per_heat)
        np.divide(hottest.bought_per_heat, per_heat, out=headroom, where=per_heat > 0)
        asking = replace(switched, max_MW=switched.max_MW * headroom, peak_charge=charge)
        power_MW = for_offer_lists(asking, dispatch).max_MW * per_heat
        for unit, converter in enumerate(converters):
            if converter.electricity and per_heat[unit].all():
                limited = _PowerLimited(
                    switched.max_MW[unit],
                    switched.must_take_MW[unit],
                    power_MW[unit],
                    converter.electricity.per_heat,
                )
                converters[unit] = replace(converter, max_MW=limited)

    rated_terms = replace(
        plant.rated_terms,
        must_take_MW=switched.must_take_MW,
        max_MW=switched.max_MW,
        rules={},
        peak_charge=None,
    )
    return replace(plant, converters=converters, rated_terms=rated_terms)
