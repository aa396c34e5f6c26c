"""The dispatch of a plant: each unit's output and each store's level, at the least cost.

`terms` holds the numbers that go in, and `result` those that come out. `offer_lists` solves a plant
with one store and no on/off rules exactly and without a solver. `program` is the Pyomo model of any
plant. `dispatcher` chooses between the two. `slopes` gives the least cost with its slopes by the
sizes, from the shadow prices of `priced`.
"""
