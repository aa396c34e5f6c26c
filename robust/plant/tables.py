"""The result tables of a dispatch, from which its figure is drawn.

The members (draws of the uncertain inputs) appear only as quantiles, so no table grows with their
number. The *expected member* has every input at its expected value.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from robust.plant.dispatch.result import Dispatch
from samplers.core.arrays import Array
from samplers.core.series import Series, to_stamps
from scenarios.plant.checks import DUMPED, UNMET

_BAND_QUANTILES = {"min": 0, "q05": 0.05, "q95": 0.95, "max": 1}


def with_bands(quantities: Mapping[str, Array]) -> dict[str, Array]:
    """Return columns with each quantity's expected value, and with its quantiles over the members.

    The quantities are indexed by [row, member], with the expected member in column 0.
    """
    columns = {}
    for name, values in quantities.items():
        columns[name] = values[:, 0]
        for label, quantile in _BAND_QUANTILES.items():
            columns[f"{label}_{name}"] = np.quantile(values[:, 1:], quantile, axis=1)
    return columns


@dataclass(frozen=True, eq=False)
class Course:
    """A dispatch in the steps of a table, for any number of members.

    `output_MW` is by [row, step, member]. Its rows are the units, the stores, the unmet heat and
    the dumped heat, of which the last is negative. The rows thus add up to the load.
    """

    output_MW: Array
    level_MWh: Array  # [store, step, member], at the step's end
    heat_price_EUR_per_MWh: Array  # [step, member]

    @classmethod
    def of(cls, dispatch: Dispatch, edges_s: Array, shown_edges_s: Array, count: int) -> Self:
        """Average the first `count` members of a dispatch from its own steps to the shown ones."""

        def means(values: Array) -> Array:
            return Series(edges_s, values[:, :count]).held_means(shown_edges_s)

        rows = [*dispatch.output_MW, *dispatch.discharge_MW, dispatch.unmet_MW, -dispatch.dumped_MW]
        last_steps = np.searchsorted(edges_s, shown_edges_s[1:]) - 1
        return cls(
            output_MW=np.array([means(row) for row in rows]),
            level_MWh=dispatch.level_MWh[:, last_steps, :count],
            heat_price_EUR_per_MWh=means(dispatch.heat_price_EUR_per_MWh),
        )

    @classmethod
    def joined(cls, courses: list[Self]) -> Self:
        """Return the members of several courses as one."""
        return cls(
            np.concatenate([course.output_MW for course in courses], axis=-1),
            np.concatenate([course.level_MWh for course in courses], axis=-1),
            np.concatenate([course.heat_price_EUR_per_MWh for course in courses], axis=-1),
        )


def dispatch_tables(
    course: Course, asset_types: Mapping[str, str], edges_s: Array, timezone: str, method: str
) -> dict[str, pd.DataFrame]:
    """Return the tables `plant_dispatch` and `heat_price`, whose `time` is the start of a step.

    Args:
        course: The expected member, followed by the members that make the bands.
        asset_types: The type of each unit and then of each store, by name.
        edges_s: The edges of the course's steps.
        timezone: The time zone of the tables.
        method: The method that found the dispatch.
    """
    time = to_stamps(edges_s[:-1], timezone)
    levels_MWh = iter(course.level_MWh)
    names_and_types = [*asset_types.items(), (UNMET, UNMET), (DUMPED, DUMPED)]
    parts = []
    for (name, asset_type), output_MW in zip(names_and_types, course.output_MW, strict=True):
        level_MWh = next(levels_MWh) if asset_type == "store" else np.full_like(output_MW, np.nan)
        columns = with_bands({"output_MW": output_MW, "level_MWh": level_MWh})
        parts.append(pd.DataFrame({"time": time, "asset": name, "type": asset_type, **columns}))
    prices = with_bands({"heat_price_EUR_per_MWh": course.heat_price_EUR_per_MWh})
    return {
        "plant_dispatch": pd.concat(parts, ignore_index=True).assign(method=method),
        "heat_price": pd.DataFrame({"time": time, **prices}),
    }
