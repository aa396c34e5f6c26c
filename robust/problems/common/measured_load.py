"""The consumers' demand from a load that was measured at the plant, and so holds the losses."""

from dataclasses import replace

import numpy as np

from robust.problems.common.network_inputs import NetworkInputs
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import W_PER_MW
from scenarios.core.schema import without_folders
from scenarios.readers.study_file import StudyFile

# Both limits are assumed.
MIN_DELIVERED_SHARE = 0.1  # consumers get at least this share of the plant's load
_NOTABLE_SHARE_OF_TIME = 0.02  # a warning follows if that floor applies for longer


def steady_losses_W(inputs: NetworkInputs, supply_degC: Array | float) -> Array:
    """Return the heat loss of all supply and return pipes, at the nominal return temperature."""
    assert inputs.peak is not None
    network = inputs.study.network
    pipes = [pipe for _, pipe in inputs.peak.tree.feeds]
    loss_W_per_K = sum(pipe.length_m / pipe.size.resistance_K_m_per_W for pipe in pipes)
    # (supply - ground) + (return - ground), as each route has a supply pipe and a return pipe.
    both_above_ground_K = supply_degC + network.return_degC - 2 * network.ground_degC
    return np.asarray(loss_W_per_K * both_above_ground_K)


def without_losses(
    file: StudyFile, source: str, load_W: Series, losses_W: Array
) -> tuple[Series, str]:
    """Return the load of the file `source` less the losses, and a note that says so."""
    total_W = load_W.values.sum(axis=1)
    durations_s = np.diff(load_W.edges_s)
    delivered_share = 1 - losses_W / np.maximum(total_W, 1e-9)
    share_of_time_at_floor = np.average(delivered_share < MIN_DELIVERED_SHARE, weights=durations_s)
    delivered_share = np.maximum(delivered_share, MIN_DELIVERED_SHARE)

    name = without_folders(source)
    if share_of_time_at_floor > _NOTABLE_SHARE_OF_TIME:
        file.findings.warnings.append(
            f"{name}: for {100 * share_of_time_at_floor:.0f} % of the time the network would lose "
            "nearly all of this load, or more. Check the pipes, and series.demand.measured_at."
        )
    mean_loss_W = np.average(total_W * (1 - delivered_share), weights=durations_s)
    note = (
        f"{name} is measured at the plant, so the modelled network's losses, "
        f"{mean_loss_W / W_PER_MW:.3g} MW on average, are taken out of it."
    )
    return replace(load_W, values=load_W.values * delivered_share[:, None]), note
