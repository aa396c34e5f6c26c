"""The one description of a plant: its assets, fuels, tariffs and options.

`description` holds the sections that a study has, and `reading` turns them into a `Plant` for the
plant as it stands and for each option. The modules that end in `_keys` hold the keys with which
single problems describe a plant in their own way.
"""
