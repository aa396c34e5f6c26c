"""The files of a flexibility study, read and checked against each other.

`reading` runs the steps that the other modules list in `READ` and `CHECKS`. Each step takes the
study file and one `study_inputs.Inputs`, fills in its part, and notes mistakes on the study file.
A step stops if it uses a section of the study that failed validation, since that mistake has
already been noted.

Nothing here imports a compiler or a solver, or runs a user's code, so a check is quick and safe.
"""
