"""One design in a simulated year of operation, beside the year as it was planned.

The sizing model *plans* the expected year with simple physics. The simulator then runs the same
plant in more detail, which shows whether the design still meets the demand and the limits.
"""

from typing import NamedTuple

from robust.problems.sizing.model.dispatch import Dispatch
from robust.problems.sizing.model.member_data import ExpectedYear, MemberData
from robust.problems.sizing.model.outcomes import UNMET_SHARE, OperatedYear, holds, planned_year
from robust.problems.sizing.simulation.guide import build_guide
from robust.problems.sizing.simulation.simulator import Simulator


class Trial(NamedTuple):
    """A design's expected year, both as planned and as simulated."""

    sizing: MemberData  # the year's demand, costs and limits, on the steps of `planned`
    planned: OperatedYear
    operation: MemberData  # the same year, on the steps of `simulated`
    simulated: OperatedYear
    store_loss_MWh: float  # over the simulated steps

    @property
    def lacks_heat(self) -> bool:
        """Whether notably more heat goes unmet in the simulation than was planned."""
        extra_unmet_MW = self.simulated.unmet_MW.mean() - self.planned.unmet_MW.mean()
        return bool(extra_unmet_MW > UNMET_SHARE * self.sizing.demand_MW.mean())

    @property
    def holds(self) -> bool:
        """Whether the simulated year keeps the limits and meets the demand."""
        return holds(self.operation, self.simulated)


def simulate(plan: Dispatch, expected: ExpectedYear) -> Trial:
    """Simulate the expected year with the plan's sizes, under a control that follows the plan."""
    # Pyomo takes long to import, and a study without `[operation]` may do without it.
    from robust.problems.sizing.simulation.control import Controller, run_year

    sizing, operation = (data.with_losses_at(plan.sizes) for data in expected)
    guide = build_guide(plan, sizing, operation.edges_s)
    simulator = Simulator(operation, plan.sizes, guide.level_MWh[0])
    run_year(Controller(operation, plan.sizes, guide), simulator, operation)
    return Trial(
        sizing=sizing,
        planned=planned_year(sizing, plan),
        operation=operation,
        simulated=simulator.year(),
        store_loss_MWh=simulator.store_loss_MWh,
    )
