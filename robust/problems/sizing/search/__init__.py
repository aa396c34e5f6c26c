"""The search for the best sizes, with a proven gap (a bound on the distance from the optimum).

`design` leads the search and explains its steps. It takes its bound from `benders` and `master`,
and narrows the gap with `windows` and `exact`. `limits` finds how strict a limit can be, and
`fronts` makes a design for each of several values of a limit.
"""
