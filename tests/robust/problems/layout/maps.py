"""A small map as GIS layers, and a study of it."""

import geopandas
import shapely

STUDY = """problem = "layout"
streets.file = "streets.gpkg"
buildings = { file = "buildings.gpkg", type = "flat" }
sites.file = "sites.gpkg"
economics.heat_price_EUR_per_MWh = 90
units.works = { type = "boiler", capacity_MW = 5, price_EUR_per_MWh = 30, co2_kg_per_MWh = 100 }
"""
STREETS = [
    ("High", [(0, 0), (120, 0)]),  # in two strokes with a gap, and crossed by Cross
    ("High", [(121, 0), (200, 0)]),
    ("Cross", [(50, -100), (50, 100)]),
    ("Cross", [(50, 100), (50, 0)]),  # drawn twice
    ("Short", [(170, 0.9), (170, 80)]),  # it stops short of High
    ("Ring", [(200, 0), (240, 0), (240, -40), (200, -40), (200, 0)]),
]
HOMES = [(20, 10), (60, 70), (180, 50), (250, -20)]


def frame(shapes, **columns):
    shapes = geopandas.GeoSeries(list(shapes), crs=25832).translate(500_000, 5_500_000)
    return geopandas.GeoDataFrame(columns, geometry=shapes)


def streets(listed=STREETS, **columns):
    names, points = zip(*listed, strict=True)
    return frame(map(shapely.LineString, points), name=names, **columns)


def homes(places=HOMES, **columns):
    return frame(shapely.points(places), **(columns or {"demand_MWh": [100.0] * len(places)}))
