"""The few sums over a network, its totals, from which its net present value follows.

A member is one draw of the uncertain inputs. Its net present value is a weighted sum of the totals,
and only the weights differ between members. So a linear program needs the network only once for all
members, and one more row for each member.

The demand scale is a member's factor on the map's demand. A level is one of the few demand scales
at which a program runs the plants.
"""

from typing import Any, NamedTuple

import numpy as np

from robust.problems.layout.model.graphs import Indices
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array
from samplers.core.units import YEAR_H

EUR_PER_KEUR = 1e3  # programs count in thousands, which keeps their numbers within a solver's range


class Totals(NamedTuple):
    """A program's columns for the totals, or the weights on them.

    As a vector, the totals are stacked in this order. The last three have several entries.
    """

    sold_MWh: Any  # the yearly demand of the built streets, at a demand scale of 1
    streets_kEUR: Any  # the pipes, and any substations that are paid by street
    connections_kEUR: Any  # the cost of connecting the buildings, at a connection rate of 1
    peaks_kEUR: Any  # the cost of the substations' capacity, at a demand scale of 1
    pumping_kEUR: Any  # the yearly cost of pumping, as the mean over the members
    plants_kEUR: Any  # the investment in plants and stores, by financing
    running_kEUR: Any  # the plants' yearly running cost; see `Objective.running_shares`
    unmet_MWh: Any  # the yearly heat that is not delivered, by level


# Indices into a vector of totals.
SOLD = Totals._fields.index("sold_MWh")
STREETS = Totals._fields.index("streets_kEUR")
PUMPING = Totals._fields.index("pumping_kEUR")
STREET_TOTALS = slice(PUMPING)  # the first four: sums over streets


def street_totals(
    town: Town, pipes_EUR_per_m: Array | float, selection: Indices | slice = slice(None)
) -> Array:
    """Return what each selected street adds to the `STREET_TOTALS`, indexed by [total, street]."""
    streets = town.streets
    pipes_EUR = pipes_EUR_per_m * (streets.cost_factor * streets.length_m)[selection]
    sold_MWh = YEAR_H * streets.mean_MW[selection].sum(axis=1)
    streets_kEUR = (pipes_EUR + streets.substation_EUR[selection]) / EUR_PER_KEUR
    connections_kEUR = streets.connections_EUR[selection] / EUR_PER_KEUR
    peaks_kEUR = town.substation_EUR_per_MW * town.substations_MW[selection] / EUR_PER_KEUR
    return np.array([sold_MWh, streets_kEUR, connections_kEUR, peaks_kEUR])
