"""Streets, buildings and plant sites, from GIS files or a DHNx folder, as a graph with demand.

The modules `layers`, `noding` and `from_gis` need the extra `layout`.
"""
