"""The files of a shifting study, read and checked against each other.

`reading.py` runs the steps that fill the `Inputs` of `study_inputs.py`. After the files are read,
`checks.py` checks them, `dates.py` chooses the typical days, and `day_building.py` builds each
`Day` of `days.py`, with its space heating from `heating.py`. `members.py` adds what is uncertain.
"""
