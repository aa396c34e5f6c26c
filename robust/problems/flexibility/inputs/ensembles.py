"""The demand, prices, weather and heat loss in which a flexibility study's members differ.

A *member* is one draw of the uncertain inputs, and a row in the table of members. Each sampler here
turns such rows into series for the simulation.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from samplers.buildings.cv_curve import CvCurveScaling
from samplers.core.arrays import Array
from samplers.draws.distributions import Distribution
from samplers.draws.members import UncertainInput
from samplers.ensembles.demand import DemandEnsemble
from samplers.ensembles.meters import Meters
from samplers.ensembles.prices import PriceEnsemble
from samplers.ensembles.weather import WeatherEnsemble

_HEAT_LOSS = "pipe_heat_loss"


@dataclass(frozen=True)
class Ensembles:
    """The samplers that turn a member's row of draws into its series."""

    demand: DemandEnsemble
    prices: PriceEnsemble | None = None
    weather: WeatherEnsemble | None = None
    heat_loss: Distribution | None = None  # the distribution of a factor on all pipes' heat loss
    meters: Meters | None = None  # a load history, from which each day's demand is forecast
    plant_inputs: tuple[UncertainInput, ...] = ()  # the factors on the plants, and their failures

    @property
    def inputs(self) -> list[UncertainInput]:
        """The uncertain inputs, which are the columns of the table of members."""
        inputs: list[UncertainInput] = []
        for sampler in (self.demand, self.meters, self.weather, self.prices):
            if sampler:
                inputs += sampler.inputs
        if self.heat_loss:
            inputs.append(UncertainInput(_HEAT_LOSS, _HEAT_LOSS, None, self.heat_loss))
        return [*inputs, *self.plant_inputs]

    def heat_losses(self, members: pd.DataFrame) -> Array:
        """Return each member's factor on the heat loss of all pipes."""
        return members[_HEAT_LOSS].to_numpy(float) if self.heat_loss else np.ones(len(members))

    def on_day(self, start_s: float) -> "Ensembles":
        """Return the ensembles for the day that starts at `start_s`.

        Without meters, they are the same on every day. With meters, the demand becomes that day's
        forecast, which is learned from the load history, and members differ by the forecast's
        errors.
        """
        if self.meters is None:
            return self
        assert self.weather is not None
        expected_W, errors = self.meters.on_day(start_s, self.weather)
        demand = replace(self.demand, space_heating_W=expected_W, error=errors)
        return replace(self, demand=demand, meters=None)

    def without_cv_curves(self) -> "Ensembles":
        """Return ensembles without CV curves, for callers that need only the expected member.

        A CV curve gives the coefficient of variation of a building's load, by which a member's
        demand is scaled. Fitting the curves is slow, and they do not change the expected member,
        which has every input at its expected value.
        """
        if isinstance(self.demand.scaling, CvCurveScaling):
            return replace(self, demand=replace(self.demand, scaling=None))
        return self

    def without_uncertainty(self) -> "Ensembles":
        """Return ensembles in which all members have the same series, with no random deviation."""
        return Ensembles(
            self.demand.without_uncertainty,
            PriceEnsemble(self.prices.given_EUR_per_MWh) if self.prices else None,
            WeatherEnsemble(self.weather.forecast_degC) if self.weather else None,
        )
