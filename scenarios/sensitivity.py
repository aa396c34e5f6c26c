"""A study's `[sensitivity]` section."""

from typing import Literal

from pydantic import Field

from scenarios.schema import Count, Section


class SensitivitySection(Section):
    method: Literal["sobol"] = Field("sobol", description="Saltelli's design and estimators.")
    samples: Count = Field(
        512, ge=8, description="Base samples, a power of two. Each takes (inputs + 2) evaluations."
    )
    strategy: str = Field("recommended", description="The strategy whose saving is explained.")
    by: Literal["parameter", "neighbourhood"] | None = Field(
        None, description="By default `parameter` for `direct` members, else `neighbourhood`."
    )
    cases: list[str] | None = Field(None, min_length=1, description="By default all.")
