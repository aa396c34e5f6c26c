"""The dispatch of a district's plant, which is solved for many members and loads.

To *dispatch* is to choose each unit's output so that the loads are met at least cost. A *member* is
one draw of the uncertain inputs. The linear program is that of `robust.plant.multi_energy`, in the
quarters of an hour of all typical days.
"""

import numpy as np

from robust.lp.program import Solution
from robust.periods.steps import Steps
from robust.plant.multi_energy.program import SiteProgram
from robust.problems.common.planning import cached_in_process
from robust.problems.shifting.inputs.days import QUARTER_H, QUARTERS
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.district import District
from samplers.core.arrays import Array
from scenarios.plant.description import STANDING


class Dispatch(SiteProgram):
    """The program of the plant as it stands, or under one option.

    Each solve is warm-started from the member's own last simplex basis. A member's first solve uses
    the basis for the expected inputs with no shifts and nothing added. So no member's result
    depends on what was solved for another.
    """

    def __init__(self, district: District, plant: str) -> None:
        study = district.study
        steps = Steps(QUARTER_H, QUARTERS, tuple(district.weights))
        super().__init__(district.sites[plant], steps, study.network.supply_degC, study.solver)
        self._last_member: Member | None = None  # whose numbers and basis the program holds
        self._first_basis = None

        (expected,) = district.members(district.expected)
        demand_MW = district.year_demand_MW(expected, district.reference_plan.shifts)
        self.run(expected, demand_MW, self.site.as_it_stands)
        self._first_basis = expected.bases[plant]

    @staticmethod
    def of(district: District, plant: str = STANDING) -> "Dispatch":
        """Return the dispatch of a district's plant, which each process builds only once."""
        dispatches: dict[str, Dispatch] = cached_in_process((district.key, "dispatch"), dict)
        if plant not in dispatches:
            dispatches[plant] = Dispatch(district, plant)
        return dispatches[plant]

    def run(
        self, member: Member, load_MW: Array, added: Array, *, or_less: bool = False
    ) -> Solution:
        """Solve for a member's least yearly cost, with the plant's heat load by [day, quarter].

        With `or_less`, the best sizes up to `added` are chosen too.
        """
        name = self.site.name
        if member is not self._last_member:
            self.program.restart(member.bases.get(name, self._first_basis))
            self.set_member(member.terms(self.site), member.market)
        solution = self.solve(load_MW, np.zeros_like(added) if or_less else added, added)
        self._last_member = member
        member.bases[name] = self.program.basis()
        return solution
