"""Sizing on GenkNET's real series, beside its peers and beside the paper.

    python -m benchmarks.sizing.speed [design] [control] [paper]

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
from robust.problems.sizing.search.design import find_design
from robust.problems.sizing.search.fronts import sweep_front
from robust.problems.sizing.simulation.control import Controller, run_year
from robust.problems.sizing.simulation.correction import run_correction_loop
from robust.problems.sizing.simulation.guide import build_guide
from robust.problems.sizing.simulation.simulator import Simulator
from robust.problems.sizing.year_tables import tables_of_trials
from robust.runs.loading import load
from scenarios import bundled

CAP_S = 600
GAP = 0.01
REBUILT_PLANS = 400


def genknet_case(folder, **overrides):
    """Return the case of GenkNET's year 2014, with these keys changed.

    The renewable share is the bundled study's assumed one for France.
    """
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
    """Call `work`, and return its result and the CPU seconds that it took."""
    start_s = time.process_time()
    return work(), time.process_time() - start_s


def peak_GB():
    """Return the most memory that this process has held so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def compare_design(folder):
    """Print the time, the cost and the gap of the search, and then those of the paper's MILP."""
    member_data = genknet_case(folder).expected_year(None).sizing
    ours, ours_s = timed(lambda: find_design([Dispatcher(member_data)], Risk()))
    cost_EUR = ours.best.cost_EUR
    print(f"ours: {ours_s:.1f} s, {cost_EUR:,.0f} EUR, gap {ours.gap:.3%}, {peak_GB():.2f} GB")

    peer, peer_s = timed(lambda: papers_program(member_data).solve(gap=GAP, time_limit_s=CAP_S))
    result = f"{peer.objective:,.0f} EUR, gap {peer.gap:.2%}" if peer.is_feasible else "no design"
    print(f"paper: {peer_s:.0f} s, {peer.status}, {result}, bound {peer.bound:,.0f} EUR")
    print(f"ratio {peer_s / ours_s:.0f}; {peak_GB():.2f} GB with the peer")


class RebuildingController(Controller):
    """The peer of the control, which builds its model anew for each plan."""

    def program(self):
        """Return a program that is newly built."""
        return Program(build_model(self.structure))


class ComparingController(Controller):
    """The control, which at the `sampled_steps` times its own plan and that of the peer."""

    def __init__(self, member_data, sizes, guide, sampled_steps):
        super().__init__(member_data, sizes, guide)
        self._peer = RebuildingController(member_data, sizes, guide)
        self._sampled_steps = sampled_steps
        self.kept_s = 0.0
        self.rebuilt_s = 0.0

    def plan(self, first, level_MWh, use_so_far):
        """Return the control's own set-points. At a sampled step, the peer plans first."""
        if first not in self._sampled_steps:
            return super().plan(first, level_MWh, use_so_far)
        self._peer._steps_on = self._steps_on.copy()
        _, rebuilt_s = timed(lambda: self._peer.plan(first, level_MWh, use_so_far))
        set_points, kept_s = timed(lambda: Controller.plan(self, first, level_MWh, use_so_far))
        self.rebuilt_s += rebuilt_s
        self.kept_s += kept_s
        return set_points


def compare_control(folder):
    """Print the time of a year of control, and the peer's as estimated from some of its plans."""
    sizing, operation = genknet_case(folder).expected_year(None)
    plan = find_design([Dispatcher(sizing)], Risk()).best.dispatches[0]
    guide = build_guide(plan, sizing, operation.edges_s)
    count = len(operation.steps)
    sampled = range(0, count, count // REBUILT_PLANS)

    controller = ComparingController(operation, plan.sizes, guide, sampled)
    simulator = Simulator(operation, plan.sizes, guide.level_MWh[0])
    _, total_s = timed(lambda: run_year(controller, simulator, operation))
    year_s = total_s - controller.rebuilt_s
    rebuilt_s = year_s + (controller.rebuilt_s - controller.kept_s) * count / len(sampled)
    print(f"{count} plans: {year_s:.0f} s, {peak_GB():.2f} GB")
    print(
        f"rebuilt, from {len(sampled)} of them: {rebuilt_s:.0f} s; ratio {rebuilt_s / year_s:.1f}"
    )


def beside_the_paper(folder):
    """Print two fronts and the rounds of the correction loop, to set beside the paper's."""
    ratios_by_biomass_MWh = {
        14_400: [0.76, 0.8, 0.82, 0.825, 0.83, 0.835],
        23_200: [0.85, 0.88, 0.885, 0.89],
    }
    fronts = {
        str(biomass_MWh): {"biomass_MWh": biomass_MWh, "renewable_ratio": ratios}
        for biomass_MWh, ratios in ratios_by_biomass_MWh.items()
    }
    keys = {"units.heat-pump.source_degC": 20, "operation.interval_min": 60}
    case = genknet_case(folder, fronts=fronts, **keys)
    member_data = case.expected_year(None).sizing
    print(f"peak {member_data.demand_MW.max():.2f} MW")
    with pd.option_context("display.precision", 4):
        for front in case.plant.study.fronts.values():
            print(sweep_front(member_data, front).T.to_string(), flush=True)
        loop = run_correction_loop(case.expected_year, most_corrections=4)
        print(tables_of_trials(loop.trials).indicators.T.to_string())


if __name__ == "__main__":
    parts = {"design": compare_design, "control": compare_control, "paper": beside_the_paper}
    with tempfile.TemporaryDirectory() as place:
        for name in sys.argv[1:] or parts:
            parts[name](place)
