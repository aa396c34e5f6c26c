"""The simulation and the cost of one day under any schedule, for a batch of members.

A *member* is one draw of the uncertain inputs. The simulator runs `LANES` members at once, one in
each *lane*. A schedule has a value at each *knot* (quarter of an hour). The network settles in a
*run-in* before the day. The cost is that of the day and of the *run-out* after it, in which the
stored heat comes back.
"""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust.physics.network import Response, Simulator
from robust.physics.simd.lanes import LANES
from robust.plant.accounts import Accounts
from robust.plant.converters import Carrier
from robust.problems.flexibility.simulation.costs import DayEnd, PlantCost, PlantTotals
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from samplers.core.units import J_PER_MWH, KG_PER_T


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
    pump: Carrier  # the pump's electricity


class Totals(NamedTuple):
    """The totals of one run, by lane."""

    # Over the day and its run-out, by the name of an outcome. `Operation.outcomes` subtracts the
    # reference's totals from these. So a total whose name starts with `avoided_` is negative, and
    # one that starts with `extra_` is the whole amount.
    whole: dict[str, Array]
    day: dict[str, Array]  # over the day alone
    gap_EUR: Array | float = 0.0  # by how much the cost may exceed the least one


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
        run_in = self._simulate_run_in()
        run_in_degC = conditions.nominal_degC[: conditions.run_in_steps].astype(dtype)
        self.plant = conditions.plant.after(run_in.load_W, run_in_degC)
        self._reference_totals = self.totals(np.zeros((LANES, len(knots_s))))

    @property
    def reference_EUR(self) -> Array:
        """The cost of the day and its run-out at the nominal supply, by lane."""
        return self._reference_totals.whole["cost_EUR"]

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

    def _simulate_run_in(self) -> Response:
        conditions = self.conditions
        return self.simulator.settle(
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

    def _cost_EUR(
        self, plant_rate: Array | float, response: Response, steps: slice = slice(None)
    ) -> Array:
        """Return the cost of the plant, the unmet heat and the pumping together, by lane."""
        rate = plant_rate + self.conditions.unmet_EUR_per_MWh * response.unmet_W
        if response.pump_W is not None:
            rate += self.conditions.pump.EUR_per_MWh * response.pump_W
        return np.asarray(rate[steps].sum(axis=0, dtype=float) * self._MWh_per_W)

    def saving_EUR(self, rise_K: Array) -> Array:
        """Return what each lane's schedule saves against the reference."""
        supply_degC, response = self.run(rise_K)
        rate = self.plant.rate(response.load_W, supply_degC)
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
        rate = self.plant.rate(response.load_W, supply_degC, smoothing)
        through_network = self.simulator.gradient(
            rate.by_load, conditions.unmet_EUR_per_MWh, conditions.pump.EUR_per_MWh
        )
        by_knot = self._steps_to_knots @ (through_network + rate.by_supply)
        gradient = by_knot.T.astype(float, order="C") * self._MWh_per_W
        return self.reference_EUR - self._cost_EUR(rate.value, response), gradient

    def _energy_MWh(self, power_W: Array) -> Array:
        return np.asarray(power_W.sum(axis=0) * self._MWh_per_W)

    def _pump_co2_t(self, response: Response, steps: slice = slice(None)) -> Array | float:
        if response.pump_W is None:
            return 0.0
        kg_W_per_MWh = self.conditions.pump.co2_kg_per_MWh * response.pump_W
        return self._energy_MWh(kg_W_per_MWh[steps]) / KG_PER_T

    def _with_accounts(self, totals: Totals, day: Accounts, response: Response) -> Totals:
        """Add the plant's accounts of the day to the network's totals."""
        day_steps = slice(self.conditions.day_steps)
        avoided_co2_t = totals.whole["avoided_co2_t"] - self._pump_co2_t(response)
        of_day = {
            "unmet_MWh": totals.day["unmet_MWh"] + day.unmet_MWh,
            "cost_EUR": day.cost_EUR + self._cost_EUR(0.0, response, day_steps),
            "co2_t": day.co2_t + self._pump_co2_t(response, day_steps),
            "renewable_share": day.renewable_share,
            "dumped_MWh": day.dumped_MWh,
        }
        return Totals(totals.whole | {"avoided_co2_t": avoided_co2_t}, of_day, totals.gap_EUR)

    def totals(self, rise_K: Array) -> Totals:
        """Return the totals of each lane's schedule."""
        supply_degC, response = self.run(rise_K)
        return self._with_network(self.plant.totals(response.load_W, supply_degC), response)

    def until_midnight(self, rise_K: Array) -> tuple[Totals, DayEnd]:
        """Return the totals as if nothing counted after the day, and how the plant ends the day."""
        supply_degC, response = self.run(rise_K)
        day_steps = self.conditions.day_steps
        end = self.plant.day_end(response.load_W, supply_degC, day_steps)
        for values in response:
            if values is not None:
                values[day_steps:] = 0
        return self._with_network(end.totals, response), end

    def _with_network(self, plant: PlantTotals, response: Response) -> Totals:
        """Add the network's unmet heat and pumping to the plant's totals."""
        unmet_W = np.maximum(response.unmet_W, 0)
        whole = {
            "cost_EUR": self._cost_EUR(plant.rate, response),
            "avoided_unmet_MWh": self._energy_MWh(-unmet_W),
            "extra_heat_MWh": self._energy_MWh(response.load_W),
        }
        if response.pump_W is not None:
            whole["extra_pumping_MWh"] = self._energy_MWh(response.pump_W)
        for name, total in plant.outcomes.items():
            whole[name] = whole[name] + total if name in whole else total
        day_unmet_MWh = self._energy_MWh(unmet_W[: self.conditions.day_steps])
        totals = Totals(whole, {"unmet_MWh": day_unmet_MWh}, plant.gap_EUR)
        return self._with_accounts(totals, plant.day, response) if plant.day else totals

    def outcomes(self, rise_K: Array) -> dict[str, np.ndarray]:
        """Return the columns of the table of evaluations, each by lane.

        The saving, and the figures that begin with `avoided_` or `extra_`, are changes against the
        reference over the day and its run-out. The others are of the day alone, but for
        `cost_with_run_out_EUR`, by which plants can be compared.

        The cost and the CO2 are those of the reference's day plus those changes, so that a schedule
        also bears what it puts off until after midnight.
        """
        reference = self._reference_totals
        totals = self.totals(rise_K) if rise_K.any() else reference
        # A reference that a solver has left too dear must not pass for a saving.
        least_EUR = self.reference_EUR - reference.gap_EUR * rise_K.any(axis=1)
        return self.compare(
            totals, reference._replace(whole=reference.whole | {"cost_EUR": least_EUR})
        )

    def compare(self, totals: Totals, reference: Totals) -> dict[str, np.ndarray]:
        """Return the outcomes that follow from a schedule's totals and those of the reference."""
        changes = {name: total - reference.whole[name] for name, total in totals.whole.items()}
        saving_EUR = 0.0 - changes.pop("cost_EUR")  # a plain minus would give -0.0
        of_day = dict(totals.day)
        if "cost_EUR" in of_day:
            of_day["cost_EUR"] = reference.day["cost_EUR"] - saving_EUR
            of_day["cost_with_run_out_EUR"] = totals.whole["cost_EUR"]
            of_day["co2_t"] = reference.day["co2_t"] - changes["avoided_co2_t"]
        first_step = self.conditions.run_in_steps
        day_demand_W = self.conditions.demand_W[first_step : first_step + self.conditions.day_steps]
        # The demand may have one lane for all. Multiplying by `np.full` gives each lane a value.
        return {
            "status": np.where(np.isfinite(saving_EUR), "ok", "not-finite"),
            "saving_EUR": saving_EUR,
            "demand_MWh": day_demand_W.sum(axis=0).sum(axis=0) * np.full(LANES, self._MWh_per_W),
            **of_day,
            **changes,
        }
