"""Strengths put as decibels of source level, which is how a planner weighs them."""

import math
from collections.abc import Callable

#: The first step, in dB. It is short enough for ln(strength) to be straight over it.
_FIRST_STEP_DB = 0.05
#: No level is sought further away than this.
FURTHEST_DB = 150.0


def level_change(
    strength_at: Callable[[float], float], strength: float, goal: float, tolerance_db: float
) -> float:
    """The change in source level, in dB, that takes a design's ``strength`` to ``goal``.

    ``strength_at`` gives the design's strength after a change. ln(strength) is nearly straight in
    the level, so secant steps need few calls, and a change under 0.05 dB needs only one. The
    result is infinite if no level reaches the goal.
    """

    def shortfall(value: float) -> float:
        return math.log(goal) - math.log(max(value, 1e-300))

    last, last_short = 0.0, shortfall(strength)
    if last_short == 0:
        return 0.0
    low, high = (0.0, math.inf) if last_short > 0 else (-math.inf, 0.0)
    change = math.copysign(_FIRST_STEP_DB, last_short)
    for _ in range(60):
        short = shortfall(strength_at(change))
        if abs(change) >= FURTHEST_DB and short * change > 0:
            return math.copysign(math.inf, change)
        low, high = (change, high) if short > 0 else (low, change)
        slope = (last_short - short) / (change - last)
        guess = change + short / slope if slope > 0 else math.nan
        if not low <= guess <= high:
            guess = (low + high) / 2 if high - low < math.inf else 3 * change
        elif high - low <= _FIRST_STEP_DB or abs(guess - change) <= tolerance_db:
            return guess
        if high - low <= tolerance_db:
            return guess
        last, last_short, change = change, short, min(max(guess, -FURTHEST_DB), FURTHEST_DB)
    return change


def gap_db(strength_at: Callable[[float], float], strength: float, upper_bound: float) -> float:
    """A search's gap in dB: how much louder a source lifts the design to the upper bound.

    No permitted design is stronger than this one would be against a source that much louder. It
    is good to 0.01 dB, and NaN if there is no bound. The arguments are as for ``level_change``.
    """
    if math.isnan(upper_bound) or math.isinf(upper_bound):
        return upper_bound
    if upper_bound <= max(strength * (1 + 1e-5), 1e-250):
        return 0.0
    return level_change(strength_at, strength, upper_bound, tolerance_db=0.01)
