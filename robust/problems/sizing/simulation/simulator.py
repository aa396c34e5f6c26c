"""The plant as it answers its set-points: late, with losses, and with a COP by temperature."""

import numpy as np

from robust.problems.sizing.model.member_data import BIOMASS, MemberData, carnot_cop
from robust.problems.sizing.model.outcomes import Operated
from robust.problems.sizing.model.plant import ENERGY, POWER
from robust.problems.sizing.simulation.tank import Tank
from robust.problems.sizing.unit_keys import Electric
from samplers.core.arrays import Array


class Simulator:
    """The store takes up the difference to the demand. Where it cannot, the quick units do."""

    def __init__(self, setting: MemberData, sizes: Array, level_MWh: float) -> None:
        keys, outdoor_degC = setting.plant.study.operation, setting.outdoor_degC
        assert keys is not None
        assert outdoor_degC is not None
        self._setting, self._keys, self._sizes = setting, keys, sizes
        self._step_h, self._units = setting.steps.length_h, list(setting.plant.units.values())
        self._outdoor_degC, self._supply_degC = outdoor_degC, keys.heating_curve.at(outdoor_degC)
        self.tank = Tank(sizes[ENERGY], sizes[POWER], level_MWh, keys, self._step_h)
        self._first_level_MWh, self._kept = self.tank.level_MWh, 1 - keys.casing_loss_share
        # A first-order lag: the share of a difference that is left at a step's end, and on average.
        spans = np.array([self._step_h / (unit.response_h or 1e-12) for unit in self._units])
        self._left, self._mean_left = np.exp(-spans), -np.expm1(-spans) / spans
        self._hot_MW = np.zeros(len(self._units))  # what each unit gives off at this moment
        self._is_biomass = setting.plant.of_type("biomass")
        self._biomass_left_MWh = float(setting.allowed[BIOMASS]) / setting.steps.weights[0]
        self._least_MW = sizes[:ENERGY] * [unit.min_load for unit in self._units]
        by_price = np.argsort(setting.prices_EUR_per_MWh.mean(axis=1), kind="stable")
        self._quick = [int(at) for at in by_price if self._units[at].response_h <= self._step_h / 2]
        shape = setting.intake.shape
        self.on, self.outputs_MW, self.intake_MW = np.zeros(shape, bool), *np.zeros((2, *shape))
        self.discharge_MW, self.level_MWh, self.unmet_MW, self.spilled_MW = np.zeros((4, shape[1]))
        self.store_loss_MWh = 0.0

    def _exchange_MW(self, step: int, lack_MW: float) -> float:
        if lack_MW <= 0:
            return -self.tank.charge(-lack_MW * self._step_h) / self._step_h
        spread_K = self._supply_degC[step] - self._keys.return_degC
        flow_MWh_per_K = self._setting.demand_MW[step] * self._step_h / spread_K
        return self.tank.discharge(lack_MW * self._step_h, flow_MWh_per_K) / self._step_h

    def _within_supply(self, fired_MW: Array) -> Array:
        """Biomass stops when the year's is used up."""
        burnt_MWh = self._step_h * fired_MW[self._is_biomass].sum()
        if burnt_MWh > self._biomass_left_MWh:
            fired_MW[self._is_biomass] *= max(self._biomass_left_MWh, 0) / burnt_MWh
        return fired_MW

    def _delivered_MW(self, fired_MW: Array) -> Array:
        return np.asarray(self._kept * (fired_MW + (self._hot_MW - fired_MW) * self._mean_left))

    def _take_in(self, step: int, fired_MW: Array) -> Array:
        """What goes to the store has to be heated to its temperature."""
        intake_MW, made_MW = fired_MW.copy(), self.outputs_MW[:, step].sum()
        stored = min(max(-self.discharge_MW[step], 0) / made_MW, 1) if made_MW > 0 else 0
        sink_degC = stored * self._keys.charge_degC + (1 - stored) * self._supply_degC[step]
        for at, unit in enumerate(self._units):
            if isinstance(unit, Electric) and fired_MW[at]:
                is_pump = unit.type == "heat-pump"
                outdoor_degC = self._outdoor_degC[step]
                intake_MW[at] /= carnot_cop(unit, sink_degC, outdoor_degC) if is_pump else unit.cop
        return intake_MW

    def advance(self, step: int, wanted_MW: Array, on: "np.ndarray") -> None:
        """A unit's size is the heat that it can deliver."""
        demand_MW, most_MW = self._setting.demand_MW[step], on * self._sizes[:ENERGY] / self._kept
        fired_MW = self._within_supply(wanted_MW / self._kept)
        lack_MW = demand_MW - self._delivered_MW(fired_MW).sum()
        self.discharge_MW[step] = self._exchange_MW(step, lack_MW)
        lack_MW -= self.discharge_MW[step]
        for at in self._quick if lack_MW > 0 else self._quick[::-1]:
            effect = self._kept * (1 - self._mean_left[at])
            least_MW = min(on[at] * self._least_MW[at] / self._kept, fired_MW[at])
            trimmed_MW = min(max(fired_MW[at] + lack_MW / effect, least_MW), most_MW[at])
            lack_MW, fired_MW[at] = lack_MW - effect * (trimmed_MW - fired_MW[at]), trimmed_MW
        fired_MW = self._within_supply(fired_MW)
        self._biomass_left_MWh -= self._step_h * fired_MW[self._is_biomass].sum()
        self.outputs_MW[:, step], self.on[:, step] = self._delivered_MW(fired_MW), on
        lack_MW = demand_MW - self.outputs_MW[:, step].sum() - self.discharge_MW[step]
        self.unmet_MW[step], self.spilled_MW[step] = max(lack_MW, 0), max(-lack_MW, 0)
        self.intake_MW[:, step] = self._take_in(step, fired_MW)
        self._hot_MW = fired_MW + (self._hot_MW - fired_MW) * self._left
        self.store_loss_MWh += self.tank.stand(self._outdoor_degC[step])
        self.level_MWh[step] = self.tank.level_MWh

    def year(self) -> Operated:
        """Heat that the store has less of than at the start is counted as made from gas."""
        setting, gas = self._setting, self._setting.plant.gas
        drawn_MWh = max(self._first_level_MWh - self.tank.level_MWh, 0) * setting.steps.weights[0]
        return Operated(
            *(self._sizes, self.on, self.outputs_MW, self.intake_MW, self.discharge_MW),
            *(self.level_MWh, self.unmet_MW, self.spilled_MW),
            drawn_MWh * setting.intake_uses[:, gas, 0],
            drawn_MWh * float(setting.intake_EUR[gas, 0]),
        )
