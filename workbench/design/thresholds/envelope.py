"""Upper bounds on max over q of ψ(q) − νq, which need no concavity in q.

As functions of the threshold level, both ψ and q are convex. So between two levels ψ lies
under its chord and q above its two tangents, and the difference of those peaks at an end
or where the tangents meet. The bound closes with the square of the interval's width.
"""

import numpy as np

from workbench.design.pool import Heard, cost_curve
from workbench.detection.kernels import LEAST_LOG_Q, level_at
from workbench.runtime.compiled import kernel

#: Covers the tables' interpolation error and rounding.
SAFETY = 1 + 1e-7
_MAX_POINTS = 200


@kernel()
def tangents_meet(levels: np.ndarray, left: float, right: float) -> tuple[float, float]:
    """For an interval of ln q: how far along the chord q's tangents meet, and their value."""
    t0, slope0, _ = level_at(levels, left)
    t1, slope1, _ = level_at(levels, right)
    q0, q1 = np.exp(left), np.exp(right)
    rise0, rise1 = q0 / slope0 * (t1 - t0), q1 / slope1 * (t1 - t0)
    if not rise1 > rise0 * (1 + 1e-7):
        return 1.0, q0
    share = min(max((q0 - q1 + rise1) / (rise1 - rise0), 0.0), 1.0)
    return share, q0 + share * rise0


def scratch() -> tuple[np.ndarray, np.ndarray]:
    """Working space for ``best_reply``."""
    return np.empty((3, _MAX_POINTS)), np.empty(_MAX_POINTS, np.int64)


@kernel()
def best_reply(
    heard: Heard,
    site: int,
    crossings: np.ndarray,
    weights: np.ndarray,
    price: float,
    low: float,
    guess: float,
    high: float,
    tolerance: float,
    table: np.ndarray,
    after: np.ndarray,
) -> tuple[float, float, float]:
    """Bound one sensor's ψ(q) − νq on [low, high] by bisection.

    Returns the bound, the best q met, and the bound's excess over the value at ``guess``.
    ``table`` and ``after`` are scratch space, from ``scratch``. They hold the points tried: ln q,
    ψ, the bound on the interval to the next point, and which point that is.
    """
    log_q, value, peak = table[0], table[1], table[2]
    log_q[0] = max(np.log(max(low, 1e-300)), LEAST_LOG_Q)
    log_q[1], log_q[2] = max(np.log(max(guess, 1e-300)), log_q[0]), np.log(high)
    after[0], after[1], peak[2] = 1, 2, -np.inf
    points, known, split, best, best_q, bound = 3, 0, 0, -np.inf, guess, np.inf
    while True:
        for p in range(known, points):
            value[p] = 0.0
            for c in range(crossings.size):
                if weights[c] > 0:
                    value[p] += weights[c] * cost_curve(heard, crossings[c], site, log_q[p])[0]
            if value[p] - price * np.exp(log_q[p]) > best:
                best, best_q = value[p] - price * np.exp(log_q[p]), np.exp(log_q[p])
        known = points
        for p in (split, after[split]):
            share, q = tangents_meet(heard.levels, log_q[p], log_q[after[p]])
            peak[p] = value[p] + share * (value[after[p]] - value[p]) - price * q
        for p in range(points):
            if peak[p] > peak[split]:
                split = p
        bound = max(peak[split], best, value[0] - price * low)
        if bound <= best + tolerance or points == _MAX_POINTS:
            break
        left, right = log_q[split], log_q[after[split]]
        log_q[points] = max((left + right) / 2, right - 3)
        after[points], after[split] = after[split], points
        points += 1
    return bound, best_q, bound - (value[1] - price * guess)
