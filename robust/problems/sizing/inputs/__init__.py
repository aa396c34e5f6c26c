"""The files of a sizing study, read and checked against each other.

`reading` is the way in. Nothing here imports a solver, so that a study is quick to check.
"""
