"""Storing heat in the network's water, by the method of Vandermeulen et al. (2020).

A plant that raises its supply temperature charges the water in the pipes, and gets the heat back
when it lowers the supply again. So it can make heat while that is cheap. The decision is a
*schedule*: the rise in K above the nominal supply at each *knot*, which is each quarter of an hour
of a day, with straight lines between the knots. A case is one day with one plant.

Read the package in this order. Each part imports only from those above it.

    schema.py        The keys of a study.
    inputs/          The study's files, read and checked; start at `reading.py`.
    simulation/      A day, simulated and priced for a batch of members; start at `day.py`.
    search/          The best schedule for each member, for an ensemble, or in closed loop.
    verification.py  The checks on the savings that are reported.
    case_tables.py   The tables that the figures need.
    case.py          One day with one plant, as the pipeline sees it.
    finite_volumes/  The paper's own formulation, for `solver = "pyomo"`.
    problem.py       All cases of a study.
    replay.py        The simulation of a schedule that the user gives.
    backtest/        Past days, planned from earlier data and scored on measured loads.
    figures/         The problem's part of the report, drawn from stored tables alone.

A *member* is one draw of the uncertain inputs. The simulator takes `LANES` members at once, one in
each *lane* (slot) of the processor's vector instructions. A *batch* is up to that many members, and
most arrays have an axis for the lane.
"""
