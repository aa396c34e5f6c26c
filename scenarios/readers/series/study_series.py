"""The one way in which every problem reads the series that its study names."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

from samplers.core.series import Series
from scenarios.core.errors import AlreadyReportedError, InputError
from scenarios.network.description import Node
from scenarios.readers.series.demand import join_all_loads, read_all_loads, read_demand, read_load_W
from scenarios.readers.series.keys import (
    DemandFile,
    LoadFile,
    PriceFile,
    SeriesFile,
    SupplyFile,
    WeatherFile,
)
from scenarios.readers.series.money_columns import read_money_column
from scenarios.readers.series.money_units import MoneyUnit
from scenarios.readers.series.prices import read_prices
from scenarios.readers.series.quantities import ColumnFile, Quantity, read_quantity
from scenarios.readers.series.several_files import SeriesFiles
from scenarios.readers.series.supply import read_supply_degC
from scenarios.readers.series.weather import Weather, read_weather
from scenarios.readers.study_file import StudyFile
from scenarios.readers.tables import Table


class StudySeries:
    """A reader for the series of one study, bound to its file, its time zone and its years.

    Each method takes a `key`, the place of a series in the study (such as `series.prices`), and
    the `spec` that stands there. It raises `InputError` for a faulty file, and adds its warnings
    to the study file's findings.

    Args:
        timezone: The study's time zone. If the study names an invalid zone, pass "UTC" to still
            check the files' contents, or None to check only that the files can be opened.
        years: The calendar years to which a typical year of weather, or a file without dates, is
            assigned. If the years follow from another series, read that series first and then
            set the attribute `years`.
    """

    def __init__(self, file: StudyFile, timezone: str | None, years: Iterable[int] = ()) -> None:
        self.years = list(years)
        self._file = file
        self._findings = file.findings
        self._timezone_if_valid = timezone
        self._tables: dict[str, list[Table]] = {}  # by the text of the key `file`

    @property
    def _timezone(self) -> str:
        if self._timezone_if_valid is None:
            raise AlreadyReportedError("timezone")
        return self._timezone_if_valid

    def open(self, key: str, spec: SeriesFile, *, file_key: str | None = None) -> list[Table]:
        """Return the table of each file of a series, which is read from disk only once.

        The other methods call this themselves. Call it first to have a missing file reported even
        though a mistake elsewhere in the study keeps the series from being read. The message
        names `file_key`, which is `KEY.file` by default.
        """
        if spec.file not in self._tables:
            self._tables[spec.file] = self._file.tables(file_key or f"{key}.file", spec.file)
        return self._tables[spec.file]

    def _files(self, key: str, spec: SeriesFile) -> SeriesFiles:
        tables = self.open(key, spec)
        warnings = self._findings.warnings
        return SeriesFiles(
            tables, spec, key=key, timezone=self._timezone, years=self.years, warnings=warnings
        )

    def demand_W(self, key: str, spec: DemandFile, consumers: Sequence[Node]) -> Series:
        """Return the heat demand, with a column for each consumer in the given order."""
        return read_demand(
            self.open(key, spec),
            spec,
            key=key,
            consumers=consumers,
            timezone=self._timezone,
            findings=self._findings,
            years=self.years,
        )

    def summed_demand_W(self, key: str, spec: DemandFile) -> tuple[Series, list[str]]:
        """Return the sum of all loads in a file, and the headers of the columns that hold them.

        This is the demand of a study that has no network to name the consumers.
        """
        files = self._files(key, spec)
        readings = files.each(lambda reader: read_all_loads(reader, spec))
        loads_W = join_all_loads(files, readings).to_series(files.timezone, files.warnings)
        if not loads_W.values.any():
            raise InputError(f"{files.name}: holds no demand at all.")
        return replace(loads_W, values=loads_W.values.sum(1)[:, None]), readings[0].columns

    def load_W(self, key: str, spec: LoadFile) -> Series:
        """Return the one load that a file holds, as a single column."""
        return read_load_W(
            self.open(key, spec),
            spec,
            key=key,
            timezone=self._timezone,
            findings=self._findings,
            years=self.years,
        )

    def prices_EUR_per_MWh(self, key: str, spec: PriceFile) -> Series:
        """Return electricity prices in euros, as a single column."""
        return read_prices(
            self.open(key, spec),
            spec,
            currency=self._file.currency,
            key=key,
            timezone=self._timezone,
            findings=self._findings,
            years=self.years,
        )

    def money(self, key: str, spec: ColumnFile, per: Literal["MWh", "t"]) -> Series:
        """Return a price that is given as a file's column, in euros per MWh or per tonne.

        `key` is the schema's, such as `fuels.gas.price_EUR_per_MWh`. The currency in which it was
        typed holds unless the file names one, so it must be the very key at which `spec` stands.
        """
        files = self._files(key, spec)
        key_code = self._file.currency_of(key)
        key_unit = MoneyUnit(key_code, (key_code,), per=per)
        currency = self._file.currency
        return files.series(lambda reader: read_money_column(reader, spec, key_unit, currency))

    def weather(
        self, key: str, spec: WeatherFile, *, with_sun: bool = True, for_forecast: bool = False
    ) -> Weather:
        """Return the outdoor temperature, and the irradiance if the file has it.

        If `with_sun` is false, the irradiance is not read, so that faults in its column do not
        stop a study that has no use for it. With `for_forecast`, which is for a forecast of the
        load, sun and wind are added if they can be read.
        """
        tables = self.open(key, spec)
        if not with_sun:
            spec = spec.model_copy(update={"irradiance_column": ""})
        return read_weather(
            tables,
            spec,
            key=key,
            timezone=self._timezone,
            findings=self._findings,
            years=self.years,
            for_forecast=for_forecast,
        )

    def supply_degC(self, key: str, spec: SupplyFile) -> Series:
        """Return a measured supply temperature, as a single column. It ignores `years`."""
        return read_supply_degC(
            self.open(key, spec), spec, key=key, timezone=self._timezone, findings=self._findings
        )

    def quantity(self, key: str, spec: float | ColumnFile, quantity: Quantity) -> float | Series:
        """Return a quantity that is given as a number or as a column, checked for its range."""
        return read_quantity(
            self._file, key, spec, quantity, timezone=self._timezone, years=self.years
        )
