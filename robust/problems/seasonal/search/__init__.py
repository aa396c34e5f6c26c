"""The search for the front of cost, primary energy and CO2, and for robust designs.

The front is the set of designs that no other design beats in all three objectives. A member is one
draw of the uncertain inputs.

trials    Operates designs on members, and remembers the results. All searches go through it.
descent   Improves a design locally, by Benders decomposition; `master` proposes its steps.
relaxed   Finds a rough design from nothing, by an LP in which the sizes are variables.
seeds     Joins `relaxed` and `descent`, to find the reference and a few designs along the front.
genetic   Fills in the front by NSGA-II, starting from the seeds.
front     Picks the strategies, and the starts of later descents, from all that was tried.
"""
