"""The table `size_values`: what a design is worth if one of its sizes is another.

It is made for the expected member, which has every uncertain input at its expected value.
"""

import numpy as np
import pandas as pd

from robust.problems.sizing.batch import SizingMember
from robust.problems.sizing.decision import SizingDecision
from robust.problems.sizing.model.plant import Plant
from robust.problems.sizing.model.sizes import Sizes

# These are tuning choices. A curve runs over these multiples of what the design adds.
_MULTIPLES = (0, 0.25, 0.5, 0.75, 1, 1.5, 2)
# Where it adds nothing, a unit is tried at this share of the peak, and a store at so many hours.
_TRIAL_PEAK_SHARE = 0.25
_TRIAL_PEAK_H = 6.0
_NOTABLE_SHORTFALL_EUR = 1.0


def _variants(plant: Plant, design: Sizes, index: int) -> list[Sizes]:
    """Return the design with ever more of one size, which is a unit's or a store's capacity."""
    standing = plant.smallest.vector[index]
    is_store = index >= design.first_store
    added = design.vector[index] - standing
    if not added:
        added = plant.peak_MW * (_TRIAL_PEAK_H if is_store else _TRIAL_PEAK_SHARE)
    if is_store and not design.vector[index + design.store_count]:
        design = design.with_size(index + design.store_count, _TRIAL_PEAK_SHARE * plant.peak_MW)
    sizes = np.minimum(standing + added * np.array(_MULTIPLES), plant.largest.vector[index])
    variants = [design.with_size(index, size) for size in np.unique(sizes)]
    return [variant.clip(plant.smallest, plant.largest) for variant in variants]


def size_values(member: SizingMember, decision: SizingDecision) -> pd.DataFrame:
    """Return the net present value along each size that may be chosen, with the others held.

    That value counts only cash. So a size is left out if it meets the demand or the limits less
    well than the design does.
    """
    plant = member.plants[decision.plant]

    def evaluated(sizes: Sizes) -> tuple[float, float]:
        row = member.evaluate(SizingDecision(sizes, np.nan, "", plant=plant.name))
        unmet_EUR = plant.study.economics.unmet_price_EUR_per_MWh * row["unmet_MWh"]
        return row["net_present_value_EUR"], unmet_EUR + row["penalty_EUR"]

    _, own_shortfall_EUR = evaluated(decision.sizes)
    rows = []
    for index, dimension in enumerate(plant.dimensions[: -len(plant.stores)]):
        if not dimension.size.is_chosen:
            continue
        for sizes in _variants(plant, decision.sizes, index):
            value_EUR, shortfall_EUR = evaluated(sizes)
            if shortfall_EUR <= own_shortfall_EUR + _NOTABLE_SHORTFALL_EUR:
                rows.append(
                    (dimension.column, plant.size_columns(sizes)[dimension.column], value_EUR)
                )
    return pd.DataFrame(rows, columns=["size_name", "size", "net_present_value_EUR"])
