"""One case's dispatch, as figures and sentences read it from the table `plant_dispatch`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from robust.report.stored_tables import StoredTables
from samplers.core.arrays import Array
from scenarios.plant.checks import DUMPED, UNMET

NEGLIGIBLE_MW = 1e-4  # a smaller output is a solver's rounding, and counts as none
_LONGEST_DAY_H = 25
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class StoredDispatch:
    """The dispatch of one case.

    Attributes:
        rows: The rows of each unit and store, and of the unmet and the dumped heat, by name.
        edges: The start of each step, and the end of the last, which is as long as the one before.
        method: The method that found the dispatch.
    """

    rows: dict[str, pd.DataFrame]
    edges: pd.DatetimeIndex
    method: str

    @classmethod
    def of(cls, stored: StoredTables, case: str) -> Self | None:
        """Read a case's dispatch, or return None if the results hold none."""
        table = stored.of_case("plant_dispatch", case)
        if table.empty:
            return None
        rows = {str(name): part for name, part in table.groupby("asset", sort=False)}
        starts = pd.DatetimeIndex(rows[UNMET]["time"])
        last_step = starts[-1] - starts[-2] if len(starts) > 1 else _HOUR
        edges = starts.insert(len(starts), starts[-1] + last_step)
        return cls(rows, edges, str(table["method"].iloc[0]))

    @cached_property
    def stores(self) -> list[str]:
        """The names of the stores."""
        return [name for name, rows in self.rows.items() if rows["type"].iloc[0] == "store"]

    @cached_property
    def units(self) -> list[str]:
        """The names of the units."""
        return [name for name in self.rows if name not in (*self.stores, UNMET, DUMPED)]

    @cached_property
    def step_h(self) -> Array:
        """The length of each step."""
        return np.asarray((self.edges[1:] - self.edges[:-1]) / _HOUR)

    @property
    def is_one_day(self) -> bool:
        """Whether the dispatch is no longer than a day."""
        return bool(self.step_h.sum() <= _LONGEST_DAY_H)

    @property
    def load_MW(self) -> Array:
        """The load with the expected inputs, to which all rows add up."""
        return np.asarray(np.sum([self.output_MW(name) for name in self.rows], axis=0))

    def output_MW(self, name: str) -> Array:
        """Return a row's heat with the expected inputs. Charging and dumping are negative."""
        return self.rows[name]["output_MW"].to_numpy(float)

    def is_running(self, name: str) -> np.ndarray:
        """Return for each step whether a row gives or takes heat with the expected inputs."""
        return np.abs(self.output_MW(name)) > NEGLIGIBLE_MW

    def varies(self, name: str) -> bool:
        """Return whether a row's heat differs between the members."""
        rows = self.rows[name]
        return bool((rows["max_output_MW"] - rows["min_output_MW"]).max() > NEGLIGIBLE_MW)

    def given_MWh(self, name: str) -> float:
        """Return the heat that a unit or store gives with the expected inputs."""
        return float(np.maximum(self.output_MW(name), 0) @ self.step_h)
