"""The simulation and the cost of one day under any schedule, for a batch of members.

A *member* is one draw of the uncertain inputs. The simulator runs `LANES` members at once, one in
each *lane*. A schedule has a value at each *knot* (quarter of an hour). The network settles in a
*run-in* before the day. The cost is that of the day and of the *run-out* after it, in which the
stored heat comes back.
"""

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
    """The demand, supply and costs that a batch of members meets, whatever its schedules."""

    edges_s: Array  # the edges of the steps whose cost counts: the day and the run-out
    day_steps: int  # how many of those steps belong to the day
    run_in_steps: int  # how many steps come before `edges_s`
    demand_W: Array  # [step, circuit, lane or 1], from the start of the run-in
    # The supply without a rise, indexed by [step, lane or 1] from the start of the run-in. In the
    # run-in it is the supply that was really sent, where that is known.
    nominal_degC: Array
    heat_loss: Array  # the factor on the pipes' heat loss, by lane
    plant: PlantCost
    unmet_EUR_per_MWh: float  # the penalty for demand that is not met
    pump_EUR_per_MWh: Array | float  # the price of the pump's electricity


class Operation:
    """A simulator that has been through a batch's run-in, and is ready to try schedules.

    Schedules are rises above the nominal supply in K, by [lane, knot], and are 0 outside their
    knots. Savings are measured against the *reference*, which is the schedule with no rise.
    """

    def __init__(self, simulator: Simulator, conditions: Conditions, knots_s: Array) -> None:
        self.simulator = simulator
        self.conditions = conditions
        dtype = simulator.dtype
        self._MWh_per_W = simulator.step_s / J_PER_MWH
        # This matrix turns rises at the knots into mean rises in the steps. Its transpose carries a
        # gradient back from the steps to the knots.
        self._knots_to_steps = step_means_matrix(knots_s, conditions.edges_s).astype(dtype)
        self._steps_to_knots = self._knots_to_steps.T.tocsr()
        self._nominal_degC = conditions.nominal_degC[conditions.run_in_steps :].astype(dtype)
        self._demand_W = conditions.demand_W.astype(dtype, copy=False)
        self._simulate_run_in()
        self._reference_totals = self._totals(np.zeros((LANES, len(knots_s))))

    @property
    def reference_EUR(self) -> Array:
        """The cost of the day and its run-out at the nominal supply, by lane."""
        return self._reference_totals["cost_EUR"]

    def detached(self) -> "Operation":
        """Return a copy without the simulator, which is small enough to be put aside."""
        operation = copy.copy(self)
        del operation.simulator
        return operation

    def attached_to(self, simulator: Simulator) -> "Operation":
        """Return a copy that runs on this simulator, after simulating the run-in there.

        The simulator must have the same network, step and precision as the original one.
        """
        operation = copy.copy(self)
        operation.simulator = simulator
        operation._simulate_run_in()
        return operation

    def _simulate_run_in(self) -> None:
        conditions = self.conditions
        self.simulator.settle(
            self._demand_W,
            run_in_steps=conditions.run_in_steps,
            supply_degC=conditions.nominal_degC[: conditions.run_in_steps],
            heat_loss=conditions.heat_loss,
        )

    def run(self, rise_K: Array) -> tuple[Array, Response]:
        """Simulate the schedules. Return the supply in °C and the response, by [step, lane]."""
        rise_by_knot_K = rise_K.T.astype(self.simulator.dtype, order="C")
        supply_degC = self._nominal_degC + self._knots_to_steps @ rise_by_knot_K
        return supply_degC, self.simulator.run(supply_degC)

    def _cost_EUR(self, plant_rate: Array, response: Response) -> Array:
        """Return the cost of the plant, the unmet heat and the pumping together, by lane."""
        rate = plant_rate + self.conditions.unmet_EUR_per_MWh * response.unmet_W
        if response.pump_W is not None:
            rate += self.conditions.pump_EUR_per_MWh * response.pump_W
        return np.asarray(rate.sum(axis=0, dtype=float) * self._MWh_per_W)

    def saving_EUR(self, rise_K: Array) -> Array:
        """Return what each lane's schedule saves against the reference."""
        supply_degC, response = self.run(rise_K)
        rate = self.conditions.plant.rate(response.load_W, supply_degC)
        return self.reference_EUR - self._cost_EUR(rate.value, response)

    def saving_and_gradient(self, rise_K: Array, smoothing: float) -> tuple[Array, Array]:
        """Return the exact savings in EUR, and the smoothed cost's gradient in EUR/K.

        The gradient is by [lane, knot]. The supply changes the cost in two ways: through the
        network's response, whose derivative comes from one backward pass through the simulation
        (the adjoint), and directly, through the plant's efficiency. `PlantCost.rate` explains
        `smoothing`.
        """
        conditions = self.conditions
        supply_degC, response = self.run(rise_K)
        rate = conditions.plant.rate(response.load_W, supply_degC, smoothing)
        through_network = self.simulator.gradient(
            rate.by_load, conditions.unmet_EUR_per_MWh, conditions.pump_EUR_per_MWh
        )
        by_knot = self._steps_to_knots @ (through_network + rate.by_supply)
        gradient = by_knot.T.astype(float, order="C") * self._MWh_per_W
        return self.reference_EUR - self._cost_EUR(rate.value, response), gradient

    def _energy_MWh(self, power_W: Array) -> Array:
        return np.asarray(power_W.sum(axis=0) * self._MWh_per_W)

    def _totals(self, rise_K: Array) -> dict[str, Array]:
        """Return totals for each lane, keyed by the name of an outcome.

        `outcomes` subtracts the reference's totals from these. So a total whose name starts with
        `avoided_` is negative, and one that starts with `extra_` is the whole amount.
        """
        supply_degC, response = self.run(rise_K)
        plant = self.conditions.plant
        unmet_W = np.maximum(response.unmet_W, 0)
        totals = {
            "cost_EUR": self._cost_EUR(plant.rate(response.load_W, supply_degC).value, response),
            "unmet_MWh": self._energy_MWh(unmet_W[: self.conditions.day_steps]),
            "avoided_unmet_MWh": self._energy_MWh(-unmet_W),
            "extra_heat_MWh": self._energy_MWh(response.load_W),
        }
        if response.pump_W is not None:
            totals["extra_pumping_MWh"] = self._energy_MWh(response.pump_W)
        return totals | plant.totals(response.load_W, supply_degC)

    def outcomes(self, rise_K: Array) -> dict[str, np.ndarray]:
        """Return the columns of the table of evaluations, each by lane.

        `demand_MWh` and `unmet_MWh` are sums over the day alone. All other figures are changes
        against the reference, over the day and its run-out.
        """
        reference = self._reference_totals
        totals = self._totals(rise_K) if rise_K.any() else reference
        changes = {name: totals[name] - reference[name] for name in totals}
        saving_EUR = 0.0 - changes.pop("cost_EUR")  # a plain minus would give -0.0
        first_step = self.conditions.run_in_steps
        day_demand_W = self.conditions.demand_W[first_step : first_step + self.conditions.day_steps]
        # The demand may have one lane for all. Multiplying by `np.full` gives each lane a value.
        return {
            "status": np.where(np.isfinite(saving_EUR), "ok", "not-finite"),
            "saving_EUR": saving_EUR,
            "demand_MWh": day_demand_W.sum(axis=0).sum(axis=0) * np.full(LANES, self._MWh_per_W),
            **changes,
            "unmet_MWh": totals["unmet_MWh"],
        }
