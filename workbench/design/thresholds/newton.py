"""A compiled interior-point method for the max–min allocation against a few threats.

It maximises the least logarithm of the threats' costs, which keeps it scale-free and
widens the concave region. Nothing rests on its convergence: the allocation is then
evaluated exactly, and any multipliers give a valid bound.
"""

import numpy as np

from workbench.design.pool import Heard, cost_curve
from workbench.runtime.compiled import kernel

#: Added to every cost, so that a threat nobody hears still has a logarithm.
_UNHEARD = 1e-290


def maximin(
    heard: Heard,
    sites: np.ndarray,
    crossings: np.ndarray,
    weights: np.ndarray,
    lost: np.ndarray,
    start: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    budget: float,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray, float]:
    """From a strictly feasible ``start``: the allocation, the threats' mixture, and ν."""
    n, count = sites.size, lost.size
    q, (cost, slack) = start.copy(), np.empty((2, count))
    slope, step = np.empty((count, n + 1)), np.empty(n + 1)
    scratch = np.empty(n), np.empty((count, n)), np.empty((n + 1, n + 1)), np.empty(n + 1)
    problem = heard, sites, crossings, weights, lost, low, high, budget, tolerance
    mu, spare, spent = _centre(*problem, q, cost, slack, slope, step, *scratch)
    # Multipliers after the pending step; threats far from binding are dropped.
    with np.errstate(all="ignore"):
        change = (slope[:, :n] * step[:n]).sum(axis=1) - step[n]
        mixture = mu / slack * np.maximum(1e-3, 1 - change / slack) / cost
        mixture[~(slack < 0.02 + mu * count)] = 0
        total, room = mixture.sum(), np.float64(spare)
        return q, mixture / total, float(mu / room * max(0.0, 1 + spent / room) / total)


@kernel()
def _centre(
    heard: Heard,
    sites: np.ndarray,
    crossings: np.ndarray,
    weights: np.ndarray,
    lost: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    budget: float,
    tolerance: float,
    q: np.ndarray,
    cost: np.ndarray,
    slack: np.ndarray,
    slope: np.ndarray,
    step: np.ndarray,
    trial: np.ndarray,
    bend: np.ndarray,
    matrix: np.ndarray,
    gradient: np.ndarray,
) -> tuple[float, float, float]:
    """Move ``q`` along the central path, as the barrier's weight μ falls.

    Each round builds Newton's equations, solves them for a ``step``, shortens that to stay
    inside the limits, and halves it until the barrier function rises. Once a step is small, μ
    is cut. Returns μ, the budget to spare, and what the pending step would spend of it.
    """
    n, count = sites.size, lost.size
    final = tolerance / (count + 2 * n + 1)
    mu = previous = 0.01
    _measure(heard, sites, crossings, weights, lost, q, cost, slope, bend)
    for iteration in range(200):
        merit = _merit(cost, q, low, high, budget, mu, slack)
        spare = budget
        for m in range(n):
            spare -= q[m]
        # Unknowns: each q's relative change, then the common level. Just after μ falls, the
        # old μ stays in the matrix, which makes that step follow the central path.
        for a in range(n + 1):
            gradient[a] = 0
            for b in range(a + 1):
                matrix[a, b] = 0
        for k in range(count):
            dual = previous / slack[k]
            slope[k, n] = -1.0
            for a in range(n + 1):
                gradient[a] += mu / slack[k] * slope[k, a]
                for b in range(a + 1):
                    scale = dual / slack[k] + (dual if a < n else 0.0)
                    matrix[a, b] += scale * slope[k, a] * slope[k, b]
        gradient[n] += 1
        for a in range(n):
            under, over = q[a] / (q[a] - low[a]), q[a] / (high[a] - q[a])
            gradient[a] += mu * (under - over - q[a] / spare)
            curvature = 0.0
            for k in range(count):
                curvature -= mu / slack[k] * bend[k, a]
            matrix[a, a] += max(curvature, 0.0) + previous * (under * under + over * over)
            for b in range(a + 1):
                matrix[a, b] += previous * (q[a] / spare) * (q[b] / spare)
        _solve(matrix, gradient, step)
        decrement, spent, length = 0.0, 0.0, 1.0
        for a in range(n + 1):
            decrement += gradient[a] * step[a]
        for a in range(n):
            move = q[a] * step[a]
            spent += move
            room = high[a] - q[a] if move > 0 else q[a] - low[a]
            length = min(length, 0.99 * room / max(abs(move), 1e-300))
        if spent > 0:
            length = min(length, 0.99 * spare / spent)
        centred = previous == mu and not decrement > (0.5 if mu > final else 1e-3) * mu
        if (centred and mu <= final) or iteration == 199:
            break
        if centred:
            mu = max(mu / 20, final)
            continue
        moved = False
        for _ in range(30):
            for a in range(n):
                trial[a] = q[a] * (1 + length * step[a])
            _measure(heard, sites, crossings, weights, lost, trial, cost, slope, bend)
            gained = _merit(cost, trial, low, high, budget, mu, slack) - merit
            if gained >= 0.01 * length * decrement - 1e-15 * abs(merit):
                moved = True
                break
            length /= 2
        if moved:
            for a in range(n):
                q[a] = trial[a]
        else:
            _measure(heard, sites, crossings, weights, lost, q, cost, slope, bend)
            if previous == mu:
                _merit(cost, q, low, high, budget, mu, slack)
                for a in range(n + 1):
                    step[a] = 0
                return mu, spare, 0.0
        previous = mu
    return mu, spare, spent


@kernel(inner=True)
def _measure(
    heard: Heard,
    sites: np.ndarray,
    crossings: np.ndarray,
    weights: np.ndarray,
    lost: np.ndarray,
    q: np.ndarray,
    cost: np.ndarray,
    slope: np.ndarray,
    bend: np.ndarray,
) -> None:
    """Fill in each threat's cost f, and q f′/f and q² f″/f for each sensor."""
    for k in range(lost.size):
        cost[k] = _UNHEARD
        for m in range(sites.size):
            slope[k, m] = bend[k, m] = 0
    for m in range(sites.size):
        log_q = np.log(q[m])
        for c in range(crossings.size):
            value, first, second = cost_curve(heard, crossings[c], sites[m], log_q)
            for k in range(lost.size):
                if weights[k, c] > 0 and lost[k] != m:
                    cost[k] += weights[k, c] * value
                    slope[k, m] += weights[k, c] * first
                    bend[k, m] += weights[k, c] * (second - first)
    for k in range(lost.size):
        for m in range(sites.size):
            slope[k, m] /= cost[k]
            bend[k, m] /= cost[k]


@kernel(inner=True)
def _merit(
    cost: np.ndarray,
    q: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    budget: float,
    mu: float,
    slack: np.ndarray,
) -> float:
    """The barrier function at its best common level; fills each threat's slack above it."""
    least = np.inf
    for k in range(cost.size):
        least = min(least, cost[k])
    for k in range(cost.size):
        slack[k] = np.log(cost[k]) - np.log(least) + mu
    level = np.log(least) - mu
    for _ in range(50):
        total, rate = 0.0, 0.0
        for k in range(cost.size):
            total += mu / slack[k]
            rate += mu / (slack[k] * slack[k])
        if total < 1 + 1e-10:
            break
        shift = total * (total - 1) / rate
        level -= shift
        for k in range(cost.size):
            slack[k] += shift
    logs = 0.0
    for k in range(cost.size):
        logs += np.log(slack[k])
    for m in range(q.size):
        budget -= q[m]
        logs += np.log(q[m] - low[m]) + np.log(high[m] - q[m])
    return level + mu * (logs + np.log(budget))


@kernel()
def _solve(matrix: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Cholesky, in place on the lower triangle. At this size LAPACK's call costs more."""
    n = right.size
    for a in range(n):
        floor = 1e-15 * matrix[a, a]
        out[a] = right[a]
        for b in range(a + 1):
            value = matrix[a, b]
            for c in range(b):
                value -= matrix[a, c] * matrix[b, c]
            matrix[a, b] = np.sqrt(max(value, floor)) if a == b else value / matrix[b, b]
            out[a] = out[a] / matrix[a, a] if a == b else out[a] - matrix[a, b] * out[b]
    for a in range(n - 1, -1, -1):
        for b in range(a + 1, n):
            out[a] -= matrix[b, a] * out[b]
        out[a] /= matrix[a, a]
