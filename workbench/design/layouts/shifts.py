"""A local search that shifts every sensor at once. It finds designs and proves nothing.

Each sensor is offered a few sites and thresholds near its own. Dynamic programming along the
order picks one offer for each, so as to lessen the threats' weighted, squared shortfall from a
level a little over the best so far. A threat that stays weak gains weight, which drives the
search out of local optima.
"""

import math

import numpy as np

from workbench.design.layouts.diagram import FIRST, STOP
from workbench.design.layouts.problem import Problem
from workbench.design.layouts.rows import Cuts, add_sensor
from workbench.design.result import NEGLIGIBLE
from workbench.runtime.compiled import kernel

#: Penalties are whole numbers of 1/_UNIT, so that their sum is the same on every processor.
_UNIT = 2.0**30
#: The moves after which the search goes back to the best design.
_WANDER = 40
#: A move aims at one of these multiples of the best strength.
_AIMS = (1.04, 1.1, 1.3)


class Shifts:
    """A wandering design, which starts as a problem's best."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._random = problem, np.random.default_rng(0)
        self._weights, self._moves = np.ones(problem.table.capacity + 32), 0
        #: Each sensor's rank and share of the budget, and their least cost on the table's threats.
        self._ranks: np.ndarray = np.zeros(0, np.int64)
        self._spends, self._guess = np.zeros(0), 0.0

    def move(self) -> tuple[list[int], float]:
        """Shift once, and return the new ranks and a guess at their strength."""
        problem, sensors = self._problem, self._problem.rules.sensors
        if self._moves % _WANDER == 0:
            self._restart()
        self._moves += 1
        level = max(problem.strength, self._guess, NEGLIGIBLE) * self._random.choice(_AIMS)
        ranks, spends = self._offers()
        offers = np.zeros((ranks.size, STOP + 1), np.int32)
        offers[:, FIRST], offers[:, STOP] = ranks.flat, ranks.ravel() + 1
        cuts = problem.table.cuts(offers, spends.ravel() * problem.adversary.barrier.budget, level)
        gains, threats = cuts.gains.reshape(*ranks.shape, -1), len(problem.table.threats)
        chosen = np.arange(sensors), self._choose(ranks, spends, cuts)
        self._ranks, spent = ranks[chosen], max(spends[chosen].sum(), 1e-9)
        self._spends = spends[chosen] / spent
        costs = level * self._totals(gains[chosen])[:threats] / max(spent, 1) ** problem.elasticity
        self._weights = 1 + 0.97 * (self._weights - 1)
        self._weights[:threats] += costs <= problem.strength * 1.001
        self._guess = costs.min()
        return self._ranks.tolist(), float(costs.min())

    def _restart(self) -> None:
        problem, sensors = self._problem, self._problem.rules.sensors
        ranks = problem.order.rank[list(problem.layout)]
        spends = problem.q[ranks.argsort()] / problem.adversary.barrier.budget
        unmoored = 0, sensors - ranks.size
        self._ranks = np.pad(np.sort(ranks), unmoored, constant_values=problem.order.far)
        self._spends = np.pad(spends, unmoored)
        self._guess = 0.0

    def _choose(self, ranks: np.ndarray, spends: np.ndarray, cuts: Cuts) -> list[int]:
        """One offer for each sensor."""
        problem, (sensors, offers) = self._problem, ranks.shape
        weights = self._weights[: cuts.needs.size] * (cuts.needs > 0)
        weights /= weights.max()
        # Budget is priced at what it would mend of the present shortfall.
        now = np.minimum(self._totals(cuts.gains[::offers]), 1)
        price = 2 * problem.elasticity * math.fsum(weights * now * (1 - now))
        charges = np.round(_UNIT * price * spends).astype(np.int64)
        weights = np.tile(_UNIT * weights, 1 + problem.failures).astype(np.float32)
        totals = np.zeros((sensors + 2, offers, weights.size), np.float32)
        paid, links = np.zeros((2, sensors + 2, offers), np.int64)
        ranks = np.vstack([0 * ranks[0], ranks, 0 * ranks[0] + problem.order.far])
        _chain(ranks, problem.order.follows, cuts, charges, weights, totals, paid, links)
        problem.effort += totals.size * (30 + 3 * offers // 2) + 4_000_000
        chosen = [links[0, 0]]
        for layer in range(1, sensors):
            chosen.append(links[layer, chosen[-1]])
        return chosen

    def _totals(self, gains: np.ndarray) -> np.ndarray:
        return gains.sum(axis=0, dtype=float) - self._problem.failures * gains.max(axis=0)

    def _offers(self) -> tuple[np.ndarray, np.ndarray]:
        """Ranks and shares of the budget over (sensor, offer). The first offer is to stay as it is.

        The next are the neighbours' places, so that a sensor can leave one stretch of the
        channel and another can be added far away.
        """
        problem, random, order = self._problem, self._random, self._problem.order
        sensors = self._ranks.size
        near = np.clip(np.arange(sensors)[:, None] + np.array([0, -1, 1]), 0, sensors - 1)
        spacing, station = order.far / sensors, order.far / order.station[-1]
        reach = max(spacing * random.choice([0.15, 0.3, 0.6, 1.0]), station)
        count = 9 if problem.steps else 24
        jumps = np.round(random.normal(0, reach, (sensors, count))).astype(np.int64)
        moved = np.clip(self._ranks[:, None] + jumps, 1, order.far - 1 + order.crowded)
        ranks = np.hstack([self._ranks[near], moved])
        most = problem.ladder.rungs[-1] / problem.adversary.barrier.budget
        if not problem.steps:
            return ranks, np.full(ranks.shape, most)
        newcomers = np.tile((self._spends[:, None] + 1 / sensors) / 2, count)
        factors = np.exp(np.array([0, -1, 1, -2.5, 2.2]) * random.uniform(0.1, 0.5))
        spends = np.hstack([self._spends[near], newcomers])[:, :, None] * factors
        return ranks.repeat(factors.size, axis=1), spends.reshape(sensors, -1).clip(1e-5, most)


@kernel()
def _chain(
    ranks: np.ndarray,
    follows: np.ndarray,
    cuts: Cuts,
    charges: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
    paid: np.ndarray,
    links: np.ndarray,
) -> None:
    """Link each offer to its best successor, in passes from shore to shore and back.

    Each offer holds the ``totals`` of one actual chain of sensors to a shore. Joined to a chain
    from the other shore it is a whole design, so offers are compared on exact penalties. The
    first pass has nothing to compare, and takes the first link that is allowed. An offer that
    lies on no chain has the link -1. The shores' layers have one offer, whose totals stay 0.
    """
    layers, offers = ranks.shape
    one, zero = np.float32(1), np.float32(0)
    for turn in range(5):
        forward = turn % 2 == 1
        for n in range(1, layers):
            layer = n if forward else layers - 1 - n
            last = layer - 1 if forward else layer + 1
            for offer in range(offers if n < layers - 1 else 1):
                if links[layer, offer] < 0 and n < layers - 1:
                    continue
                best, least, ahead = -1, 0, totals[layer, offer]
                for other in range(offers if n > 1 else 1):
                    a, b = ranks[last, other], ranks[layer, offer]
                    if links[last, other] < 0 or not (follows[a, b] if forward else follows[b, a]):
                        continue
                    penalty, behind = paid[last, other], totals[last, other]
                    for cut in range(ahead.size if turn else 0):
                        short = one - behind[cut] - ahead[cut]
                        short = short if short > zero else zero
                        penalty += np.int32(weights[cut] * short * short)
                    if best < 0 or (turn > 0 and penalty < least):
                        best, least = other, penalty
                links[layer, offer] = best
                if best >= 0 and n < layers - 1:
                    gains = cuts.gains[(layer - 1) * offers + offer]
                    add_sensor(totals[last, best], gains, cuts.spared, forward, ahead)
                    paid[layer, offer] = paid[last, best] + charges[layer - 1, offer]
