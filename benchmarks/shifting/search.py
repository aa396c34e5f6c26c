"""The default search against the paper's genetic algorithm, on the bundled district.

Both use one simulator with 16 plans a run, and one warm dispatch. Times are CPU seconds, without
the reading and building that they share. Run: python -m benchmarks.shifting.search [SEED...]
"""

import sys
import time

from robust.analysis.risk import Risk
from robust.problems.shifting.model.evaluator import PlanEvaluator
from robust.problems.shifting.problem import build
from robust.problems.shifting.search.genetic import search_genetic
from robust.problems.shifting.search.response_search import search_responses
from robust.runs.loading import load
from samplers.draws.members import expected_member


class TimedEvaluator(PlanEvaluator):
    """An evaluator that notes when each saving was reached."""

    def __init__(self, *arguments, **options):
        self.began_s = time.process_time()
        self.reached = []  # pairs of CPU seconds and the saving in EUR
        super().__init__(*arguments, **options)

    def note(self, best):
        """Note the time and the saving of the best plan so far."""
        self.reached.append((time.process_time() - self.began_s, best.valuation.value_EUR))

    def best_of(self, plans, best):
        """Return the best plan and note it. The default search passes its plans through here."""
        best = super().best_of(plans, best)
        self.note(best)
        return best

    def seconds_to(self, saving_EUR):
        """Return the CPU seconds after which a saving was first reached, or NaN if it never was."""
        times_s = (seconds for seconds, reached_EUR in self.reached if reached_EUR >= saving_EUR)
        return next(times_s, float("nan"))


def race(seed: int) -> None:
    """Run both searches without and with a store, and print how soon each reached its saving."""
    problem = build(load("load-shifting", {"seed": seed, "numerics.time_limit_s": 1e6}).inputs)
    district = problem.district
    expected = expected_member(problem.inputs)
    for name, with_store in (("shifts alone", False), ("store and shifts", True)):
        PlanEvaluator(district, district.members(expected), Risk())  # builds the dispatch
        default = TimedEvaluator(district, district.members(expected), Risk(), extends=with_store)
        search_responses(default, district.max_shifts, [])
        genetic = TimedEvaluator(district, district.members(expected), Risk(), extends=with_store)
        search_genetic(genetic, district.max_shifts, [], genetic.note)

        default_s, default_EUR = default.reached[-1]
        genetic_s, genetic_EUR = genetic.reached[-1]
        first_s = genetic.seconds_to(genetic_EUR)
        matched_s = default.seconds_to(genetic_EUR)
        print(
            f"seed {seed}, {name}: genetic saves {genetic_EUR:,.1f} EUR after {first_s:.1f} s and "
            f"ends at {genetic_s:.1f} s, generation {len(genetic.reached)}. The default has that "
            f"after {matched_s:.1f} s ({first_s / matched_s:.0f} times sooner), and ends with "
            f"{default_EUR:,.1f} EUR at {default_s:.1f} s.",
            flush=True,
        )


if __name__ == "__main__":
    for argument in sys.argv[1:] or ["1"]:
        race(int(argument))
