"""The strictest value of a limit that a plant can meet.

A study may limit a year's biomass, CO2 and renewable ratio. A limit's *use* is the yearly sum that
it restricts. The strictest value serves to refuse an impossible limit before any search, and to
tell the user the nearest value that is possible.
"""

from dataclasses import replace

import numpy as np

from robust.problems.sizing.model.dispatch import cheapest
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.outcomes import planned_year, use_of
from robust.problems.sizing.model.plant import Plant
from robust.problems.sizing.schema import LIMITS

_DECIMALS = {"biomass_MWh": 0, "co2_kg_per_MWh": 1, "renewable_ratio": 4}  # in messages
_RELATIVE_TOLERANCE = 1e-7  # a numerical tolerance for comparing a limit with the strictest value
# In units of the last decimal; keeps solver noise from changing that decimal.
_ROUNDING_SLACK = 1e-6
# The price of each unit of the use that is minimised. It is far below the prices that enforce the
# other limits and the demand, so that those come first.
_USE_EUR = 1e3
# The store sizes to try, as shares of the largest; a tuning choice.
_STORE_SHARES = (1, 0.1, 0.01, 0)


def looser_sign(name: str) -> int:
    """Return 1 for a limit that is looser at a higher value, and -1 for the renewable ratio."""
    return -1 if name == "renewable_ratio" else 1


def _with_free_starts(plant: Plant) -> Plant:
    units = [replace(unit, rules=unit.rules._replace(start_EUR_per_MW=0.0)) for unit in plant.units]
    return replace(plant, units=units)


def strictest_value(member_data: MemberData, name: str) -> float:
    """Return a limit's strictest value that the largest plant reaches within the other limits.

    The year is operated to minimise that limit's use: heat costs nothing, the budget is 0, and all
    use is paid as a miss. Minimum loads and on-times are ignored, so no stricter value can be met.
    """
    # Pyomo takes long to import, and a study without limits may do without it.
    from robust.problems.sizing.model.program import Parameters
    from robust.problems.sizing.model.program_year import ProgramYear

    member_data = replace(
        member_data,
        plant=_with_free_starts(member_data.plant),
        limits={**member_data.limits, name: 0.0},
        peak_charge=None,
    )
    parameters = Parameters.of(member_data)
    is_minimised = np.array(member_data.limited) == LIMITS.index(name)
    parameters = parameters._replace(
        prices_EUR_per_MWh=0 * parameters.prices_EUR_per_MWh,
        budgets=np.where(is_minimised, 0, parameters.budgets),
        miss_EUR=np.where(is_minimised, _USE_EUR, parameters.miss_EUR),
    )

    # If the store's loss grows with its size, a smaller store may reach a stricter value.
    shares = _STORE_SHARES if member_data.store_loss_per_h else (1,)
    largest = member_data.plant.largest
    solver = ProgramYear(member_data, parameters)
    dispatches = [
        solver.solve(largest.with_storage_MWh(largest.storage_MWh * share), on=None)
        for share in shares
    ]
    best = cheapest(*dispatches)
    year = planned_year(member_data, replace(best, on=best.outputs_MW > 0))
    return member_data.as_stated(use_of(member_data, year))[name]


def is_too_strict(name: str, value: float, strictest: float) -> bool:
    """Return whether a limit's value lies beyond the strictest one that can be met."""
    return looser_sign(name) * (strictest - value) > _RELATIVE_TOLERANCE * max(abs(value), 1)


def round_looser(name: str, value: float) -> float:
    """Return a limit's value for a message, rounded to the side that can be met."""
    scale = 10 ** _DECIMALS[name]
    sign = looser_sign(name)
    rounded = sign * np.ceil(sign * value * scale - _ROUNDING_SLACK) / scale
    return float(rounded + 0.0)  # adding 0 turns -0 into 0


def unreachable_limit_message(member_data: MemberData) -> str | None:
    """Return a message on the first limit that cannot be met, or None if all can.

    Each limit is tested together with the limits before it.
    """
    plant = member_data.plant
    other_units_MW = plant.largest.units_MW[~plant.of_type("biomass")].sum()
    can_do_without_biomass = other_units_MW >= member_data.demand_MW.max()

    earlier_limits: dict[str, float] = {}
    for name, value in member_data.limits.items():
        if not (name == "biomass_MWh" and can_do_without_biomass):
            strictest = strictest_value(replace(member_data, limits=earlier_limits), name)
            if is_too_strict(name, value, strictest):
                within = f", within {' and '.join(earlier_limits)}" if earlier_limits else ""
                return (
                    f"limits.{name}: {value:g} cannot be met. The nearest value that can is "
                    f"{round_looser(name, strictest):g}, with the largest sizes allowed{within}."
                )
        earlier_limits[name] = value
    return None
