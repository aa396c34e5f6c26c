"""The dispatch problem as the pipeline runs it, with a case for each entry of `days` and plant."""

import pandas as pd

from robust.problems.dispatch.case import DispatchCase
from robust.problems.dispatch.inputs.study_inputs import Inputs
from robust.problems.dispatch.outlook import Outlook


class DispatchProblem:
    """A dispatch study that is ready to run."""

    def __init__(self, inputs: Inputs) -> None:
        assert inputs.ensembles is not None
        study = inputs.study
        self.inputs = inputs.uncertain
        self.correlation = inputs.correlation
        self.tables: dict[str, pd.DataFrame] = {}
        self.cases = []
        for day_name, days in study.ranges.items():
            for plant_name, plant in inputs.plants.items():
                outlook = Outlook.build(study, inputs.ensembles, plant, days)
                if study.dispatch.store_end == "valued":  # once here, and not in every task
                    outlook = outlook.with_values(outlook.end_values_EUR_per_MWh)
                self.cases.append(DispatchCase(f"{day_name}/{plant_name}", outlook))
        self._plant_count = len(inputs.plants)

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return the load of each member (one draw of the uncertain inputs) on all studied days."""
        load_MWh = sum(case.size(members) for case in self.cases[:: self._plant_count])
        return pd.Series(load_MWh, members.index, name="studied_demand_MWh")


def build(inputs: Inputs) -> DispatchProblem:
    """Build the problem and its cases from inputs that are free of mistakes."""
    return DispatchProblem(inputs)
