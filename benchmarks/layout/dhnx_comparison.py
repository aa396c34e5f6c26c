"""The real district, laid out by DHNx and by us, on DHNx's graph and at the same costs.

    python -m benchmarks.layout.dhnx_comparison STREETS_FOLDER --peer-python PYTHON

DHNx connects every building, has one time step, and knows no pumping or substations. So we do the
same. Both networks are priced by one formula. Times are CPU seconds, from the graph to the design.
"""

import argparse
import json
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

from robust.plant.economics import present_value
from robust.problems.layout.case import terms_of
from robust.problems.layout.problem import build
from robust.problems.layout.search.outline_search import Search
from robust.problems.layout.search.relaxation import Memory
from robust.runs.loading import load
from samplers.draws.members import expected_member

_GAP, _HEAT_EUR_PER_MWH, _BUILDINGS = 0.01, 40, {"connect_all": True, "type": "flat"}
_STUDY = f"""problem = "layout"
economics.heat_price_EUR_per_MWh = {_HEAT_EUR_PER_MWH}
substations = {{ investment_EUR_per_street = 0, investment_EUR_per_kW = 0 }}
numerics.gap = {_GAP}
[units.plant]
type = "boiler"
capacity_MW = 10
price_EUR_per_MWh = {_HEAT_EUR_PER_MWH}
co2_kg_per_MWh = 0
"""


def _peer(python, *arguments):
    script = Path(__file__).with_name("dhnx_peer.py")
    return subprocess.run([python, script, *arguments], stdout=subprocess.PIPE, check=True).stdout


def _ours(case):
    """As heat sells at its cost, the net present value is that of the pipes and their losses."""
    town = replace(case.town, pumping_per_m=1e-15)
    goal, start_s = case.goal(terms_of(case.economics, expected_member([]))), time.process_time()
    (search := Search(town, goal, case.settings, Memory())).run()
    seconds, (outline, operation) = time.process_time() - start_s, search.best
    leaving_kW = 1e3 * (operation.loads_MW.max(axis=(1, 2)) - operation.losses_MW)
    ids = [case.names.streets[street].removeprefix("pipe ") for street in outline.streets]
    return seconds, pd.Series(leaving_kW, ids), -operation.value_EUR


def main(streets, python):
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name, "graph")).mkdir()
        (study := Path(name, "study.toml")).write_text(_STUDY)
        _peer(python, "graph", streets, folder)
        lengths_m = pd.read_csv(folder / "pipes.csv", dtype={"id": str}, index_col="id")["length"]
        (case,) = build(
            load(study, {"streets.file": "graph", "buildings": _BUILDINGS}).inputs
        ).cases
        cost, loss = case.town.cost, case.town.loss
        per_kW_EUR = present_value(0.04, 30) * 8.76 * _HEAT_EUR_PER_MWH
        pipe = {"fix_costs": cost.fixed, "capex_pipes": cost.per_MW / 1e3}
        pipe |= {"l_factor_fix": 1e3 * loss.fixed, "l_factor": loss.per_MW}
        pipe["cap_max"] = 1e3 * case.town.limits_MW(1.0).max()
        own_s, own_kW, own_EUR = _ours(case)
        # In EUR, as DHNx's objective also holds the heat that is sold, which no layout changes.
        costs = json.dumps({"pipe": pipe, "heat": per_kW_EUR, "gap_EUR": _GAP * own_EUR})
        peer = json.loads(_peer(python, "solve", folder, costs).splitlines()[-1])
    print(f"{len(lengths_m)} candidate pipes; DHNx {peer['version']}; {pipe}")
    found = {"ours": (own_s, own_kW), "DHNx": (peer["seconds"], pd.Series(peer["kW"]))}
    for who, (seconds, kW) in found.items():
        own_m = lengths_m[kW.index]
        lost_kW = own_m @ (pipe["l_factor_fix"] + pipe["l_factor"] * kW)
        total_EUR = own_m @ (pipe["fix_costs"] + pipe["capex_pipes"] * kW) + per_kW_EUR * lost_kW
        print(
            f"{who}: {len(kW)} pipes, {own_m.sum():,.0f} m, {total_EUR:,.0f} EUR, {seconds:.2f} s"
        )
    ours, theirs = (set(kW.index) for _, kW in found.values())
    print(f"Pipes that only one of them builds: {len(ours ^ theirs)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path)
    parser.add_argument("--peer-python", required=True)
    given = parser.parse_args()
    main(given.streets, given.peer_python)
