"""A flexibility study together with all that is read from its files.

`reading.py` fills in an `Inputs` step by step, and the problem is then built from it. A *member* is
one draw of the uncertain inputs.
"""

from dataclasses import dataclass, field

import pandas as pd

from robust.plant.factors import PlantFactors
from robust.problems.common.network_inputs import NetworkInputs
from robust.problems.common.plant_checks import operation_notes, series_needed
from robust.problems.flexibility.inputs.constraint_code import ConstraintCode
from robust.problems.flexibility.inputs.dispatch_method import dispatch_notes
from robust.problems.flexibility.inputs.ensembles import Ensembles
from robust.problems.flexibility.schema import FlexibilityStudy
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.draws.members import UncertainInput
from samplers.ensembles.prices import PriceHistory
from scenarios.plant.description import Plant
from scenarios.plant.flexibility_keys import PairKeys
from scenarios.readers.series import Weather
from scenarios.study.meters import forecast_notes


@dataclass(frozen=True)
class StudiedPlant:
    """The plant of a case, in the one description."""

    description: Plant
    factors: PlantFactors
    pair: PairKeys | None = None  # its keys, if it is one of `[plants]`


@dataclass(kw_only=True)
class Inputs(NetworkInputs):
    """A study with its network, series, measurements and uncertainty.

    A field whose file could not be read stays empty. The mistake is in `StudyFile.findings`.
    """

    study: FlexibilityStudy
    plants: dict[str, StudiedPlant] = field(default_factory=dict)  # by the name in a case
    plant_inputs: list[UncertainInput] = field(default_factory=list)  # their uncertain inputs
    prices_EUR_per_MWh: Series | None = None
    weather: Weather | None = None

    run_in_degC: Series | None = None  # the supply that was measured before the studied days
    run_in_W: Series | None = None  # the plant's load that was measured then
    own_forecast_W: Series | None = None  # the user's forecast of the total demand
    loss_note: str | None = None  # a note for the user, if losses were taken out of the demand

    archetypes: pd.DataFrame | None = None  # each consumer's typical building
    price_history: PriceHistory | None = None
    # The demand series that the user supplies as members, keyed by the user's label.
    demand_members_W: dict[str, Series] = field(default_factory=dict)
    # These three are set only once all else is free of mistakes.
    ensembles: Ensembles | None = None
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None  # the correlation matrix of the uncertain inputs

    # These two are for `solver = "pyomo"`.
    constraint_code: ConstraintCode | None = None
    ipopt_path: str | None = None

    @property
    def series(self) -> dict[str, Series]:
        """The series that have been read, by their key in the study's `[series]`."""
        series = dict(self.demand_W)
        if self.prices_EUR_per_MWh:
            series["prices"] = self.prices_EUR_per_MWh
        if self.weather:
            series["weather"] = self.weather.outdoor_degC
        return series

    @property
    def described_plants(self) -> list[Plant]:
        """The plant of `[assets]` and those of its options."""
        return [plant.description for plant in self.plants.values() if plant.pair is None]

    @property
    def other_series_needed(self) -> dict[str, str]:
        """The series that the study needs besides the demand.

        Each key of `[series]` maps to words for what needs it, for use in an error message.
        """
        study = self.study
        plants = [plant.description for plant in self.plants.values()]
        needed = {}
        at_market_prices = any(plant.electricity.price_EUR_per_MWh is None for plant in plants)
        if study.network.pump_efficiency and at_market_prices:
            needed["prices"] = "network.pump_efficiency"
        for key, section in (
            ("control.heating_curve", study.control.heating_curve),
            ("uncertainty.weather", study.uncertainty.weather),
            ("uncertainty.meters", study.uncertainty.meters),
        ):
            if section:
                needed["weather"] = key
        return needed | series_needed(plants)

    def _origin_notes(self) -> list[str]:
        """Return a note for each file whose `origin` in the study is anything but "given"."""
        uncertainty = self.study.uncertainty
        # Iterating over a section gives (key, value) pairs. Each value describes one file.
        specs = [spec for _, spec in self.study.series]
        specs += [spec for _, spec in self.study.run_in]
        specs.append(uncertainty.demand_members)
        if uncertainty.prices:
            specs.append(uncertainty.prices.history)
        return [
            f"{spec.file} is {spec.origin}." for spec in specs if spec and spec.origin != "given"
        ]

    @property
    def notes(self) -> list[str]:
        """The notes on what is assumed or generated, for every place where results show."""
        notes = [*self.study.notes, *self._origin_notes()]
        if self.weather and self.weather.typical:
            notes.append("The weather is that of a typical year, and not of the days themselves.")
        # A held-out input is picked from given data, and so has no assumed distribution.
        if any(not uncertain.held_out for uncertain in self.uncertain):
            notes.append("The distributions of the uncertain inputs are assumed.")
        uncertainty = self.study.uncertainty
        if uncertainty.meters and self.ensembles and self.ensembles.meters:
            notes += forecast_notes(uncertainty.meters, uncertainty.weather, self.ensembles.meters)
        if code := self.constraint_code:
            notes.append(f"A run executes {code.file}, for the constraints of `{code.function}`.")
        if self.described_plants:
            notes += dispatch_notes(self.study, self.described_plants, self.study.numerics.step_s)
            notes += operation_notes(self.study, self.described_plants)
        notes += self.network_notes
        if self.loss_note:
            notes.append(self.loss_note)
        return notes
