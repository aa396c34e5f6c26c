"""A study's `[sensitivity]` section, and the options that `robust.sensitivity` shares with it."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from scenarios.core.schema import Count, Positive, Section

Method = Literal["sobol", "morris", "pce", "shapley", "delta", "pawn"]
Grouping = Literal["input", "parameter", "neighbourhood", "kind"]
GIVEN_DATA_METHODS = ("delta", "pawn")  # the methods that need no sampling design of their own
NEED_INDEPENDENCE = ("sobol", "morris", "pce")  # the methods that assume uncorrelated inputs
SAVING = "saving_EUR"
REGRET = "regret_EUR"
FEWEST_RUNS = 20  # from which `pce`, `delta` and `pawn` can tell anything
_Switch = Annotated[bool, Field(strict=True)]


class SensitivityOptions(Section):
    """The method of a sensitivity analysis, and the number of runs that it may take."""

    method: Method = Field("sobol", description="[How to choose](sensitivity.md#which-method).")
    samples: Count = Field(
        512, ge=8, description="Base samples; for `sobol` a power of two. For `pce`, the runs."
    )
    second_order: _Switch = Field(False, description="Adds each pair's index; `sobol` and `pce`.")
    width: Positive | None = Field(
        None, lt=1, description="Doubles the samples until no interval is wider than this."
    )
    max_runs: Count | None = Field(
        None, ge=1, description="The budget for a case; by default 64 times the first round."
    )
    allow_failures: _Switch = Field(
        False, description="Gives indices although some runs failed, with a warning."
    )

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield each key that does not suit the method, with the cause."""
        if self.method == "sobol" and self.samples.bit_count() > 1:
            next_power = 1 << self.samples.bit_length()
            yield "samples", f"must be a power of two, such as {next_power}, not {self.samples}."
        if self.method in ("pce", *GIVEN_DATA_METHODS) and self.samples < FEWEST_RUNS:
            yield "samples", f"must be {FEWEST_RUNS} or more for `{self.method}`."
        if self.second_order and self.method not in ("sobol", "pce"):
            yield "second_order", f'`{self.method}` has no such indices. Use "sobol" or "pce".'


class SensitivitySection(SensitivityOptions):
    """A study's `[sensitivity]` section: the method's options, and what is to be explained."""

    strategy: str = Field("recommended", description="The strategy that is explained.")
    outcome: str = Field(
        SAVING, description="What is explained: a column of the evaluations, or `regret_EUR`."
    )
    series: str | None = Field(
        None, description="A series to explain hour by hour as well, such as `load_MW`."
    )
    by: Grouping | None = Field(
        None,
        description="By default `parameter` for `direct` members, else `neighbourhood`; always "
        "`input` for `delta` and `pawn`.",
    )
    cases: list[str] | None = Field(None, min_length=1, description="By default all.")
