"""ψ of every site at any q, bounded from its values at a few rungs; and the cuts of mixtures.

ψ is convex in the threshold level, so between two rungs it lies under its chord.
"""

from functools import lru_cache

import numpy as np

from workbench.design.adversary import Threat
from workbench.design.pool import Pool
from workbench.design.thresholds.envelope import SAFETY, tangents_meet

_RUNGS, _MARKS = 40, 4096
_CACHE_BYTES = 50_000_000


class Ladder:
    """The false-alarm probabilities from 0 to ``cap``, or with ``fixed`` that one alone.

    Attributes
    ----------
    rungs
        The q at which ψ is computed.
    """

    def __init__(self, pool: Pool, cap: float, fixed: bool = False) -> None:
        self.pool = pool
        if fixed:
            self.rungs = self._marks = np.array([cap])
            self._places = np.zeros(1)
        else:
            # Even steps in about √q give every sensor about the same error, whatever its share.
            self.rungs = cap * np.linspace(0, 1, _RUNGS + 1)[1:] ** 2.5
            self._marks = np.maximum(cap * np.linspace(0, 1, _MARKS + 1) ** 2, self.rungs[0])
            level = pool.barrier.detector.level
            self._places = np.interp(-level(self._marks), -level(self.rungs), range(_RUNGS))
            log_q = np.log(self.rungs)
            ends = zip(log_q, log_q[1:], strict=False)
            self._meets = np.transpose([tangents_meet(pool.heard.levels, *pair) for pair in ends])
        entries = max(16, _CACHE_BYTES // (8 * self.rungs.size * len(pool.heard.signal)))
        self._costs = lru_cache(entries)(lambda crossing: pool.ladder(crossing, self.rungs))

    def chords(self, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each q, a rung and a share of the chord to the next at which ψ is no less."""
        places = self._places[np.searchsorted(self._marks[:-1], q)]
        return places.astype(np.int64), places % 1

    def costs(self, threat: Threat) -> np.ndarray:
        """A threat's ψ over (site, rung), with no sensor lost."""
        if threat.weights == (1.0,):
            return self._costs(threat.crossings[0])
        pairs = zip(threat.crossings, threat.weights, strict=True)
        return sum((weight * self._costs(crossing) for crossing, weight in pairs), np.zeros(1))

    def best_replies(
        self, threats: list[Threat], mixtures: np.ndarray, price: float, cap: float
    ) -> np.ndarray:
        """Bounds on max over q of ψ(Θ; q) − νq, over (site, mixture Θ).

        Each threat's ψ is first capped at ``cap``. Between two rungs a capped ψ lies under its
        chord and under the cap, and q lies over its tangents, as in ``thresholds.envelope``.
        """
        low, high = np.zeros((2, len(mixtures), len(self.pool.heard.signal), self.rungs.size - 1))
        first = np.zeros(low.shape[:2])
        for threat, weights in zip(threats, mixtures.T[:, :, None], strict=True):
            costs = self.costs(threat)
            flat = costs[:, :-1] + costs[:, 1:] >= 2 * cap
            low += weights[..., None] * np.where(flat, cap, costs[:, :-1])
            high += weights[..., None] * np.where(flat, cap, costs[:, 1:])
            first += weights * np.minimum(costs[:, 0], cap)
        share, q = self._meets
        ends = np.maximum(low - price * self.rungs[:-1], high - price * self.rungs[1:])
        peaks = np.maximum(ends, low + share * (high - low) - price * q).max(axis=2)
        # Under the first rung, ψ is no higher than there and q no lower than 0.
        return np.maximum(peaks, first).T * SAFETY
