"""Small files of our own making, read as a study reads them."""

import numpy as np
import pandas as pd

from scenarios.core.errors import Findings
from scenarios.network.description import Node
from scenarios.readers import series
from scenarios.readers.tables import read_table


def seconds(*stamps):
    return [pd.Timestamp(stamp).timestamp() for stamp in stamps]


def lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


class Files:
    """Each method takes a file's text or path, and the keys of its entry in a study."""

    def __init__(self, folder):
        self.path, self.findings = folder / "a.csv", Findings()

    @property
    def warnings(self):
        return "\n".join(self.findings.warnings)

    def write(self, text, encoding="utf-8"):
        self.path.write_bytes(text.encode(encoding))
        return self.path

    def table(self, source):
        return read_table(self.write(source) if isinstance(source, str) else source)

    def _read(self, read, section, source, keys, **more):
        zone, years = keys.pop("zone", "UTC"), keys.pop("years", ())
        spec = section(file="a.csv", **keys)
        table = self.table(source)
        return read(table, spec, timezone=zone, findings=self.findings, years=years, **more)

    def prices(self, source, currency=None, **keys):
        return self._read(series.read_prices, series.PriceFile, source, keys, currency=currency)

    def weather(self, source, **keys):
        return self._read(series.read_weather, series.WeatherFile, source, keys)

    def total(self, source, **keys):
        return self._read(series.read_load_W, series.LoadFile, source, keys, key="load")

    def demand(self, source, nodes=("Mill", "Hill"), **keys):
        nodes = [n if isinstance(n, Node) else Node(n, "consumer", 1, "") for n in nodes]
        more = {"key": "series.demand", "consumers": nodes}
        return self._read(series.read_demand, series.DemandFile, source, keys, **more)


def assert_holds(found, time, values):
    """`time` is regular, and has the start of each interval."""
    starts_s = seconds(*time)
    assert list(found.edges_s) == [*starts_s, 2 * starts_s[-1] - starts_s[-2]]
    np.testing.assert_allclose(found.values.squeeze(), values, atol=1e-9)
