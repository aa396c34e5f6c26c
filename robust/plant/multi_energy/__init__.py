"""A plant that serves heat, cold and electricity on days that repeat, with sizes to choose.

These three are the *carriers*. Unlike the plant of `dispatch`, whose units each trade on their own,
this one has a single connection to the grid, so its own electricity first serves its own use.
`site` lists what a plant may build, `terms` gives one member's numbers by step, and `program` is
the linear program. A *member* is one draw of the uncertain inputs.
"""
