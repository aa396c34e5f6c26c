"""What the readers of all series share: choosing rows and columns, and timing them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.errors import InputError, suggestion
from scenarios.core.names import normalised_name
from scenarios.readers.series.keys import SeriesFile
from scenarios.readers.series.reshape import reshaped
from scenarios.readers.series.sources import recognise
from scenarios.readers.stamps.clock import Clock, read_clock
from scenarios.readers.stamps.columns import find_time_columns
from scenarios.readers.stamps.intervals import Intervals, read_intervals
from scenarios.readers.stamps.settings import TimeSettings
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.stamps.zones import named_in, zone_of
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import is_label, words

_UNIT_COLUMN = re.compile("units?|currency|einheit|währung|enhed|enhet|eenheid|unit of measure")
_FIGURE = re.compile(
    r"(?<![a-z\d])[\d.,]*\d ?[kmg]?[wj]h?\b|^(?:total|sum|gesamt|annual|peak|max).*\d$",
    re.IGNORECASE,
)
# Of the rows. The hour that autumn repeats is far less.
_REPEATS_OF_ANOTHER_SERIES = 0.02


@dataclass(frozen=True)
class Reading:
    """A file as it was understood, in EUR/MWh, °C or W."""

    timeline: Timeline
    intervals: Intervals
    columns: list[str]
    unit: str


class Reader:
    """`key` is the file's key in the study, and is empty on the command line."""

    def __init__(
        self,
        table: Table,
        spec: SeriesFile,
        *,
        key: str,
        timezone: str,
        years: Iterable[int] = (),
        warnings: list[str],
    ) -> None:
        self.source, self.warnings = recognise(table), warnings
        typical = getattr(spec, "typical_year", None)
        self.settings = TimeSettings(
            study_zone=timezone,
            key=key,
            column=spec.time_column,
            stated_zone=spec.timezone,
            source_zone=self.source.zone,
            stamps=spec.stamps,
            date_order=spec.date_order or self.source.date_order,
            start=spec.start,
            typical=self.source.typical if typical is None else typical,
            counted_hours=self.source.counted_hours,
            years=tuple(years),
        )
        way_out = f'Set {self.settings.setting("decimal")} to "." or ",".'
        table = replace(table, decimal=spec.decimal or table.decimal, decimal_setting=way_out)
        self.table = reshaped(table)
        found = find_time_columns(self.table, spec.time_column)
        self._timing = found.all if found else set()
        self._unit_columns = [n for n in self.table.columns if _UNIT_COLUMN.fullmatch(words(n))]
        self.where: dict[str, str] = {}
        for column, value in spec.where.items():
            self.keep(column, value)

    def warn(self, text: str) -> None:
        if (warning := f"{self.table.name}: {text}") not in self.warnings:
            self.warnings.append(warning)

    def keep(self, column: str, value: str) -> None:
        text = self.table.text(column)
        found = [cell for cell in text.unique() if normalised_name(cell) == normalised_name(value)]
        if not found:
            near = suggestion(value, text.unique()[:1000])
            raise InputError(f'{self.table.name}: no row has "{value}" as its {column}.{near}')
        self.table = self.table.rows(text.isin(found).to_numpy())
        self.where[str(text.name)] = value

    @cached_property
    def clock(self) -> Clock:
        clock = read_clock(self.table, self.settings)
        if clock.origin and self.settings.start is None:
            setting = self.settings.setting("start")
            self.warn(
                f"has no dates, and is taken to begin on {clock.origin}. If not, set {setting}."
            )
        return clock

    @property
    def zone_is_assumed(self) -> bool:
        """Whether the study's zone stands in, since nothing names the file's."""
        named = self.settings.stated_zone or self.source.zone or named_in(self.clock.header).zones
        return not (named or self.clock.origin) and bool(np.isnan(self.clock.offset_s).any())

    def columns_of(self, *kinds: str) -> list[str]:
        """Apart from those that tell the time."""
        return [
            n for n, kind in self.table.kinds.items() if kind in kinds and n not in self._timing
        ]

    def value_columns(self) -> list[str]:
        numeric = self.columns_of("number")
        return [name for name in numeric if not is_label(name)] or numeric

    def heading(self, column: str) -> str:
        """With all that the file says of the column's unit."""
        beside = [
            ", ".join(cell for cell in self.table.cells[name].unique() if cell)
            for name in self._unit_columns
        ]
        own = self.table.heading(column).replace("Currency/", f"{''.join(beside)}/")
        return " ".join([own, *(f"[{unit}]" for unit in beside)])

    def named(self, name: str) -> str | None:
        """A column by its header, by the header less its unit, or by the zone in its rows."""
        if found := self.table.find(name):
            self.table.require(name)
            return found

        def is_meant(header: str) -> bool:
            pieces = [normalised_name(piece) for piece in re.split(r"[][()]", header)]
            return normalised_name(name) in pieces or pieces[0].startswith(
                f"{normalised_name(name)}_"
            )

        meant = list(filter(is_meant, self.columns_of("number", "")))
        exact = [
            h for h in meant if normalised_name(re.split(r"[\[(]", h)[0]) == normalised_name(name)
        ]
        if len(exact or meant) == 1:
            return (exact or meant)[0]
        for column in () if meant else self.columns_of("text"):
            for cell in self.table.cells[column].unique()[:1000]:
                if normalised_name(name) in (
                    normalised_name(cell),
                    normalised_name(cell.rpartition("|")[2]),
                ):
                    self.keep(column, cell)
                    return None
        near = suggestion(name, [self.short(h) for h in meant or self.columns_of("number")])
        raise InputError(f'{self.table.name}: has no column "{name}".{near}')

    def short(self, header: str) -> str:
        short = re.split(r" ?\[", header)[0]
        alike = [name for name in self.table.columns if name.startswith(short)]
        return short if short and len(alike) == 1 else header

    def choose(self, name: str | None, what: str, *tests: Callable[[str], object]) -> str:
        """The named column, or the one that the tests leave. A test that none passes is moot."""
        if name is not None and (found := self.named(name)):
            return found
        self.clock  # noqa: B018  (a fault in the times would show here as a missing column)
        left = self.value_columns()
        for test in tests:
            left = list(filter(test, left)) or left
        if len(left) == 1:
            self.table.require(left[0])
            return left[0]
        if not left:
            for column in self.columns_of("text")[-1:]:
                self.table.readings(column)
            raise InputError(f"{self.table.name}: no column holds {what}.")
        raise InputError(
            f"{self.table.name}: has several columns that could hold {what}. "
            f"Set {self.settings.setting('column')}.{suggestion('', map(self.short, left[:24]))}"
        )

    def unit(
        self,
        column: str,
        stated: str | None,
        unit_in: Callable[[str], str | None],
        heading: str | None = None,
    ) -> str | None:
        """From the header, the study, the publisher's habit or a title, in that order."""
        for name in self._unit_columns:
            text = self.table.text(name)
            usual = text[text != ""].mode().head(1).tolist()
            cause = f"unlike other rows. Choose with {self.settings.setting('where')}."
            self.table.refuse(~text.isin(["", *usual]).to_numpy(), name, cause)
        own = unit_in(self.heading(column) if heading is None else heading)
        if own and stated and own != stated:
            who = "the study" if self.settings.key else "--unit"
            raise InputError(f"{self.table.name}: the header says {own}, but {who} says {stated}.")
        if unit := own or stated or self.source.units.get(column):
            return unit
        cells = (cell for row in self.table.notes for cell in row if not _states_a_figure(row))
        titled = {unit_in(f"[{cell}]") for cell in cells if len(cell) > 1} - {None}
        return titled.pop() if len(titled) == 1 else None

    def no_unit(self, column: str, known: Iterable[str]) -> InputError:
        return InputError(
            f'{self.table.name}: the header "{column}" names no known unit. '
            f"Set {self.settings.setting('unit')}.{suggestion('', known)}"
        )

    def splitting_columns(self) -> list[str]:
        """Those that tell apart the series in a table whose times repeat, the best first."""
        times = pd.DataFrame({"wall": self.clock.wall_s, "offset": self.clock.offset_s})
        repeats = times.duplicated().sum()
        again_s = times["wall"][times.duplicated()]
        if repeats <= _REPEATS_OF_ANOTHER_SERIES * len(times) or np.ptp(again_s) < HOUR_S:
            return []
        most, left = times["wall"].value_counts().max(), {}
        several = len(self.value_columns()) > 1
        for name in self.columns_of("text", "number"):
            cells = self.table.cells[name]
            is_named = self.table.kinds[name] == "text" or is_label(name)
            could_count = several and cells.nunique() <= 2 * most
            if is_named or (could_count and cells.str.isdigit().all()):
                left[name] = times.assign(by=cells.to_numpy()).duplicated().sum(), not is_named
        return sorted((name for name in left if left[name][0] < repeats), key=left.__getitem__)

    def refuse_several_series(self) -> None:
        for column in self.splitting_columns()[:1]:
            values = list(self.table.cells[column].unique())
            choice = self.settings.choice("where", f'{{ "{column}" = "{values[0]}" }}')
            choice = choice if self.settings.key else f'--set "where.{column}={values[0]}"'
            raise InputError(
                f"{self.table.name}: has a series for each {column}, at the same times. "
                f"Keep one, as with {choice}.{suggestion('', values[:24])}"
            )

    def timeline(
        self, values: Array, columns: Sequence[str], rows: "np.ndarray | None" = None
    ) -> tuple[Timeline, Intervals]:
        """Of values by [row, column]; with `rows`, of those rows alone."""
        if rows is None:
            self.refuse_several_series()
            table, clock = self.table, self.clock
        else:
            table, clock, values = self.table.rows(rows), self.clock.rows(rows), values[rows]
        absent = np.isnan(values)
        for column, cells in zip(columns, absent.T, strict=True):
            if cells.all():
                raise InputError(f'{table.name}: "{column}" holds no values.')
        found = read_intervals(table, clock, self.settings, np.asarray(absent.all(axis=1)))
        stated = self.settings.stated_zone
        if stated and found.zone and not _keep_the_same_time(found, stated):
            self.warn(f"is read in {found.zone}, as the file says, and not in {stated}.")
        if self.settings.stamps is None and _look_like_ends(clock, found):
            self.warn(
                "starts one step after midnight and stops at midnight, as if its stamps were ends. "
                f'They are read as starts. If not, set {self.settings.setting("stamps")} to "end".'
            )
        line = Timeline.of_rows(table.name, found.starts_s, found.lengths_s, values[found.rows])
        return line, found


def _states_a_figure(row: Sequence[str]) -> bool:
    """As `Boiler of 5 MW` and `Total (MWh)` do, whose units are not those of the table."""
    return bool(_FIGURE.search(" ".join(row).strip()))


def _look_like_ends(clock: Clock, found: Intervals) -> bool:
    first_s, last_s = clock.wall_s[found.rows[[0, -1]]] % DAY_S
    unsaid = not found.marks_end and np.isnan(clock.lengths_s).all()
    return bool(unsaid and first_s == found.lengths_s[0] and last_s == 0)


def _keep_the_same_time(found: Intervals, stated: str) -> bool:
    stamps = pd.to_datetime(found.starts_s, unit="s", utc=True)
    one, other = (
        stamps.tz_convert(zone).tz_localize(None) for zone in (found.zone, zone_of(stated))
    )
    return one.equals(other)
