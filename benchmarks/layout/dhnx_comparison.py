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
from robust.problems.layout.case import member_terms
from robust.problems.layout.problem import build
from robust.problems.layout.search.outline_search import OutlineSearch
from robust.problems.layout.search.relaxation import SearchMemory
from robust.runs.loading import load
from samplers.draws.members import expected_member

_GAP = 0.01
_HEAT_EUR_PER_MWH = 40
_BUILDINGS = {"connect_all": True, "type": "flat"}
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


def _our_network(case):
    """Return our CPU seconds, the heat in kW that leaves each pipe, and the network's cost in EUR.

    As heat sells at its cost, the net present value is that of the pipes and their losses.
    """
    town = replace(case.town, pumping_per_m=1e-15)
    objective = case.objective(member_terms(case.economics, expected_member([])))
    start_s = time.process_time()
    search = OutlineSearch(town, objective, case.settings, SearchMemory())
    search.run()
    seconds = time.process_time() - start_s

    outline, operation = search.best
    leaving_kW = 1e3 * (operation.loads_MW.max(axis=(1, 2)) - operation.losses_MW)
    ids = [case.names.streets[street].removeprefix("pipe ") for street in outline.streets]
    return seconds, pd.Series(leaving_kW, ids), -operation.value_EUR


def _dhnx_pipe(town):
    """Return our fitted lines and our largest capacity in DHNx's terms, which are per kW."""
    return {
        "fix_costs": town.pipe_cost.fixed,
        "capex_pipes": town.pipe_cost.per_MW / 1e3,
        "l_factor_fix": 1e3 * town.pipe_loss.fixed,
        "l_factor": town.pipe_loss.per_MW,
        "cap_max": 1e3 * town.capacity_limits_MW(1.0).max(),
    }


def main(streets, python):
    """Lay out the district both ways, and print each network's size, cost and time."""
    per_kW_EUR = present_value(0.04, 30) * 8.76 * _HEAT_EUR_PER_MWH
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "graph")
        folder.mkdir()
        _peer(python, "graph", streets, folder)
        lengths_m = pd.read_csv(folder / "pipes.csv", dtype={"id": str}, index_col="id")["length"]

        study = Path(name, "study.toml")
        study.write_text(_STUDY)
        inputs = load(study, {"streets.file": "graph", "buildings": _BUILDINGS}).inputs
        (case,) = build(inputs).cases
        pipe = _dhnx_pipe(case.town)
        our_s, our_kW, our_EUR = _our_network(case)

        # In EUR, as DHNx's objective also holds the heat that is sold, which no layout changes.
        costs = json.dumps({"pipe": pipe, "heat": per_kW_EUR, "gap_EUR": _GAP * our_EUR})
        peer = json.loads(_peer(python, "solve", folder, costs).splitlines()[-1])
    peer_kW = pd.Series(peer["kW"])

    print(f"{len(lengths_m)} candidate pipes; DHNx {peer['version']}; {pipe}")
    for who, seconds, kW in (("ours", our_s, our_kW), ("DHNx", peer["seconds"], peer_kW)):
        built_m = lengths_m[kW.index]
        lost_kW = built_m @ (pipe["l_factor_fix"] + pipe["l_factor"] * kW)
        total_EUR = built_m @ (pipe["fix_costs"] + pipe["capex_pipes"] * kW) + per_kW_EUR * lost_kW
        print(
            f"{who}: {len(kW)} pipes, {built_m.sum():,.0f} m, {total_EUR:,.0f} EUR, {seconds:.2f} s"
        )
    print(f"Pipes that only one of them builds: {len(set(our_kW.index) ^ set(peer_kW.index))}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path)
    parser.add_argument("--peer-python", required=True)
    given = parser.parse_args()
    main(given.streets, given.peer_python)
