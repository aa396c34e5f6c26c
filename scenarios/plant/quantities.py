"""The plausible range of each key of a plant that may vary in time and is no price.

The limits are assumed. They catch wrong units, such as a capacity in kW or a share in per cent.
"""

import numpy as np

from scenarios.core.errors import InputError
from scenarios.plant.cop import MAX_COP, MIN_COP
from scenarios.readers.series.quantities import CO2, PRIMARY_ENERGY, RENEWABLE_SHARE, Quantity

_POWER = Quantity("a power in MW", "mw|kw|capacity|rate", maximum=10_000, is_power=True)

QUANTITIES = {
    "capacity_MW": _POWER,
    "rate_MW": _POWER,
    "charge_MW": _POWER,
    "cop": Quantity("a heat pump's COP", "cop", minimum=MIN_COP, maximum=MAX_COP),
    "source_degC": Quantity(
        "a source's temperature in °C", "temp|degc|°c", minimum=-50, maximum=100, is_degC=True
    ),
    "co2_kg_per_MWh": CO2,
    "primary_energy_factor": PRIMARY_ENERGY,
    "renewable_share": RENEWABLE_SHARE,
}


def require_plausible(place: str, values: float | list[float], quantity: Quantity) -> None:
    """Raise an `InputError` if a number, or one of 24 by the hour, is out of a quantity's range."""
    lowest = np.min(values)
    highest = np.max(values)
    if highest > quantity.maximum:
        raise InputError(f"{place}: {highest:g} is too much for {quantity.name}.")
    if lowest < quantity.minimum or 0 < highest < quantity.min_peak:
        raise InputError(f"{place}: {lowest:g} is too little for {quantity.name}.")
