"""The one case of a user's problem, which calls the user's methods and checks every answer.

It adapts a `robust.Problem` to the protocols of `robust.problems.base`. A *case* is one setting
that is studied, and a user's problem has exactly one. A *member* is one draw of the uncertain
inputs, and so one row of a `members` table.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Decision, Outcomes
from robust.analysis.risk import Risk
from robust.problems.common.planning import PlanningCase
from robust.problems.own.interface import Problem
from scenarios.core.errors import InputError

# The result tables have these columns, so no decision or outcome may take their names.
_RESERVED_COLUMNS = {"case", "strategy", "member", "set"}
_RESERVED_LIST = ", ".join(sorted(_RESERVED_COLUMNS))


def _decision_rows(decision: Decision) -> pd.DataFrame:
    """Return a decision as one row, or as a row for each entry of its lists."""
    has_lists = any(np.ndim(value) for value in decision.values())
    return pd.DataFrame(dict(decision) if has_lists else [decision])


def _with_status(table: pd.DataFrame) -> pd.DataFrame:
    """Move `status` and `saving_EUR` to the front of the table, and mark the failed members.

    The status is "ok" unless the user gave another. An "ok" member whose saving is NaN or infinite
    gets the status "not-finite".
    """
    savings_EUR = table.pop("saving_EUR").to_numpy(float)
    status = table.pop("status").to_numpy(str) if "status" in table else np.full(len(table), "ok")
    is_finite_or_flagged = np.isfinite(savings_EUR) | (status != "ok")
    table.insert(0, "saving_EUR", savings_EUR)
    table.insert(0, "status", np.where(is_finite_or_flagged, status, "not-finite"))
    return table


@dataclass
class OwnBatch:
    """Some members of a user's problem, on which the user's methods are called.

    It serves the pipeline as a `Batch` (evaluate or optimise each member) and as an `Ensemble`
    (find one decision for all members). The user's methods get a copy of the members' table and a
    shallow copy of a decision. Lists inside a decision are shared, so they must not be changed.
    """

    case: "OwnCase"
    members: pd.DataFrame
    warnings: list[str] = field(default_factory=list)

    def optimise_each(self, starts: Sequence[Decision] | None) -> list[Decision]:
        """Return each member's best decision. The starting points `starts` are ignored."""
        decisions = list(self.case.problem.optimise_each(self.members.copy()))
        if len(decisions) != len(self.members):
            self.case.refuse(
                "optimise_each", f"gave {len(decisions)} decisions for {len(self.members)} members."
            )
        # Unless the user overrides `optimise_each`, its decisions come from `optimise`.
        is_overridden = type(self.case.problem).optimise_each is not Problem.optimise_each
        method = "optimise_each" if is_overridden else "optimise"
        return [self.case.check_decision(decision, method) for decision in decisions]

    def optimise(self, risk: Risk, starts: Sequence[Decision]) -> Decision:
        """Return the one decision that is best for all members by the risk measure."""
        decision = self.case.problem.optimise(self.members.copy(), risk)
        return self.case.check_decision(decision, "optimise")

    def _evaluate_one(self, decision: Decision, members: pd.DataFrame) -> pd.DataFrame:
        """Return the checked outcomes of one decision, with the members' index."""
        numbered = members.reset_index(drop=True)
        answer = self.case.problem.evaluate(dict(decision), numbered.copy())
        is_table = isinstance(answer, Mapping | pd.DataFrame)
        columns = dict(answer) if is_table else {"saving_EUR": answer}
        if "saving_EUR" not in columns or _RESERVED_COLUMNS & columns.keys():
            self.case.refuse("evaluate", f"must give saving_EUR, and none of {_RESERVED_LIST}.")
        arrays = {}
        for name, values in columns.items():
            if np.shape(values) != (len(members),):
                self.case.refuse(
                    "evaluate",
                    f"gave {name} the shape {np.shape(values)} for {len(members)} members.",
                )
            if isinstance(values, pd.Series) and set(values.index) == set(numbered.index):
                # The user may have reordered the series, so match members by index label.
                values = values[numbered.index]
            arrays[name] = np.asarray(values)
        return _with_status(pd.DataFrame(arrays, members.index))

    def evaluate(self, decisions: Sequence[Decision]) -> Outcomes:
        """Return each member's outcomes, from one call of the user's method for each decision."""
        decision_ids = np.array([id(decision) for decision in decisions])
        distinct = {id(decision): decision for decision in decisions}
        parts = [
            self._evaluate_one(decision, self.members[decision_ids == decision_id])
            for decision_id, decision in distinct.items()
        ]
        table = pd.concat(parts).loc[self.members.index]
        return {str(name): values.to_numpy() for name, values in table.items()}


class OwnCase(PlanningCase):
    """The one case of a user's problem. Its decisions are dicts, as in `robust.Problem`."""

    batch_size = 64  # the most members in one batch; a tuning choice
    # The user's optimiser may stop at a local optimum, so the pipeline also tries each member's
    # optimum on the other members.
    searches_locally = True

    def __init__(self, name: str, problem: Problem, input_names: list[str]) -> None:
        self.name = name
        self.problem = problem
        self._input_names = input_names
        self.reference: Decision = self.check_decision(problem.reference, "reference")

    def refuse(self, attribute: str, cause: str) -> NoReturn:
        """Raise an `InputError` that names the user's class and its method or attribute."""
        raise InputError(f"{type(self.problem).__name__}.{attribute}: {cause}")

    def check_decision(self, decision: Any, attribute: str) -> Decision:
        """Return a shallow copy of a decision, or raise `InputError` if it is ill-formed.

        `attribute` names the user's method or attribute that the decision came from, for the
        message.
        """
        if not isinstance(decision, Mapping) or not decision or _RESERVED_COLUMNS & decision.keys():
            self.refuse(
                attribute,
                f"a decision is a dict, without the names {_RESERVED_LIST}; not {decision!r}.",
            )
        reference = self.problem.reference
        if decision.keys() != reference.keys():
            self.refuse(
                attribute, f"decides {', '.join(decision)}, but `reference` {', '.join(reference)}."
            )
        try:
            rows = _decision_rows(decision)
        except ValueError:
            self.refuse(attribute, "the lists of a decision must be flat, and of one length.")
        if rows.isna().any(axis=None):
            self.refuse(attribute, f"left a part undecided, as after a failed solve: {decision}.")
        return dict(decision)

    def batch(self, members: pd.DataFrame) -> OwnBatch:
        """Prepare members for the user's methods, with the inputs as their only columns."""
        # Numbered from 0, so that a table that the user builds from arrays has the same labels.
        return OwnBatch(self, members[self._input_names].reset_index(drop=True))

    ensemble = batch  # an `OwnBatch` serves as an `Ensemble` too

    def decision_table(self, decisions: Sequence[Decision]) -> pd.DataFrame:
        """Return the decisions as rows of one table, indexed by their position in the sequence."""
        tables = {position: _decision_rows(decision) for position, decision in enumerate(decisions)}
        return pd.concat(tables).droplevel(1)
