"""A study's `[risk]` section."""

from typing import Literal

from pydantic import Field

from scenarios.core.schema import Count, NotNegative, Number, Section

Measure = Literal["mean", "cvar", "regret", "chance"]


class RiskSection(Section):
    """The risk measure that chooses the recommended strategy, and the settings of all measures.

    `cvar` is the conditional value at risk (CVaR): the mean over the worst members.
    """

    measure: Measure = Field("mean", description="Chooses the recommended strategy.")
    tail: Number = Field(0.1, gt=0, le=1, description="The share of worst members in `cvar`.")
    tail_weight: Number = Field(
        1.0, ge=0, le=1, description="For the measure `cvar`: below 1, the rest is the mean's."
    )
    loss_tolerance_EUR: NotNegative = Field(0.0, description="A loss counts when it is larger.")
    max_loss_probability: Number = Field(
        0.05, ge=0, lt=1, description="The limit of the measure `chance`."
    )
    target_EUR: Number | None = Field(
        None,
        description="The saving that is good enough, for `satisficing`. By default half of the "
        "recommended strategy's mean on the training members.",
    )
    frontier_points: Count = Field(
        3, le=20, description="Blends of mean and tail between `robust-mean` and `robust-cvar`."
    )
