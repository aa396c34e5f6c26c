"""What the readers of all series share: choosing rows and columns, and reading their times.

A table's *notes* are the rows above and below its values. A column's *header* is its title, and its
*heading* is that title together with any unit that stands elsewhere in the table. A *typical year*
is a year of weather that belongs to no calendar year, and is repeated in each year of the study.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.currency import EUR
from scenarios.core.errors import InputError, suggestion
from scenarios.core.names import normalised_name
from scenarios.readers.series.keys import SeriesFile
from scenarios.readers.series.publishers import recognise_publisher
from scenarios.readers.series.reshape import reshape
from scenarios.readers.series.units import UnitFinder
from scenarios.readers.stamps.clock import Clock, read_clock
from scenarios.readers.stamps.columns import find_time_columns
from scenarios.readers.stamps.intervals import Intervals, read_intervals
from scenarios.readers.stamps.settings import TimeSettings
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.stamps.zones import zone_of, zones_in_header
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import Kind, is_label, words

# The header of a column that gives the unit of each row's value.
_UNIT_COLUMN = re.compile(
    "units?|currency|einheit|währung|valuta|waluta|měna|enhed|enhet|eenheid|unit of measure"
)
# A note that states a figure of its own, whose unit is not that of the table.
_NOTE_WITH_FIGURE = re.compile(
    r"(?<![a-z\d])[\d.,]*\d ?[kmg]?[wj]h?\b"  # Boiler of 5 MW
    r"|^(?:total|sum|gesamt|annual|peak|max).*\d$",  # Total (MWh) 1200
    re.IGNORECASE,
)
_ANY_BRACKET = re.compile(r"[][()]")
_OPENING_BRACKET = re.compile(r"[\[(]")
_SQUARE_BRACKET = re.compile(r" ?\[")  # with the space before it

# If more than this share of the rows repeat an earlier time, the table may have several series.
# The share is a tuning choice, far above that of the hour a year which repeats in autumn.
_MAX_REPEATED_SHARE = 0.02
_MAX_SEARCHED_CELLS = 1000  # limits the time that the search for a name in a column takes
_MAX_CHOICES_SHOWN = 24


@dataclass(frozen=True)
class Reading:
    """A file as it was understood, before its gaps are filled."""

    timeline: Timeline  # in °C, W, or `currency` per MWh
    intervals: Intervals
    columns: list[str]  # the headers of the columns that were read
    unit: str  # the unit in which the file gives the values
    currency: str = EUR


class SeriesReader:
    """A table of a series with what is known about it, from which columns can be read.

    Args:
        table: The file's table.
        spec: The study's keys for the file.
        key: The place of those keys in the study. It is empty for `robust inspect`.
        timezone: The study's time zone.
        years: The study's years, in which a typical year is repeated.
        warnings: The list to which warnings are added.

    Attributes:
        table: The table with a row for each interval, without the rows that `keep_rows` dropped.
        publisher: The conventions of the file's publisher.
        settings: What the study and the publisher say about the file's time.
        where: The filters that `keep_rows` has applied: for each column, the value that was kept.
    """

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
        self.warnings = warnings
        self.publisher = recognise_publisher(table)
        stated_typical = getattr(spec, "typical_year", None)  # only weather has this key
        self.settings = TimeSettings(
            study_zone=timezone,
            key=key,
            column=spec.time_column,
            stated_zone=spec.timezone,
            publisher_zone=self.publisher.zone,
            stamps=spec.stamps,
            date_order=spec.date_order or self.publisher.date_order,
            start=spec.start,
            typical=self.publisher.typical if stated_typical is None else stated_typical,
            hours_count_from_one=self.publisher.hours_count_from_one,
            years=tuple(years),
        )

        way_out = f'Set {self.settings.setting("decimal")} to "." or ",".'
        table = replace(table, decimal=spec.decimal or table.decimal, decimal_advice=way_out)
        self.table = reshape(table)
        time_columns = find_time_columns(self.table, spec.time_column)
        self._time_columns = time_columns.all if time_columns else set()
        self._unit_columns = [
            name for name in self.table.columns if _UNIT_COLUMN.fullmatch(words(name))
        ]

        self.where: dict[str, str] = {}
        for column, value in spec.where.items():
            self.keep_rows(column, value)

    def warn(self, text: str) -> None:
        """Add a warning about the file, unless it has been given already."""
        warning = f"{self.table.name}: {text}"
        if warning not in self.warnings:
            self.warnings.append(warning)

    def keep_rows(self, column: str, value: str) -> None:
        """Drop all rows but those that have `value` in a column, in any letter case or spacing."""
        text = self.table.text(column)
        wanted = normalised_name(value)
        spellings = [cell for cell in text.unique() if normalised_name(cell) == wanted]
        if not spellings:
            hint = suggestion(value, text.unique()[:_MAX_SEARCHED_CELLS])
            raise InputError(f'{self.table.name}: no row has "{value}" as its {column}.{hint}')
        self.table = self.table.rows(text.isin(spellings).to_numpy())
        self.where[str(text.name)] = value

    # Columns

    def columns_of(self, *kinds: Kind) -> list[str]:
        """Return the columns of the given kinds, apart from those that tell the time."""
        return [
            name
            for name, kind in self.table.kinds.items()
            if kind in kinds and name not in self._time_columns
        ]

    def value_columns(self) -> list[str]:
        """Return the columns of numbers, without labels such as IDs unless there are no others."""
        numeric = self.columns_of("number")
        return [name for name in numeric if not is_label(name)] or numeric

    def short_name(self, header: str) -> str:
        """Return a header up to its square bracket, if that is enough to tell its column."""
        short = _SQUARE_BRACKET.split(header)[0]
        alike = [name for name in self.table.columns if name.startswith(short)]
        return short if short and len(alike) == 1 else header

    def resolve_column(self, name: str) -> str | None:
        """Return the column that the user means by a name, which may be part of its header.

        The name may instead be the text of a cell, such as one bidding zone in a table of several
        zones. Then the table is cut to the rows with that cell, and the result is None, since the
        column is still to be chosen.
        """
        if header := self.table.find(name):
            self.table.require(name)
            return header

        partial = [header for header in self.columns_of("number", "") if _is_part_of(name, header)]
        equal_but_for_unit = [header for header in partial if _is_header_without_unit(name, header)]
        matches = equal_but_for_unit or partial
        if len(matches) == 1:
            return matches[0]
        if not matches and self._keep_rows_with_cell(name):
            return None
        hint = suggestion(name, map(self.short_name, partial or self.columns_of("number")))
        raise InputError(f'{self.table.name}: has no column "{name}".{hint}')

    def _keep_rows_with_cell(self, name: str) -> bool:
        """Keep the rows that have `name` in a column of text, and return whether there are any."""
        wanted = normalised_name(name)
        for column in self.columns_of("text"):
            for cell in self.table.cells[column].unique()[:_MAX_SEARCHED_CELLS]:
                after_bar = cell.rpartition("|")[2]  # ENTSO-E writes a zone as BZN|FI
                if wanted in (normalised_name(cell), normalised_name(after_bar)):
                    self.keep_rows(column, cell)
                    return True
        return False

    def choose_column(
        self, name: str | None, quantity: str, *tests: Callable[[str], object]
    ) -> str:
        """Return the column that holds a quantity, or raise `InputError` if that is not clear.

        Args:
            name: The user's name for the column, if any.
            quantity: The quantity in words, for messages.
            *tests: Functions of a header that narrow down the columns of values, one after the
                other. A test that no remaining column passes is ignored.
        """
        if name is not None and (column := self.resolve_column(name)):
            return column
        # Read the times first, or a fault in them would be reported as a missing column of values.
        self.clock  # noqa: B018
        candidates = self.value_columns()
        for test in tests:
            candidates = list(filter(test, candidates)) or candidates

        if len(candidates) == 1:
            self.table.require(candidates[0])
            return candidates[0]
        if not candidates:
            if text_columns := self.columns_of("text"):
                self.table.readings(text_columns[-1])  # raises, quoting the non-numeric cells
            raise InputError(f"{self.table.name}: no column holds {quantity}.")
        choices = suggestion("", map(self.short_name, candidates[:_MAX_CHOICES_SHOWN]))
        raise InputError(
            f"{self.table.name}: has several columns that could hold {quantity}. "
            f"Set {self.settings.setting('column')}.{choices}"
        )

    # Units

    def heading(self, column: str) -> str:
        """Return a column's header, with all that rows and columns of units say about it."""
        units = [
            ", ".join(filter(None, self.table.cells[name].unique())) for name in self._unit_columns
        ]
        # A header such as `Price [Currency/MWh]` leaves the currency to a column.
        heading = self.table.heading(column).replace("Currency/", f"{''.join(units)}/")
        return " ".join([heading, *(f"[{unit}]" for unit in units)])

    def unit(
        self, column: str, stated: str | None, find_unit: UnitFinder, heading: str | None = None
    ) -> str | None:
        """Return the first unit that the header, the study, the publisher or a note gives, if any.

        Args:
            column: The column of values.
            stated: The unit in the study, which must not contradict the header.
            find_unit: The function that knows the units of the column's quantity.
            heading: The text in which to seek the unit. By default it is the column's heading.
        """
        self.refuse_mixed_units()
        in_header = find_unit(self.heading(column) if heading is None else heading)
        if in_header and stated and in_header != stated:
            raise self.contradiction_error(f"the header says {in_header}", stated)
        return (
            in_header or stated or self.publisher.units.get(column) or self._noted_unit(find_unit)
        )

    def contradiction_error(self, in_file: str, stated: str) -> InputError:
        """Return the error for a `stated` unit that contradicts what the file says."""
        origin = "the study" if self.settings.key else "--unit"
        return InputError(f"{self.table.name}: {in_file}, but {origin} says {stated}.")

    def refuse_mixed_units(self) -> None:
        """Raise `InputError` if a column of units or currencies differs between the rows."""
        for name in self._unit_columns:
            text = self.table.text(name)
            most_common = text[text != ""].mode().head(1).tolist()
            cause = f"unlike other rows. Choose with {self.settings.setting('where')}."
            self.table.refuse(~text.isin(["", *most_common]).to_numpy(), name, cause)

    def _noted_unit(self, find_unit: UnitFinder) -> str | None:
        """Return the unit that the notes around the table name, if they name exactly one."""
        units: set[str | None] = set()
        for note in self.table.notes:
            if not _NOTE_WITH_FIGURE.search(" ".join(note).strip()):
                units.update(find_unit(f"[{cell}]") for cell in note if len(cell) > 1)
        units.discard(None)
        return units.pop() if len(units) == 1 else None

    def unknown_unit_error(self, column: str, known: Iterable[str]) -> InputError:
        """Return the error for a column without a unit, which lists the `known` ones."""
        return InputError(
            f'{self.table.name}: the header "{column}" names no known unit. '
            f"Set {self.settings.setting('unit')}.{suggestion('', known)}"
        )

    # Time

    @cached_property
    def clock(self) -> Clock:
        """The wall-clock time of each row. It is cached, so call `keep_rows` before using it."""
        clock = read_clock(self.table, self.settings)
        if clock.origin and self.settings.start is None:
            setting = self.settings.setting("start")
            self.warn(
                f"has no dates, and is taken to begin on {clock.origin}. If not, set {setting}."
            )
        return clock

    @property
    def zone_is_assumed(self) -> bool:
        """Whether the file is read in the study's time zone, as nothing names the file's zone."""
        if self.settings.stated_zone or self.publisher.zone:
            return False
        if zones_in_header(self.clock.header).zones or self.clock.origin:
            return False
        return bool(np.isnan(self.clock.offset_s).any())

    def series_label_columns(self) -> list[str]:
        """Return the columns that tell apart several series in one table, the best first.

        A table in long format has a row for each time and each meter or zone, so its times repeat.
        A column labels the series if the pair (time, cell) repeats in fewer rows than the time
        alone does. Columns that leave fewer repeats come first, and on a tie, names come before
        bare numbers. The list is empty if the table has only one series.
        """
        times = pd.DataFrame({"wall": self.clock.wall_s, "offset": self.clock.offset_s})
        repeated_s = times["wall"][times.duplicated()]
        # Repeats that all lie within one hour are those of the night when the clocks go back.
        if len(repeated_s) <= _MAX_REPEATED_SHARE * len(times) or np.ptp(repeated_s) < HOUR_S:
            return []

        most_rows_at_a_time = times["wall"].value_counts().max()
        has_several_number_columns = len(self.value_columns()) > 1
        ranks = {}
        for name in self.columns_of("text", "number"):
            cells = self.table.cells[name]
            holds_names = self.table.kinds[name] == "text" or is_label(name)
            # Whole numbers may be IDs if another column is left for the values, and if there are
            # about as many different numbers as series. The factor 2 is a tuning choice.
            may_hold_series_ids = (
                has_several_number_columns
                and cells.nunique() <= 2 * most_rows_at_a_time
                and cells.str.isdigit().all()
            )
            if holds_names or may_hold_series_ids:
                repeats_left = times.assign(label=cells.to_numpy()).duplicated().sum()
                if repeats_left < len(repeated_s):
                    ranks[name] = (repeats_left, not holds_names)
        return sorted(ranks, key=lambda name: ranks[name])

    def _refuse_several_series(self) -> None:
        label_columns = self.series_label_columns()
        if not label_columns:
            return
        column = label_columns[0]
        labels = list(self.table.cells[column].unique())
        if self.settings.key:
            example = self.settings.assignment("where", f'{{ "{column}" = "{labels[0]}" }}')
        else:
            example = f'--set "where.{column}={labels[0]}"'
        raise InputError(
            f"{self.table.name}: has a series for each {column}, at the same times. "
            f"Keep one, as with {example}.{suggestion('', labels[:_MAX_CHOICES_SHOWN])}"
        )

    def timeline(
        self, values: Array, names: Sequence[str], rows: "np.ndarray | None" = None
    ) -> tuple[Timeline, Intervals]:
        """Return values on their timeline, and the intervals of the rows that they come from.

        Args:
            values: The values as [row of the table, column], with NaN where there is none.
            names: A name for each of their columns, for messages.
            rows: A mask of the rows of one series. Without it the table must hold only one.
        """
        if rows is None:
            self._refuse_several_series()
            table = self.table
            clock = self.clock
        else:
            table = self.table.rows(rows)
            clock = self.clock.rows(rows)
            values = values[rows]
        is_absent = np.isnan(values)
        for name, absent_in_column in zip(names, is_absent.T, strict=True):
            if absent_in_column.all():
                raise InputError(f'{table.name}: "{name}" holds no values.')

        intervals = read_intervals(table, clock, self.settings, np.asarray(is_absent.all(axis=1)))
        self._warn_about_time(clock, intervals)
        timeline = Timeline.of_rows(
            table.name, intervals.starts_s, intervals.lengths_s, values[intervals.rows]
        )
        return timeline, intervals

    def _warn_about_time(self, clock: Clock, intervals: Intervals) -> None:
        stated_zone = self.settings.stated_zone
        if stated_zone and intervals.zone and not _shows_same_time(intervals, stated_zone):
            self.warn(f"is read in {intervals.zone}, as the file says, and not in {stated_zone}.")
        if self.settings.stamps is None and _starts_look_like_ends(clock, intervals):
            self.warn(
                "starts one step after midnight and stops at midnight, as if its stamps were ends. "
                f'They are read as starts. If not, set {self.settings.setting("stamps")} to "end".'
            )


def _is_part_of(name: str, header: str) -> bool:
    """Return whether a name is a header's first words, or all that is in or beside a bracket."""
    wanted = normalised_name(name)
    pieces = [normalised_name(piece) for piece in _ANY_BRACKET.split(header)]
    return wanted in pieces or pieces[0].startswith(f"{wanted}_")


def _is_header_without_unit(name: str, header: str) -> bool:
    return normalised_name(_OPENING_BRACKET.split(header)[0]) == normalised_name(name)


def _starts_look_like_ends(clock: Clock, intervals: Intervals) -> bool:
    """Return whether stamps that were read as starts run from one step after midnight to midnight.

    Such stamps would cover whole days if they were the ends of their intervals.
    """
    if intervals.marks_end or not np.isnan(clock.lengths_s).all():
        return False
    first_s, last_s = clock.wall_s[intervals.rows[[0, -1]]] % DAY_S
    return bool(first_s == intervals.lengths_s[0] and last_s == 0)


def _shows_same_time(intervals: Intervals, zone_name: str) -> bool:
    """Return whether every interval starts at the same local time in `zone_name` as in its zone."""
    starts = pd.to_datetime(intervals.starts_s, unit="s", utc=True)
    as_read = starts.tz_convert(intervals.zone).tz_localize(None)
    in_other_zone = starts.tz_convert(zone_of(zone_name)).tz_localize(None)
    return as_read.equals(in_other_zone)
