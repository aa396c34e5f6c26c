"""The tables and the record of a back-test: all that its page is made of."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from pydantic import BaseModel

RECOMMENDED = "recommended"  # the strategy that follows each day's recommendation
PERFECT = "perfect"
REFERENCE = "reference"


class BacktestRecord(BaseModel, frozen=True):
    """What a back-test's tables do not say about the study that they come from."""

    name: str
    problem: str
    currency: str
    timezone: str | None = None
    loss_tolerance: float | None = None  # in the currency; a smaller loss counts as none
    notes: list[str] = []
    warnings: list[str] = []
    versions: dict[str, str] = {}  # of the product and its libraries
    inputs: dict[str, str] = {}  # the SHA-256 of each input file, by its name
    origins: dict[str, str] = {}  # such as "measured" or "generated", by the file's name


@dataclass(frozen=True)
class StoredBacktest:
    """A back-test's tables, as `robust.backtest` returns them, with its record.

    A `time` is a local time with its UTC offset, either as a time stamp or as the text of one.
    """

    record: BacktestRecord
    summary: pd.DataFrame
    days: pd.DataFrame
    band: pd.DataFrame
    levels: pd.DataFrame | None

    @property
    def plants(self) -> list[str]:
        """The names of the plants, in the study's order."""
        return list(self.summary["plant"].unique())

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        """The days that were scored, in order."""
        return pd.DatetimeIndex(self.days["day"].unique()).sort_values()

    @cached_property
    def band_dates(self) -> pd.DatetimeIndex:
        """The local day of each row of `band`."""
        return pd.DatetimeIndex([str(time)[:10] for time in self.band["time"]])

    def totals(self, plant: str) -> pd.DataFrame:
        """Return a plant's summary by strategy, with no currency in the names of its columns."""
        rows = self.summary[self.summary["plant"] == plant].set_index("strategy")
        return rows.rename(columns=lambda name: name.removesuffix(f"_{self.record.currency}"))

    def savings(self, plant: str) -> pd.DataFrame:
        """Return a plant's savings, indexed by [day, strategy]. A failure is NaN."""
        rows = self.days[self.days["plant"] == plant]
        saving = rows[f"saving_{self.record.currency}"].where(rows["status"] == "ok")
        rows = rows.assign(day=pd.to_datetime(rows["day"]), saving=saving)
        savings = rows.pivot(index="day", columns="strategy", values="saving")
        return savings[list(rows["strategy"].unique())]

    def levels_by_store(self, plant: str) -> dict[str, pd.DataFrame]:
        """Return the rows of `levels` for each of a plant's stores."""
        if self.levels is None:
            return {}
        rows = self.levels[self.levels["plant"] == plant]
        return {str(store): levels for store, levels in rows.groupby("store", sort=False)}

    def unmet_MWh(self, plant: str) -> "pd.Series[float]":
        """Return the heat that each strategy left unmet over all days, to the nearest 10 kWh."""
        rows = self.days[self.days["plant"] == plant].reindex(columns=["strategy", "unmet_MWh"])
        return rows.groupby("strategy")["unmet_MWh"].sum().round(2)
