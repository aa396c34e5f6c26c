"""The simulated plant, with lags, losses, and a COP that depends on the temperatures.

It tests a design more realistically than the sizing model does. A unit is *fired* at some power.
Its heat follows the firing with a first-order lag, and a share is lost through the casing. The
store takes up the difference to the demand. Where the store cannot, the *quick* units (those whose
time constant is at most half a step) are turned up or down. What is left after that goes unmet, or
is dumped.
"""

import numpy as np
from numpy.typing import NDArray

from robust.plant.performance import in_step
from robust.plant.planning.year import performances
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.outcomes import OperatedYear
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.simulation.tank import Tank
from samplers.core.arrays import Array
from scenarios.plant.units import ElectricUnit

_INSTANT_H = 1e-12  # stands for a time constant of 0


class Simulator:
    """A simulated plant, which is advanced step by step and records its series.

    The series are public attributes, with the names and shapes of those in `OperatedYear`.

    Args:
        member_data: The year, on the control's steps.
        sizes: The plant's sizes. A unit's size is the heat that it can deliver, after its losses.
        level_MWh: The heat in the store at the start.
    """

    def __init__(self, member_data: MemberData, sizes: Sizes, level_MWh: float) -> None:
        plant = member_data.plant
        settings = plant.study.operation
        assert settings is not None
        assert member_data.around.outdoor_degC is not None
        if hot_degC := plant.stores[0].keys.hot_degC:
            settings = settings.model_copy(update={"tank_degC": hot_degC})
        self._member_data = member_data
        self._settings = settings
        self._sizes = sizes
        self._step_h = member_data.steps.length_h
        self._outdoor_degC = member_data.around.outdoor_degC[:, 0]
        self._supply_degC = settings.heating_curve.supply_at(self._outdoor_degC)

        by_asset = performances(plant.given.simulated, member_data.around, self._supply_degC)
        self._electricity_per_heat = {
            index: flow.per_heat
            for index, unit in enumerate(plant.units)
            if isinstance(unit.keys, ElectricUnit)
            and (flow := by_asset[unit.asset].converter.electricity)
        }
        self._max_MW = sizes.units_MW[:, None] * member_data.available
        self._min_load_MW = sizes.units_MW * [rules.min_load for rules in member_data.rules]
        self._delivered_share = 1 - settings.casing_loss_share
        # The share of a change in firing that has yet to arrive, at a step's end and on average.
        time_constants_h = np.maximum(plant.responses_h, _INSTANT_H)
        step_in_time_constants = self._step_h / time_constants_h
        self._lag_at_end = np.exp(-step_in_time_constants)
        self._mean_lag = -np.expm1(-step_in_time_constants) / step_in_time_constants
        by_price = np.argsort(member_data.prices_EUR_per_MWh.mean(axis=1), kind="stable")
        self._quick_units = [  # the cheapest first
            int(index)
            for index in by_price
            if plant.responses_h[index] <= self._step_h / 2
            and not member_data.rules[index].must_take
        ]
        # The use of each rationed fuel for a MW that is fired for a step, by [fuel, unit, step].
        self._fuel_uses = self._step_h * member_data.intake_uses[member_data.rationed]
        self._fuels_left_MWh = member_data.allowed[member_data.rationed] / member_data.repeats

        (self._store,) = member_data.stores
        usable = member_data.usable(sizes)
        kept = self._store.kept_per_step if plant.study.assets else None
        self.tank = Tank(
            usable.storage_MWh, usable.storage_MW, level_MWh, settings, self._step_h, kept
        )
        self._rate_MW = sizes.storage_MW + self._store.MW_per_MWh * sizes.storage_MWh
        self._first_level_MWh = self.tank.level_MWh
        self._present_heat_MW = np.zeros(len(plant.units))  # before the casing's loss

        unit_count, step_count = member_data.intake.shape
        self.on = np.zeros((unit_count, step_count), bool)
        self.outputs_MW = np.zeros((unit_count, step_count))
        self.intake_MW = np.zeros((unit_count, step_count))
        self.discharge_MW = np.zeros(step_count)
        self.level_MWh = np.zeros(step_count)
        self.unmet_MW = np.zeros(step_count)
        self.spilled_MW = np.zeros(step_count)
        self.store_loss_MWh = 0.0  # in all steps so far

    def _exchange_with_store_MW(self, step: int, lack_MW: float) -> float:
        """Have the store cover a lack of heat or take a surplus, and return its discharge."""
        lack_MW = max(lack_MW, self._store.charge_cut_MW[step] - self._rate_MW)
        lack_MW = min(lack_MW, self._rate_MW - self._store.discharge_cut_MW[step])
        if lack_MW <= 0:
            return -self.tank.charge(-lack_MW * self._step_h) / self._step_h
        spread_K = self._supply_degC[step] - self._settings.return_degC
        # The heat capacity of the water that flows through the network in this step.
        flow_MWh_per_K = self._member_data.demand_MW[step] * self._step_h / spread_K
        return self.tank.discharge(lack_MW * self._step_h, flow_MWh_per_K) / self._step_h

    def _ration_fuels(self, step: int, fired_MW: Array) -> None:
        """Lower the firing in place, to burn no more than is left of the year's fuels."""
        for uses, left_MWh in zip(self._fuel_uses[..., step], self._fuels_left_MWh, strict=True):
            burnt_MWh = uses @ fired_MW
            if burnt_MWh > max(left_MWh, 0):
                fired_MW[uses > 0] *= max(left_MWh, 0) / burnt_MWh

    def _delivered_MW(self, fired_MW: Array) -> Array:
        """Return each unit's mean heat over a step at this firing, after its lag and its losses."""
        mean_heat_MW = fired_MW + (self._present_heat_MW - fired_MW) * self._mean_lag
        return np.asarray(self._delivered_share * mean_heat_MW)

    def _adjust_quick_units(
        self, step: int, fired_MW: Array, on: NDArray[np.bool_], lack_MW: float
    ) -> None:
        """Change the quick units' firing in place, to make up a lack of heat or shed a surplus.

        A positive `lack_MW` turns units up, the cheapest first. Otherwise units are turned down,
        the dearest first.
        """
        max_fired_MW = on * self._max_MW[:, step] / self._delivered_share
        for unit in self._quick_units if lack_MW > 0 else self._quick_units[::-1]:
            delivered_per_fired = self._delivered_share * (1 - self._mean_lag[unit])
            min_fired_MW = min(
                on[unit] * self._min_load_MW[unit] / self._delivered_share, fired_MW[unit]
            )
            needed_MW = fired_MW[unit] + lack_MW / delivered_per_fired
            adjusted_MW = min(max(needed_MW, min_fired_MW), max_fired_MW[unit])
            lack_MW -= delivered_per_fired * (adjusted_MW - fired_MW[unit])
            fired_MW[unit] = adjusted_MW

    def _intake_at(self, step: int, fired_MW: Array) -> Array:
        """Return each unit's intake in MW, once the step's outputs and discharge are recorded.

        Intake is a boiler's heat before its losses, or electricity. Water for the store has to be
        heated to the charging temperature, which lowers a heat pump's COP.
        """
        output_MW = self.outputs_MW[:, step].sum()
        charge_MW = max(-self.discharge_MW[step], 0)
        stored_share = min(charge_MW / output_MW, 1) if output_MW > 0 else 0
        supply_degC = self._supply_degC[step]
        sink_degC = stored_share * self._settings.charge_degC + (1 - stored_share) * supply_degC

        intake_MW = fired_MW.copy()
        for index, curve in self._electricity_per_heat.items():
            if fired_MW[index]:
                intake_MW[index] *= np.ravel(in_step(curve, step)(np.float64(sink_degC)).value)[0]
        return intake_MW

    def advance(self, step: int, set_points_MW: Array, on: NDArray[np.bool_]) -> None:
        """Simulate and record one step, given the heat to deliver and the state of each unit."""
        demand_MW = self._member_data.demand_MW[step]
        fired_MW = set_points_MW / self._delivered_share
        self._ration_fuels(step, fired_MW)

        lack_MW = demand_MW - self._delivered_MW(fired_MW).sum()
        self.discharge_MW[step] = self._exchange_with_store_MW(step, lack_MW)
        self._adjust_quick_units(step, fired_MW, on, lack_MW - self.discharge_MW[step])
        self._ration_fuels(step, fired_MW)

        self.on[:, step] = on
        self.outputs_MW[:, step] = self._delivered_MW(fired_MW)
        self.intake_MW[:, step] = self._intake_at(step, fired_MW)
        lack_MW = demand_MW - self.outputs_MW[:, step].sum() - self.discharge_MW[step]
        self.unmet_MW[step] = max(lack_MW, 0)
        self.spilled_MW[step] = max(-lack_MW, 0)

        self._fuels_left_MWh -= self._fuel_uses[..., step] @ fired_MW
        self._present_heat_MW = fired_MW + (self._present_heat_MW - fired_MW) * self._lag_at_end
        self.store_loss_MWh += self.tank.stand(self._outdoor_degC[step])
        self.level_MWh[step] = self.tank.level_MWh

    def _idle_MWh(self) -> float:
        """Return the further heat that the units whose fuel is not rationed could make a year."""
        idle_MW = np.maximum(self._max_MW - self.outputs_MW, 0)
        is_rationed = self._fuel_uses.any(axis=(0, 2))
        return float(idle_MW[~is_rationed].sum(axis=0) @ self._member_data.steps.hours)

    def year(self) -> OperatedYear:
        """Return the recorded year.

        If the store ends lower than it began, the difference is made up from the units' idle
        capacity, and is valued as heat from gas, or without gas as the dearest heat. What they
        could not have made is unmet.
        """
        member_data = self._member_data
        is_gas = member_data.plant.of_type("gas")
        prices_EUR = member_data.prices_EUR_per_MWh.mean(axis=1)
        unit = is_gas.argmax() if is_gas.any() else prices_EUR.argmax()
        # A boiler's intake is counted without its casing's loss.
        intake = member_data.intake[unit] if unit in self._electricity_per_heat else 1.0
        drawn_MWh = max(self._first_level_MWh - self.tank.level_MWh, 0) * member_data.repeats
        refilled_MWh = min(drawn_MWh, self._idle_MWh())
        return OperatedYear(
            sizes=self._sizes,
            on=self.on,
            outputs_MW=self.outputs_MW,
            intake_MW=self.intake_MW,
            discharge_MW=self.discharge_MW,
            levels_MWh=self.level_MWh[None],
            unmet_MW=self.unmet_MW,
            spilled_MW=self.spilled_MW,
            extra_use=refilled_MWh * (member_data.intake_uses[:, unit] * intake).mean(axis=1),
            extra_EUR=refilled_MWh * float((member_data.intake_EUR[unit] * intake).mean()),
            missing_MWh=drawn_MWh - refilled_MWh,
        )
