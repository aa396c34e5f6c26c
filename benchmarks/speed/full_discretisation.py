"""The paper's way to optimise: finite volumes, every state a variable, in CasADi with Ipopt.

The equations are those of `solver = "pyomo"`, on the paper's mesh: steps of 5 minutes and at most
22 cells a pipe. It is given every advantage that leaves it the paper's way: the product's own short
run-out, a run-in that is settled beforehand, a feasible start, balances scaled to kelvin, and exact
sparse Hessians with tuned linear algebra. Building the program is not timed.
"""

import time

import casadi as ca
import numpy as np
import pandas as pd

from benchmarks.speed.same_starts import best_starts_K, known_schedules_K, members_of
from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.case import FlexibilityCase, load_kernels
from robust.problems.flexibility.finite_volumes.layout import Layout
from robust.problems.flexibility.finite_volumes.march import RETURN, SUPPLY, Member
from robust.problems.flexibility.finite_volumes.mesh import Mesh, cooling_K
from robust.problems.flexibility.inputs.reading import Inputs
from robust.problems.flexibility.problem import build
from robust.runs.loading import load
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from samplers.core.units import W_PER_MW
from scenarios.core.materials import WATER_J_PER_KG_K

STEP_S, MAX_CELLS = 300, 22
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 500,
    "tol": 1e-4,
    "mu_init": 1e-3,
    # Nearly all the time goes into factorising, so ask for one plain solve an iteration.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 100,
    "mumps_pivtol": 1e-10,
    "neg_curv_test_tol": 1e-11,  # in place of factorising again until the inertia is right
    "min_refinement_steps": 0,
    "constr_mult_init_max": 0.0,
    # Stop when the cost stalls under a small barrier; the replayed saving gains nothing later.
    "acceptable_iter": 2,
    "acceptable_tol": 1e10,
    "acceptable_constr_viol_tol": 1e-2,
    "acceptable_compl_inf_tol": 1e-4,
    "acceptable_obj_change_tol": 1e-5,
}


class FullDiscretisation:
    """The program of one member of a case. A variable is a column with a row for each step."""

    def __init__(
        self, inputs: Inputs, case: FlexibilityCase, member: pd.DataFrame, step_s: int = STEP_S
    ) -> None:
        day, searched_s = case.day, case.batch(member).search_conditions.edges_s[-1]
        horizon = day.horizon(member)._replace(run_out_s=searched_s - day.end_s)
        edges_s = day.edges_s(horizon, step_s=step_s)
        self._mesh = mesh = Mesh.of(
            Layout.of(inputs), day, member, edges_s, case.knots_s, MAX_CELLS
        )
        self._member, self._limits = Member(mesh), case.limits
        self._paid = slice(mesh.run_in_steps, None)
        self._variables, self._balances = [], []

        rise_K = ca.SX.sym("rise_K", len(case.knots_s))
        means = ca.DM(step_means_matrix(case.knots_s, mesh.edges_s).tocsc())
        supply_degC = mesh.nominal_degC[self._paid] + means @ rise_K
        cost = self._plant(supply_degC, self._network(supply_degC))
        problem = {
            "x": ca.vertcat(rise_K, *(symbol for symbol, *_ in self._variables)),
            "g": ca.vertcat(ca.diff(rise_K), *self._balances),
            "f": cost,
        }
        self.size = problem["x"].numel()
        self._solver = ca.nlpsol("solver", "ipopt", problem, {"ipopt": _IPOPT, "print_time": False})

    def _variable(self, start, low=-np.inf, high=np.inf) -> ca.SX:
        """`start` takes its values from a trajectory."""
        symbol = ca.SX.sym("x", len(self._mesh.edges_s) - 1)
        self._variables.append((symbol, start, low, high))
        return symbol

    def _flow_kg(self, name: str, column: int) -> tuple[ca.SX, Array]:
        """A flow whose variable is its share of the reference's; and that reference."""
        usual_kg = getattr(self._member.reference, name)[self._paid, column]
        share = self._variable(lambda run: getattr(run, name)[self._paid, column] / usual_kg)
        return share * usual_kg, usual_kg

    def _state(self, of) -> tuple[ca.SX, ca.SX]:
        """Before and after each step."""
        after = self._variable(lambda run: of(run)[self._paid])
        return ca.vertcat(
            of(self._member.reference)[self._mesh.run_in_steps - 1], after[:-1]
        ), after

    def _pipe(self, node: int, side: int, water_degC: ca.SX, kg: ca.SX, usual_kg: Array) -> ca.SX:
        mesh, implicit = self._mesh, self._member.reference.implicit[self._paid, node]
        count, wall_kg = mesh.cells[node], mesh.layout.wall_kg[node]
        courant = kg * (count / mesh.layout.water_kg[node])
        loss = mesh.loss_kg[node] / mesh.layout.water_kg[node]
        for cell in range(count):
            old, new = self._state(lambda run, cell=cell: run.cell_degC[node][:, side, cell])
            leaving_degC = old * (1 - implicit) + new * implicit
            gained_K = courant * (water_degC - leaving_degC) - loss * (new - mesh.ground_degC)
            self._balances.append((new - old - gained_K) * (1 - implicit))
            water_degC = leaving_degC
        old, new = self._state(lambda run: run.outlet_degC[:, side, node])
        excess_kgK = wall_kg * (new - old) - kg * (water_degC - new)
        self._balances.append(excess_kgK / (wall_kg + usual_kg))
        return new

    def _network(self, supply_degC: ca.SX) -> ca.SX:
        """The plant's load in MW."""
        mesh, paid, parent = self._mesh, self._paid, self._mesh.layout.parent
        moved = [self._flow_kg("moved_kg", node) for node in range(len(parent))]
        arriving_degC = [supply_degC]
        for node in range(1, len(parent)):
            arriving_degC.append(
                self._pipe(node, SUPPLY, arriving_degC[parent[node]], *moved[node])
            )
        flow_kg, back_kgK = [0] * len(parent), [0] * len(parent)
        for number, draw in enumerate(mesh.layout.draws):
            drawn_kg, usual_kg = self._flow_kg("drawn_kg", number)
            terms = [ca.DM(term) for term in mesh.cooling_terms[paid, number].T]
            above_K = arriving_degC[draw.node] - mesh.design_degC
            cooled_K = cooling_K(terms, ca.DM(mesh.least_cooling_K[paid, number]), above_K)
            demand_kgK = mesh.demand_kgK[paid, number]
            self._balances.append((drawn_kg * cooled_K - demand_kgK) / usual_kg)
            flow_kg[draw.node] += drawn_kg
            back_kgK[draw.node] += drawn_kg * arriving_degC[draw.node] - demand_kgK
        for node in range(len(parent) - 1, -1, -1):
            kg, usual_kg = moved[node]
            mixed_degC = self._variable(lambda run, node=node: run.mixed_degC[paid, node])
            self._balances.append((kg - flow_kg[node]) / usual_kg)
            self._balances.append((kg * mixed_degC - back_kgK[node]) / usual_kg)
            if node:
                flow_kg[parent[node]] += kg
                back_kgK[parent[node]] += kg * self._pipe(node, RETURN, mixed_degC, kg, usual_kg)
        return kg * (supply_degC - mixed_degC) * (WATER_J_PER_KG_K / mesh.step_s / W_PER_MW)

    def _plant(self, supply_degC: ca.SX, load_MW: ca.SX) -> ca.SX:
        """The cost, in that of a mean step."""
        prices, usual_MW = self._mesh.prices, self._member.reference.load_MW.mean()
        nominal_degC = self._mesh.nominal_degC[self._paid]
        unit = np.abs(prices.dispatch(self._member.reference.load_MW, nominal_degC)[1]).mean()
        by_step = [prices.heat_EUR_per_MWh(*one) for one in enumerate(ca.vertsplit(supply_degC))]
        bounds = (0, prices.capacity_MW / usual_MW) if prices.has_second else ()
        units = [self._variable(lambda run: (run.load_MW - run.second_MW) / usual_MW, *bounds)]
        if prices.has_second:
            units.append(self._variable(lambda run: run.second_MW / usual_MW, 0))
        self._balances.append(sum(units) - load_MW / usual_MW)
        paid = zip(units, zip(*by_step, strict=True), strict=False)
        return sum(ca.sum1(made * ca.vertcat(*price)) for made, price in paid) * (usual_MW / unit)

    def optimise(self, start_K: Array) -> Array:
        """The best rises by knot, searched from `start_K`."""
        limits, run = self._limits, self._member.under(start_K)
        _, starts, lows, highs = zip(*self._variables, strict=True)
        steps = len(self._mesh.edges_s) - 1
        zeros = np.zeros(len(self._balances) * steps)
        found = self._solver(
            x0=np.concatenate([start_K, *(start(run) for start in starts)]),
            lbx=np.r_[0 * start_K, np.repeat(lows, steps)],
            ubx=np.r_[0, limits.top_K[1:], np.repeat(highs, steps)],
            lbg=np.r_[-limits.down_K, zeros],
            ubg=np.r_[limits.up_K, zeros],
        )
        if not self._solver.stats()["success"]:
            raise RuntimeError(f"Ipopt ended with {self._solver.stats()['return_status']}")
        return limits.clamp(np.array(found["x"][: len(start_K)]).T)[0]


def measure(study: str, case_names: list[str]) -> pd.DataFrame:
    """One member of each case. Ours is optimised among its batch, from the same start."""
    inputs = load(study).inputs
    load_kernels()
    problem, rows = build(inputs), {}
    members = members_of(problem, inputs.study, test=LANES)
    test = members[members["set"] == "test"].sort_values("annual_demand_MWh")
    lane = 3 * LANES // 4  # large enough to have a peak
    for case in (case for case in problem.cases if case.name in case_names):
        batch = case.batch(test)
        starts_K = best_starts_K(batch, known_schedules_K(case, members, problem), LANES)
        peer = FullDiscretisation(inputs, case, test.iloc[[lane]], STEP_S)
        _ = batch.search_conditions  # so that drawing the demand is timed on neither side
        clock = [time.process_time()]
        ours_K = np.array(batch.optimise_each(starts_K))
        clock.append(time.process_time())
        theirs_K = np.tile(peer.optimise(starts_K[lane]), (LANES, 1))
        ours_s, theirs_s = np.diff([*clock, time.process_time()]) / [LANES, 1]
        replay = batch.operation(Simulator(case.day.system.network, step_s=10), horizon_factor=2)
        rows[case.name] = {
            "product, ms": 1e3 * ours_s,
            "Ipopt, s": theirs_s,
            "ratio": theirs_s / ours_s,
            "variables": peer.size,
            "product, EUR": replay.saving_EUR(ours_K)[lane],
            "Ipopt, EUR": replay.saving_EUR(theirs_K)[lane],
        }
    return pd.DataFrame(rows).T
