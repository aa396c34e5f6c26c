"""What a planner knows of a plant and of the steps that are planned, and what its members meet.

A *member* is one draw of the uncertain inputs.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from robust.plant.end_value import look_ahead, with_valued_ends
from robust.plant.factors import PlantFactors
from robust.plant.in_steps import PlantInSteps
from robust.plant.state import PlantState
from robust.plant.surroundings import Surroundings
from robust.problems.dispatch.inputs.ensembles import Ensembles
from robust.problems.dispatch.operation import Operation
from robust.problems.dispatch.schema import DayRange, DispatchStudy
from samplers.core.arrays import Array
from samplers.core.series import Series, time_grid
from samplers.core.units import DAY_S, HOUR_S, W_PER_MW
from samplers.draws.members import expected_member
from samplers.ensembles.load_forecast import LoadForecast
from samplers.ensembles.meters import MAX_FORECAST_DAYS
from samplers.ensembles.price_spells import price_spells
from scenarios.plant.description import Plant


class Forcing(NamedTuple):
    """The series that members meet, by [step, member]. One that no unit needs is 0."""

    load_MW: Array
    price_EUR_per_MWh: Array
    outdoor_degC: Array
    factors: Array  # by [step, column, member], with a column for each of `PlantFactors.names`


@dataclass(frozen=True, eq=False)
class Outlook:
    """A plant in the steps of one plan.

    Attributes:
        study: The study.
        ensembles: The series, and the ways in which members differ from them.
        plant: The plant.
        day_s: The start and the end of the planned days.
        edges_s: The edges of the planned steps, which may begin before or after those days do.
        forecast: The load's forecast, if the study has meters.
        state: The state in which the steps begin, if it is not the study's.
        known_values_EUR_per_MWh: `end_values_EUR_per_MWh`, if it has been worked out before.
    """

    study: DispatchStudy
    ensembles: Ensembles
    plant: Plant
    day_s: tuple[float, float]
    edges_s: Array
    forecast: LoadForecast | None
    state: PlantState | None = None
    known_values_EUR_per_MWh: Array | None = None

    @classmethod
    def build(
        cls,
        study: DispatchStudy,
        ensembles: Ensembles,
        plant: Plant,
        days: DayRange,
        *,
        backtest_seed: int | None = None,
    ) -> Self:
        """Return the outlook on some days. `Meters.forecast` explains `backtest_seed`."""
        start_s, end_s = days.span_s(study.timezone)
        forecast = None
        if ensembles.meters and ensembles.weather:
            forecast = ensembles.meters.forecast(
                start_s,
                ensembles.weather,
                days=min(days.count + study.dispatch.look_ahead_days, MAX_FORECAST_DAYS),
                weather_days=days.count,
                backtest_seed=backtest_seed,
            )
        edges_s = time_grid(start_s, end_s, step_s=study.dispatch.step_s, anchor_s=start_s)
        return cls(study, ensembles, plant, (start_s, end_s), edges_s, forecast)

    def beginning_at(self, start_s: float, state: PlantState | None) -> Self:
        """Return the outlook on the steps from another moment on, in the plant's state then."""
        end_s = self.edges_s[-1]
        edges_s = time_grid(start_s, end_s, step_s=self.study.dispatch.step_s, anchor_s=end_s)
        return replace(self, edges_s=edges_s, state=state)

    def with_values(self, EUR_per_MWh: Array) -> Self:
        """Return the outlook with its `end_values_EUR_per_MWh`, which spares it the look-ahead."""
        return replace(self, known_values_EUR_per_MWh=EUR_per_MWh)

    @cached_property
    def _factors(self) -> PlantFactors:
        return PlantFactors.of(self.plant, self.ensembles.plant_inputs)

    def _load_and_air(self, members: pd.DataFrame) -> tuple[Array, Array]:
        """Return the load in W and the outdoor temperature, before the load's factor and noise."""
        edges_s = self.edges_s
        if self.forecast:
            load_W, outdoor_degC = self.forecast.for_members(members)
            both = Series(self.forecast.edges_s, np.hstack([load_W, outdoor_degC]))
            load_W, outdoor_degC = np.hsplit(both.held_means(edges_s), 2)
            return load_W, outdoor_degC
        load_W = self.ensembles.load_W.held_means(edges_s)
        weather = self.ensembles.weather
        if weather is None:
            return load_W, np.zeros((len(load_W), len(members)))
        middles_s = (edges_s[:-1] + edges_s[1:]) / 2
        if weather.error_K:
            load_W = load_W * weather.factor(members, middles_s, self.day_s[0])
        return load_W, weather.outdoor_degC(members, middles_s, self.day_s[0])

    def forcing(self, members: pd.DataFrame) -> Forcing:
        """Draw the members' series."""
        edges_s = self.edges_s
        load_W, outdoor_degC = self._load_and_air(members)
        load_MW = load_W * self.ensembles.load_ratios(members, edges_s, self.day_s[0]) / W_PER_MW
        price_EUR_per_MWh = np.zeros_like(load_MW)
        if prices := self.ensembles.prices:
            price_EUR_per_MWh = prices.means_EUR_per_MWh(members, edges_s, day_s=self.day_s)
        factors = self._factors.by_step(members, edges_s, edges_s[0])
        return Forcing(load_MW, price_EUR_per_MWh, outdoor_degC, factors)

    @cached_property
    def expected(self) -> Forcing:
        """The series with every uncertain input at its expected value."""
        return self.forcing(expected_member(self.ensembles.inputs))

    def _with_fixed_ends(self, forcing: Forcing) -> Operation:
        """Return the operation in which each store ends at the study's first level."""
        section = self.study.dispatch
        around = Surroundings(
            edges_s=self.edges_s,
            timezone=self.study.timezone,
            member_count=forcing.load_MW.shape[1],
            nominal_degC=section.supply_degC,
            return_degC=section.return_degC,
            market_EUR_per_MWh=forcing.price_EUR_per_MWh,
            outdoor_degC=forcing.outdoor_degC,
            irradiance_W_per_m2=self.ensembles.irradiance_W_per_m2,
            factors=dict(zip(self._factors.names, forcing.factors.swapaxes(0, 1), strict=True)),
        )
        unmet_EUR_per_MWh = section.unmet_price_EUR_per_MWh
        in_steps = PlantInSteps.build(self.plant, around, unmet_EUR_per_MWh=unmet_EUR_per_MWh)
        terms = in_steps.terms(section.supply_degC)
        if self.state:
            terms = self.state.applied_to(terms)
        return Operation(section, in_steps.converters, terms, forcing.load_MW)

    @cached_property
    def end_values_EUR_per_MWh(self) -> Array:
        """What a stored MWh is worth after the planned days, in equal pieces from empty to full.

        The days after have the expected load and weather. Each recent spell of prices is one way in
        which they may go, and no price of those days themselves is used.
        """
        if self.known_values_EUR_per_MWh is not None:
            return self.known_values_EUR_per_MWh
        if not self.plant.stores:
            return np.zeros(1)
        section = self.study.dispatch
        _, end_s = self.day_s
        last_s = end_s + section.look_ahead_days * DAY_S
        hours_s = time_grid(end_s, last_s, step_s=HOUR_S, anchor_s=end_s)
        after = replace(self, edges_s=hours_s, state=None)
        forcing = after.expected
        if prices := self.ensembles.prices:
            spells = price_spells(
                prices.given_EUR_per_MWh,
                end_s,
                days=section.look_ahead_days,
                count=section.price_spells,
            )
            forcing = Forcing(*(values.repeat(spells.shape[1], axis=-1) for values in forcing))
            forcing = forcing._replace(price_EUR_per_MWh=spells)
        operation = after._with_fixed_ends(forcing)
        return look_ahead(operation.terms, operation.load_MW)

    def operation(self, forcing: Forcing) -> Operation:
        """Return the plant under some members' series, with the stores' ends as the study asks."""
        operation = self._with_fixed_ends(forcing)
        if self.study.dispatch.store_end == "as-started":
            return operation
        terms = with_valued_ends(operation.terms, self.end_values_EUR_per_MWh)
        return replace(operation, terms=terms)
