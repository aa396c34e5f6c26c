"""The order in which a flexibility study's files are read and checked.

Each step takes the study file and the `Inputs`, and fills in or checks one part of the inputs.
"""

from robust.problems.common import network_inputs
from robust.problems.flexibility.inputs import (
    checks,
    memory_estimate,
    meter_checks,
    plant_meter,
    plants,
    pyomo_checks,
    series,
    uncertainty,
)
from robust.problems.flexibility.inputs.study_inputs import Inputs
from robust.problems.flexibility.schema import FlexibilityStudy
from scenarios.readers.study_file import StudyFile

_STEPS = (
    *network_inputs.READ,
    *plants.READ,
    *series.READ,
    *uncertainty.READ,
    *plant_meter.READ,
    network_inputs.read_return_tables,
    *meter_checks.CHECKS,
    *series.CHECKS,
    *plants.CHECKS,
    *checks.CHECKS,
    *uncertainty.CHECKS,
    # The order matters: pipes are sized from the load, and only then can their losses be
    # taken out of the load.
    *network_inputs.CHECKS,
    *plant_meter.CHECKS,
    *memory_estimate.CHECKS,
)


def read_inputs(file: StudyFile) -> Inputs:
    """Read and check a study's files, and note each mistake in `file.findings`.

    A mistake ends only the step that finds it, so that the user learns of all mistakes at once.
    """
    inputs = Inputs(study=file.validate(FlexibilityStudy))
    for step in _STEPS:
        with file.findings.collect():
            step(file, inputs)
    if not file.findings.mistakes:
        with file.findings.collect():
            uncertainty.add_ensembles(file, inputs)
    with file.findings.collect():
        pyomo_checks.check_solver(file, inputs)
    return inputs
