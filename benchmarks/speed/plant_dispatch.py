"""Billund's half year by the compiled dispatch, against HiGHS on the same linear program.

    python -m benchmarks.speed.plant_dispatch FOLDER [--on-off]

`FOLDER` holds Billund's `plant.toml`. Ours is the whole call of `dispatch`. HiGHS gets the program
ready made, and only its solve is timed, from scratch and under each of several settings. The two
take turns, and each side's quickest run counts.
"""

import argparse
import resource
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.dispatch.terms import Rules, Terms
from robust.plant.in_steps import PlantInSteps
from robust.plant.surroundings import Surroundings
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, W_PER_MW
from scenarios.plant.description import STANDING, PlantStudy
from scenarios.plant.reading import read_plants
from scenarios.readers.series import SeriesSection, StudySeries
from scenarios.readers.study_file import StudyFile

_UNMET_EUR_PER_MWH = 1000.0
_ROUNDS = 5
_OUR_RUNS_PER_ROUND = 20
_SIMPLEX = {
    "dual simplex": {},
    "dual simplex, Dantzig": {"simplex_dual_edge_weight_strategy": 0},
    "dual simplex, Devex": {"simplex_dual_edge_weight_strategy": 1},
    "dual simplex, Dantzig, unscaled": {
        "simplex_dual_edge_weight_strategy": 0,
        "simplex_scale_strategy": 0,
    },
    "primal simplex": {"simplex_strategy": 4},
}
_SETTINGS: dict[str, dict[str, Any]] = {
    **_SIMPLEX,
    **{f"{name}, no presolve": {**keys, "presolve": "off"} for name, keys in _SIMPLEX.items()},
    "interior point": {"solver": "ipm"},
}


class _Study(PlantStudy):
    series: SeriesSection


def half_year(folder: Path) -> tuple[Terms, Array, list[str], float]:
    """Return the terms, the load, the units' names, and the DKK for a euro."""
    file = StudyFile(folder / "plant.toml")
    study = file.validate(_Study)
    file.findings.raise_mistakes()
    series = StudySeries(file, study.timezone, [2025])
    plant = read_plants(file, study, series)[STANDING]
    start, end = pd.DatetimeIndex(["2025-07-01", "2026-01-01"], tz=study.timezone)
    edges_s = np.arange(start.timestamp(), end.timestamp() + 1, HOUR_S)

    prices = series.prices_EUR_per_MWh("series.prices", study.series.prices)
    weather = series.weather("series.weather", study.series.weather)
    demand_W, _ = series.summed_demand_W("series.demand", study.series.demand)
    around = Surroundings(
        edges_s,
        study.timezone,
        member_count=1,
        market_EUR_per_MWh=prices.held_means(edges_s),
        outdoor_degC=weather.outdoor_degC.held_means(edges_s),
    )
    load_MW = demand_W.held_means(edges_s) / W_PER_MW
    in_steps = PlantInSteps.build(plant, around, unmet_EUR_per_MWh=_UNMET_EUR_PER_MWH)
    return in_steps.rated_terms, load_MW, list(plant.units), study.currency_per_EUR


def linear_program(terms: Terms, load_MW: Array) -> Any:
    """Return the dispatch for HiGHS, with no column for unmet or dumped heat, as none is needed.

    The columns are the units' outputs, the discharges and the levels. The rows are the balances of
    heat and of the store.
    """
    (store,) = terms.stores
    unit_count, step_count, _ = terms.max_MW.shape
    same = sparse.eye_array(step_count)
    carried = same - store.kept * sparse.eye_array(step_count, k=-1)
    blocks = [[same] * (unit_count + 1) + [None], [None] * unit_count + [same, carried]]
    matrix = sparse.block_array(blocks, format="csc")
    zeros = np.zeros(step_count)
    full_MWh = np.full(step_count - 1, store.capacity_MWh[0])

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.r_[terms.price_EUR_per_MWh.ravel(), zeros, zeros]
    lp.col_lower_ = np.r_[
        terms.must_take_MW.ravel(), -store.max_charge_MW[:, 0], zeros[1:], store.end
    ]
    lp.col_upper_ = np.r_[terms.max_MW.ravel(), store.max_discharge_MW[:, 0], full_MWh, store.end]
    lp.row_lower_ = lp.row_upper_ = np.r_[load_MW[:, 0], store.kept * store.start_MWh, zeros[1:]]
    lp.a_matrix_.start_ = matrix.indptr
    lp.a_matrix_.index_ = matrix.indices
    lp.a_matrix_.value_ = matrix.data
    return lp


def _cpu_ms(work: Callable[[], object]) -> float:
    began_s = time.process_time()
    work()
    return 1e3 * (time.process_time() - began_s)


def _by_highs(lp: Any, settings: dict[str, Any]) -> tuple[float, float]:
    """Return the CPU milliseconds of a solve from scratch, and the cost in EUR."""
    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, "parallel": "off", **settings}.items():
        highs.setOptionValue(name, value)
    highs.passModel(lp)
    return _cpu_ms(highs.run), highs.getObjectiveValue()


def compare(terms: Terms, load_MW: Array) -> pd.DataFrame:
    """Return each method's quickest time, its cost, and its time over that of ours."""
    lp = linear_program(terms, load_MW)
    ours = partial(dispatch, terms, load_MW)
    our_EUR = ours().cost_EUR[0]  # this also loads the kernel
    runs = []
    for _ in range(_ROUNDS):
        for name, settings in _SETTINGS.items():
            runs.append((f"HiGHS, {name}", *_by_highs(lp, settings)))
        our_ms = _cpu_ms(lambda: [ours().cost_EUR for _ in range(_OUR_RUNS_PER_ROUND)])
        runs.append(("compiled", our_ms / _OUR_RUNS_PER_ROUND, our_EUR))
    table = pd.DataFrame(runs, columns=["method", "ms", "EUR"]).groupby("method").min()
    return table.assign(
        ratio=table["ms"] / table.loc["compiled", "ms"],
        difference=(table["EUR"] / our_EUR - 1).map("{:.0e}".format),
    ).sort_values("ms")


def report_on_off(terms: Terms, load_MW: Array, straw: int, DKK_per_EUR: float) -> None:
    """Print the cost, gap, time and memory of the half year with on/off rules for straw."""
    rules = Rules(min_MW=3, min_on_h=12, min_off_h=6, start_EUR=8000 / DKK_per_EUR)
    began_s = time.process_time()
    result = dispatch(replace(terms, rules={straw: rules}), load_MW)
    seconds = time.process_time() - began_s
    peak_MB = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"With on/off rules: {result.cost_EUR[0] * DKK_per_EUR:,.0f} DKK, within "
        f"{result.gap_EUR[0] * DKK_per_EUR:,.0f}, in {seconds:.1f} s and {peak_MB:.0f} MB"
    )


def main() -> None:
    """Run the benchmark for the folder on the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--on-off", action="store_true", help="give straw on/off rules instead")
    arguments = parser.parse_args()
    terms, load_MW, units, DKK_per_EUR = half_year(arguments.folder)
    print(f"{len(load_MW):,} hours, {load_MW.sum():,.0f} MWh")
    if arguments.on_off:
        report_on_off(terms, load_MW, units.index("straw"), DKK_per_EUR)
    else:
        table = compare(terms, load_MW)
        print(table.assign(DKK=table.pop("EUR") * DKK_per_EUR).round(2).to_string())


if __name__ == "__main__":
    main()
