"""A plant's operation over a year, as a linear program, and its outcomes.

`plant` describes what can be built, and `sizes` holds one choice of sizes. `member_data` holds the
numbers of one member (one draw of the uncertain inputs), which `program` loads into a Pyomo model.
The `dispatcher` solves that model for given sizes, and has `rounding` switch the units on and off.
`outcomes` adds up a year's costs and indicators.
"""
