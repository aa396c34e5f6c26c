"""A closer look at one member: are the reported savings to be believed?"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from samplers.core.arrays import Array
from scenarios.core.materials import WATER_J_PER_KG_K

if TYPE_CHECKING:
    from robust.problems.flexibility.case import FlexibilityCase

# A claimed saving is borne out by a finer replay within this share of it, or a small amount.
_AGREEMENT_SHARE = 0.015
_AGREEMENT_EUR, _AGREEMENT_SHARE_OF_COST = 3.0, 0.003  # the smaller of the two
_FINER = 4
_NOTABLE_UNMET_SHARE = 1e-3  # of the demand
_NOTABLE_SAVING_SHARE = 0.2
_NOTABLE_RETURN_K = 10.0


def doubts(
    case: "FlexibilityCase", member: pd.DataFrame, decisions: Mapping[str, Array]
) -> list[str]:
    study, batch = case.day.study, case.batch(member)
    finer = Simulator(case.day.system.network, step_s=study.numerics.step_s / _FINER)
    replay = batch.operation(finer, 2 * study.numerics.horizon_factor)
    least_EUR = min(_AGREEMENT_EUR, _AGREEMENT_SHARE_OF_COST * abs(replay.reference_EUR[0]))
    reference, warnings = batch.evaluate([case.reference]), []
    short = reference["unmet_MWh"][0] > _NOTABLE_UNMET_SHARE * reference["demand_MWh"][0]
    if short:
        warnings.append(
            "even the expected demand is not met at the nominal temperature, so savings "
            "include the price of unmet heat (see avoided_unmet_MWh)."
        )
    for name, rise_K in decisions.items():
        claimed = batch.evaluate([rise_K])
        claimed_EUR = claimed["saving_EUR"][0]
        replayed_EUR = replay.outcomes(np.tile(rise_K, (LANES, 1)))["saving_EUR"][0]
        allowed_EUR = max(_AGREEMENT_SHARE * abs(replayed_EUR), least_EUR, 0.01)
        if not abs(claimed_EUR - replayed_EUR) <= allowed_EUR:
            warnings.append(
                f"`{name}` saves {claimed_EUR:,.2f} EUR for the expected inputs, but "
                f"{replayed_EUR:,.2f} EUR in a finer and longer replay. Lower numerics.step_s "
                "or raise numerics.horizon_factor."
            )
        unmet_EUR = claimed["avoided_unmet_MWh"][0] * study.substations.unmet_price_EUR_per_MWh
        if not short and unmet_EUR > max(_NOTABLE_SAVING_SHARE * claimed_EUR, least_EUR, 0.01):
            warnings.append(
                f"{unmet_EUR:,.2f} of the {claimed_EUR:,.2f} EUR that `{name}` saves is the price "
                "of unmet heat, and no money paid (see avoided_unmet_MWh)."
            )

    supply_degC, response = batch.reported.run(np.zeros((LANES, len(case.knots_s))))
    if (sent_W_per_K := WATER_J_PER_KG_K * response.flow_kg_s[:, 0]).any():
        return_degC = (
            sent_W_per_K @ supply_degC[:, 0] - response.load_W[:, 0].sum()
        ) / sent_W_per_K.sum()
        if abs(return_degC - study.network.return_degC) > _NOTABLE_RETURN_K:
            warnings.append(
                f"the modelled return is {return_degC:.0f} °C, but network.return_degC is "
                f"{study.network.return_degC:g}. The return comes from [substations]; check them."
            )
    return warnings
