"""The search for the best outline, with a proven gap.

`outline_search` leads it. The other modules fall into two groups:

- Heuristics propose outlines. `street_values` prices each street, `local_search` and
  `path_exchanges` improve a tree at those prices, and `trees` shrinks one to fit the limits.
- Programs bound the best value. `master` is the mixed-integer program, on the flows that `layers`
  chooses. `relaxation` solves it without integers, tightened by `directed_cuts` and `path_cuts`.
"""
