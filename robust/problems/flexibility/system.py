"""From a checked study to the models of its network, demand and prices."""

from dataclasses import dataclass

import numpy as np

from robust.physics.exchanger import Exchanger, ReturnTable
from robust.physics.network import NetworkModel
from robust.physics.pipe import Pipe
from robust.physics.substations import Circuit
from robust.problems.flexibility.inputs import Inputs
from samplers.buildings import Usage, make_climate, window_share
from samplers.cv_curve import CvCurveScaling, NoHeatingError
from samplers.demand import DemandEnsemble, Scaling
from samplers.direct import DirectScaling
from samplers.distributions import Distribution
from samplers.noise import Noise
from samplers.prices import PriceEnsemble
from samplers.series import Series, grid, to_stamps
from samplers.stock import Stock
from samplers.units import DAY_S, HOUR_S, QUARTER_HOUR_S, W_PER_KW
from scenarios import substations
from scenarios.errors import InputError
from scenarios.materials import WATER_J_PER_KG_K
from scenarios.stamps import day_bounds_s


@dataclass(frozen=True)
class System:
    """What all cases of a study share. Circuits are space heating by consumer, then hot water."""

    network: NetworkModel
    demand: DemandEnsemble
    prices: PriceEnsemble | None
    outdoor_degC: Series | None


def _heating_unit(inputs: Inputs, spec: substations.Substation) -> Exchanger | ReturnTable:
    if spec.model == "heat-exchanger":
        return Exchanger(spec.radiator_supply_degC, spec.radiator_return_degC, spec.ua_coefficient)
    if spec.model == "constant":
        return ReturnTable.constant(spec.return_degC or inputs.study.network.return_degC)
    table = inputs.return_tables[str(spec.table)]
    return ReturnTable(
        tuple(table.index),
        tuple(table.columns.to_numpy(float) * W_PER_KW),
        tuple(map(tuple, table.to_numpy())),
    )


def _tap_unit(supply_degC: float, peak_W: float) -> Exchanger:
    return Exchanger(substations.TAP_HOT_DEGC, substations.TAP_COLD_DEGC, 0.0).sized_for(
        supply_degC=supply_degC,
        return_degC=substations.TAP_DESIGN_RETURN_DEGC,
        load_W=max(peak_W, 1.0),
    )


def network_model(inputs: Inputs) -> NetworkModel:
    assert inputs.tree is not None
    section, tree = inputs.study.network, inputs.tree
    time_s = np.unique(np.concatenate([series.middles_s for series in inputs.demand_W.values()]))
    peak_W = np.sum([series.demand_at(time_s) for series in inputs.demand_W.values()], 0).max(0)
    nominal_J_per_kg = WATER_J_PER_KG_K * (section.supply_degC - section.return_degC)
    default_kg_s = substations.FLOW_LIMIT_OVER_PEAK * np.maximum(peak_W, 1.0) / nominal_J_per_kg
    number = {name: index for index, name in enumerate(tree.names)}
    circuits = []
    unit: Exchanger | ReturnTable
    for key, series in inputs.demand_W.items():
        peaks_W = series.values.max(axis=0)
        for node, own_W, flow_kg_s in zip(inputs.consumers, peaks_W, default_kg_s, strict=True):
            spec = inputs.study.substations.of(node.name)
            if key == "hot_water" and spec.model != "constant":
                unit = _tap_unit(section.supply_degC, own_W / node.buildings)
            else:
                unit = _heating_unit(inputs, spec)
            limit_kg_s = spec.max_flow_kg_s or flow_kg_s
            circuits.append(Circuit(number[node.name], node.buildings, own_W, limit_kg_s, unit))
    return NetworkModel.build(
        [(up, Pipe(length_m=pipe.length_m, **pipe.size._asdict())) for up, pipe in tree.feeds],
        circuits,
        supply_degC=section.supply_degC,
        return_degC=section.return_degC,
        ground_degC=section.ground_degC,
    )


def _scaling(inputs: Inputs) -> Scaling | None:
    study, weather = inputs.study, inputs.weather
    section = study.uncertainty.buildings
    if section is None:
        return None
    assert weather is not None
    assert inputs.archetypes is not None
    first_s, last_s = weather.outdoor_degC.edges_s[[0, -1]]
    first_day = to_stamps(np.array([first_s]), study.timezone)[0].date()
    days_s = grid(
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
    stock = Stock(archetypes, section.spreads, usage, climate, days_s[0])
    if section.method == "direct":
        return DirectScaling(stock)
    try:
        return CvCurveScaling(
            stock,
            buildings=np.array([node.buildings for node in inputs.consumers]),
            variants=section.variants,
            design=study.ensemble.design,
            seed=study.seed,
        )
    except NoHeatingError as error:
        raise InputError(f"uncertainty.buildings.method: {error}") from None


def _price_ensemble(inputs: Inputs, *, certain: bool) -> PriceEnsemble | None:
    given, section = inputs.prices_EUR_per_MWh, inputs.study.uncertainty.prices
    if given is None:
        return None
    if certain or section is None:
        return PriceEnsemble(given)
    level, spread, noise = section.level_EUR_per_MWh, section.spread, section.noise
    return PriceEnsemble(
        given,
        Distribution(level.distribution, 0.0, level.sd) if level else None,
        Distribution(spread.distribution, 1.0, spread.cv, positive=True) if spread else None,
        Noise(noise.sd_EUR_per_MWh, noise.autocorrelation, HOUR_S) if noise else None,
    )


def build_system(inputs: Inputs, *, certain: bool = False) -> System:
    """With `certain`, the expected demand and prices alone."""
    noise = None if certain else inputs.study.uncertainty.demand_noise
    demand = DemandEnsemble(
        inputs.demand_W["demand"],
        inputs.demand_W.get("hot_water"),
        None if certain else _scaling(inputs),
        Noise(noise.sd, noise.autocorrelation, QUARTER_HOUR_S) if noise else None,
    )
    outdoor_degC = inputs.weather.outdoor_degC if inputs.weather else None
    prices = _price_ensemble(inputs, certain=certain)
    return System(network_model(inputs), demand, prices, outdoor_degC)
