"""The supply temperature that was measured at a plant."""

from samplers.core.series import Series
from scenarios.core.errors import Findings
from scenarios.core.materials import HOTTEST_SUPPLY_DEGC
from scenarios.core.names import normalised_name
from scenarios.readers.series.keys import SupplyFile
from scenarios.readers.series.reader import SeriesReader
from scenarios.readers.series.several_files import SeriesFiles, Tables
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.tables.notation import Notation


def read_supply_degC(
    tables: Tables, spec: SupplyFile, *, key: str, timezone: str, findings: Findings
) -> Series:
    """Return a supply temperature, as a single column. `SeriesReader` explains the arguments."""
    files = SeriesFiles(tables, spec, key=key, timezone=timezone, warnings=findings.warnings)
    return files.series(lambda reader: _read_supply_column(reader, spec))


def _read_supply_column(reader: SeriesReader, spec: SupplyFile) -> Timeline:
    column = reader.choose_column(
        spec.column, "the supply temperature", lambda name: normalised_name(name) == "supply_degc"
    )
    supply_degC = reader.table.readings(column)
    out_of_range = (supply_degC <= 0) | (supply_degC > HOTTEST_SUPPLY_DEGC)
    reader.table.refuse(
        out_of_range, column, f"but the model ends at 0 and {HOTTEST_SUPPLY_DEGC:g} °C."
    )
    timeline, _ = reader.timeline(supply_degC[:, None], [column])
    return timeline.written_as(Notation(reader.table, column, "°C"))
