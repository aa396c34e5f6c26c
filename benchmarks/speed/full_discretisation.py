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
from robust.problems.flexibility.finite_volumes.mesh import Mesh, cooling_K
from robust.problems.flexibility.finite_volumes.network import PipeNetwork
from robust.problems.flexibility.finite_volumes.time_stepping import RETURN, SUPPLY, MeshedMember
from robust.problems.flexibility.inputs.study_inputs import Inputs
from robust.problems.flexibility.problem import build
from robust.runs.loading import load
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from samplers.core.units import W_PER_MW
from scenarios.core.materials import WATER_J_PER_KG_K

STEP_S = 300
MAX_CELLS = 22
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
        day = case.day
        searched_s = case.batch(member).search_conditions.edges_s[-1]
        horizon = day.horizon(member)._replace(run_out_s=searched_s - day.end_s)
        edges_s = day.edges_s(horizon, step_s=step_s)
        mesh = Mesh.build(PipeNetwork.build(inputs), day, member, edges_s, MAX_CELLS)
        self._mesh = mesh
        self._member = MeshedMember(mesh)
        self._limits = case.limits
        self._paid = mesh.paid_steps
        self._variables = []
        self._balances = []

        rise_K = ca.SX.sym("rise_K", len(case.day.knots_s))
        means = ca.DM(step_means_matrix(case.day.knots_s, mesh.edges_s).tocsc())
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
        """Add a variable. The function `start` takes its first values from a trajectory."""
        symbol = ca.SX.sym("x", len(self._mesh.edges_s) - 1)
        self._variables.append((symbol, start, low, high))
        return symbol

    def _flow_kg(self, name: str, column: int) -> tuple[ca.SX, Array]:
        """Return a flow whose variable is its share of the reference's, and that reference."""
        usual_kg = getattr(self._member.reference, name)[self._paid, column]
        share = self._variable(lambda run: getattr(run, name)[self._paid, column] / usual_kg)
        return share * usual_kg, usual_kg

    def _state(self, values_in) -> tuple[ca.SX, ca.SX]:
        """Add a temperature, and return it before and after each step."""
        after = self._variable(lambda run: values_in(run)[self._paid])
        after_run_in = values_in(self._member.reference)[self._mesh.run_in_steps - 1]
        return ca.vertcat(after_run_in, after[:-1]), after

    def _pipe(self, node: int, side: int, water_degC: ca.SX, kg: ca.SX, usual_kg: Array) -> ca.SX:
        """Add a pipe's cells and its wall, and return the temperature at its outlet."""
        mesh = self._mesh
        implicit = self._member.reference.implicit_share[self._paid, node]
        count = mesh.cells[node]
        wall_kg = mesh.network.wall_kg[node]
        courant = kg * (count / mesh.network.water_kg[node])
        loss = mesh.loss_kg[node] / mesh.network.water_kg[node]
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
        """Add the balances of the network, and return the plant's load in MW."""
        mesh = self._mesh
        paid = self._paid
        parent = self._mesh.network.parent
        moved = [self._flow_kg("moved_kg", node) for node in range(len(parent))]
        arriving_degC = [supply_degC]
        for node in range(1, len(parent)):
            arriving_degC.append(
                self._pipe(node, SUPPLY, arriving_degC[parent[node]], *moved[node])
            )
        flow_kg = [0] * len(parent)
        back_kgK = [0] * len(parent)
        for number, circuit in enumerate(mesh.network.circuits):
            drawn_kg, usual_kg = self._flow_kg("drawn_kg", number)
            terms = [ca.DM(term) for term in mesh.cooling_terms[paid, number].T]
            above_K = arriving_degC[circuit.node] - mesh.design_degC
            cooled_K = cooling_K(terms, ca.DM(mesh.least_cooling_K[paid, number]), above_K)
            demand_kgK = mesh.demand_kgK[paid, number]
            self._balances.append((drawn_kg * cooled_K - demand_kgK) / usual_kg)
            flow_kg[circuit.node] += drawn_kg
            back_kgK[circuit.node] += drawn_kg * arriving_degC[circuit.node] - demand_kgK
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
        """Add the plant's units, and return the cost in multiples of a mean step's."""
        prices = self._mesh.prices
        usual_MW = self._member.reference.load_MW.mean()
        nominal_degC = self._mesh.nominal_degC[self._paid]
        step_cost = np.abs(prices.dispatch(self._member.reference.load_MW, nominal_degC)[1]).mean()
        by_step = [
            prices.heat_EUR_per_MWh(step, step_degC)
            for step, step_degC in enumerate(ca.vertsplit(supply_degC))
        ]
        bounds = (0, prices.capacity_MW / usual_MW) if prices.has_second else ()
        units = [self._variable(lambda run: (run.load_MW - run.second_MW) / usual_MW, *bounds)]
        if prices.has_second:
            units.append(self._variable(lambda run: run.second_MW / usual_MW, 0))
        self._balances.append(sum(units) - load_MW / usual_MW)
        by_unit = zip(*by_step, strict=True)
        costs = [
            ca.sum1(output * ca.vertcat(*unit_prices))
            for output, unit_prices in zip(units, by_unit, strict=False)
        ]
        return sum(costs) * (usual_MW / step_cost)

    def optimise(self, start_K: Array) -> Array:
        """Return the best rises by knot, searched from `start_K`."""
        limits = self._limits
        run = self._member.trajectory(start_K)
        _, starts, lows, highs = zip(*self._variables, strict=True)
        steps = len(self._mesh.edges_s) - 1
        zeros = np.zeros(len(self._balances) * steps)
        solution = self._solver(
            x0=np.concatenate([start_K, *(start(run) for start in starts)]),
            lbx=np.r_[0 * start_K, np.repeat(lows, steps)],
            ubx=np.r_[0, limits.top_K[1:], np.repeat(highs, steps)],
            lbg=np.r_[-limits.down_K, zeros],
            ubg=np.r_[limits.up_K, zeros],
        )
        if not self._solver.stats()["success"]:
            raise RuntimeError(f"Ipopt ended with {self._solver.stats()['return_status']}")
        return limits.clamp(np.array(solution["x"][: len(start_K)]).T)[0]


def measure(study: str, case_names: list[str]) -> pd.DataFrame:
    """Time both optimisers on one member of each case, and return a row for each case.

    The product optimises that member among its batch, from the same start.
    """
    inputs = load(study).inputs
    load_kernels()
    problem = build(inputs)
    rows = {}
    members = members_of(problem, inputs.study, test=LANES)
    test = members[members["set"] == "test"].sort_values("annual_demand_MWh")
    lane = 3 * LANES // 4  # large enough to have a peak
    for case in (case for case in problem.cases if case.name in case_names):
        batch = case.batch(test)
        starts_K = best_starts_K(batch, known_schedules_K(case, members, problem), LANES)
        peer = FullDiscretisation(inputs, case, test.iloc[[lane]], STEP_S)
        _ = batch.search_conditions  # so that drawing the demand is timed on neither side
        began_s = time.process_time()
        ours_K = np.array(batch.optimise_each(starts_K))
        ours_s = (time.process_time() - began_s) / LANES
        began_s = time.process_time()
        theirs_K = np.tile(peer.optimise(starts_K[lane]), (LANES, 1))
        theirs_s = time.process_time() - began_s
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
