"""A batch of members operated through a day and its run-out, at one time step."""

import copy
from dataclasses import dataclass

import numpy as np

from robust.physics.network import Response, Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.simulation.costs import PlantCost
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from samplers.core.units import J_PER_MWH


@dataclass(frozen=True)
class Conditions:
    """All that a batch meets, whatever its schedules."""

    edges_s: Array  # of the steps that are paid for: the day and the run-out
    day_steps: int
    run_in_steps: int
    demand_W: Array  # [step, circuit, lane or 1], from the start of the run-in
    nominal_degC: Array  # [step, lane or 1], likewise; in the run-in, the supply as it was
    heat_loss: Array  # by lane
    plant: PlantCost
    unmet_EUR_per_MWh: float
    pump_EUR_per_MWh: Array | float


class Operation:
    """Schedules are rises above the nominal supply, by [lane, knot], and 0 outside their knots."""

    def __init__(self, simulator: Simulator, conditions: Conditions, knots_s: Array) -> None:
        self.simulator, self.conditions = simulator, conditions
        self._MWh_per_W = simulator.step_s / J_PER_MWH
        self._to_steps = step_means_matrix(knots_s, conditions.edges_s).astype(simulator.dtype)
        self._to_knots = self._to_steps.T.tocsr()
        self._nominal_degC = conditions.nominal_degC[conditions.run_in_steps :].astype(
            simulator.dtype
        )
        self._demand_W = conditions.demand_W.astype(simulator.dtype, copy=False)
        self.settle()
        self._reference = self._totals(np.zeros((LANES, len(knots_s))))

    @property
    def reference_EUR(self) -> Array:
        return self._reference["cost_EUR"]

    def on(self, simulator: Simulator | None) -> "Operation":
        """The same, settled on a like simulator; with None, light enough to be put aside."""
        moved = copy.copy(self)
        vars(moved)["simulator"] = simulator
        if simulator:
            moved.settle()
        return moved

    def settle(self) -> None:
        """Needed again only after another operation has used the simulator."""
        steps, given = self.conditions.run_in_steps, self.conditions
        self.simulator.settle(
            self._demand_W,
            run_in_steps=steps,
            supply_degC=given.nominal_degC[:steps],
            heat_loss=given.heat_loss,
        )

    def run(self, rise_K: Array) -> tuple[Array, Response]:
        supply_degC = self._nominal_degC + self._to_steps @ rise_K.T.astype(
            self.simulator.dtype, order="C"
        )
        return supply_degC, self.simulator.run(supply_degC)

    def _cost_EUR(self, plant_rate: Array, response: Response) -> Array:
        rate = plant_rate + self.conditions.unmet_EUR_per_MWh * response.unmet_W
        if response.pump_W is not None:
            rate += self.conditions.pump_EUR_per_MWh * response.pump_W
        return np.asarray(rate.sum(axis=0, dtype=float) * self._MWh_per_W)

    def saving_EUR(self, rise_K: Array) -> Array:
        supply_degC, response = self.run(rise_K)
        rate = self.conditions.plant.rate(response.load_W, supply_degC)
        return self.reference_EUR - self._cost_EUR(rate.value, response)

    def saving_and_gradient(self, rise_K: Array, smoothing: float) -> tuple[Array, Array]:
        """The exact saving in EUR, and the gradient of the smoothed cost."""
        supply_degC, response = self.run(rise_K)
        rate = self.conditions.plant.rate(response.load_W, supply_degC, smoothing)
        prices = (self.conditions.unmet_EUR_per_MWh, self.conditions.pump_EUR_per_MWh)
        by_supply = self.simulator.gradient(rate.by_load, *prices)
        by_knot = self._to_knots @ (by_supply + rate.by_supply)
        gradient = by_knot.T.astype(float, order="C") * self._MWh_per_W
        return self.reference_EUR - self._cost_EUR(rate.value, response), gradient

    def _totals(self, rise_K: Array) -> dict[str, Array]:
        supply_degC, response = self.run(rise_K)
        load_W, plant = response.load_W, self.conditions.plant
        unmet_W = np.maximum(response.unmet_W, 0)
        powers_W = {
            "unmet_MWh": unmet_W[: self.conditions.day_steps],
            "avoided_unmet_MWh": -unmet_W,
        }
        powers_W["extra_heat_MWh"] = load_W
        if response.pump_W is not None:
            powers_W["extra_pumping_MWh"] = response.pump_W
        cost_EUR = self._cost_EUR(plant.rate(load_W, supply_degC).value, response)
        totals = {name: power.sum(axis=0) * self._MWh_per_W for name, power in powers_W.items()}
        return {"cost_EUR": cost_EUR} | totals | plant.totals(load_W, supply_degC)

    def outcomes(self, rise_K: Array) -> dict[str, np.ndarray]:
        """By lane. All but the day's own `unmet_MWh` and `demand_MWh` are against the reference."""
        totals = self._totals(rise_K) if rise_K.any() else self._reference
        changes = {name: totals[name] - self._reference[name] for name in totals}
        saving_EUR = 0.0 - changes.pop("cost_EUR")
        first = self.conditions.run_in_steps
        day_W = self.conditions.demand_W[first : first + self.conditions.day_steps]
        return {
            "status": np.where(np.isfinite(saving_EUR), "ok", "not-finite"),
            "saving_EUR": saving_EUR,
            "demand_MWh": day_W.sum(axis=0).sum(axis=0) * np.full(LANES, self._MWh_per_W),
            **changes,
            "unmet_MWh": totals["unmet_MWh"],
        }
