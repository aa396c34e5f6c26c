"""Sizing on GenkNET's real series: python -m benchmarks.sizing.speed [design] [control] [paper]

`design` sets the search beside the paper's MILP, `control` the loop beside one that builds its
model anew for each plan, and `paper` gives the counterparts of the paper's figure 7 and its tables
3 and 5. Times are this process's CPU seconds.
"""

import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.sizing.paper import papers_program
from robust.analysis.risk import Risk
from robust.lp.program import Program
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.program import build_model
from robust.problems.sizing.problem import build
from robust.problems.sizing.search import limits
from robust.problems.sizing.search.design import design
from robust.problems.sizing.simulation import verification
from robust.problems.sizing.simulation.control import Controller, guide_from, run_year
from robust.problems.sizing.simulation.simulator import Simulator
from robust.runs.loading import load
from scenarios import bundled

CAP_S = 600
GAP = 0.01
REBUILT_PLANS = 400


def genknet_case(folder, **overrides):
    """The renewable share is the bundled study's assumed one for France."""
    data = Path(os.environ["ROBUST_REFERENCE_DATA"]).resolve() / "genk"
    study = bundled.write("biomass-plant", Path(tempfile.mkdtemp(dir=folder)))
    study.write_text('problem = "sizing"')
    keys = {
        "series.demand": {"file": str(data / "demand.csv"), "unit": "kW", "annual_MWh": 40_000},
        "series.prices.file": str(data / "prices.csv"),
        "series.weather.file": str(data / "weather.csv"),
        "year": {"first_day": "2014-01-01", "last_day": "2014-12-31"},
        "units": {name: {"type": name} for name in ("biomass", "heat-pump", "gas")},
        "grids.a.co2_kg_per_MWh.file": str(data / "grid.csv"),
        "grids.a.renewable_share": {"file": "grids.csv", "column": "france_renewable_share"},
        "limits": {"biomass_MWh": 23_200, "renewable_ratio": 0.85},
        "operation": {},
    }
    return build(load(study, keys | overrides).inputs).cases[0]


def timed(work):
    start_s = time.process_time()
    return work(), time.process_time() - start_s


def peak_GB():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def compare_design(folder):
    setting = genknet_case(folder).expected_settings(None)[0]
    ours, ours_s = timed(lambda: design([Dispatcher(setting)], Risk()))
    cost_EUR = ours.point.cost_EUR
    print(f"ours: {ours_s:.1f} s, {cost_EUR:,.0f} EUR, gap {ours.gap:.3%}, {peak_GB():.2f} GB")
    peer, peer_s = timed(lambda: papers_program(setting).solve(gap=GAP, time_limit_s=CAP_S))
    found = f"{peer.objective:,.0f} EUR, gap {peer.gap:.2%}" if peer.found else "no design"
    print(f"paper: {peer_s:.0f} s, {peer.status}, {found}, bound {peer.bound:,.0f} EUR")
    print(f"ratio {peer_s / ours_s:.0f}; {peak_GB():.2f} GB with the peer")


class Rebuilding(Controller):
    def program(self):
        return Program(build_model(self.shape))


def compare_control(folder):
    sizing, operation = genknet_case(folder).expected_settings(None)
    plan = design([Dispatcher(sizing)], Risk()).point.dispatches[0]
    guide, count = guide_from(plan, sizing, operation.edges_s), len(operation.steps)
    sampled, sample_s = range(0, count, count // REBUILT_PLANS), {"kept": 0.0, "rebuilt": 0.0}
    rebuilding = Rebuilding(operation, plan.sizes, guide)

    class Both(Controller):
        def plan(self, first, *state):
            if first not in sampled:
                return super().plan(first, *state)
            rebuilding._on_for = self._on_for.copy()
            sample_s["rebuilt"] += timed(lambda: rebuilding.plan(first, *state))[1]
            found, own_s = timed(lambda: Controller.plan(self, first, *state))
            sample_s["kept"] += own_s
            return found

    simulator = Simulator(operation, plan.sizes, guide.level_MWh[0])
    _, all_s = timed(lambda: run_year(Both(operation, plan.sizes, guide), simulator, operation))
    year_s = all_s - sample_s["rebuilt"]
    rebuilt_s = year_s + (sample_s["rebuilt"] - sample_s["kept"]) * count / len(sampled)
    print(f"{count} plans: {year_s:.0f} s, {peak_GB():.2f} GB")
    print(
        f"rebuilt, from {len(sampled)} of them: {rebuilt_s:.0f} s; ratio {rebuilt_s / year_s:.1f}"
    )


def beside_the_paper(folder):
    ratios = {14_400: [0.76, 0.8, 0.82, 0.825, 0.83, 0.835], 23_200: [0.85, 0.88, 0.885, 0.89]}
    fronts = {
        str(most): {"biomass_MWh": most, "renewable_ratio": own} for most, own in ratios.items()
    }
    keys = {"units.heat-pump.source_degC": 20, "operation.interval_min": 60}
    case = genknet_case(folder, fronts=fronts, **keys)
    setting = case.expected_settings(None)[0]
    print(f"peak {setting.demand_MW.max():.2f} MW")
    with pd.option_context("display.precision", 4):
        for front in case.plant.study.fronts.values():
            print(limits.sweep(setting, front).T.to_string(), flush=True)
        print(verification.close_the_loop(case.expected_settings, 4).table.T.to_string())


if __name__ == "__main__":
    parts = {"design": compare_design, "control": compare_control, "paper": beside_the_paper}
    with tempfile.TemporaryDirectory() as place:
        for name in sys.argv[1:] or parts:
            parts[name](place)
