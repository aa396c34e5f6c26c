"""The flexibility problem as the pipeline sees it."""

import pandas as pd

from robust.problems.flexibility.case import FlexibilityCase
from robust.problems.flexibility.inputs.reading import Inputs
from robust.problems.flexibility.simulation.day import Day
from robust.problems.flexibility.simulation.system import build_system
from samplers.buildings.cv_curve import CvCurveScaling, NoHeatingError
from scenarios.core.errors import InputError
from scenarios.readers.stamps import day_bounds_s


def _case(name: str, day: Day, inputs: Inputs) -> FlexibilityCase:
    if inputs.study.solver == "compiled":
        return FlexibilityCase(name, day)
    from robust.problems.flexibility.finite_volumes.case import PyomoCase

    return PyomoCase(name, day, inputs)


class FlexibilityProblem:
    def __init__(self, inputs: Inputs) -> None:
        assert inputs.ensembles is not None
        study, system, ensembles = inputs.study, build_system(inputs), inputs.ensembles
        self.inputs, self.correlation, self._demand = (
            inputs.uncertain,
            inputs.correlation,
            ensembles.demand,
        )
        self.tables: dict[str, pd.DataFrame] = inputs.tables()
        if isinstance(scaling := ensembles.demand.scaling, CvCurveScaling):
            try:
                self.tables |= scaling.tables()
            except NoHeatingError as error:
                raise InputError(f"uncertainty.buildings.method: {error}") from None
        self.cases = []
        for day_name, date in study.days.items():
            span_s = day_bounds_s(date, study.timezone)
            on_day = ensembles.on_day(span_s[0])
            for name, plant in study.plants.items():
                day = Day.of(study, system, on_day, plant, span_s)
                self.cases.append(_case(f"{day_name}/{name}", day, inputs))

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        return pd.Series(self._demand.annual_MWh(members), members.index, name="annual_demand_MWh")


def build(inputs: Inputs) -> FlexibilityProblem:
    return FlexibilityProblem(inputs)
