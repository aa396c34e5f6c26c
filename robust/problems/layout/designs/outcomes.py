"""What a design comes to for one member, with the pipes of the catalogue."""

import math

import numpy as np

from robust.lp.highs import Highs
from robust.problems.layout.designs.design import Design, outline_in, spread_out
from robust.problems.layout.model.objective import KILO, Objective
from robust.problems.layout.model.operation import Operation, operate_as_built
from robust.problems.layout.model.town import Town


def payback_years(invested: float, yearly: float, rate: float) -> float:
    """Until the discounted cash has repaid the investment."""
    if yearly <= rate * invested:
        return math.inf if invested else math.nan
    return -math.log(1 - rate * invested / yearly) / math.log1p(rate) if rate else invested / yearly


class Built:
    """A design that meets one member after another."""

    def __init__(self, town: Town, design: Design) -> None:
        self._town, self._units, self._highs = town, design["units"], Highs()
        self.outline = outline_in(town, design)
        self._pipes = spread_out(town, design, design["pipes"])[self.outline.streets]

    def operation(self, goal: Objective) -> Operation | None:
        town, outline, pipes = self._town, self.outline, self._pipes
        return operate_as_built(
            town, goal, outline, pipes, unit_sizes=self._units, warm=self._highs
        )

    def outcomes(self, goal: Objective, boilers_kg_per_MWh: float) -> dict[str, float]:
        """None at all if the solver fails."""
        town, streets, hours = self._town, self.outline.streets, self._town.hours
        if (run := self.operation(goal)) is None:
            return {}
        invested, yearly = (
            KILO * float(one[0] @ run.totals) for one in (goal.invested, goal.yearly)
        )
        demand_MWh = goal.top * run.totals[0]
        unmet_MWh = min(float(run.unmet_MW[0] @ hours), demand_MWh)
        pumped_MW = town.pumping_per_m * town.streets.length_m[streets] @ run.loads_MW[:, 0]
        units_kg = np.array([unit.co2_kg_per_MWh for unit in town.supply.units])
        co2_kg = (
            (units_kg * run.outputs_MW[:, 0]).sum(axis=0) + town.grid_kg_per_MWh * pumped_MW
        ) @ hours
        return {
            "saving_EUR": run.value_EUR if len(streets) else 0.0,
            "investment_EUR": invested,
            "yearly_cash_EUR": yearly,
            "payback_years": payback_years(invested, yearly, float(goal.terms.discount_rate[0])),
            "sold_MWh": demand_MWh - unmet_MWh,
            "unmet_MWh": unmet_MWh,
            "loss_MWh": run.losses_MW.sum() * hours.sum(),
            "pumping_MWh": pumped_MW @ hours,
            "co2_t": co2_kg / 1e3,
            "avoided_co2_t": ((demand_MWh - unmet_MWh) * boilers_kg_per_MWh - co2_kg) / 1e3,
        }


OUTCOMES = (
    *("saving_EUR", "investment_EUR", "yearly_cash_EUR", "payback_years", "sold_MWh"),
    *("unmet_MWh", "loss_MWh", "pumping_MWh", "co2_t", "avoided_co2_t"),
)
