"""The step that checks the loads from which `[uncertainty.meters]` learns a forecast."""

from robust.problems.flexibility.inputs.study_inputs import Inputs
from scenarios.readers.study_file import StudyFile
from scenarios.study.meters import checked_history_W, read_own_forecast_W


def _check_history_and_read_forecast(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    section = study.uncertainty.meters
    load_W = inputs.demand_W.get("demand")
    if section is None or load_W is None:
        return
    history_W = checked_history_W(file, study.series.demand.file, load_W, study.timezone)
    inputs.demand_W["demand"] = history_W
    inputs.own_forecast_W = read_own_forecast_W(file, section, history_W, study.timezone)


CHECKS = (_check_history_and_read_forecast,)
