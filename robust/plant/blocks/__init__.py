"""The Pyomo blocks of a plant: units, their on/off rules and ramps, and stores.

Each `add_` function fills a Pyomo block with variables, constraints (*rows*) and *open parameters*.
An open parameter gets its value later, through `Program.set`, so that one model serves all members
(draws of the uncertain inputs).
"""
