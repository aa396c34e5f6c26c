"""Solar heat and seasonal storage on a network, after van der Heijde et al. (2019).

The decision is a *design*: the size that is added to each unit and store, and that of each pipe. A
case is one pair of network temperatures with one price of excess heat. A design is judged by
operating it for a year at least cost, which gives its cost, primary energy import and CO2.

A *member* is one draw of the uncertain inputs, and so one possible year. The *expected member* has
every input at its expected value.

A run has three stages:

1. For the expected member, a genetic search finds the *front*: the designs that no other beats in
   all three objectives. A few of them become the strategies `front-01`, `front-02` and so on.
2. The common pipeline makes `nominal`, `perfect` and the robust strategies, each by a local descent
   from designs that are known by then. It evaluates every strategy on every member.
3. These stages see the year as a few representative days. So the main designs are operated once
   more on every step of the year, and the run warns where the days have misled.

The code is best read in this order:

    schema, technologies   The keys of a study
    inputs/                Its files, read and checked; start at `reading`
    model/                 What stands and can be built (`sites`, `system`), a member's year
                           (`conditions`, `years`, `days`), the LP that operates a design
                           (`program`, `limits`, `operation`), and its `accounts`
    decision               A design as the pipeline passes it around
    search/                The descent and the search for the front; its docstring lists the parts
    case                   Stage 2: what the pipeline asks of a case
    problem, tasks         Stages 1 and 3, and their work on the workers
    year_check             The check of stage 3, and its tables
    result_warnings        The warnings about the results
    figures/               The report's figures, drawn from the stored tables alone

docs/seasonal.md describes the problem for its users.
"""
