"""The flexibility problem (storing heat in a network's water), as the pipeline runs it.

The pipeline draws members (values of all uncertain inputs) from `FlexibilityProblem.inputs`. It
then searches and evaluates schedules in each *case*, which is one day with one plant.
"""

import pandas as pd

from robust.problems.flexibility.case import FlexibilityCase
from robust.problems.flexibility.inputs.study_inputs import Inputs
from robust.problems.flexibility.simulation.day import Day
from robust.problems.flexibility.simulation.system import build_system
from samplers.buildings.cv_curve import CvCurveScaling, NoHeatingError
from scenarios.core.errors import InputError
from scenarios.readers.stamps import day_bounds_s


def _build_case(name: str, day: Day, inputs: Inputs) -> FlexibilityCase:
    if inputs.study.solver == "compiled":
        return FlexibilityCase(name, day)
    # The import is late, as `solver = "pyomo"` needs an optional extra.
    from robust.problems.flexibility.finite_volumes.case import PyomoCase

    return PyomoCase(name, day, inputs)


class FlexibilityProblem:
    """A flexibility study that is ready to run, with a case for each day and each plant."""

    def __init__(self, inputs: Inputs) -> None:
        assert inputs.ensembles is not None
        study = inputs.study
        ensembles = inputs.ensembles
        system = build_system(inputs)
        self.inputs = inputs.uncertain
        self.correlation = inputs.correlation
        self._demand = ensembles.demand

        self.tables: dict[str, pd.DataFrame] = inputs.tables()
        scaling = ensembles.demand.scaling
        # Asking for the tables fits the curves of the demand's coefficient of variation (CV).
        if isinstance(scaling, CvCurveScaling):
            try:
                self.tables |= scaling.tables()
            except NoHeatingError as error:
                raise InputError(f"uncertainty.buildings.method: {error}") from None

        self.cases = []
        for day_name, date in study.days.items():
            start_s, end_s = day_bounds_s(date, study.timezone)
            day_ensembles = ensembles.on_day(start_s)
            for plant_name, plant in inputs.plants.items():
                day = Day.build(study, system, day_ensembles, plant, (start_s, end_s))
                self.cases.append(_build_case(f"{day_name}/{plant_name}", day, inputs))

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return each member's annual demand in MWh.

        It ranks the members for the strategies `p0` to `p100`, each of which is made for the member
        at that percentile.
        """
        return pd.Series(self._demand.annual_MWh(members), members.index, name="annual_demand_MWh")


def build(inputs: Inputs) -> FlexibilityProblem:
    """Build the problem and its cases from inputs that are free of mistakes."""
    return FlexibilityProblem(inputs)
