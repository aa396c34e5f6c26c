"""A measured supply temperature."""

from samplers.core.series import Series
from scenarios.core.errors import Findings
from scenarios.core.materials import HOTTEST_SUPPLY_DEGC
from scenarios.core.names import normalised_name
from scenarios.readers.series.keys import SupplyFile
from scenarios.readers.series.reader import Reader
from scenarios.readers.tables import Table


def read_supply_degC(
    table: Table, spec: SupplyFile, *, key: str, timezone: str, findings: Findings
) -> Series:
    reader = Reader(table, spec, key=key, timezone=timezone, years=(), warnings=findings.warnings)
    column = reader.choose(
        spec.column, "the supply temperature", lambda name: normalised_name(name) == "supply_degc"
    )
    values = table.readings(column)
    wrong = (values <= 0) | (values > HOTTEST_SUPPLY_DEGC)
    table.refuse(wrong, column, f"but the model ends at 0 and {HOTTEST_SUPPLY_DEGC:g} °C.")
    return reader.timeline(values[:, None], [column])[0].filled(timezone, findings.warnings)
