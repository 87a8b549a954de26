"""How much quieter a source may be before a guarantee is lost."""

import math
from collections.abc import Callable
from functools import cache

from workbench.design.decibels import FURTHEST_DB, level_change
from workbench.runtime.progress import Task

#: The margin is within this of the greatest fall that could be proved.
_WITHIN_DB = 0.06
_MOST_TRIES = 12


def proved_margin(
    lower: float,
    lower_at: Callable[[float], float],
    estimate_at: Callable[[float], float],
    requirement: float,
    task: Task,
) -> float:
    """The greatest fall of the source level, in dB, at which the bound was proved to suffice.

    ``lower`` is the bound at the stated level, and ``lower_at`` the bound after a gain in dB.
    That is slow, so it is asked only where ``estimate_at``, scaled to agree with its last answer,
    meets the requirement. The result is -inf if no level would do, and NaN if work was stopped
    before any was proved.
    """
    estimate = cache(lambda fall: max(estimate_at(-fall), 1e-300))
    fall, bound = 0.0, lower
    passing, failing = -math.inf, math.inf
    for _ in range(_MOST_TRIES):
        passing, failing = (fall, failing) if bound >= requirement else (passing, fall)
        scale = min(max(bound / estimate(fall), 0.2), 5) if bound > 1e-3 else 1.0
        guess = _fall_to(estimate, requirement / scale, fall)
        if failing - passing <= _WITHIN_DB or (passing == fall and guess - fall <= _WITHIN_DB):
            return passing
        if task.should_stop():
            break
        if guess <= -FURTHEST_DB and passing == -math.inf:
            return -math.inf
        fall = math.floor(100 * guess - 2) / 100
        if not passing < fall < failing:
            fall = round((passing + failing) / 2, 2) if passing > -math.inf else failing - 1
            fall = passing + 1 if fall == math.inf else fall
        bound = lower_at(-fall)
    return passing if math.isfinite(passing) else math.nan


def _fall_to(strength_at: Callable[[float], float], goal: float, start: float) -> float:
    """The fall in dB, near ``start`` and within ±``FURTHEST_DB``, that gives a strength."""
    gain = level_change(lambda gain: strength_at(start - gain), strength_at(start), goal, 0.01)
    return min(max(start - gain, -FURTHEST_DB), FURTHEST_DB)
