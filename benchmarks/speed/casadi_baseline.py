"""The peer of the optimiser: single shooting in CasADi, solved by Ipopt with an L-BFGS Hessian.

The only variables are the inner knots of the schedule. Pipes are finite volumes under the box
scheme, which is of second order and has no Courant limit, so that a few cells and long steps do.
The simulation and its adjoint are compiled with gcc. It is tuned on GenkNET in two ways: `quick`
gives the most optimisations a second while losing no more than about 1 % of the saving, and `close`
comes as near to the product's savings as it can.

Demand is always met: flow limits and unmet heat are not modelled. Temperatures are in kelvin above
the ground, and heat is in kg K of water.
"""

import math
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import casadi as ca
import numpy as np

from robust.physics.exchanger import MIN_COOLING_K
from robust.physics.network import NetworkModel
from robust.physics.substations import TABLE_STEP_K
from robust.problems.flexibility.simulation.operation import Conditions
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from samplers.core.units import J_PER_MWH, ZERO_DEGC_K
from scenarios.core.materials import WATER_J_PER_KG_K

STEP_S = 450  # 300 s is no better, and 900 s loses up to 4 % of a peak-shaving saving


class Tuning(NamedTuple):
    """The settings that trade the accuracy of the baseline against its speed."""

    cell_share: float  # the largest cell, of the water and walls of all supply pipes
    kink_width: float  # of the base unit's capacity; one stage, since each restarts the barrier
    # Stop when the saving stalls under a small barrier; the gradient near a kink settles far later.
    stalled_share: float
    small_barrier: float
    compiled: bool = True


TUNINGS = {
    "quick": Tuning(cell_share=0.08, kink_width=0.004, stalled_share=1.5e-3, small_barrier=1e-2),
    "close": Tuning(cell_share=0.025, kink_width=0.002, stalled_share=1e-4, small_barrier=1e-3),
}
# CasADi as pip installs it, on a machine with no C compiler.
TUNINGS["close without gcc"] = TUNINGS["close"]._replace(compiled=False)

_DAMPING = 0.03  # the pure box scheme rings behind a front
_FIT_TERMS = 3  # the cooling in a substation is a parabola in the arriving temperature
_FIT_MARGIN_K = 3.0  # below the nominal supply, for water that has cooled on its way
_LEAST_DEMAND_W = 1.0  # keeps the mixing of returns off 0/0

# Not -ffast-math: loading such a library would change the floating-point mode of the process.
_GCC = (
    "gcc -O2 -march=native -ffinite-math-only -fno-math-errno -fno-trapping-math "
    "-fno-signed-zeros -shared -fPIC"
)

_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 100,
    "tol": 1e-6,
    "nlp_scaling_method": "none",  # `optimise` scales the objective
    "bound_relax_factor": 0.0,
    "jac_d_constant": "yes",
    "hessian_approximation": "limited-memory",
    # The heat pump's cost is nearly linear, so updates are skipped and this first guess stays.
    "limited_memory_init_val": 0.01,
    # The linear algebra costs as much as the simulation, so ask for one plain solve an iteration.
    "limited_memory_aug_solver": "extended",
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
    "constr_mult_init_max": 0.0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 50,
    "mu_strategy": "monotone",
    "mu_init": 0.01,
    "barrier_tol_factor": 100.0,
    "acceptable_iter": 2,
    "acceptable_constr_viol_tol": 1e-9,
    "acceptable_tol": 1e10,
}


class _Step:
    """One step of the network as symbols: `state` becomes `next_state`, and `heat_MWh` is made."""

    def __init__(self, network: NetworkModel, step_s: float, cell_share: float) -> None:
        self._network = network
        self._step_s = step_s
        self._mass_kg = network.water_kg + network.wall_kg
        cells = np.ceil(self._mass_kg / (cell_share * self._mass_kg.sum())).astype(int)
        circuits = len(network.circuits.node)
        ground_degC = network.circuits.ground_degC
        supply_K = network.supply_degC - ground_degC
        return_K = network.return_degC - ground_degC

        self._supply_K = [ca.SX.sym("supply_K", int(count)) for count in cells]
        self._return_K = [ca.SX.sym("return_K", int(count)) for count in cells]
        last_arriving_K = ca.SX.sym("arriving_K", circuits)
        self.state = ca.vertcat(*self._supply_K, *self._return_K, last_arriving_K)
        self.filled_K = np.repeat([supply_K, return_K, supply_K], [*[cells.sum()] * 2, circuits])
        self.rise_K = ca.SX.sym("rise_K")
        # A column for each circuit: the heat that it takes, then the coefficients of its cooling.
        self.draws = ca.SX.sym("draws", 1 + _FIT_TERMS, circuits)

        # Flows that lag a step overstate savings, so they are predicted and then corrected.
        plant_K = supply_K + self.rise_K
        arriving_K = last_arriving_K
        for _ in range(2):
            drawn_kg, moved_kg = self._flows(arriving_K)
            next_supply_K, arriving_K = self._send(plant_K, moved_kg)
        next_return_K, back_kgK = self._collect(drawn_kg * arriving_K, moved_kg)
        self.next_state = ca.vertcat(next_supply_K, next_return_K, arriving_K)
        self.heat_MWh = (moved_kg[0] * plant_K - back_kgK) * (WATER_J_PER_KG_K / J_PER_MWH)

    def _flows(self, arriving_K: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return the mass that moves in the step, by circuit and by node."""
        parent = self._network.parent
        demand_kgK, constant, linear, square = ca.horzsplit(self.draws.T)
        cooling_K = constant + arriving_K * (linear + arriving_K * square)
        drawn_kg = demand_kgK / ca.fmax(cooling_K, MIN_COOLING_K)
        moved_kg = self._by_node(drawn_kg)
        for node in range(len(parent) - 1, 0, -1):
            moved_kg[parent[node]] += moved_kg[node]
        return drawn_kg, moved_kg

    def _by_node(self, by_circuit: ca.SX) -> ca.SX:
        sums = ca.SX.zeros(len(self._network.parent))
        for circuit, node in enumerate(self._network.circuits.node):
            sums[node] += by_circuit[circuit]
        return sums

    def _pipe(self, node: int, cells_K: ca.SX, water_K: ca.SX, kg: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return the cells once `kg` of water at `water_K` have entered, and the water that left.

        The wall needs no state of its own. Its capacity is in the cells, which gives a front the
        right delay, and the upwind weight above 1/2 spreads that delay by the wall's variance.
        """
        network = self._network
        count = cells_K.numel()
        mass_kg = self._mass_kg[node]
        upwind = 0.5 + 0.5 * count * (network.wall_kg[node] / mass_kg) ** 2 + _DAMPING
        cell_kg = mass_kg / count
        per_kg = 1 / (upwind * cell_kg + 0.5 * kg)
        gained = kg * per_kg
        lost = cell_kg * per_kg
        cooling_per_s = network.cooling_per_s[node] * network.water_kg[node] / mass_kg
        fade = math.exp(-cooling_per_s * self._step_s)
        next_K = []
        for cell_K in ca.vertsplit(cells_K):
            excess_K = water_K - cell_K
            next_K.append(fade * (cell_K + gained * excess_K))
            water_K = water_K - lost * excess_K
        return ca.vertcat(*next_K), water_K

    def _send(self, plant_K: ca.SX, moved_kg: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return the next supply cells, and what arrives at each circuit."""
        network = self._network
        next_K = []
        node_K = [plant_K]
        for node in range(1, len(network.parent)):
            inlet_K = node_K[network.parent[node]]
            cells_K, outlet_K = self._pipe(node, self._supply_K[node], inlet_K, moved_kg[node])
            next_K.append(cells_K)
            node_K.append(outlet_K)
        return ca.vertcat(*next_K), ca.vertcat(*(node_K[node] for node in network.circuits.node))

    def _collect(self, arriving_kgK: ca.SX, moved_kg: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Return the next return cells, and the heat that comes back to the plant."""
        parent = self._network.parent
        next_K = []
        back_kgK = self._by_node(arriving_kgK - self.draws[0, :].T)
        for node in range(len(parent) - 1, 0, -1):
            inlet_K = back_kgK[node] / moved_kg[node]
            cells_K, outlet_K = self._pipe(node, self._return_K[node], inlet_K, moved_kg[node])
            next_K.append(cells_K)
            back_kgK[parent[node]] += moved_kg[node] * outlet_K
        return ca.vertcat(*reversed(next_K)), back_kgK[0]


def _heat_pump_EUR(heat_MWh: ca.SX, supply_degC: ca.SX, terms: ca.SX) -> ca.SX:
    carnot_EUR_per_MWh, outdoor_degC = ca.vertsplit(terms)
    inverse_carnot_cop = (supply_degC - outdoor_degC) / (supply_degC + ZERO_DEGC_K)
    return carnot_EUR_per_MWh * inverse_carnot_cop * ca.fmax(heat_MWh, 0)


def _base_peak_EUR(heat_MWh: ca.SX, terms: ca.SX, kink_width: float) -> ca.SX:
    capacity_MWh, base_EUR_per_MWh, premium_EUR_per_MWh = ca.vertsplit(terms)
    excess_MWh = heat_MWh - capacity_MWh
    peak_MWh = (excess_MWh + ca.sqrt(excess_MWh**2 + (kink_width * capacity_MWh) ** 2)) / 2
    return base_EUR_per_MWh * ca.fmax(heat_MWh, 0) + premium_EUR_per_MWh * peak_MWh


def _plant_terms(conditions: Conditions, lane: int) -> Array:
    """Return what the two cost functions take, by [step, term]. It is 0 during the run-in."""
    plant = conditions.plant
    step_s = conditions.edges_s[1] - conditions.edges_s[0]
    terms: tuple[Array | float, ...]
    if electricity := plant.first.electricity:
        carnot = electricity.per_heat
        carnot_EUR_per_MWh = electricity.carrier.EUR_per_MWh[:, lane] / carnot.efficiency
        terms = (carnot_EUR_per_MWh, carnot.source_degC[:, lane])
    else:
        base = plant.first.fuel.carrier.EUR_per_MWh
        peak = plant.second.fuel.carrier.EUR_per_MWh
        terms = (plant.capacity_W * step_s / J_PER_MWH, base, peak - base)
    by_step = np.zeros((len(conditions.demand_W), len(terms)))
    for column, term in enumerate(terms):
        by_step[conditions.run_in_steps :, column] = term
    return by_step


def _compiled(tuning: Tuning, *functions: ca.Function) -> list[ca.Function]:
    if not tuning.compiled:
        return list(functions)
    generator = ca.CodeGenerator("network.c")
    for function in functions:
        generator.add(function)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "network.c")
        library = Path(folder, "network.so")
        source.write_text(generator.dump())
        subprocess.run([*_GCC.split(), source, "-o", library, "-lm"], check=True)
        return [ca.external(function.name(), str(library)) for function in functions]


def _step_functions(
    step: _Step, supply_degC: float, example: Conditions, kink_width: float
) -> list[ca.Function]:
    """Return the function of one step with its cost, and that of its adjoint."""
    terms = ca.SX.sym("terms", _plant_terms(example, 0).shape[1])
    if example.plant.first.electricity:
        cost_EUR = _heat_pump_EUR(step.heat_MWh, supply_degC + step.rise_K, terms)
    else:
        cost_EUR = _base_peak_EUR(step.heat_MWh, terms, kink_width)
    inputs = [step.state, step.rise_K, ca.vertcat(ca.vec(step.draws), terms)]
    by_next_state = ca.SX.sym("by_next_state", step.state.numel())
    to_go_EUR = cost_EUR + ca.dot(by_next_state, step.next_state)
    slopes = ca.gradient(to_go_EUR, ca.vertcat(step.state, step.rise_K))
    return [
        ca.Function("advance", inputs, [step.next_state, cost_EUR], {"cse": True}),
        ca.Function("adjoint", [by_next_state, *inputs], [slopes[:-1], slopes[-1]], {"cse": True}),
    ]


def _call(function: ca.Function, *arguments: Array) -> list[Array]:
    """Call a function through buffers.

    Converting ten thousand parameters would cost as much as several iterations.
    """
    buffer, evaluate = function.buffer()
    inputs = [np.ascontiguousarray(argument, dtype=float).ravel() for argument in arguments]
    results = [np.zeros(function.nnz_out(index)) for index in range(function.n_out())]
    for index, values in enumerate(inputs):
        buffer.set_arg(index, memoryview(values))
    for index, values in enumerate(results):
        buffer.set_res(index, memoryview(values))
    evaluate()
    return results


class CasadiBaseline:
    """An optimiser for one network, kind of plant and horizon, which serves every member."""

    def __init__(
        self,
        network: NetworkModel,
        example: Conditions,
        knots_s: Array,
        *,
        max_rise_K: float,
        ramp_K: float,
        tuning: Tuning,
    ) -> None:
        self._circuits = network.circuits
        self._step_s = float(example.edges_s[1] - example.edges_s[0])
        self._shape = (example.run_in_steps, len(example.demand_W), example.plant.kinked)
        self._highest_K = np.full(len(knots_s) - 2, float(max_rise_K))
        self._highest_K[[0, -1]] = min(max_rise_K, ramp_K)  # next to the ends, which are 0
        self._ramp_K = np.full(len(knots_s) - 3, float(ramp_K))
        self._fit = self._fit_cooling(network.supply_degC, max_rise_K)

        step = _Step(network, self._step_s, tuning.cell_share)
        advance, adjoint = _step_functions(step, network.supply_degC, example, tuning.kink_width)
        given = ca.MX.sym("given", advance.numel_in(2), example.run_in_steps)
        state = ca.MX(step.filled_K)
        for given_now in ca.horzsplit(given):
            state, _ = advance(state, 0, given_now)
        (self._run_in,) = _compiled(tuning, ca.Function("run_in", [given], [state]))
        to_steps = ca.DM(step_means_matrix(knots_s, example.edges_s).tocsc()[:, 1:-1])
        self._gradient, self._solver = self._shoot(advance, adjoint, to_steps, tuning)

    def _fit_cooling(self, supply_degC: float, max_rise_K: float) -> Array:
        """Return parabolas for the cooling, by [table, power of the arriving temperature, load]."""
        first = int((supply_degC - _FIT_MARGIN_K) / TABLE_STEP_K)
        rows = np.arange(first, int((supply_degC + max_rise_K) / TABLE_STEP_K) + 1)
        arriving_K = rows * TABLE_STEP_K - self._circuits.ground_degC
        powers = np.vander(arriving_K, _FIT_TERMS, increasing=True)
        return np.asarray(np.linalg.pinv(powers) @ self._circuits.cooling_K[:, rows])

    @staticmethod
    def _shoot(
        advance: ca.Function, adjoint: ca.Function, to_steps: ca.DM, tuning: Tuning
    ) -> tuple[ca.Function, ca.Function]:
        """Return the function of the objective and its gradient, and the solver."""
        steps, knots = to_steps.shape
        sizes = [1, 1, advance.numel_in(0), advance.numel_in(2) * steps]
        rise_K = ca.MX.sym("rise_K", knots)
        parameters = ca.MX.sym("parameters", sum(sizes))
        offsets = np.cumsum([0, *sizes]).tolist()
        reference_EUR, per_EUR, state, given = ca.vertsplit(parameters, offsets)

        tape = []
        costs_EUR = []
        by_step = ca.vertsplit(to_steps @ rise_K), ca.vertsplit(given, advance.numel_in(2))
        for rise_now_K, given_now in zip(*by_step, strict=True):
            tape.append((state, rise_now_K, given_now))
            state, cost_EUR = advance(*tape[-1])
            costs_EUR.append(cost_EUR)
        objective = (ca.sum1(ca.vertcat(*costs_EUR)) - reference_EUR) * per_EUR

        # Chained by hand, so that no derivatives by the demand and the prices are computed.
        by_state = ca.MX.zeros(state.numel())
        by_rise = []
        for inputs in reversed(tape):
            by_state, by_rise_now = adjoint(by_state, *inputs)
            by_rise.append(by_rise_now)
        slopes = to_steps.T @ ca.vertcat(*reversed(by_rise)) * per_EUR
        value, gradient = _compiled(
            tuning,
            ca.Function("objective", [rise_K, parameters], [objective]),
            ca.Function("nlp_grad_f", [rise_K, parameters], [objective, slopes]),
        )

        problem = {"x": rise_K, "p": parameters}
        problem |= {"f": value(rise_K, parameters), "g": ca.diff(rise_K)}
        options = {"grad_f": gradient, "calc_lam_p": False, "no_nlp_grad": True}
        stop = {"acceptable_obj_change_tol": tuning.stalled_share}
        stop |= {"acceptable_compl_inf_tol": tuning.small_barrier}
        options |= {"ipopt": _IPOPT | stop, "print_time": False}
        return gradient, ca.nlpsol("solver", "ipopt", problem, options)

    def _given(self, conditions: Conditions, lane: int) -> Array:
        """Return all that does not depend on the schedule, by step from the run-in's start."""
        circuits = self._circuits
        columns = []
        demand_W = np.maximum(conditions.demand_W[:, :, lane], _LEAST_DEMAND_W)
        loads = np.arange(self._fit.shape[2])
        for circuit, table in enumerate(circuits.table):
            load = np.sqrt(demand_W[:, circuit] * circuits.columns_squared_per_W[circuit])
            columns.append(demand_W[:, circuit] * (self._step_s / WATER_J_PER_KG_K))
            columns.extend(np.interp(load, loads, term) for term in self._fit[table])
        return np.column_stack([*columns, _plant_terms(conditions, lane)])

    def optimise(self, conditions: Conditions, lane: int, start_K: Array) -> Array:
        """Return the best rises by knot for the member in `lane`, searched from `start_K`."""
        run_in_steps = conditions.run_in_steps
        if (run_in_steps, len(conditions.demand_W), conditions.plant.kinked) != self._shape:
            raise ValueError("the conditions differ from the example in their steps or their plant")
        given = self._given(conditions, lane)
        (settled_K,) = _call(self._run_in, given[:run_in_steps])
        parameters = np.concatenate([[0.0, 1.0], settled_K, given[run_in_steps:].ravel()])

        # As minus the saving, with slopes of at most 1, one set of tolerances suits every case.
        nominal_K = np.zeros_like(self._highest_K)
        (reference_EUR,), slopes_EUR_per_K = _call(self._gradient, nominal_K, parameters)
        parameters[:2] = reference_EUR, 1 / max(np.abs(slopes_EUR_per_K).max(), 1e-9)

        limits_K = (nominal_K, self._highest_K, -self._ramp_K, self._ramp_K)
        rise_K, (objective,), *_ = _call(self._solver, start_K[1:-1], parameters, *limits_K)
        if not math.isfinite(objective):
            raise RuntimeError(f"Ipopt found no finite cost for lane {lane}")
        # Where nothing can be saved, the barrier ends just above the nominal supply, at a loss.
        return np.pad(rise_K if objective < 0 else nominal_K, 1)
