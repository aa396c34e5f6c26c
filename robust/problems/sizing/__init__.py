"""Sizing a plant of boilers, heat pumps and a store, after Lamaison et al. (2019).

The decision is an option, or the size of each unit and store that may be extended. It is judged by
its yearly cost against the plant that stands, with the year's operation optimised for each member
(one draw of the uncertain inputs), under yearly limits on fuels, CO2 and the renewable ratio. Each
electricity grid is a case, and is studied separately.
`docs/sizing.md` describes the problem for its users.

A study passes through the package in this order:

1. `schema` declares the study's keys. Those of the plant are in `scenarios.plant`.
2. `inputs/` reads the series and the plants, checks them, and averages the series over each step.
3. `model/` turns one member into numbers, and operates a plant of given sizes through its year.
4. `search/` chooses the sizes, and proves how far they can be from the best. Start at `design`.
5. `simulation/` runs a design in a finer plant under predictive control, and corrects the model
   from the simulation's results. This is done only for a study with `[operation]`.
6. `result_warnings` and `figures/` read the finished tables.

The pipeline comes in through `problem`, which has a `case` for each grid and runs the extra stages
in `tasks`. A case builds a `batch` of members, and the batch finds and evaluates each `decision`.
"""
