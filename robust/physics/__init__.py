"""The compiled simulator of pipes and substations, which takes arrays and returns arrays.

Start at `network.Simulator`. It steps through time with the kernels (compiled functions) of
`sweeps`, which are made of `transport` (pipes), `substations` and `pumping`. All are written in the
vector type of `simd`.
"""
