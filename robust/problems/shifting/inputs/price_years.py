"""The prices of the typical days in real years, from `uncertainty.years.prices`."""

from dataclasses import replace

import numpy as np

from robust.problems.shifting.inputs.study_inputs import Inputs
from samplers.core.series import Series
from samplers.core.units import DAY_S, QUARTER_HOUR_S
from samplers.ensembles.prices import PriceHistory
from samplers.ensembles.years import REAL_YEAR
from scenarios.readers.study_file import StudyFile
from scenarios.study.real_years import KEY, read_real_years


def add_price_years(file: StudyFile, inputs: Inputs) -> None:
    """Give each typical day its prices in each real year, among which a member then chooses."""
    section = inputs.study.uncertainty.years
    if section is None:
        return
    for name in ("weather", "demand"):
        if getattr(section, name):
            cause = "cannot be used, as a plan of shifts is made for its days' own starts."
            file.mistake(f"{KEY}.{name}", f"{cause} Give only {KEY}.prices.")
            return

    starts_s = [day.edges_s[0] for day in inputs.days]
    span_s = np.array([min(starts_s), max(starts_s) + DAY_S])
    years = read_real_years(file, section, span_s, inputs.study.timezone, with_sun=False)
    prices = [year.prices_EUR_per_MWh for year in years if year.prices_EUR_per_MWh]
    # A day's history is that day in each of the years, laid end to end.
    history_starts_s = {year.calendar.label: float(at * DAY_S) for at, year in enumerate(years)}
    for position, day in enumerate(inputs.days):
        values = np.vstack([of_year.held_means(day.edges_s) for of_year in prices])
        end_to_end = Series(QUARTER_HOUR_S * np.arange(len(values) + 1.0), values)
        history = PriceHistory(end_to_end, history_starts_s, column=REAL_YEAR)
        inputs.days[position] = replace(day, prices=replace(day.prices, history=history))
