"""One day with one plant under `solver = "pyomo"`: a non-linear program finds the schedules.

A schedule is the rise in supply temperature at each quarter of an hour. The program models the
pipes as finite volumes, on a mesh of time steps and cells, for one or more members (draws of the
uncertain inputs). Every reported outcome still comes from the compiled simulator.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from robust.analysis.cross_application import NOT_SOLVED
from robust.analysis.risk import Risk
from robust.problems.flexibility.case import FlexibilityCase
from robust.problems.flexibility.finite_volumes.mesh import Mesh
from robust.problems.flexibility.finite_volumes.network import PipeNetwork
from robust.problems.flexibility.finite_volumes.program import Program, Solution
from robust.problems.flexibility.finite_volumes.time_stepping import MeshedMember
from robust.problems.flexibility.finite_volumes.user_constraints import UserConstraints
from robust.problems.flexibility.inputs.study_inputs import Inputs
from robust.problems.flexibility.search.batch import FlexibilityBatch
from robust.problems.flexibility.simulation.day import Day
from samplers.core.arrays import Array
from samplers.draws.members import in_batches
from scenarios.core.errors import InputError

BREAKS_CONSTRAINT = "breaks-constraint"
# The thresholds for warnings below are tuning choices. This one is the share of the demand that may
# meet a fully open valve, where the program wrongly takes all demand as met.
_NOTABLE_OPEN_VALVE_SHARE = 0.01
# The two models differ notably on a saving if they differ by more than both of these.
_NOTABLE_SHARE_OF_SAVING = 0.1
_NOTABLE_SHARE_OF_COST = 1e-3
# A user's constraints are checked again on a mesh that is this many times as fine. There they may
# be exceeded by `_NOTABLE_EXCESS_SHARE` of their limit without a warning.
_VERIFYING_REFINEMENT = 4
_NOTABLE_EXCESS_SHARE = 0.005
_OPEN_VALVE_WARNING = (
    'water arrives too cold for some of the demand. `solver = "pyomo"` takes all demand as met, '
    "so its schedules may be far from the best. Their savings do count the unmet heat."
)


class PyomoCase(FlexibilityCase):
    """A case whose searches are solves of the finite-volume program."""

    def __init__(self, name: str, day: Day, inputs: Inputs) -> None:
        super().__init__(name, day)
        self.constraint_code = inputs.constraint_code
        self._network = PipeNetwork.build(inputs)
        self._ipopt_path = inputs.ipopt_path

    def meshed(self, member: pd.DataFrame, refinement: int = 1) -> MeshedMember:
        """Return one member on the study's mesh, or on a mesh `refinement` times as fine."""
        section = self.day.study.pyomo
        edges_s = self.day.edges_s(self.day.horizon(member), step_s=section.step_s / refinement)
        max_cells = section.max_cells * refinement
        return MeshedMember(Mesh.build(self._network, self.day, member, edges_s, max_cells))

    def add_user_constraints(self, model: Any, member: MeshedMember) -> UserConstraints:
        """Run the study's `pyomo.constraints` function for a member, on an empty model."""
        assert self.constraint_code is not None
        timezone = self.day.study.timezone
        return UserConstraints(model, member, self.constraint_code, self.nominal_degC, timezone)

    def solve(self, members: Sequence[MeshedMember], risk: Risk, start_K: Array) -> Solution:
        """Solve for one schedule from `start_K`, and if that fails from the nominal supply."""
        add_user_constraints = self.add_user_constraints if self.constraint_code else None
        program = Program(members, self.limits, start_K, add_user_constraints)
        solution = program.solve(risk, self._ipopt_path)
        del program  # frees its memory before a second attempt builds another program
        if solution.rise_K is None:
            return self.solve(members, risk, self.reference) if start_K.any() else solution
        # The solver may exceed a limit by its tolerance.
        return Solution(self.limits.clamp(solution.rise_K[None])[0])

    def no_schedule_error(self, whom: str, message: str) -> InputError:
        """Return the error for a failed solve, with the solver's message and a way out.

        `whom` names the members that were solved for, such as "member 3".
        """
        way_out = 'Try another pyomo.step_s, or solver = "compiled".'
        if self.constraint_code:
            way_out = f"Check that the constraints in {self.constraint_code.file} can be kept."
        return InputError(f"{self.name}: no schedule was found for {whom} ({message}). {way_out}")

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Array]) -> list[str]:
        """Return the warnings of `FlexibilityCase.verify`, and those about the finite volumes."""
        warnings = super().verify(member, decisions)
        meshed = self.meshed(member)
        if self.constraint_code:
            warnings += self._overshoot_warnings(member, decisions)
        if meshed.open_valve_share > _NOTABLE_OPEN_VALVE_SHARE:
            return [*warnings, _OPEN_VALVE_WARNING]
        return warnings + self._disagreement_warnings(member, meshed, decisions)

    def _disagreement_warnings(
        self, member: pd.DataFrame, meshed: MeshedMember, decisions: Mapping[str, Array]
    ) -> list[str]:
        """Warn of each saving on which the finite volumes and the simulator differ."""
        batch = self.compiled_batch(member)
        share_of_cost_EUR = _NOTABLE_SHARE_OF_COST * abs(meshed.reference.cost_EUR)
        money = self.day.study.money
        warnings = []
        for name, rise_K in decisions.items():
            planned_EUR = meshed.saving_EUR(rise_K)
            simulated_EUR = batch.evaluate([rise_K])["saving_EUR"][0]
            allowed_EUR = max(_NOTABLE_SHARE_OF_SAVING * abs(simulated_EUR), share_of_cost_EUR)
            if abs(planned_EUR - simulated_EUR) > allowed_EUR:
                warnings.append(
                    f"`{name}` saves {money.amount(planned_EUR)} in the finite volumes, but "
                    f"{money.amount(simulated_EUR)} in the simulator, whose figure is reported. "
                    "For a better schedule, lower pyomo.step_s or raise pyomo.max_cells."
                )
        return warnings

    def _overshoot_warnings(
        self, member: pd.DataFrame, decisions: Mapping[str, Array]
    ) -> list[str]:
        """Warn of each schedule that breaks a user's constraint on a finer mesh.

        Coarse cells flatten a pulse of hot water, so a limit can seem kept when it is not.
        """
        finer = self.meshed(member, _VERIFYING_REFINEMENT)
        constraints = self.add_user_constraints(pyo.ConcreteModel(), finer)
        warnings = []
        for name, rise_K in decisions.items():
            constraints.bind_to_schedule(rise_K)
            excesses = constraints.violations(allowed_share=_NOTABLE_EXCESS_SHARE)
            if excesses:
                worst = max(excesses, key=excesses.__getitem__)
                without_index = worst.partition("[")[0]
                warnings.append(
                    f"on a mesh {_VERIFYING_REFINEMENT} times as fine, `{name}` passes your "
                    f"constraint `{without_index}` by {excesses[worst]:.3g} for the expected "
                    "inputs. Lower pyomo.step_s, or give the constraint a margin."
                )
        return warnings

    def batch(self, members: pd.DataFrame) -> "PyomoBatch":
        """Prepare a few members, to solve each one's program and to evaluate schedules on them."""
        return PyomoBatch(self, members)

    def compiled_batch(self, members: pd.DataFrame) -> FlexibilityBatch:
        """Prepare a few members as `solver = "compiled"` would, to compare the two models."""
        return super().batch(members)

    def ensemble(self, members: pd.DataFrame) -> Any:
        """Prepare the training members as an `ExtensiveForm`, to solve for one schedule."""
        return ExtensiveForm(self, members)


class PyomoBatch(FlexibilityBatch):
    """A batch whose optima come from the program, and whose outcomes come from the simulator.

    A schedule that breaks the user's constraints on a member has failed on that member.
    The pipeline ignores failed schedules when it compares strategies. So such a schedule never
    replaces one that keeps the constraints, however much it saves.
    """

    def __init__(self, case: PyomoCase, members: pd.DataFrame) -> None:
        super().__init__(case.day, case.limits, members)
        self._case = case
        self._rows = list(in_batches(members, 1))
        # Caches, by a member's position in the batch.
        self._meshed_members: dict[int, MeshedMember] = {}
        self._solutions: dict[int, Solution] = {}
        self._user_constraints: dict[int, UserConstraints] = {}
        self._is_broken: dict[tuple[int, bytes], bool] = {}  # keyed by position and schedule

    def _meshed(self, position: int) -> MeshedMember:
        if position not in self._meshed_members:
            self._meshed_members[position] = self._case.meshed(self._rows[position])
        return self._meshed_members[position]

    def optimise_each(self, starts: Sequence[Array] | None) -> list[Array]:
        """Return each member's optimum. A member is solved only once, whatever its later starts.

        `starts` holds a first schedule for each member. Without it, the solve is for a named
        strategy that the run needs, so a failure raises an `InputError`. With it, the solve is for
        `perfect` (each member's own optimum), and a failure gives that member a schedule of NaN.
        """
        case = self._case
        optima_K = []
        for position, row in enumerate(self._rows):
            if position not in self._solutions:
                start_K = case.reference if starts is None else np.nan_to_num(starts[position])
                self._solutions[position] = case.solve([self._meshed(position)], Risk(), start_K)
            rise_K, message = self._solutions[position]
            if rise_K is None and starts is None:
                # Drawn members have a column `set`. The member of expected inputs has none.
                whom = f"member {row.index[0]}" if "set" in row else "the expected inputs"
                raise case.no_schedule_error(whom, message)
            optima_K.append(np.full_like(case.reference, np.nan) if rise_K is None else rise_K)
        return optima_K

    def _breaks_constraints(self, position: int, rise_K: Array) -> bool:
        key = (position, rise_K.tobytes())
        if key not in self._is_broken:
            if position not in self._user_constraints:
                self._user_constraints[position] = self._case.add_user_constraints(
                    pyo.ConcreteModel(), self._meshed(position)
                )
            constraints = self._user_constraints[position]
            constraints.bind_to_schedule(rise_K)
            self._is_broken[key] = bool(constraints.violations())
        return self._is_broken[key]

    def evaluate(self, decisions: Sequence[Array]) -> dict[str, np.ndarray]:
        """Return the simulator's outcomes, with a status that marks each failed schedule."""
        is_unsolved = np.isnan(decisions).any(axis=1)
        rises_K = list(np.nan_to_num(decisions))
        outcomes = super().evaluate(rises_K)
        status = outcomes.pop("status")
        if self._case.constraint_code:
            is_broken = [
                self._breaks_constraints(position, rise_K)
                for position, rise_K in enumerate(rises_K)
            ]
            status = np.where(is_broken, BREAKS_CONSTRAINT, status)
        figures = {name: np.where(is_unsolved, np.nan, values) for name, values in outcomes.items()}
        return {"status": np.where(is_unsolved, NOT_SOLVED, status)} | figures


class ExtensiveForm:
    """The search for one schedule for all training members, as a single program.

    "Extensive form" is the usual name of a stochastic program that writes out every member.
    """

    def __init__(self, case: PyomoCase, members: pd.DataFrame) -> None:
        self._case = case
        self._members = [case.meshed(row) for row in in_batches(members, 1)]
        self._savings_EUR: dict[bytes, list[float]] = {}  # by the bytes of a schedule

    def _measure_EUR(self, risk: Risk, rise_K: Array) -> float:
        key = rise_K.tobytes()
        if key not in self._savings_EUR:
            self._savings_EUR[key] = [member.saving_EUR(rise_K) for member in self._members]
        return float(risk.value(self._savings_EUR[key]))

    def optimise(self, risk: Risk, starts: Sequence[Array]) -> Array:
        """Return the schedule that is best by a risk measure, solved from the best of `starts`."""
        start_K = max(starts, key=lambda rise_K: self._measure_EUR(risk, rise_K))
        rise_K, message = self._case.solve(self._members, risk, start_K)
        if rise_K is None:
            raise self._case.no_schedule_error(f"all training members by `{risk.measure}`", message)
        return rise_K
