"""The money, energy and CO2 that a design gives for one member (one draw of uncertain inputs).

The design's pipe and unit sizes are fixed, and only its operation is optimised.
"""

from typing import NamedTuple

import numpy as np

from robust.lp.highs import Highs
from robust.plant.appraisal import Appraisal, Outlay, appraise
from robust.problems.layout.designs.design import Design
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.operation import Operation, operate_as_built
from robust.problems.layout.model.totals import EUR_PER_KEUR, SOLD
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array
from samplers.core.units import KG_PER_T


class DesignOutcomes(NamedTuple):
    """A design's figures for one member, which are columns of the results.

    Cash, energy and CO2 are those of one year.
    """

    saving_EUR: float  # the net present value
    investment_EUR: float
    yearly_cash_EUR: float
    sold_MWh: float
    unmet_MWh: float
    loss_MWh: float
    pumping_MWh: float  # of electricity
    co2_t: float
    avoided_co2_t: float  # compared with the same heat from individual boilers
    appraisal: Appraisal

    @property
    def columns(self) -> dict[str, float]:
        """All figures by name, with those of the appraisal."""
        figures = self._asdict()
        appraisal = figures.pop("appraisal")
        return {**figures, **appraisal._asdict()}


OUTCOME_COLUMNS = (*DesignOutcomes._fields[:-1], *Appraisal._fields)


def _appraisal(objective: Objective, totals: Array, *, has_pipes: bool) -> Appraisal:
    """Return the appraisal for the objective's only member, whose penalties count as cash."""
    invested_EUR = EUR_PER_KEUR * objective.investment_weights[:, 0] @ totals
    outlays = [
        Outlay(float(amount_EUR), *financing)
        for amount_EUR, financing in zip(invested_EUR, objective.financings, strict=True)
    ]
    cash_EUR = EUR_PER_KEUR * objective.cash_weights[0] @ totals if has_pipes else 0.0
    return appraise(outlays, cash_EUR, objective.terms.discount_rate[0])


class BuiltNetwork:
    """A design that is operated for one member after another, with a warm start for each solve."""

    def __init__(self, town: Town, design: Design) -> None:
        self._town = town
        self._outline = design.outline(town)
        self._pipe_sizes = design.pipe_sizes_along(town, self._outline)
        self._unit_sizes = design.unit_sizes
        self._highs = Highs()

    def operate(self, objective: Objective) -> Operation | None:
        """Return the best operation for the objective's members, or None if the solver fails."""
        return operate_as_built(
            self._town,
            objective,
            self._outline,
            self._pipe_sizes,
            unit_sizes=self._unit_sizes,
            warm_solver=self._highs,
        )

    def outcomes(self, objective: Objective, boilers_kg_per_MWh: float) -> DesignOutcomes | None:
        """Return the outcomes for the objective's only member, or None if the solver fails."""
        operation = self.operate(objective)
        if operation is None:
            return None
        town = self._town
        hours = town.hours

        has_pipes = len(self._outline) > 0
        appraisal = _appraisal(objective, operation.totals, has_pipes=has_pipes)

        # One member has only one level of demand, which the index 0 selects below.
        demand_MWh = objective.design_scale * operation.totals[SOLD]
        unmet_MWh = min(float(operation.unmet_MW[0] @ hours), demand_MWh)
        sold_MWh = demand_MWh - unmet_MWh

        length_m = town.streets.length_m[self._outline.streets]
        pumping_MW = town.pumping_per_m * length_m @ operation.loads_MW[:, 0]
        units_kg_per_MWh = np.array([unit.co2_kg_per_MWh for unit in town.supply.units])
        units_kg_per_h = (units_kg_per_MWh * operation.outputs_MW[:, 0]).sum(axis=0)
        co2_kg = (units_kg_per_h + town.grid_kg_per_MWh * pumping_MW) @ hours

        return DesignOutcomes(
            saving_EUR=operation.value_EUR if has_pipes or appraisal.capital_EUR else 0.0,
            investment_EUR=appraisal.capital_EUR,
            yearly_cash_EUR=appraisal.yearly_saving_EUR,
            sold_MWh=sold_MWh,
            unmet_MWh=unmet_MWh,
            loss_MWh=operation.losses_MW.sum() * hours.sum(),
            pumping_MWh=float(pumping_MW @ hours),
            co2_t=co2_kg / KG_PER_T,
            avoided_co2_t=(sold_MWh * boilers_kg_per_MWh - co2_kg) / KG_PER_T,
            appraisal=appraisal,
        )
