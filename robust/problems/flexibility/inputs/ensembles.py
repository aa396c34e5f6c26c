"""All that a flexibility study's members differ in. Building it draws and simulates nothing."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from samplers.buildings.cv_curve import CvCurveScaling
from samplers.buildings.direct import DirectScaling
from samplers.buildings.model import Usage, make_climate, window_share
from samplers.buildings.stock import Stock
from samplers.core.arrays import Array
from samplers.core.series import time_grid, to_stamps
from samplers.core.units import DAY_S, HOUR_S
from samplers.draws.distributions import Distribution
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise
from samplers.ensembles.demand import DemandEnsemble, HotWaterSpread, Scaling
from samplers.ensembles.meters import Meters
from samplers.ensembles.prices import PriceEnsemble
from samplers.ensembles.weather import WeatherEnsemble
from scenarios.readers.stamps import day_bounds_s

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs.reading import Inputs

_HEAT_LOSS = "pipe_heat_loss"


@dataclass(frozen=True)
class Ensembles:
    demand: DemandEnsemble
    prices: PriceEnsemble | None = None
    weather: WeatherEnsemble | None = None
    heat_loss: Distribution | None = None
    meters: Meters | None = None

    @property
    def inputs(self) -> list[UncertainInput]:
        parts = (self.demand, self.meters, self.weather, self.prices)
        loss = (
            [UncertainInput(_HEAT_LOSS, _HEAT_LOSS, None, self.heat_loss)] if self.heat_loss else []
        )
        return [item for part in parts if part for item in part.inputs] + loss

    def heat_losses(self, members: pd.DataFrame) -> Array:
        return members[_HEAT_LOSS].to_numpy(float) if self.heat_loss else np.ones(len(members))

    def on_day(self, start_s: float) -> "Ensembles":
        """With meters, each day has a forecast of its own in place of the history."""
        if self.meters is None:
            return self
        assert self.weather is not None
        expected_W, errors = self.meters.on_day(start_s, self.weather)
        demand = replace(self.demand, space_heating_W=expected_W, error=errors)
        return replace(self, demand=demand, meters=None)

    @property
    def for_the_expected(self) -> "Ensembles":
        """Without CV curves, which take long to fit and leave the expected member as it is."""
        if isinstance(self.demand.scaling, CvCurveScaling):
            return replace(self, demand=replace(self.demand, scaling=None))
        return self

    @property
    def certain(self) -> "Ensembles":
        """The given series alone."""
        return Ensembles(
            self.demand.certain,
            PriceEnsemble(self.prices.given_EUR_per_MWh) if self.prices else None,
            WeatherEnsemble(self.weather.forecast_degC) if self.weather else None,
        )


def _scaling(inputs: "Inputs") -> Scaling | None:
    study, weather = inputs.study, inputs.weather
    section = study.uncertainty.buildings
    if section is None:
        return None
    assert weather is not None
    assert inputs.archetypes is not None
    first_s, last_s = weather.outdoor_degC.edges_s[[0, -1]]
    first_day = to_stamps(np.array([first_s]), study.timezone)[0].date()
    days_s = time_grid(
        first_s, last_s, step_s=DAY_S, anchor_s=day_bounds_s(first_day, study.timezone)[0]
    )
    usage = Usage(**section.model_dump(include=set(Usage.__dataclass_fields__)))
    climate = make_climate(
        weather.outdoor_degC,
        weather.irradiance_W_per_m2,
        usage,
        edges_s=np.arange(days_s[0], days_s[-1] + 1, HOUR_S),
        timezone=study.timezone,
    )
    areas_m2 = inputs.archetypes[["wall_m2", "window_m2"]].to_numpy().T
    archetypes = inputs.archetypes.assign(window_to_wall=window_share(*areas_m2))
    laws = {name: spread.law for name, spread in section.spreads.items()}
    stock = Stock(archetypes, laws, usage, climate, days_s[0], section.state_table)
    if section.method == "direct":
        return DirectScaling(stock)
    correlation = study.uncertainty.correlation
    return CvCurveScaling(
        stock,
        buildings=np.array([node.buildings for node in inputs.consumers]),
        variants=section.variants,
        design=study.ensemble.design,
        seed=study.seed,
        correlation=correlation.among(stock.inputs(archetypes.index[0])) if correlation else None,
    )


def _prices(inputs: "Inputs") -> PriceEnsemble | None:
    given, section = inputs.prices_EUR_per_MWh, inputs.study.uncertainty.prices
    if given is None or section is None:
        return PriceEnsemble(given) if given else None
    level, spread, noise = section.level_EUR_per_MWh, section.spread, section.noise
    return PriceEnsemble(
        given,
        level.law() if level else None,
        spread.law() if spread else None,
        Noise(noise.sd_EUR_per_MWh, noise.autocorrelation, HOUR_S) if noise else None,
        inputs.price_history,
    )


def _meters(inputs: "Inputs") -> Meters | None:
    section, timezone = inputs.study.uncertainty.meters, inputs.study.timezone
    if section is None or inputs.weather is None:
        return None
    return Meters(
        inputs.demand_W["demand"],
        inputs.weather.outdoor_degC,
        timezone,
        lead_s=section.lead_h * HOUR_S,
        error_days=section.error_days,
        first_s=day_bounds_s(section.first_day, timezone)[0] if section.first_day else -np.inf,
    )


def build_ensembles(inputs: "Inputs") -> Ensembles:
    section = inputs.study.uncertainty
    weather = WeatherEnsemble(inputs.weather.outdoor_degC) if inputs.weather else None
    if weather and (error := section.weather):
        weather = WeatherEnsemble(weather.forecast_degC, error.process, error.heating_limit_degC)
    water = HotWaterSpread()
    if spec := section.hot_water:
        level, noise = (
            spec.level.law() if spec.level else None,
            spec.noise.process if spec.noise else None,
        )
        water = HotWaterSpread(inputs.consumer_names, level, noise)
    demand = DemandEnsemble(
        inputs.demand_W["demand"],
        inputs.demand_W.get("hot_water"),
        _scaling(inputs),
        section.demand_noise.process if section.demand_noise else None,
        weather if section.weather else None,
        section.demand_shift_h.law() if section.demand_shift_h else None,
        water,
        inputs.own_demand_W,
    )
    heat_loss = section.pipe_heat_loss.law() if section.pipe_heat_loss else None
    return Ensembles(demand, _prices(inputs), weather, heat_loss, _meters(inputs))
