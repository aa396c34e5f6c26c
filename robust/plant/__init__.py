"""A plant's behaviour, which all problems share.

`blocks` has the Pyomo blocks of units and stores. `dispatch` runs a whole plant at the least cost.
`economics` gives the value of money over time.
"""
