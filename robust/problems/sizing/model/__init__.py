"""A plant's operation over a year, as a linear program, and its outcomes.

`plant` describes what can be built, and `sizes` holds one choice of sizes. `member_data` holds the
numbers of one member (one draw of the uncertain inputs), which `program` loads into a Pyomo model.
For given sizes, the `dispatcher` gets a `dispatch` from `compiled_year` where that is exact, and
else from `program_year`. It has `rounding` switch the units on and off. `outcomes` adds up a year's
costs and indicators.
"""
