"""What the evaluations that a study has already made can explain, with no new runs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.analysis.discovery.box import Mask
from robust.analysis.risk import is_loss, risk_of
from robust.analysis.sensitivity.experiment import from_runs
from robust.analysis.sensitivity.indices import Indices
from robust.analysis.sensitivity.space import visible
from samplers.core.arrays import Array
from scenarios.core.errors import InputError, suggestion
from scenarios.study.risk import RiskSection
from scenarios.study.sensitivity import FEWEST_RUNS, REGRET, SAVING, Options

_NOT_OUTCOMES = ("case", "strategy", "member", "set", "status")


def _one_of(key: str, name: object, known: list[str]) -> None:
    if name not in known:
        raise InputError(f'{key}: cannot be "{name}".{suggestion(str(name), known)}')


class StoredRuns:
    """One strategy of one case on every member."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], case: str | None, strategy: str) -> None:
        summary, evaluations = tables["summary"], tables["evaluations"]
        cases = list(summary["case"].unique())
        if case is None and len(cases) > 1:
            raise InputError(f"case: must be named, as there are several.{suggestion('', cases)}")
        self.case = cases[0] if case is None else case
        _one_of("case", self.case, cases)
        own = summary[summary["case"] == self.case]
        _one_of("strategy", strategy, ["recommended", *own["strategy"].unique()])
        if strategy == "recommended":
            strategy = str(own.loc[own["recommended"], "strategy"].iloc[0])
        self.strategy = strategy

        self._members = tables["members"].set_index("member")
        types = tables["uncertain_inputs"]
        self._types = dict(zip(types["input"], types["type"], strict=True))
        self._rows = rows = evaluations[evaluations["case"] == self.case]
        numbers = rows.select_dtypes(["number", "bool"]).dropna(axis=1, how="all")
        self._outcomes = [name for name in numbers.columns if name not in _NOT_OUTCOMES]
        self.inputs = visible(self._members, self._types)
        self.is_test: Mask = (self._members["set"] == "test").to_numpy()

    def _by_strategy(self, outcome: str) -> pd.DataFrame:
        """By member, and NaN where an evaluation failed."""
        rows = self._rows.set_index(["member", "strategy"])
        values = rows[outcome].astype(float).where(rows["status"] == "ok")
        return values.unstack("strategy").reindex(self._members.index)

    def outcome(self, name: str) -> Array:
        if name != REGRET:
            _one_of("outcome", name, [*self._outcomes, REGRET])
            return self._by_strategy(name)[self.strategy].to_numpy(float)
        savings = self._by_strategy(SAVING)
        if "perfect" not in savings:
            raise InputError(f"outcome: {REGRET} needs `perfect` among the study's strategies.")
        return (savings["perfect"] - savings[self.strategy]).to_numpy(float)

    def indices(self, outcome: str, options: Options, seed: int) -> Indices:
        values = self.outcome(outcome)
        if len(values) < FEWEST_RUNS or self.inputs.empty:
            raise InputError(
                f"method: `{options.method}` needs {FEWEST_RUNS} members or more, and an uncertain "
                "input that is not noise."
            )
        return from_runs(self.inputs, values, options, seed)

    def losses(self, section: RiskSection) -> Mask:
        return is_loss(risk_of(section), self.outcome(SAVING))

    def beyond(self, outcome: str, below: float | None, above: float | None) -> Mask:
        """An evaluation that failed counts too, as it does among the losses."""
        values = self.outcome(outcome)
        if below is None and above is None:
            raise InputError(f"outcome: {outcome} needs a limit. Give `below` or `above`.")
        low, high = -np.inf if below is None else below, np.inf if above is None else above
        if low > high:
            raise InputError("below, above: together they hold every member. Leave one out.")
        return ~((values >= low) & (values <= high))

    def terms(self, outcome: str) -> pd.DataFrame:
        """What a rule may speak of: the inputs, and all else that no strategy has a say in, such as
        the day's demand. One such sum often says what would take dozens of inputs."""
        derived = self._members.drop(columns=["set", *self._types])
        for name in self._outcomes:
            table = self._by_strategy(name)
            is_given = table.shape[1] > 1 and table.eq(table.iloc[:, 0], axis=0).all(axis=None)
            if is_given and name != outcome and name not in self._members:
                derived[name] = table.iloc[:, 0]
        return derived.join(self.inputs)
