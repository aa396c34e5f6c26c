"""A study's stored evaluations, as data for indices and rules that need no new runs.

A run is the evaluation of one strategy on one member, which is one draw of the uncertain inputs. A
case is one setting that is studied. Both the pipeline and `robust.Results` use this module.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.analysis.discovery.box import Mask
from robust.analysis.risk import is_loss, risk_of
from robust.analysis.sensitivity.experiment import indices_from_runs
from robust.analysis.sensitivity.indices import Indices
from robust.analysis.sensitivity.space import without_seeds
from robust.problems.common.tables import recommended_strategies
from robust.report.money_names import amount_name
from samplers.core.arrays import Array
from scenarios.core.currency import EUR
from scenarios.core.errors import InputError, suggestion
from scenarios.study.risk import RiskSection
from scenarios.study.sensitivity import MIN_RUNS, REGRET, SAVING, SensitivityOptions

_NOT_OUTCOMES = ("case", "strategy", "member", "set", "status")


def _require_known(key: str, name: object, known: list[str]) -> None:
    if name not in known:
        raise InputError(f'{key}: cannot be "{name}".{suggestion(str(name), known)}')


def _resolve_case(summary: pd.DataFrame, case: str | None) -> str:
    """Check a case's name. A study with one case need not name it."""
    cases: list[str] = list(summary["case"].unique())
    if case is None and len(cases) > 1:
        raise InputError(f"case: must be named, as there are several.{suggestion('', cases)}")
    if case is None:
        return cases[0]
    _require_known("case", case, cases)
    return case


def _resolve_strategy(summary: pd.DataFrame, case: str, strategy: str) -> str:
    """Check a strategy's name, and replace "recommended" by the recommended strategy's name."""
    case_rows = summary[summary["case"] == case]
    _require_known("strategy", strategy, ["recommended", *case_rows["strategy"].unique()])
    return recommended_strategies(case_rows)[case] if strategy == "recommended" else strategy


class StoredRuns:
    """The inputs and outcomes of one strategy of one case, with a row for each member.

    The tables, and all names and amounts in the arguments, are in euros. Only the messages use the
    code `currency`.
    """

    def __init__(
        self, tables: Mapping[str, pd.DataFrame], case: str | None, strategy: str, currency: str
    ) -> None:
        self._currency = currency
        self.case = _resolve_case(tables["summary"], case)
        self.strategy = _resolve_strategy(tables["summary"], self.case, strategy)

        evaluations = tables["evaluations"]
        self._evaluations = evaluations[evaluations["case"] == self.case]
        numbers = self._evaluations.select_dtypes(["number", "bool"]).dropna(axis=1, how="all")
        self._outcome_names = [name for name in numbers.columns if name not in _NOT_OUTCOMES]

        self._members = tables["members"].set_index("member")
        types = tables["uncertain_inputs"]
        self._input_types = dict(zip(types["input"], types["type"], strict=True))
        self.inputs = without_seeds(self._members, self._input_types)
        self.is_test: Mask = (self._members["set"] == "test").to_numpy()

    def _shown(self, name: str) -> str:
        return amount_name(name, self._currency)

    @property
    def _shown_outcome_names(self) -> list[str]:
        return [self._shown(name) for name in (*self._outcome_names, REGRET)]

    def outcome_named(self, shown: str) -> str:
        """Return the name in euros of an outcome that a user names in the study's currency."""
        _require_known("outcome", shown, self._shown_outcome_names)
        if shown in self._outcome_names:
            return shown
        return amount_name(shown, EUR, old_code=self._currency)

    def _of_all_strategies(self, outcome: str) -> pd.DataFrame:
        """Return an outcome by [member, strategy], with NaN where an evaluation failed."""
        rows = self._evaluations.set_index(["member", "strategy"])
        values = rows[outcome].astype(float).where(rows["status"] == "ok")
        return values.unstack("strategy").reindex(self._members.index)

    def outcome(self, name: str) -> Array:
        """Return an outcome, or the regret, of each member. It is NaN where the member failed.

        The regret is how much less the strategy saves than `perfect`, each member's own optimum.
        """
        if name != REGRET:
            _require_known("outcome", self._shown(name), self._shown_outcome_names)
            return self._of_all_strategies(name)[self.strategy].to_numpy(float)
        savings_EUR = self._of_all_strategies(SAVING)
        if "perfect" not in savings_EUR:
            regret = self._shown(REGRET)
            raise InputError(f"outcome: {regret} needs `perfect` among the study's strategies.")
        return (savings_EUR["perfect"] - savings_EUR[self.strategy]).to_numpy(float)

    def indices(self, outcome: str, options: SensitivityOptions, seed: int) -> Indices:
        """Return the sensitivity indices of an outcome, from the stored members alone."""
        values = self.outcome(outcome)
        if len(values) < MIN_RUNS or self.inputs.empty:
            raise InputError(
                f"method: `{options.method}` needs {MIN_RUNS} members or more, and an uncertain "
                "input that is not noise."
            )
        return indices_from_runs(self.inputs, values, options, seed)

    def losses(self, section: RiskSection) -> Mask:
        """Return for each member whether the strategy loses money on it, or fails."""
        return is_loss(risk_of(section), self.outcome(SAVING))

    def beyond(self, outcome: str, below: float | None, above: float | None) -> Mask:
        """Return for each member whether an outcome is outside the limits, or has failed."""
        values = self.outcome(outcome)
        if below is None and above is None:
            shown = self._shown(outcome)
            raise InputError(f"outcome: {shown} needs a limit. Give `below` or `above`.")
        lowest = -np.inf if below is None else below
        highest = np.inf if above is None else above
        if lowest > highest:
            raise InputError("below, above: together they hold every member. Leave one out.")
        return ~((values >= lowest) & (values <= highest))

    def rule_variables(self, outcome: str) -> pd.DataFrame:
        """Return the columns that a rule about an outcome may name.

        These are the inputs, and every other quantity that is the same under all strategies, such
        as the day's total demand. One such total can often replace dozens of inputs in a rule.
        """
        derived = self._members.drop(columns=["set", *self._input_types])
        for name in self._outcome_names:
            table = self._of_all_strategies(name)
            first_strategy = table.iloc[:, 0]
            is_same_for_all = table.shape[1] > 1 and table.eq(first_strategy, axis=0).all(axis=None)
            if is_same_for_all and name != outcome and name not in self._members:
                derived[name] = first_strategy
        return derived.join(self.inputs)
