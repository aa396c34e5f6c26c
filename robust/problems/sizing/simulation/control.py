"""Model predictive control of the simulated plant. One program serves every plan of the year."""

from typing import NamedTuple

import numpy as np

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.problems.sizing.model.dispatcher import Dispatch, NotSolvedError
from robust.problems.sizing.model.member_data import BIOMASS, MemberData
from robust.problems.sizing.model.outcomes import planned
from robust.problems.sizing.model.plant import ENERGY
from robust.problems.sizing.model.program import (
    commit,
    numbers_of,
    outputs_MW,
    program_of,
    shape_of,
)
from robust.problems.sizing.model.rounding import NOTHING_MW
from robust.problems.sizing.simulation.simulator import Simulator
from samplers.core.arrays import Array

# The year's prices are raised and lowered by this much around the year's plan, which holds the
# control near it: a price alone leaves a tie between the uses that it balances.
_BAND, _LEAST_BAND_EUR = 0.2, 1.0


class Guide(NamedTuple):
    """What the year's plan tells a day, at the edges of the control's steps."""

    level_MWh: Array
    stored_heat_EUR: Array
    allowed: Array  # by [limit, edge]: the use until then
    limit_prices_EUR: Array


def guide_from(plan: Dispatch, sizing: MemberData, edges_s: Array) -> Guide:
    def at_edges(values: Array) -> Array:
        return np.asarray(np.interp(edges_s, sizing.edges_s, values))

    year, repeats, limited = planned(sizing, plan), sizing.steps.weights[0], sizing.limited
    used = (sizing.intake_uses * year.intake_MW).sum(axis=1)[limited] * sizing.steps.length_h
    aim = (sizing.allowed + sizing.budgets)[limited] / 2  # half of any margin stays in reserve
    spare = np.maximum(aim / repeats - used.sum(axis=1), 0)
    used += np.outer(spare, sizing.demand_MW / sizing.demand_MW.sum())
    worth_EUR = plan.stored_heat_EUR / repeats
    return Guide(
        at_edges(np.r_[year.level_MWh[-1], year.level_MWh]),
        at_edges(np.r_[worth_EUR, worth_EUR[0]]),
        np.array([at_edges(np.r_[0, one.cumsum()]) for one in used]).reshape(-1, len(edges_s)),
        plan.limit_prices_EUR,
    )


class Controller:
    """It knows the horizon's demand and prices, as in the paper. The year repeats at its end."""

    def __init__(self, setting: MemberData, sizes: Array, guide: Guide) -> None:
        keys = setting.plant.study.operation
        assert keys is not None
        self._setting, self._sizes, self._guide, self._rules = setting, sizes, guide, setting.rules
        self._count = len(setting.steps)
        self._horizon = min(60 * keys.horizon_h // keys.step_min, self._count)
        self.interval = min((keys.interval_min or keys.step_min) // keys.step_min, self._horizon)
        steps = Steps(setting.steps.length_h, self._horizon)
        self.shape = shape_of(setting)._replace(steps=steps, cyclic=False)
        numbers, prices_EUR = numbers_of(setting), guide.limit_prices_EUR
        shadow_EUR = np.tensordot((1 - _BAND) * prices_EUR, numbers.uses, 1)
        stated_EUR = setting.penalties(firm=False)[1]
        stated_EUR[BIOMASS] = stated_EUR[BIOMASS + 1 :] @ setting.unmet_uses[BIOMASS + 1 :]
        self._numbers = numbers._replace(
            prices_EUR_per_MWh=numbers.prices_EUR_per_MWh + shadow_EUR,
            miss_EUR=np.maximum(2 * _BAND * prices_EUR, stated_EUR[setting.limited]),
            unmet_EUR=numbers.unmet_EUR + float(prices_EUR @ numbers.unmet_uses),
        )
        self._switched = [at for at, one in enumerate(self._rules) if one.bind and sizes[at] > 0]
        self._on_for = np.zeros(len(self._rules), int)  # steps since each unit's start
        self._program = program_of(self.shape)
        self._program.restart()

    def program(self) -> Program:
        return self._program

    def _loaded(self, first: int, level_MWh: float, used: Array) -> Program:
        program, guide = self.program(), self._guide
        model, (laps, end) = program.model, divmod(first + self._horizon, self._count)
        allowed = guide.allowed[:, end] + laps * guide.allowed[:, -1]
        window = np.arange(first, first + self._horizon) % self._count
        self._numbers.at(window)._replace(budgets=allowed - used).load(program)
        worth_EUR = guide.stored_heat_EUR[end]
        band_EUR = max(_BAND * abs(worth_EUR), _LEAST_BAND_EUR)
        # Else a limit that is behind would be paid for by emptying the store.
        dearest_EUR = float(self._numbers.miss_EUR @ self._numbers.uses[..., end - 1].max(axis=1))
        program.set(model.size, self._sizes)
        program.set(model.start_MWh, np.clip(level_MWh, 0, self._sizes[ENERGY]))
        program.set(model.target_MWh, guide.level_MWh[end])
        program.set(model.below_EUR, worth_EUR + band_EUR + dearest_EUR)
        program.set(model.above_EUR, worth_EUR - band_EUR)
        for at, unit in model.unit.items():
            if self._rules[at].start_EUR_per_MW:
                program.set(unit.was_online_MW, self._sizes[at] * (self._on_for[at] > 0))
        return program

    def _solve(self, program: Program, on: "np.ndarray", off: "np.ndarray") -> Solution:
        commit(program, self._rules, on, off)
        if not (found := program.solve()).found:
            raise NotSolvedError(f"a plan of the control ended as {found.status}")
        return found

    def plan(self, first: int, level_MWh: float, used: Array) -> tuple[Array, "np.ndarray"]:
        """Set-points and states by [unit, step], until the next plan.

        Only those steps are made whole. Where the relaxation breaks a unit's rules there, both ways
        are solved for the length of its on-time, and the cheaper is taken.
        """
        program = self._loaded(first, level_MWh, used)
        model, (on, off) = program.model, np.zeros((2, len(self._rules), self._horizon), bool)
        for at in self._switched:
            on[at, : max(self._rules[at].on_steps - self._on_for[at], 0)] = self._on_for[at] > 0
        found = self._solve(program, on, off)
        for step in range(self.interval):
            for at in self._switched:
                rules, unit = self._rules[at], model.unit[at]
                if not (on[at, step] or off[at, step]):
                    span = np.s_[at, step : step + (1 if self._on_for[at] else rules.on_steps)]
                    made_MW = found[unit.output_MW][span[1]]
                    if rules.start_EUR_per_MW:
                        made_MW, least_MW = found[unit.online_MW][span[1]], self._sizes[at]
                    else:
                        least_MW = rules.min_load * self._sizes[at]
                    if made_MW[0] < NOTHING_MW:
                        off[at, step] = True
                    elif made_MW.min() > least_MW - NOTHING_MW:
                        on[span] = True
                    else:
                        found = self._branch(program, on, off, span, found)
                self._on_for[at] = (self._on_for[at] + 1) * on[at, step]
        set_points_MW = outputs_MW(model, found)[:, : self.interval].clip(0)
        return set_points_MW, ~off[:, : self.interval]

    def _branch(
        self,
        program: Program,
        on: "np.ndarray",
        off: "np.ndarray",
        span: tuple[int, slice],
        relaxed: Solution,
    ) -> Solution:
        on[span] = True
        running = self._solve(program, on, off)
        if running.objective <= relaxed.objective + 1e-6:
            return running
        on[span], off[span] = False, True
        if (resting := self._solve(program, on, off)).objective < running.objective:
            return resting
        on[span], off[span] = True, False
        return running


def run_year(controller: Controller, simulator: Simulator, setting: MemberData) -> None:
    uses = setting.intake_uses[setting.limited] * setting.steps.length_h
    used, count = np.zeros(len(uses)), len(setting.steps)
    for first in range(0, count, controller.interval):
        set_points_MW, on = controller.plan(first, simulator.tank.level_MWh, used)
        for step in range(first, min(first + controller.interval, count)):
            simulator.advance(step, set_points_MW[:, step - first], on[:, step - first])
            used += uses[..., step] @ simulator.intake_MW[:, step]
