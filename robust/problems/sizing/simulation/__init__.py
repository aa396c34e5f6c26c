"""The verification of a design: a simulated plant under model predictive control.

The `simulator` and its `tank` stand for the real plant. The `control` gives it set-points, and gets
targets and prices for the rest of the year from the `guide`. `verification` runs them together for
one design, and `correction` feeds the result back into the sizing model.
"""
