"""Add a constraint of your own to the paper's formulation. Needs the extra `pyomo`."""

from pathlib import Path

import numpy as np
import pandas as pd

import robust

STUDY = """
solver = "pyomo"
notes = ["The network and its demand are made up."]
network = { nodes = "nodes.csv", pipes = "pipes.csv", supply_degC = 57, return_degC = 37 }
series.demand = { file = "demand.csv", unit = "kW" }
days.cold = 2021-01-03
plants.boilers = { type = "base-peak", base_ratio = 0.85 }
strategies.use = ["nominal"]
pyomo.step_s = 450
"""

LIMITS = """
import pyomo.environ as pyo

def spare_the_old_pipes(model):
    # The pipes in Hill take no more than 61 degC.
    model.old_pipes = pyo.Constraint(
        model.steps, rule=lambda model, step: model.arriving_degC["Hill", step] <= 61
    )
"""

time = pd.date_range("2021-01-01", periods=5 * 24, freq="h", name="time")
each_kW = 7 + 3 * np.exp(-(((time.hour - 8) / 2) ** 2))
files = {
    "study.toml": STUDY,
    "limits.py": LIMITS,
    "nodes.csv": "node,type,buildings\nWorks,plant,\nMill,consumer,400\nHill,consumer,200\n",
    "pipes.csv": "from,to,length_m,dn\nWorks,Mill,2500,300\nMill,Hill,1500,200\n",
    "demand.csv": pd.DataFrame({"Mill": 400 * each_kW, "Hill": 200 * each_kW}, time).to_csv(),
}
folder = Path("results-own-constraint")
folder.mkdir(exist_ok=True)
for name, text in files.items():
    (folder / name).write_text(text, encoding="utf-8")

# The second run warns that these coarse cells let the limit be passed by some tenths of a kelvin.
for title, overrides in (
    ("Free", {"solver": "compiled"}),
    ("With the constraint", {"pyomo.constraints": "limits.py:spare_the_old_pipes"}),
):
    results = robust.run(folder, overrides=overrides, jobs=1, progress=False)
    saving_EUR = results.summary.set_index("strategy").loc["nominal", "mean"]
    hottest_degC = results.strategies["supply_degC"].max()
    print(f"{title}:\n  saves {saving_EUR:.2f} EUR, with a supply of up to {hottest_degC:.1f} degC")
