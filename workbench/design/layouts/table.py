"""The threats that the search works with, and what every site costs each of them."""

import numpy as np

from workbench.design.adversary import Threat
from workbench.design.ladder import Ladder
from workbench.design.layouts.diagram import FIRST, STOP
from workbench.design.layouts.order import Order
from workbench.design.layouts.rows import Cuts
from workbench.design.thresholds.envelope import SAFETY
from workbench.runtime.compiled import kernel

TABLE_BYTES = 200_000_000


class Recency:
    """Hands out a fixed number of columns, taking back the one that has gone unused longest."""

    def __init__(self, columns: int) -> None:
        self._last_used, self._clock = np.zeros(columns, np.int64), 0

    def stalest(self) -> int:
        """The first column that was never used, or else the one unused for longest."""
        return int(self._last_used.argmin())

    def use(self, columns: int | np.ndarray) -> None:
        self._clock += 1
        self._last_used[columns] = self._clock


class ThreatTable:
    """ψ over (rank, rung, threat) for up to ``most`` threats, or as many as fit in memory.

    When it is full, a new threat takes the place of one that has deleted no edge lately.
    Forgetting a threat can slow a proof but cannot falsify it.
    """

    def __init__(self, order: Order, ladder: Ladder, most: int) -> None:
        self._order, self._ladder = order, ladder
        shape = order.far + 1, ladder.rungs.size
        self.capacity = max(min(most, TABLE_BYTES // (8 * shape[0] * shape[1])), 2)
        self._costs, self._recency = np.zeros((*shape, self.capacity)), Recency(self.capacity)
        self.threats: list[Threat] = []
        self._columns: dict[Threat, int] = {}

    def add(self, threat: Threat) -> bool:
        """Take in a threat, and say whether it is new. The filter chooses its lost sensor."""
        threat = threat._replace(lost=-1)
        new = threat not in self._columns
        if new:
            column = self._recency.stalest()
            if column < len(self.threats):
                del self._columns[self.threats[column]]
            self._costs[:, :, column] = self._order.by_rank(self._ladder.costs(threat))
            self.threats[column : column + 1], self._columns[threat] = [threat], column
        self._recency.use(self._columns[threat])
        return new

    def credit(self, deletions: np.ndarray) -> None:
        """Note how many edges each threat has just deleted."""
        self._recency.use(np.flatnonzero(deletions[: len(self.threats)]))

    def ceiling(self) -> float:
        """A first bound: the best sites for one threat, each at the highest q."""
        costs = np.sort(self._costs[:, -1, : len(self.threats)], axis=0)
        return float(costs[-self._order.rules.sensors :].sum(axis=0).min()) * SAFETY

    def cuts(
        self,
        offers: np.ndarray,
        q: np.ndarray,
        level: float,
        spare: int = 0,
        precision: type = np.float32,
    ) -> Cuts:
        """A cut for each threat, in units of ``level``, then at least ``spare`` that all pass.

        An offer gains the most that any of its sites costs the threat at its ``q``. A gain
        is capped at 1, since a sum of such terms reaches 1 only if the capped sum does.
        """
        threats = len(self.threats)
        width = -(-(threats + spare) // 32) * 32  # Whole vectors of the processor are quickest.
        gains: np.ndarray = np.zeros((len(offers), width), precision)
        fill_gains(gains, self._costs, threats, offers, *self._ladder.chords(q), level)
        needs: np.ndarray = np.where(np.arange(width) < threats, 1, -9).astype(precision)
        return Cuts(gains, np.zeros(width, precision), needs)


def fill_gains(
    gains: np.ndarray,
    costs: np.ndarray,
    columns: int,
    offers: np.ndarray,
    rung: np.ndarray,
    share: np.ndarray,
    level: float,
) -> None:
    """Raise each offer's first ``columns`` gains to the most of ``costs`` among its ranks.

    ``costs`` is over (rank, rung, column), and is read a ``share`` of the way along the chord
    from a ``rung`` to the next. Gains are in units of ``level``, and at most 1.
    """
    first, stop = offers[:, FIRST].copy(), offers[:, STOP].copy()
    _most(costs, columns, first, stop, rung, share, level, gains)


@kernel()
def _most(
    costs: np.ndarray,
    threats: int,
    first: np.ndarray,
    stop: np.ndarray,
    rung: np.ndarray,
    share: np.ndarray,
    level: float,
    out: np.ndarray,
) -> None:
    for offer in range(first.size):
        row, above = out[offer], min(rung[offer] + 1, costs.shape[1] - 1)
        lower, upper = (1 - share[offer]) / level, share[offer] / level
        for rank in range(first[offer], stop[offer]):
            low, high = costs[rank, rung[offer]], costs[rank, above]
            for threat in range(threats):
                cost = lower * low[threat] + upper * high[threat]
                cost = cost if cost < 1.0 else 1.0
                row[threat] = cost if cost > row[threat] else row[threat]
