"""The search for the best supply-temperature schedule.

There is one method, `gradient_descent`, which keeps a schedule's `limits` by `projection`. Three
modules use it: `batch` for the optimum of each member (one draw of the uncertain inputs),
`ensemble_search` for one schedule for all members, and `mpc` for closed-loop control.
"""
