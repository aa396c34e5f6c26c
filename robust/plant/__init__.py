"""A plant's behaviour: Pyomo blocks for units and stores, and the value of money over time."""
