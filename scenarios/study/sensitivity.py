"""A study's `[sensitivity]` section, and the options that `robust.sensitivity` shares with it.

A sensitivity analysis says how much of an outcome's variation is due to each uncertain input. A
*run* is one evaluation of the model for one draw of the inputs. `pce` stands for polynomial chaos
expansion. `docs/sensitivity.md` describes all the methods.
"""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from scenarios.core.schema import ColumnName, Count, Positive, Section

Method = Literal["sobol", "morris", "pce", "shapley", "delta", "pawn"]
Grouping = Literal["input", "parameter", "neighbourhood", "kind"]
GIVEN_DATA_METHODS = ("delta", "pawn")  # the methods that need no sampling design of their own
NEED_INDEPENDENCE = ("sobol", "morris", "pce")  # the methods that assume uncorrelated inputs
SAVING = "saving_EUR"
REGRET = "regret_EUR"
MIN_RUNS = 20  # an assumed minimum for `pce`, `delta` and `pawn` to give useful indices
_Switch = Annotated[bool, Field(strict=True)]


class SensitivityOptions(Section):
    """The method of a sensitivity analysis, and the number of runs that it may take."""

    method: Method = Field(
        "sobol",
        description="The method of the analysis; see [how to choose](sensitivity.md#which-method).",
    )
    samples: Count = Field(
        512,
        ge=8,
        description="The number of base samples, which for `sobol` must be a power of two. For "
        "`pce` it is the number of runs.",
    )
    second_order: _Switch = Field(
        False,
        description="Whether to add an index for each pair of inputs. Only `sobol` and `pce` can.",
    )
    width: Positive | None = Field(
        None,
        lt=1,
        description="If given, the samples are doubled until no confidence interval is wider than "
        "this.",
    )
    max_runs: Count | None = Field(
        None,
        ge=1,
        description="The most runs for one case; by default 64 times as many as in the first "
        "round.",
    )
    allow_failures: _Switch = Field(
        False, description="Whether to give indices, with a warning, although some runs failed."
    )

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield each key that does not suit the method, with the cause."""
        if self.method == "sobol" and self.samples.bit_count() > 1:
            next_power = 1 << self.samples.bit_length()
            yield "samples", f"must be a power of two, such as {next_power}, not {self.samples}."
        if self.method in ("pce", *GIVEN_DATA_METHODS) and self.samples < MIN_RUNS:
            yield "samples", f"must be {MIN_RUNS} or more for `{self.method}`."
        if self.second_order and self.method not in ("sobol", "pce"):
            yield "second_order", f'`{self.method}` has no such indices. Use "sobol" or "pce".'


class SensitivitySection(SensitivityOptions):
    """A study's `[sensitivity]` section: the method's options, and what is to be explained."""

    strategy: str = Field("recommended", description="The strategy that is explained.")
    outcome: ColumnName = Field(
        SAVING,
        description="The outcome that is explained: a column of the table `evaluations`, or "
        "`regret_EUR`.",
    )
    series: ColumnName | None = Field(
        None, description="A series to explain hour by hour as well, such as `load_MW`."
    )
    by: Grouping | None = Field(
        None,
        description="How the inputs are grouped, with one index for each group. The default is "
        "`parameter` if the buildings' method is `direct`, and else `neighbourhood`. `delta` and "
        "`pawn` always use `input`.",
    )
    cases: list[str] | None = Field(
        None, min_length=1, description="The names of the cases to analyse; by default all."
    )
