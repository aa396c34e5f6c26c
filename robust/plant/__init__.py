"""A plant's behaviour: Pyomo blocks for units and stores, and the value of money over time.

Each `add_` function fills a Pyomo block with variables, constraints (*rows*) and *open parameters*.
An open parameter gets its value later, through `Program.set`, so that one model serves all members
(draws of the uncertain inputs).
"""
