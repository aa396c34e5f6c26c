"""Every radial outline from one site with one boiler, valued in closed form."""

import itertools

import numpy as np


def _feeding(pairs, choice, site):
    """By street, the one that feeds it, leaves first. None if the choice is no tree."""
    entered, order = {site: None}, []
    waiting = {street for street, how in enumerate(choice) if how == "through"}
    while ready := [s for s in waiting if (pairs[s][0] in entered) != (pairs[s][1] in entered)]:
        tail, head = sorted(pairs[ready[0]], key=lambda node: node not in entered)
        order.append((ready[0], entered[tail]))
        entered[head] = ready[0]
        waiting.remove(ready[0])
    stubs = [(street, pairs[street][how]) for street, how in enumerate(choice) if how in (0, 1)]
    if waiting or any(not {*pairs[street]} <= entered.keys() for street, _ in stubs):
        return None
    return [(street, entered[tail]) for street, tail in stubs] + order[::-1]


def _values(town, terms, feeding):
    """By member, or None if a limit is broken."""
    streets, hours, (boiler,) = town.streets, town.supply.steps.hours, town.supply.units
    behind, lost = {None: np.zeros(len(hours))}, {None: 0.0}
    invested, pumped = np.zeros(len(terms.demand_scale)), 0.0
    for street, before in feeding:
        own, length = town.profiles @ streets.mean_MW[street], streets.length_m[street]
        flow, loss = (
            own + behind.get(street, 0),
            lost.get(street, 0) + town.pipe_loss.fixed * length,
        )
        capacity = (terms.demand_scale.max() * flow.max() + loss) / (
            1 - town.pipe_loss.per_MW * length
        )
        if capacity > town.catalogue.capacity_MW[streets.largest_size[street]]:
            return None
        loss += town.pipe_loss.per_MW * length * capacity
        behind[before], lost[before] = behind.get(before, 0) + flow, lost.get(before, 0) + loss
        pipe = (town.pipe_cost.fixed + town.pipe_cost.per_MW * capacity) * streets.cost_factor[
            street
        ]
        invested += pipe * length + streets.substation_EUR[street]
        invested += terms.demand_scale * (streets.connections_EUR[street] + 17_905 * own.max())
        pumped = pumped + length * (terms.demand_scale.mean() * flow + loss)
    load = np.outer(terms.demand_scale, behind[None]) + lost[None]
    if load.max() > boiler.max_size:
        return None
    pumping = (pumped * town.pumping_per_m * town.grid_EUR_per_MWh) @ hours
    yearly = terms.heat_EUR_per_MWh * terms.demand_scale * (behind[None] @ hours)
    yearly -= (
        load @ (hours * boiler.price_EUR_per_MWh)
        + pumping * terms.demand_scale / terms.demand_scale.mean()
    )
    years = sum((1 + terms.discount_rate) ** -year for year in range(1, 31))
    return years * yearly - invested - boiler.investment_EUR * load.max()


def all_values(town, terms):
    """By [outline, member]."""
    pairs, found = town.streets.ends.T.tolist(), []
    choices = [
        ["through"] + [0, 1] * bool(needed or demand.any()) + ["none"] * (not needed)
        for demand, needed in zip(town.streets.mean_MW, town.streets.mandatory, strict=True)
    ]
    for choice in itertools.product(*choices):
        if (feeding := _feeding(pairs, choice, int(town.site_nodes[0]))) is not None:
            found.append(_values(town, terms, feeding))
    return np.array([one for one in found if one is not None])
