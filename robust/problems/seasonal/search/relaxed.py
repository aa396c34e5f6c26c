"""The relaxed design LP: all sizes are variables, the pipes' capacities too.

Large stores and pipes are cheaper by the unit, which no LP can hold. So it is solved a few times,
with the prices and losses of the sizes found before (Kim and Pardalos 1999). It is many times
harder than operating one design, and runs on fewer and longer steps.
"""

from dataclasses import replace

import numpy as np

from robust.problems.seasonal.model import program as model
from robust.problems.seasonal.model.accounts import size_prices_EUR
from robust.problems.seasonal.model.conditions import Conditions, Profiles
from robust.problems.seasonal.model.days import representative
from robust.problems.seasonal.model.operation import DEVEX
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array
from scenarios.network.description import through_nodes

_DAYS = 9
_STEP_H = {1: 6, 2: 6, 3: 6}
_PASSES = 3
_NOTHING = 1e-6
_LEAST_SHARE = 1e-3  # of the largest store, below which none is built


def _coarse(system: System, year: Conditions) -> tuple[System, Conditions]:
    study = system.study
    step_h = _STEP_H.get(study.year.step_h, study.year.step_h)
    joined = step_h // study.year.step_h
    means = (one.reshape(-1, joined, *one.shape[1:]).mean(axis=1) for one in year.profiles)
    study = study.model_copy(update={"year": study.year.model_copy(update={"step_h": step_h})})
    system, count = replace(system, study=study), min(_DAYS, study.numerics.days)
    return system, representative(system, year._replace(profiles=Profiles(*means)), count)


class RelaxedDesigns:
    def __init__(self, system: System, year: Conditions) -> None:
        self._system, self._days = _coarse(system, year)
        self._program = model.kept_program(self._system, len(self._days.repeats), relaxed=True)
        names, demand_MW = list(system.tree.names), year.profiles.demand_MW
        self._peaks_MW = through_nodes(system.tree, names, demand_MW).max(axis=0)
        self._bases = [None] * _PASSES

    def _pipe_terms(self, capacities_MW: Array, is_first: bool) -> Array:
        """By pipe: the investment in one MW, and the share that is lost."""
        terms = np.zeros((2, len(capacities_MW)))
        for at, (pipe, at_MW) in enumerate(zip(self._system.pipes, capacities_MW, strict=True)):
            _, sizes_MW, lost, costs_EUR = (column[pipe.capacity_MW > 0] for column in pipe)
            # A pipe that every consumer can do without has to earn its trench as well.
            is_optional = not 0 < self._peaks_MW[at + 1] < self._peaks_MW[0] * (1 - _NOTHING)
            if len(sizes_MW) > 1 and (is_first or not is_optional):
                terms[0, at] = np.interp(at_MW, sizes_MW, np.gradient(costs_EUR, sizes_MW))
            elif is_optional:
                terms[0, at] = np.interp(at_MW, sizes_MW, costs_EUR) / max(at_MW, sizes_MW[0])
            terms[1, at] = np.interp(at_MW, sizes_MW, lost)
        return terms

    def _solve(self, days: Conditions, upper: Array, around: Array, number: int) -> Array | None:
        """`around` and the result are sizes, and then capacities."""
        system, program, own = self._system, self._program, self._program.model
        sizes, count, per_m3 = (
            around[: len(system.sites)],
            system.plant_count,
            system.water_MWh_per_m3,
        )
        is_open = sizes > _LEAST_SHARE * upper[: len(sizes)]
        sizes = np.where(is_open, sizes, system.largest[: len(sizes)])
        each_EUR = [
            system.investment_EUR(s, x) / x for s, x in zip(system.sites, sizes, strict=True)
        ]
        prices_EUR = size_prices_EUR(system, days, np.array(each_EUR))
        pipe_EUR, lost = self._pipe_terms(around[len(sizes) :], number == 0)
        pipe_EUR *= days.factor("pipes") * system.yearly_share("pipes")
        given = np.zeros(len(system.sources) - count)
        program.set(
            own.size_EUR, np.r_[prices_EUR[:count], given, prices_EUR[count:] / per_m3, pipe_EUR]
        )
        model.set_prices(program, system, days)
        model.set_losses(program, system, days, sizes[count:], lost)
        most = system.source_sizes(upper)
        program.narrow(own.size, np.r_[np.zeros(count), most[count:]], most)
        program.narrow(own.energy_MWh, 0, system.volumes_m3(upper) * is_open[count:] * per_m3)
        least_MW = [pipe.capacity_MW[0] for pipe in system.pipes]
        program.narrow(own.capacity_MW, least_MW, system.chosen(upper, "capacity_MW"))
        program.restart(self._bases[number] or self._bases[max(number - 1, 0)])
        if not (found := program.solve(**DEVEX)).found:
            return None
        self._bases[number] = program.basis()
        parts = (found[own.size][:count], found[own.energy_MWh] / per_m3, found[own.capacity_MW])
        return np.maximum(np.concatenate(parts), 0)

    def design(self, upper: Array, *, levies: tuple[float, float], unmet_EUR: float) -> Array:
        """The cheapest within `upper`, with its pipes rounded up to the catalogue."""
        system, sites = self._system, len(self._system.sites)
        days = self._days.with_levy(*levies)._replace(unmet_EUR_per_MWh=unmet_EUR)
        found = np.r_[upper[:sites], np.maximum(self._peaks_MW[1:], self._peaks_MW[0] / 10)]
        for number in range(_PASSES):
            if (better := self._solve(days, upper, found, number)) is None:
                return upper.copy()
            found = better
        for at, pipe in enumerate(system.pipes, sites):
            found[at] = np.searchsorted(pipe.capacity_MW, found[at] - _NOTHING)
        found[:sites] *= found[:sites] > _NOTHING
        return np.minimum(found, upper)
