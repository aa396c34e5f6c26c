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


class TimedJudge(PlanEvaluator):
    """Notes when each saving was reached. Both searches pass their best plans through here."""

    def __init__(self, *arguments, **options):
        self.began_s, self.reached = time.process_time(), []
        super().__init__(*arguments, **options)

    def note(self, best):
        self.reached.append((time.process_time() - self.began_s, best.priced.value_EUR))
        return best

    def best_of(self, plans, best):
        return self.note(super().best_of(plans, best))

    def seconds_to(self, saving_EUR):
        return next((s for s, own_EUR in self.reached if own_EUR >= saving_EUR), float("nan"))


def race(seed: int) -> None:
    problem = build(load("load-shifting", {"seed": seed, "numerics.time_limit_s": 1e6}).inputs)
    district, expected = problem.district, expected_member(problem.inputs)
    for name, with_store in (("shifts alone", False), ("store and shifts", True)):
        PlanEvaluator(district, district.members(expected), Risk())  # builds the dispatch
        ours = TimedJudge(district, district.members(expected), Risk(), with_store=with_store)
        search_responses(ours, district.most, [])
        theirs = TimedJudge(district, district.members(expected), Risk(), with_store=with_store)
        search_genetic(theirs, district.most, [], theirs.note)
        (our_s, our_EUR), (their_s, their_EUR) = ours.reached[-1], theirs.reached[-1]
        first_s, matched_s = theirs.seconds_to(their_EUR), ours.seconds_to(their_EUR)
        print(
            f"seed {seed}, {name}: genetic saves {their_EUR:,.1f} EUR after {first_s:.1f} s and "
            f"ends at {their_s:.1f} s, generation {len(theirs.reached)}. The default has that "
            f"after {matched_s:.1f} s ({first_s / matched_s:.0f} times sooner), and ends with "
            f"{our_EUR:,.1f} EUR at {our_s:.1f} s.",
            flush=True,
        )


if __name__ == "__main__":
    for one in sys.argv[1:] or ["1"]:
        race(int(one))
