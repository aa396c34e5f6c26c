"""A study's `[risk]` section.

A strategy saves a different amount on each member, which is one draw of the uncertain inputs. A
risk measure turns these savings into one number, by which strategies are compared.
"""

from typing import Literal

from pydantic import Field

from scenarios.core.schema import Count, NotNegative, Number, Section

Measure = Literal["mean", "cvar", "regret", "chance"]


class RiskSection(Section):
    """The risk measure that chooses the recommended strategy, and the settings of all measures.

    `cvar` is the conditional value at risk (CVaR): the mean saving of the worst members.
    """

    measure: Measure = Field(
        "mean", description="The risk measure that chooses the recommended strategy."
    )
    tail: Number = Field(
        0.1,
        gt=0,
        le=1,
        description="The share of the members, the worst ones, whose savings `cvar` averages.",
    )
    tail_weight: Number = Field(
        1.0,
        ge=0,
        le=1,
        description="For the measure `cvar`: the weight of the worst members' mean. The mean of "
        "all members gets the rest of the weight.",
    )
    loss_tolerance_EUR: NotNegative = Field(
        0.0, description="A member counts as a loss only if it loses more than this."
    )
    max_loss_probability: Number = Field(
        0.05,
        ge=0,
        lt=1,
        description="For the measure `chance`: the largest share of the members that may make a "
        "loss.",
    )
    target_EUR: Number | None = Field(
        None,
        description="The saving that is good enough. The result `satisficing` is the share of "
        "members that reach it. By default it is half of the recommended strategy's mean saving "
        "on the training members.",
    )
    frontier_points: Count = Field(
        3,
        le=20,
        description="The number of strategies between `robust-mean` and `robust-cvar` that blend "
        "their two objectives.",
    )
