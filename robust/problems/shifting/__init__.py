"""Earlier starts of buildings and a heat store, in a multi-energy district (Capone et al. 2021).

Buildings end their night set-back at much the same time, and the plant meets the morning's peak
with its most expensive heat. There are two measures against that. A *shift* lets a building start
earlier, and an extension such as a heat store serves the peak more cheaply. The decision, a `Plan`,
is a shift for each consumer on each typical day, and what is built.

The way through the package follows the way of a study:

1. `schema.py` declares the study's keys.
2. `inputs/` reads and checks the files. It makes the typical days, which hold each consumer's
   heating under each shift, and it defines a member, which is one draw of the uncertain inputs.
       Start at `inputs/reading.py`.
3. `model/` says what a plan is worth. `district.py` simulates the network for the plant's load,
   `dispatch.py` serves that load at least cost by the program of `robust.plant.multi_energy`, and
   `evaluator.py` joins the two for the searches.
4. `search/` finds good plans. Start at `search/response_search.py`, which is the default search.
5. `problem.py` and `case.py` offer all this to the pipeline, through the protocols of
   `problems.base`. `whole_year.py` checks the recommended plan on all days of the year.
6. `tables.py` makes the result tables, and `figures/` draws them.

The manual's page is `docs/shifting.md`.
"""
