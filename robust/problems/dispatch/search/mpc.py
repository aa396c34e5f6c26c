"""Model predictive control: follow a plan for a while, and then plan the rest anew.

A *member* is one draw of the uncertain inputs. The controller has the training members, and what
has been measured so far. It never sees the future of the member that it controls. Each new plan is
the least-cost dispatch from the plant's present state, for the expected future. An ensemble Kalman
smoother learns from the training members how that future follows from the past. A unit that has
failed is expected to stay out.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from robust.plant.recourse.following import Setpoints
from robust.plant.state import PlantState
from robust.problems.dispatch.outlook import Forcing, Outlook
from robust.problems.dispatch.plan import Plan, setpoints_of
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S
from samplers.ensembles.kalman_smoother import KalmanSmoother


def _measurable(forcing: Forcing) -> Array:
    """Return the load, the price and the outdoor temperature, by [step, column, member]."""
    return np.stack([forcing.load_MW, forcing.price_EUR_per_MWh, forcing.outdoor_degC], axis=1)


class Controller:
    """The closed-loop control of an outlook's steps, which begins with the plan `start`."""

    def __init__(self, outlook: Outlook, training: pd.DataFrame, start: Plan) -> None:
        self._outlook = outlook
        self._training = training
        self._start = start

    @cached_property
    def _prior(self) -> Array:
        return _measurable(self._outlook.forcing(self._training))

    def _expected_future(self, past: Forcing) -> Forcing:
        step = len(past.load_MW)
        step_s = self._outlook.study.dispatch.step_s
        smoother = KalmanSmoother(self._prior, step, step_s, with_total=False)
        load_MW, price, outdoor_degC = smoother.expected(_measurable(past)).swapaxes(0, 1)
        factors = past.factors[-1:].repeat(len(load_MW), axis=0)
        return Forcing(np.maximum(load_MW, 0), price, outdoor_degC, factors)

    def control(self, actual: Forcing, step_count: int | None = None) -> list[Plan]:
        """Return each member's plans, joined into one. None is made after `step_count` steps."""
        outlook = self._outlook.with_values(self._outlook.end_values_EUR_per_MWh)
        operation = outlook.operation(actual)
        all_steps, member_count = actual.load_MW.shape
        interval = round(outlook.study.mpc.interval_h * HOUR_S / outlook.study.dispatch.step_s)

        setpoints = setpoints_of([self._start] * member_count)
        for step in range(interval, step_count or all_steps, interval):
            # The plant follows its plans without foresight, so its state holds nothing later.
            state = PlantState.after(operation.terms, operation.follow(setpoints).dispatch, step)
            future = self._expected_future(Forcing(*(values[:step] for values in actual)))
            rest = outlook.beginning_at(outlook.edges_s[step], state).operation(future)
            setpoints = setpoints.replaced_from(step, Setpoints.of(rest.least_cost(rest.terms)))

        level_MWh = operation.follow(setpoints).dispatch.level_MWh
        return [
            replace(
                self._start,
                output_MW=setpoints.output_MW[..., member],
                discharge_MW=setpoints.discharge_MW[..., member],
                level_MWh=level_MWh[..., member],
                gap=np.nan,
            )
            for member in range(member_count)
        ]

    def __call__(self, members: pd.DataFrame) -> list[Plan]:
        """Return what the controller decides for each of some members."""
        return self.control(self._outlook.forcing(members))
