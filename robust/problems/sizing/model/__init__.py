"""A plant's operation over a year, as a linear program, and its outcomes.

`plant` says what can be built, and `sizes` what is. `member_data` holds the numbers of one member,
which `program` loads into a Pyomo model. The `dispatcher` solves that model for given sizes, and
has `rounding` switch the units on and off. `outcomes` adds up a year's costs and indicators.
"""
