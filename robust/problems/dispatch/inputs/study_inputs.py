"""A dispatch study together with all that is read from its files."""

from dataclasses import dataclass, field

from robust.problems.common.coverage import series_faults
from robust.problems.common.plant_checks import plant_series, series_needed
from robust.problems.dispatch.inputs.ensembles import Ensembles
from robust.problems.dispatch.schema import DispatchStudy
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.draws.members import UncertainInput
from scenarios.plant.description import Plant
from scenarios.readers.series import Weather


@dataclass(kw_only=True)
class Inputs:
    """A study with its plants and its series. A field whose file could not be read stays empty."""

    study: DispatchStudy
    plants: dict[str, Plant] = field(default_factory=dict)  # as it stands, and under each option
    plant_inputs: list[UncertainInput] = field(default_factory=list)
    load_W: Series | None = None
    own_forecast_W: Series | None = None
    prices_EUR_per_MWh: Series | None = None
    weather: Weather | None = None
    notes: list[str] = field(default_factory=list)
    # These three are set only once all else is free of mistakes.
    ensembles: Ensembles | None = None
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None

    @property
    def other_series_needed(self) -> dict[str, str]:
        """The keys of `[series]` besides the demand, each with words for what needs it."""
        section = self.study.uncertainty
        needed = {}
        for key, part in (("weather", "weather"), ("weather", "meters"), ("prices", "prices")):
            if getattr(section, part):
                needed[key] = f"uncertainty.{part}"
        return needed | series_needed(self.plants.values())

    def needed_series(self) -> list[tuple[str, Series]]:
        """Return those of `[series]` that must cover a planned day, each with its file's name."""
        outdoor_degC = self.weather.outdoor_degC if self.weather else None
        by_key = {"demand": self.load_W, "prices": self.prices_EUR_per_MWh, "weather": outdoor_degC}
        keys = list(self.other_series_needed)
        if self.study.uncertainty.meters is None:
            keys.insert(0, "demand")
        return [
            (getattr(self.study.series, key).file, series)
            for key in keys
            if (series := by_key[key])
        ]

    def coverage_faults(self, span_s: tuple[float, float]) -> list[str]:
        """Return a text for each series that lacks a span. It follows "is not wholly in"."""
        series = self.needed_series() + plant_series(self.plants.values(), self.weather)
        return series_faults(series, span_s, self.study.timezone)
