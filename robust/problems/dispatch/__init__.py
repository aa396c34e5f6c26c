"""The dispatch problem: which unit runs when, and how full the stores should be.

A *plan* is each unit's output in each step of a day, or of a range of days. A *member* is one draw
of the uncertain inputs. The plant follows a plan without knowing its member's future.

`outlook` turns members into a plant's terms and loads, and `operation` evaluates plans on them.
`search` makes the plans that take uncertainty into account. The dispatch itself, the following of a
plan and the value of stored heat are in `robust.plant`.
"""
