"""A plant's behaviour: Pyomo blocks for units and stores, and the value of money over time.

Each `add_` function fills a Pyomo block with variables, rows and open parameters. The parameters
get their values later, through `Program.set`, so that one model serves all members.
"""
