"""The map and the cases as tables, for the user and for the figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robust.problems.layout.case import LayoutCase
from robust.problems.layout.inputs.reading import Ground
from robust.problems.layout.schema import SWEPT
from samplers.core.units import W_PER_MW
from scenarios.readers.streets.street_map import NO_STREET


def _cases(
    cases: Sequence[LayoutCase], variations: Mapping[str, Mapping[str, Any]]
) -> pd.DataFrame:
    return pd.DataFrame(
        {"case": case.name, "swept": next(iter(variations[case.name]), "")}
        | {key: getattr(case.economics, key) for key in SWEPT}
        | {
            "candidate_streets": len(case.town.streets),
            "steps": len(case.town.hours),
            "pipe_EUR_per_m": case.town.cost.fixed,
            "pipe_EUR_per_m_MW": case.town.cost.per_MW,
            "loss_W_per_m": case.town.loss.fixed * W_PER_MW,
            "loss_W_per_m_MW": case.town.loss.per_MW * W_PER_MW,
        }
        for case in cases
    )


def tables(
    ground: Ground, cases: Sequence[LayoutCase], variations: Mapping[str, Mapping[str, Any]]
) -> dict[str, pd.DataFrame]:
    street_map, nodes = ground.map, np.array(ground.map.nodes)
    streets, buildings = street_map.streets, street_map.buildings
    by_street = buildings[buildings["demand_MWh"] > 0].groupby("street")["demand_MWh"]
    names = streets["street"].to_numpy()
    periods, dates = ground.periods, ground.hours.clock.normalize().unique()
    found = {
        "streets": streets.assign(
            **{end: nodes[streets[end]] for end in ("from", "to")},
            buildings=by_street.size().reindex(streets.index, fill_value=0),
            demand_MWh=by_street.sum().reindex(streets.index, fill_value=0.0),
            usable=ground.usable,
        )[["street", *streets.columns.drop("street"), "buildings", "demand_MWh", "usable"]],
        "buildings": buildings[
            ["building", "place", "type", "demand_MWh", "distance_m", "x_m", "y_m"]
        ].assign(street=np.where(buildings["street"] == NO_STREET, "", names[buildings["street"]])),
        "sites": street_map.sites.drop(columns="node"),
        "cases": _cases(cases, variations),
        "days": pd.DataFrame(
            {
                "day": dates[periods.days.chosen].strftime("%Y-%m-%d"),
                "weight": periods.steps.weights,
            }
        ),
    }
    if street_map.lines is not None:
        points = pd.DataFrame(np.concatenate(street_map.lines), columns=["x_m", "y_m"])
        points.insert(0, "street", names.repeat([len(line) for line in street_map.lines]))
        found["street_points"] = points
    return found
