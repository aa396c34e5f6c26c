"""The sensitivity methods, and the estimators that they share.

A method with a design of its own (the points at which the model is run) is a module with two
functions. `sample` returns points of the unit cube, indexed by [base sample, run, factor]. A factor
is one uncertain input, and a base sample is a few runs that are compared with each other. `analyse`
takes one output, indexed by [base sample, run], and returns its `Indices`. `delta` and `pawn` have
only an `analyse`, which takes any table of runs.
"""
