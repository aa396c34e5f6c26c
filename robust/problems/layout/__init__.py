"""The layout of a new network on a street map: which streets, pipes and plants to build.

The model follows Résimont, Louveaux and Dewallef (2021), and maximises the net present value.
`docs/layout.md` says where it differs from the paper.

Five terms run through the package:

- A *member* is one draw of the uncertain demand, prices and rates.
- A *town* is one case (one setting that is studied) in numbers: the candidate streets, the time
  steps, and the *units* (plants and stores) that exist or may be built at the *sites*.
- An *outline* is the route of a network, without any sizes: the streets that get a pipe, arranged
  as trees that start at sites.
- A *design* is an outline with a catalogue size for each pipe and a size for each unit. It is the
  decision of this problem.
- A *level* is a factor on all demand. An optimisation model for many members runs the plants at a
  few levels, and each member gets a weighted mean of the operation at two levels.

A study passes through the modules in this order:

1. `schema` declares its keys.
2. `inputs/` reads and checks its files, and reduces the map to a town for each case.
3. `model/` defines the town, the outline and the objective, and values one outline exactly.
4. `search/` finds the best outline and proves its gap (how far it can be from the optimum), with
   pipe costs and heat losses that are linear in the capacity. Start at `search/outline_search.py`.
5. `designs/` rounds that outline to a design, and evaluates a design for a member.
6. `conclusions` and `map_tables` add result tables, `exports/` writes files for other programs,
   and `figures/` draws.

`problem` and `case` present all this to the pipeline, and are the place to start reading.
"""
