"""`solver = "pyomo"`: the formulation of Vandermeulen et al. (2020), appendix A.

It is an independent check on the default solver (`solver = "compiled"`). So it shares that solver's
inputs, and none of its physics code. Labels such as A1 are the numbers of the paper's equations;
docs/pyomo.md lists where we depart from them.

Each supply and return pipe is cut into *cells*, the finite volumes, each with one temperature.
In a time step, a cell takes in water from the cell before it, passes as much on, and loses heat to
the ground. This is the upwind scheme. The *Courant number* is the share of a cell's water that is
replaced in one step. At 1 the scheme carries a jump in temperature along exactly, and otherwise it
smears the jump, so the cells are sized for a mean Courant number of 1. A pipe's steel wall is one
more volume, at its outlet. At each node, the substations draw the flow that meets their demand, and
the returns mix.

Every temperature and flow of every step is a variable of one non-linear program, whose constraints
are these balances. An interior-point solver then finds the schedule and all the states at once.

    network, substations, prices   The parameters of the pipes, the substations and the plant.
    mesh                           The day, cut into steps and cells for one draw of the inputs.
    time_stepping                  The balances solved step by step, for a given schedule.
    equations                      The same balances as Pyomo constraints.
    user_constraints               The model that a `pyomo.constraints` function gets.
    program                        The program for one draw (member) or many, and its solve.
    case                           The case that uses the program in place of the compiled search.
"""
