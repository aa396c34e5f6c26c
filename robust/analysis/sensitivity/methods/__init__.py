"""The sensitivity methods, and the estimators that they share.

A method with a design of its own is a module with two functions. `sample` returns points of the
unit cube by [base sample, run, factor], where a base sample is the few runs that are compared with
each other. `analyse` takes one output by [base sample, run], and returns its `Indices`. `delta` and
`pawn` have only an `analyse`, which takes any table of runs.
"""
