"""From a street map to a network, then to the plant's sizes, and on to one day's schedule.

Each study includes what the one before has exported, so no unit, price or load is typed twice.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import robust

TEMPERATURES = "{ supply_degC = 75, return_degC = 45 }"

# Which streets get a pipe? Waste heat stands, and a gas boiler of any size may be built.
LAYOUT = f"""
problem = "layout"
notes = ["The town is generated, and all prices are assumed."]
streets.file = "town/streets.geojson"
buildings = {{ file = "town/buildings.geojson", demand_kWh_per_m2 = 130 }}
building_types.greenhouse.profile = "flat"
sites.file = "town/sites.geojson"
pipes = {TEMPERATURES}
economics = {{ heat_price_EUR_per_MWh = 95, connection_rate = 0.8 }}

[fuels]
gas = {{ price_EUR_per_MWh = 55, co2_kg_per_MWh = 202 }}
electricity = {{ price_EUR_per_MWh = 70, co2_kg_per_MWh = 150 }}

[tariffs]
buying_EUR_per_MWh = {6 * [10] + 16 * [60] + 2 * [10]}  # by the hour

[assets]
waste = {{ type = "source", capacity_MW = 0.6, price_EUR_per_MWh = 20, co2_kg_per_MWh = 0 }}
gas = {{ type = "boiler", fuel = "gas", capacity_MW = 0, extend.investment_EUR_per_kW = 100 }}
"""

# Would a heat pump and a tank pay beside that plant, over the whole year?
SIZING = f"""
problem = "sizing"
include = "layout/exports/base/plant.toml"
sizing = {TEMPERATURES}
year.step_h = 4

[assets.pump]
type = "heat-pump"
capacity_MW = 0
carnot_efficiency = 0.5
source_degC = 10
extend.investment_EUR_per_kW = 650

[assets.tank]
type = "store"
capacity_MWh = 0
extend.investment_EUR_per_kWh = 6
"""

# How should it all run tomorrow? The load comes from the layout, and the sizes from the sizing.
DISPATCH = f"""
problem = "dispatch"
include = ["layout/exports/base/plant.toml", "sizing/exports/grid/plant.toml"]
dispatch = {TEMPERATURES}
days.tomorrow = 2025-03-20
"""


def run(folder: Path, name: str, study: str) -> robust.Results:
    """Write a study into the folder, and run it into a subfolder of its name."""
    path = folder / f"{name}.toml"
    path.write_text(study)
    return robust.run(path, out=folder / name, jobs=1, progress=False)


with tempfile.TemporaryDirectory() as temporary:
    folder = Path(temporary)
    init = [sys.executable, "-m", "robust", "init", "street-layout", str(folder / "town")]
    subprocess.run(init, check=True, capture_output=True)

    layout = run(folder, "layout", LAYOUT)
    design = layout.tables["designs"].set_index("strategy").loc["nominal"]
    print(design[["length_m", "sold_MWh", "loss_MWh", "saving_EUR"]].to_string())

    sizing = run(folder, "sizing", SIZING)
    print(sizing.schedule.to_string(index=False))

    dispatch = run(folder, "dispatch", DISPATCH)
    print(dispatch.schedule.set_index("time").select_dtypes("number").round(2).to_string())
