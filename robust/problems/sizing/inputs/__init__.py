"""The files of a sizing study, read and checked against each other.

`reading.read_inputs` is the entry point. Nothing here imports a solver, so that a study is quick to
check.
"""
