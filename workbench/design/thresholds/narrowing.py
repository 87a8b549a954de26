"""Shrinking the ranges of q by monotonicity alone, where concavity is of no help.

Every cost rises with every q. So a sensor needs at least the q that lifts each threat over
the goal while the others are at their most, and may have at most what their least leaves.
"""

import numpy as np

from workbench.design.pool import Heard, cost_curve
from workbench.detection.kernels import LEAST_LOG_Q
from workbench.runtime.compiled import kernel


@kernel(allocates=True)
def narrow(
    heard: Heard,
    sites: np.ndarray,
    crossings: np.ndarray,
    weights: np.ndarray,
    lost: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    budget: float,
    goal: float,
) -> bool:
    """Cut from the box, in place, allocations worth at most ``goal``; False if that is all.

    Each round lowers every ``high`` to what the others' ``low`` leaves of the budget. It then
    raises each ``low``, by bisection in ln q, to a q at which some threat still costs at most
    ``goal`` with the others at their ``high``. The rounds end once little is gained.
    """
    n = sites.size
    most, trial = np.empty((n, lost.size)), np.empty(lost.size)
    for _ in range(8):
        room = budget
        for m in range(n):
            room -= low[m]
        if room <= 0:
            return False
        for m in range(n):
            high[m] = min(high[m], low[m] + room)
            _threat_costs(heard, sites[m], crossings, weights, np.log(high[m]), most[m])
        raised = 0.0
        for m in range(n):
            left, right = max(np.log(max(low[m], 1e-300)), LEAST_LOG_Q), np.log(high[m])
            at, before = right, low[m]
            for step in range(18):
                _threat_costs(heard, sites[m], crossings, weights, at, trial)
                enough = True
                for k in range(lost.size):
                    total = 0.0
                    for other in range(n):
                        if other != lost[k]:
                            total += trial[k] if other == m else most[other, k]
                    enough = enough and total > goal
                if enough:
                    right = at
                elif step == 0:
                    return False
                else:
                    left, low[m] = at, np.exp(at)
                at = (left + right) / 2
            raised += low[m] - before
        if raised < 0.05 * room:
            break
    return True


@kernel(inner=True)
def _threat_costs(
    heard: Heard,
    site: int,
    crossings: np.ndarray,
    weights: np.ndarray,
    log_q: float,
    out: np.ndarray,
) -> None:
    out[:] = 0
    for c in range(crossings.size):
        value = cost_curve(heard, crossings[c], site, log_q)[0]
        for k in range(out.size):
            out[k] += weights[k, c] * value
