"""Cuts from the allocation of one layout, which bound every other layout too.

For any mixture Θ of threats, any price ν ≥ 0 and any level C,

    min(strength, C) ≤ νB + Σ over the layout of max over q of [ψ(Θ; q) − νq],

where each threat's ψ is capped at C. A threat that loses the d-th sensor from the shore loses
the d-th of any other layout, so with a failure a site's term depends on its layer.
"""

import numpy as np

from workbench.design.ladder import Ladder
from workbench.design.layouts.diagram import LAYER
from workbench.design.layouts.order import Order
from workbench.design.layouts.table import Recency, fill_gains
from workbench.design.thresholds.envelope import SAFETY
from workbench.design.thresholds.tuner import Plan

_MOST = 95


class Mixtures:
    """The cuts of the latest plans, and of those that have been of use lately."""

    def __init__(self, order: Order, ladder: Ladder, failures: int) -> None:
        self._order, self._ladder = order, ladder
        self.plans: list[Plan] = []
        layers = order.rules.sensors + 2 if failures else 1
        self._gains = np.zeros((order.far + 1, layers, _MOST))
        #: The level at which each cut's threats are capped; it holds for any up to that.
        self._caps = np.zeros(_MOST)
        self._recency = Recency(_MOST)

    def add(self, plan: Plan) -> None:
        column = self._recency.stalest()
        self.plans[column : column + 1], self._caps[column] = [plan], 0.0
        self._recency.use(column)

    def credit(self, deletions: np.ndarray) -> None:
        """Note how many edges each cut has just deleted."""
        self._recency.use(np.flatnonzero(deletions[: len(self.plans)]))

    def cuts(self, offers: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The gains over (offer, cut) and the needs, in units of ``level``."""
        count, budget = len(self.plans), self._ladder.pool.barrier.budget
        caps = self._caps[:count]
        for column in np.flatnonzero((caps < level) | (caps > 1.1 * level)):
            self._compute(int(column), 1.002 * level)
        layers = offers[:, LAYER].astype(np.int64) % self._gains.shape[1]
        gains = np.zeros((len(offers), count), np.float32)
        fill_gains(gains, self._gains, count, offers, layers, np.zeros(len(offers)), level)
        charges = np.array([plan.price for plan in self.plans]) * budget * SAFETY
        return gains, 1 - np.minimum(charges, 2 * level) / level

    def _compute(self, column: int, cap: float) -> None:
        plan = self.plans[column]
        layer_of = np.append(self._order.rank[list(plan.layout)].argsort().argsort() + 1, -1)
        lost = layer_of[[threat.lost for threat in plan.threats]]
        mixtures = plan.mixture * (np.arange(self._gains.shape[1])[:, None] != lost)
        replies = self._ladder.best_replies(plan.threats, mixtures, plan.price, cap)
        self._gains[:, :, column], self._caps[column] = self._order.by_rank(replies), cap
