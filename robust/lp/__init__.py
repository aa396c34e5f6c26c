"""Linear programs that are built once and solved often.

Start at `program`: it takes a Pyomo model, lets its parameters be set as arrays, and solves it.
`translation` and `terms` turn the model into the plain `matrices` that the solvers take: `highs`,
`other_solvers` and `interior_point`. `cuts` serves Benders decomposition, `extension` adds to the
matrices without Pyomo, and `bases` carries a warm start from one task to another.
"""
