"""The files of one series, each read on its own terms, and joined in time."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias, TypeVar

from samplers.core.series import Series
from scenarios.core.errors import Findings, raise_first_few
from scenarios.readers.series.keys import SeriesFile
from scenarios.readers.series.reader import SeriesReader
from scenarios.readers.stamps.joining import join
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.tables import Table

Tables: TypeAlias = Table | Sequence[Table]
Result = TypeVar("Result")


class SeriesFiles:
    """A `SeriesReader` for each file of a series. That class explains the arguments.

    Attributes:
        name: The name of the only file, or else the study's text for all of them.
        readers: The reader of each file.
    """

    def __init__(
        self,
        tables: Tables,
        spec: SeriesFile,
        *,
        key: str,
        timezone: str,
        years: Iterable[int] = (),
        warnings: list[str],
    ) -> None:
        years = tuple(years)
        self.readers = [
            SeriesReader(table, spec, key=key, timezone=timezone, years=years, warnings=warnings)
            for table in ([tables] if isinstance(tables, Table) else tables)
        ]
        self.name = self.readers[0].table.name if len(self.readers) == 1 else str(spec.file)
        self.timezone = timezone
        self.warnings = warnings

    def each(self, read: Callable[[SeriesReader], Result]) -> list[Result]:
        """Return what `read` makes of each file, or raise the mistakes of all files together."""
        if len(self.readers) == 1:
            return [read(self.readers[0])]
        findings = Findings()
        results = []
        for reader in self.readers:
            with findings.collect():
                results.append(read(reader))
        raise_first_few(self.name, findings.mistakes)
        return results

    def joined(self, timelines: Sequence[Timeline]) -> Timeline:
        """Return the files' timelines as one, or raise `InputError` where they differ."""
        return join(self.name, timelines, self.timezone)

    def series(self, read: Callable[[SeriesReader], Timeline]) -> Series:
        """Return the series of all files, given a function that reads one of them."""
        return self.joined(self.each(read)).to_series(self.timezone, self.warnings)
