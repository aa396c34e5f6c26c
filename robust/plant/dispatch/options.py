"""The settings of a dispatch that has on/off decisions to make."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """When units may switch, and when the solver's search for the best switching may end.

    The search ends as soon as one of the two gaps is proven, or the time is up. The gaps and the
    time limit apply to each member (one draw of the uncertain inputs). A plant without on/off rules
    needs no search, and is always solved exactly.

    Attributes:
        absolute_gap_EUR: By how much the best dispatch may be cheaper than the one returned.
        relative_gap: The same as a share of the cost. The default is that of HiGHS. A difference of
            two costs needs a far smaller one.
        time_limit_s: The time after which the best dispatch found so far is returned. The search
            goes on until it has one. A result that is cut short depends on the machine's speed.
        switch_h: The interval at which units may start and stop, counted from the first step and
            rounded to whole steps. By default they may do so in every step.
    """

    absolute_gap_EUR: float = 0.0
    relative_gap: float = 1e-4
    time_limit_s: float = math.inf
    switch_h: float = 0.0

    def interval_steps(self, step_h: float) -> int:
        """Return the number of steps from one chance to switch to the next."""
        return max(round(self.switch_h / step_h), 1)
