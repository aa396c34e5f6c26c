"""Streets, buildings and plant sites, from GIS files or a DHNx folder, as a graph with demand.

The layout problem chooses its pipes on this graph. DHNx is a Python package for district-heating
networks, which keeps a network as a folder of CSV files. The modules `layers`, `noding` and
`from_gis` need the optional dependencies that `robust-heat[layout]` installs.
"""
