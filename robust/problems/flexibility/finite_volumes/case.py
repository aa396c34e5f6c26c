"""A case whose schedules come from the non-linear program. The simulator still judges them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from robust.analysis.cross_application import NOT_SOLVED
from robust.analysis.risk import Risk
from robust.problems.flexibility.case import FlexibilityBatch, FlexibilityCase
from robust.problems.flexibility.finite_volumes.layout import Layout
from robust.problems.flexibility.finite_volumes.march import Member
from robust.problems.flexibility.finite_volumes.mesh import Mesh
from robust.problems.flexibility.finite_volumes.own_constraints import OwnConstraints
from robust.problems.flexibility.finite_volumes.program import Program, Solution
from robust.problems.flexibility.inputs.reading import Inputs
from robust.problems.flexibility.simulation.day import Day
from samplers.core.arrays import Array
from samplers.draws.members import in_batches
from scenarios.core.errors import InputError

BREAKS_CONSTRAINT = "breaks-constraint"
_NOTABLE_STARVED_SHARE = 0.01
_NOTABLE_GAP, _NOTABLE_GAP_OF_COST = 0.1, 1e-3  # the larger of the two
_FINER, _NOTABLE_EXCESS_SHARE = 4, 0.005
_STARVED = (
    'water arrives too cold for some of the demand. `solver = "pyomo"` takes all demand as met, '
    "so its schedules may be far from the best. Their savings do count the unmet heat."
)


class PyomoCase(FlexibilityCase):
    def __init__(self, name: str, day: Day, inputs: Inputs) -> None:
        super().__init__(name, day)
        self._layout, self.own_code = Layout.of(inputs), inputs.own_code
        self._ipopt = inputs.ipopt

    def member(self, row: pd.DataFrame, finer: int = 1) -> Member:
        section = self.day.study.pyomo
        edges_s = self.day.edges_s(self.day.horizon(row), step_s=section.step_s / finer)
        max_cells = section.max_cells * finer
        return Member(Mesh.of(self._layout, self.day, row, edges_s, self.knots_s, max_cells))

    def constrain(self, model: Any, member: Member) -> OwnConstraints:
        assert self.own_code is not None
        timezone = self.day.study.timezone
        return OwnConstraints(model, member, self.own_code, self.nominal_degC, timezone)

    def solve(self, members: Sequence[Member], risk: Risk, start_K: Array) -> Solution:
        """If it fails from the start, it tries once more from the nominal supply."""
        program = Program(members, self.limits, start_K, self.constrain if self.own_code else None)
        found = program.solve(risk, self._ipopt)
        del program
        if found.rise_K is None:
            return self.solve(members, risk, self.reference) if start_K.any() else found
        # The solver may pass a limit by its tolerance.
        return Solution(self.limits.clamp(found.rise_K[None])[0])

    def unsolved(self, whom: str, message: str) -> InputError:
        way_out = 'Try another pyomo.step_s, or solver = "compiled".'
        if self.own_code:
            way_out = f"Check that the constraints in {self.own_code.file} can be kept."
        return InputError(f"{self.name}: no schedule was found for {whom} ({message}). {way_out}")

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Array]) -> list[str]:
        """Also holds the two models against each other."""
        warnings, meshed = super().verify(member, decisions), self.member(member)
        warnings += self._overshoots(member, decisions) if self.own_code else []
        if meshed.starved_share > _NOTABLE_STARVED_SHARE:
            return [*warnings, _STARVED]
        least_EUR = _NOTABLE_GAP_OF_COST * abs(meshed.reference.cost_EUR)
        for name, rise_K in decisions.items():
            planned_EUR = meshed.saving_EUR(rise_K)
            simulated_EUR = FlexibilityBatch(self, member).evaluate([rise_K])["saving_EUR"][0]
            if abs(planned_EUR - simulated_EUR) > max(_NOTABLE_GAP * abs(simulated_EUR), least_EUR):
                warnings.append(
                    f"`{name}` saves {planned_EUR:,.2f} EUR in the finite volumes, but "
                    f"{simulated_EUR:,.2f} EUR in the simulator, whose figure is reported. For a "
                    "better schedule, lower pyomo.step_s or raise pyomo.max_cells."
                )
        return warnings

    def _overshoots(self, member: pd.DataFrame, decisions: Mapping[str, Array]) -> list[str]:
        """Coarse cells flatten a pulse, and so let through what the real network would not."""
        own, warnings = self.constrain(pyo.ConcreteModel(), self.member(member, _FINER)), []
        for name, rise_K in decisions.items():
            own.set_to(rise_K)
            if excesses := own.broken(share=_NOTABLE_EXCESS_SHARE):
                worst = max(excesses, key=excesses.__getitem__)
                warnings.append(
                    f"on a mesh {_FINER} times as fine, `{name}` passes your constraint "
                    f"`{worst.partition('[')[0]}` by {excesses[worst]:.3g} for the expected "
                    "inputs. Lower pyomo.step_s, or give the constraint a margin."
                )
        return warnings

    def batch(self, members: pd.DataFrame) -> "PyomoBatch":
        return PyomoBatch(self, members)

    def ensemble(self, members: pd.DataFrame) -> Any:
        return ExtensiveForm(self, members)


class PyomoBatch(FlexibilityBatch):
    """A schedule that breaks a member's own constraints has failed on that member.

    Cross-application passes over what has failed, so it can never put such a schedule in the
    place of one that keeps them, however much it saves.
    """

    def __init__(self, case: PyomoCase, members: pd.DataFrame) -> None:
        super().__init__(case, members)
        self._owner, self._rows = case, list(in_batches(members, 1))
        self._meshed: dict[int, Member] = {}
        self._solved: dict[int, Solution] = {}
        self._own: dict[int, OwnConstraints] = {}
        self._broken: dict[tuple[int, bytes], bool] = {}

    def _member(self, place: int) -> Member:
        if place not in self._meshed:
            self._meshed[place] = self._owner.member(self._rows[place])
        return self._meshed[place]

    def optimise_each(self, starts: Sequence[Array] | None) -> list[Array]:
        """Each member is solved once. A strategy cannot do without its solve; `perfect` can."""
        case, found = self._owner, []
        for place, row in enumerate(self._rows):
            if place not in self._solved:
                start_K = case.reference if starts is None else np.nan_to_num(starts[place])
                self._solved[place] = case.solve([self._member(place)], Risk(), start_K)
            rise_K, message = self._solved[place]
            if rise_K is None and starts is None:
                whom = f"member {row.index[0]}" if "set" in row else "the expected inputs"
                raise case.unsolved(whom, message)
            found.append(np.full_like(case.reference, np.nan) if rise_K is None else rise_K)
        return found

    def _breaks(self, place: int, rise_K: Array) -> bool:
        if (key := (place, rise_K.tobytes())) not in self._broken:
            if place not in self._own:
                self._own[place] = self._owner.constrain(pyo.ConcreteModel(), self._member(place))
            self._own[place].set_to(rise_K)
            self._broken[key] = bool(self._own[place].broken())
        return self._broken[key]

    def evaluate(self, decisions: Sequence[Array]) -> dict[str, np.ndarray]:
        unsolved = np.isnan(decisions).any(axis=1)
        rises_K = list(np.nan_to_num(decisions))
        outcomes = super().evaluate(rises_K)
        status = outcomes.pop("status")
        if self._owner.own_code:
            broken = [self._breaks(place, rise_K) for place, rise_K in enumerate(rises_K)]
            status = np.where(broken, BREAKS_CONSTRAINT, status)
        outcomes = {name: np.where(unsolved, np.nan, values) for name, values in outcomes.items()}
        return {"status": np.where(unsolved, NOT_SOLVED, status)} | outcomes


class ExtensiveForm:
    def __init__(self, case: PyomoCase, members: pd.DataFrame) -> None:
        self._case, self._members = case, [case.member(row) for row in in_batches(members, 1)]
        self._savings_EUR: dict[bytes, list[float]] = {}

    def _value(self, risk: Risk, rise_K: Array) -> float:
        if (key := rise_K.tobytes()) not in self._savings_EUR:
            self._savings_EUR[key] = [member.saving_EUR(rise_K) for member in self._members]
        return float(risk.value(self._savings_EUR[key]))

    def optimise(self, risk: Risk, starts: Sequence[Array]) -> Array:
        start_K = max(starts, key=lambda rise_K: self._value(risk, rise_K))
        rise_K, message = self._case.solve(self._members, risk, start_K)
        if rise_K is None:
            raise self._case.unsolved(f"all training members by `{risk.measure}`", message)
        return rise_K
