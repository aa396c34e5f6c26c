"""A user's problem as the pipeline sees it: one case, whose every answer is checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Decision, Outcomes
from robust.analysis.risk import HALF_A_CENT_EUR, Risk
from robust.problems.common.planning import PlanningCase
from robust.problems.own.inputs.reading import Inputs
from robust.problems.own.interface import Problem
from samplers.draws.members import expected_member
from scenarios.core.errors import InputError

_OWN_COLUMNS = {"case", "strategy", "member", "set"}
_TAKEN = ", ".join(sorted(_OWN_COLUMNS))


def _table(decision: Decision) -> pd.DataFrame:
    is_listed = any(np.ndim(value) for value in decision.values())
    return pd.DataFrame(dict(decision) if is_listed else [decision])


@dataclass
class OwnBatch:
    case: "OwnCase"
    members: pd.DataFrame
    warnings: list[str] = field(default_factory=list)

    def optimise_each(self, starts: Sequence[Decision] | None) -> list[Decision]:
        found = list(self.case.problem.optimise_each(self.members.copy()))
        if len(found) != len(self.members):
            self.case.refuse(
                "optimise_each", f"gave {len(found)} decisions for {len(self.members)} members."
            )
        return [self.case.checked(decision, "optimise") for decision in found]

    def optimise(self, risk: Risk, starts: Sequence[Decision]) -> Decision:
        return self.case.checked(self.case.problem.optimise(self.members.copy(), risk), "optimise")

    def _outcomes(self, decision: Decision, members: pd.DataFrame) -> pd.DataFrame:
        index, members = members.index, members.reset_index(drop=True)
        given = self.case.problem.evaluate(dict(decision), members.copy())
        columns = (
            dict(given) if isinstance(given, Mapping | pd.DataFrame) else {"saving_EUR": given}
        )
        if "saving_EUR" not in columns or _OWN_COLUMNS & columns.keys():
            self.case.refuse("evaluate", f"must give saving_EUR, and none of {_TAKEN}.")
        for name, values in columns.items():
            if np.shape(values) != (len(members),):
                self.case.refuse(
                    "evaluate",
                    f"gave {name} the shape {np.shape(values)} for {len(members)} members.",
                )
            if isinstance(values, pd.Series) and set(values.index) == set(members.index):
                columns[name] = values[members.index]  # tied by the member, not by the row
        table = pd.DataFrame(
            {name: np.asarray(values) for name, values in columns.items()}, members.index
        )
        savings = table.pop("saving_EUR").to_numpy(float)
        status = (
            table.pop("status").to_numpy(str) if "status" in table else np.full(len(table), "ok")
        )
        table.insert(0, "saving_EUR", savings)
        table.insert(
            0, "status", np.where(np.isfinite(savings) | (status != "ok"), status, "not-finite")
        )
        return table.set_axis(index)

    def evaluate(self, decisions: Sequence[Decision]) -> Outcomes:
        keys, by_key = np.array([id(one) for one in decisions]), {id(one): one for one in decisions}
        table = pd.concat(
            [self._outcomes(one, self.members[keys == key]) for key, one in by_key.items()]
        )
        return {
            str(name): values.to_numpy() for name, values in table.loc[self.members.index].items()
        }


class OwnCase(PlanningCase):
    batch_size = 64
    searches_locally = True  # for all that is known of it

    def __init__(self, name: str, problem: Problem, inputs: list[str]) -> None:
        self.name, self.problem, self._inputs = name, problem, inputs
        self.reference: Decision = problem.reference
        self.reference = self.checked(problem.reference, "reference")

    def refuse(self, attribute: str, cause: str) -> NoReturn:
        raise InputError(f"{type(self.problem).__name__}.{attribute}: {cause}")

    def checked(self, decision: Any, attribute: str) -> Decision:
        if not isinstance(decision, Mapping) or not decision or _OWN_COLUMNS & decision.keys():
            self.refuse(
                attribute,
                f"a decision is a dict, without the names {_TAKEN}; not {decision!r}.",
            )
        if decision.keys() != self.reference.keys():
            self.refuse(
                attribute,
                f"decides {', '.join(decision)}, but `reference` {', '.join(self.reference)}.",
            )
        try:
            if _table(decision).isna().any(axis=None):
                self.refuse(
                    attribute, f"left a part undecided, as after a failed solve: {decision}."
                )
        except InputError:
            raise
        except ValueError:
            self.refuse(attribute, "the lists of a decision must be flat, and of one length.")
        return dict(decision)

    def batch(self, members: pd.DataFrame) -> OwnBatch:
        # Numbered from 0, so that a table that the user builds from arrays has the same labels.
        return OwnBatch(self, members[self._inputs].reset_index(drop=True))

    ensemble = batch

    def policy(self, training: pd.DataFrame, start: Decision) -> NoReturn:
        raise InputError("strategies.use: `mpc` is for the flexibility problem.")

    def decision_table(self, decisions: Sequence[Decision]) -> pd.DataFrame:
        return pd.concat(dict(enumerate(map(_table, decisions)))).droplevel(1)


class OwnProblem:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.correlation = inputs.uncertain, inputs.correlation
        case = OwnCase(inputs.study.name, inputs.problem, [item.name for item in self.inputs])
        saving_EUR = case.batch(expected_member(self.inputs)).evaluate([case.reference])[
            "saving_EUR"
        ][0]
        if abs(saving_EUR) > HALF_A_CENT_EUR:
            case.refuse(
                "evaluate",
                f"gives `reference` {saving_EUR:,.2f} EUR, but a saving is measured against it. "
                "Subtract what `reference` earns.",
            )
        self.cases = [case]
        self.tables: dict[str, pd.DataFrame] = {}

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """The first input that is a number."""
        return members[next((item for item in self.inputs if item.is_smooth), self.inputs[0]).name]


def build(inputs: Inputs) -> OwnProblem:
    return OwnProblem(inputs)
