"""The checks on whether the reported savings can be trusted.

They use the *expected member* alone, which has every uncertain input at its expected value. Its
schedules are *replayed*: simulated again with shorter steps, and for longer before and after the
day. A saving that changes much is a numerical artefact. All thresholds here are tuning choices.
"""

from collections.abc import Mapping

import numpy as np

from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.search.batch import FlexibilityBatch
from robust.problems.flexibility.simulation.day import Day
from samplers.core.arrays import Array
from scenarios.core.materials import WATER_J_PER_KG_K

# The replay has steps that are this many times as short, and a horizon this many times as long.
_REPLAY_REFINEMENT = 4
_REPLAY_HORIZON_FACTOR = 2
# A saving is confirmed if it differs from the replay's by at most this share, or negligibly.
_AGREEMENT_SHARE = 0.015
# An amount is negligible below the smaller of 3 EUR and 0.3 % of the cost, and always below a cent.
_NEGLIGIBLE_EUR = 3.0
_NEGLIGIBLE_SHARE_OF_COST = 0.003
_CENT_EUR = 0.01
# Above these, a warning is given about unmet heat or about the return temperature.
_NOTABLE_UNMET_SHARE_OF_DEMAND = 1e-3
_NOTABLE_UNMET_SHARE_OF_SAVING = 0.2
_NOTABLE_RETURN_DIFFERENCE_K = 10.0


def _return_temperature_warnings(day: Day, batch: FlexibilityBatch) -> list[str]:
    """Warn if the simulated return temperature is far from `network.return_degC`.

    The simulated value is the flow-weighted mean at the plant, at the nominal supply.
    """
    supply_degC, response = batch.reported_operation.run(np.zeros((LANES, len(day.knots_s))))
    flow_W_per_K = WATER_J_PER_KG_K * response.flow_kg_s[:, 0]
    if not flow_W_per_K.any():
        return []
    # In each step, load = flow_W_per_K * (supply - return). This sums flow_W_per_K * return.
    returned_W = flow_W_per_K @ supply_degC[:, 0] - response.load_W[:, 0].sum()
    modelled_degC = returned_W / flow_W_per_K.sum()
    stated_degC = day.study.network.return_degC
    if abs(modelled_degC - stated_degC) > _NOTABLE_RETURN_DIFFERENCE_K:
        return [
            f"the modelled return is {modelled_degC:.0f} °C, but network.return_degC is "
            f"{stated_degC:g}. The return comes from [substations]; check them."
        ]
    return []


def verification_warnings(
    day: Day, batch: FlexibilityBatch, decisions: Mapping[str, Array]
) -> list[str]:
    """Return the warnings about the named schedules, for a batch of the expected member alone.

    They tell of a saving that a finer and longer replay does not bear out, of a saving that rests
    on the price of unmet heat, and of a return temperature that is far from the study's.
    """
    study = day.study
    finer = Simulator(day.system.network, step_s=study.numerics.step_s / _REPLAY_REFINEMENT)
    replay = batch.operation(finer, _REPLAY_HORIZON_FACTOR * study.numerics.horizon_factor)
    share_of_cost_EUR = _NEGLIGIBLE_SHARE_OF_COST * abs(replay.reference_EUR[0])
    negligible_EUR = max(min(_NEGLIGIBLE_EUR, share_of_cost_EUR), _CENT_EUR)
    warnings = []

    reference = batch.evaluate([np.zeros(len(day.knots_s))])
    notable_unmet_MWh = _NOTABLE_UNMET_SHARE_OF_DEMAND * reference["demand_MWh"][0]
    reference_falls_short = reference["unmet_MWh"][0] > notable_unmet_MWh
    if reference_falls_short:
        warnings.append(
            "even the expected demand is not met at the nominal temperature, so savings "
            "include the price of unmet heat (see avoided_unmet_MWh)."
        )

    for name, rise_K in decisions.items():
        reported = batch.evaluate([rise_K])
        reported_EUR = reported["saving_EUR"][0]
        replayed_EUR = replay.outcomes(np.tile(rise_K, (LANES, 1)))["saving_EUR"][0]
        allowed_EUR = max(_AGREEMENT_SHARE * abs(replayed_EUR), negligible_EUR)
        agrees = abs(reported_EUR - replayed_EUR) <= allowed_EUR  # False for a NaN
        if not agrees:
            warnings.append(
                f"`{name}` saves {study.money.amount(reported_EUR)} for the expected inputs, but "
                f"{study.money.amount(replayed_EUR)} in a finer and longer replay. Lower "
                "numerics.step_s or raise numerics.horizon_factor."
            )

        unmet_EUR = reported["avoided_unmet_MWh"][0] * study.substations.unmet_price_EUR_per_MWh
        notable_EUR = max(_NOTABLE_UNMET_SHARE_OF_SAVING * reported_EUR, negligible_EUR)
        if not reference_falls_short and unmet_EUR > notable_EUR:
            warnings.append(
                f"{unmet_EUR * study.money.per_EUR:,.2f} of the {study.money.amount(reported_EUR)} "
                f"that `{name}` saves is the price of unmet heat, and no money paid (see "
                "avoided_unmet_MWh)."
            )
    return warnings + _return_temperature_warnings(day, batch)
