"""A study's `[uncertainty]`, turned into its `Ensembles`. This draws and simulates nothing.

`Ensembles` holds the samplers that later turn each member (one draw of the uncertain inputs) into
series of demand, prices and weather. An *archetype* is the typical building of a consumer.
"""

import numpy as np
import pandas as pd

from robust.problems.flexibility.inputs.ensembles import Ensembles
from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.buildings.cv_curve import CvCurveScaling
from samplers.buildings.direct import DirectScaling
from samplers.buildings.model import Usage, make_climate, window_share
from samplers.buildings.stock import Stock
from samplers.core.series import time_grid, to_stamps
from samplers.core.units import DAY_S, HOUR_S
from samplers.ensembles.demand import DemandEnsemble, HotWaterSpread, Scaling
from samplers.ensembles.meters import Meters
from samplers.ensembles.prices import PriceEnsemble
from scenarios.readers.stamps import day_bounds_s
from scenarios.study.meters import build_meters, build_weather_ensemble
from scenarios.study.uncertainty import PriceChanges


def with_window_to_wall(archetypes: pd.DataFrame) -> pd.DataFrame:
    """Return the archetypes with the column `window_to_wall`, which follows from their areas."""
    wall_m2, window_m2 = archetypes[["wall_m2", "window_m2"]].to_numpy().T
    return archetypes.assign(window_to_wall=window_share(wall_m2, window_m2))


def _building_stock(inputs: Inputs) -> Stock:
    """Return the uncertain buildings, with an hourly climate for all days of the weather file."""
    timezone = inputs.study.timezone
    section = inputs.study.uncertainty.buildings
    weather = inputs.weather
    assert section is not None
    assert weather is not None
    assert inputs.archetypes is not None

    first_s, last_s = weather.outdoor_degC.edges_s[[0, -1]]
    first_day = to_stamps(np.array([first_s]), timezone)[0].date()
    midnight_s, _ = day_bounds_s(first_day, timezone)
    days_s = time_grid(first_s, last_s, step_s=DAY_S, anchor_s=midnight_s)
    # `Usage` takes those keys of the section that have the names of its fields.
    usage = Usage(**section.model_dump(include=set(Usage.__dataclass_fields__)))
    climate = make_climate(
        weather.outdoor_degC,
        weather.irradiance_W_per_m2,
        usage,
        edges_s=np.arange(days_s[0], days_s[-1] + 1, HOUR_S),
        timezone=timezone,
    )
    archetypes = with_window_to_wall(inputs.archetypes)
    distributions = {name: spread.to_distribution for name, spread in section.spreads.items()}
    return Stock(archetypes, distributions, usage, climate, days_s[0], section.state_table)


def _building_scaling(inputs: Inputs) -> Scaling | None:
    """Return how the uncertain buildings scale the given demand, if the study has them."""
    study = inputs.study
    section = study.uncertainty.buildings
    if section is None:
        return None
    stock = _building_stock(inputs)
    if section.method == "direct":
        return DirectScaling(stock)

    assert inputs.archetypes is not None
    correlation = None
    if study.uncertainty.correlation:
        # Every archetype has the same parameters, so the first archetype's list is enough.
        parameters = stock.inputs(inputs.archetypes.index[0])
        correlation = study.uncertainty.correlation.matrix_for(parameters)
    return CvCurveScaling(
        stock,
        buildings=np.array([consumer.buildings for consumer in inputs.consumers]),
        variants=section.variants,
        design=study.ensemble.design,
        seed=study.seed,
        correlation=correlation,
    )


def _price_ensemble(inputs: Inputs) -> PriceEnsemble | None:
    given_EUR_per_MWh = inputs.prices_EUR_per_MWh
    section = inputs.study.uncertainty.prices
    if given_EUR_per_MWh is None:
        return None
    return (section or PriceChanges()).ensemble(given_EUR_per_MWh, inputs.price_history)


def _hot_water_spread(inputs: Inputs) -> HotWaterSpread:
    section = inputs.study.uncertainty.hot_water
    if section is None:
        return HotWaterSpread()
    level_distribution = section.level.to_distribution() if section.level else None
    noise = section.noise.process if section.noise else None
    return HotWaterSpread(inputs.consumer_names, level_distribution, noise)


def _meters(inputs: Inputs) -> Meters | None:
    """Return the forecaster that learns from measured loads, if `[uncertainty.meters]` is set."""
    section = inputs.study.uncertainty.meters
    timezone = inputs.study.timezone
    if section is None or inputs.weather is None:
        return None
    history_W = inputs.demand_W["demand"]
    return build_meters(section, history_W, inputs.weather, timezone, inputs.own_forecast_W)


def build_ensembles(inputs: Inputs) -> Ensembles:
    """Build the ensembles of a study whose files are free of mistakes."""
    section = inputs.study.uncertainty
    meters = _meters(inputs)
    given = inputs.weather
    weather = build_weather_ensemble(section.weather, given, meters) if given else None
    demand = DemandEnsemble(
        inputs.demand_W["demand"],
        inputs.demand_W.get("hot_water"),
        _building_scaling(inputs),
        section.demand_noise.process if section.demand_noise else None,
        weather if section.weather else None,
        section.demand_shift_h.to_distribution() if section.demand_shift_h else None,
        _hot_water_spread(inputs),
        inputs.demand_members_W,
    )
    heat_loss = section.pipe_heat_loss.to_distribution() if section.pipe_heat_loss else None
    prices = _price_ensemble(inputs)
    return Ensembles(demand, prices, weather, heat_loss, meters, tuple(inputs.plant_inputs))
