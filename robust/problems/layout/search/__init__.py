"""The search for the best outline, with a proven gap.

An outline is the set of streets that get a pipe. The gap is the share by which the optimum can at
most exceed the best outline's value.

`outline_search` leads the search. The other modules fall into two groups:

- Heuristics propose outlines. `street_values` prices each street, `local_search` and
  `path_exchanges` improve a tree at those prices, and `trees` shrinks a tree to fit the limits of
  pipes and plants.
- Optimisation models give an upper bound on the value. `master` is the mixed-integer program, on
  the flows that `layers` chooses. `relaxation` solves it without integers, tightened by
  `directed_cuts` and `path_cuts`.
"""
