"""`solver = "pyomo"`: the formulation of Vandermeulen et al. (2020), appendix A.

It is a check on the compiled path, and so takes only inputs from it and none of its physics.
"""
