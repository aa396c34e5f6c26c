"""The flexibility problem as the pipeline sees it."""

import pandas as pd

from robust.problems.flexibility.case import FlexibilityCase, load_kernels
from robust.problems.flexibility.day import Day
from robust.problems.flexibility.inputs import Inputs
from robust.problems.flexibility.system import build_system
from samplers.cv_curve import CvCurveScaling
from samplers.series import Array
from scenarios.stamps import day_bounds_s

__all__ = ["build", "load_kernels"]


class FlexibilityProblem:
    def __init__(self, inputs: Inputs) -> None:
        study, system = inputs.study, build_system(inputs)
        self.inputs = [*system.demand.inputs, *(system.prices.inputs if system.prices else [])]
        self.correlation: Array | None = None
        self.annual_demand_MWh = system.demand.annual_MWh
        self.cases = [
            FlexibilityCase(
                f"{day_name}/{plant_name}",
                Day(study, system, plant, *day_bounds_s(date, study.timezone)),
            )
            for day_name, date in study.days.items()
            for plant_name, plant in study.plants.items()
        ]
        self.tables: dict[str, pd.DataFrame] = inputs.tables()
        if isinstance(system.demand.scaling, CvCurveScaling):
            self.tables["cv_curves"] = system.demand.scaling.curves.reset_index()


def build(inputs: Inputs) -> FlexibilityProblem:
    return FlexibilityProblem(inputs)
