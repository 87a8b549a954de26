"""The intruder's best reply to a design: on the whole graph, or among pooled crossings."""

import dataclasses
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.barrier.core import Weakest
from workbench.barrier.model import Barrier
from workbench.barrier.rules import Layout
from workbench.crossings.graph import Crossing
from workbench.design.objective import Objective, worst_weights
from workbench.design.pool import Pool
from workbench.runtime.compiled import kernel

#: For each site's cost on every straight crossing.
_STRAIGHT_BYTES = 70_000_000


class Threat(NamedTuple):
    """One move of the intruder and the sea: a weighted crossing per state, and a lost sensor.

    The objective of any design is at most the threat's cost, which is a sum over sensors.
    """

    crossings: tuple[int, ...]
    weights: tuple[float, ...]
    #: The position in the layout of the sensor that is lost, or -1.
    lost: int


class Adversary:
    """Finds the crossings that hold a design down, and pools them."""

    def __init__(self, barrier: Barrier, objective: Objective) -> None:
        self.barrier, self.objective = barrier, _without_easier_states(barrier, objective)
        self.pool = Pool(barrier, self.objective.states)
        self.graph = barrier.core.sea.graph
        #: About the seconds that an evaluation on the whole graph takes.
        self.pace = 0.0
        self._straight: dict[tuple[int, int], np.ndarray] = {}

    def meet(self, slot: int, crossing: Crossing) -> int:
        """Pool a crossing in one of the objective's states, and return its number."""
        return self.pool.add(slot, crossing)

    def usable(self, straight: np.ndarray) -> np.ndarray:
        """The costs of the straight crossings, infinite for any that may not be pooled."""
        return straight

    def strengths(self, layout: Layout, q: np.ndarray) -> np.ndarray:
        """Exact strengths over (lost sensor, state); one row if none is lost."""
        start = time.monotonic()
        losses = self.objective.losses(len(layout))
        strengths = np.empty((len(losses), len(self.objective.states)))
        dips = 2 if self.objective.failures else len(layout) + 1
        for slot, state in enumerate(self.objective.states):
            if self.objective.failures:
                found = [Weakest.of(self.graph, f) for f in self._without_each(state, layout, q)]
            else:
                found = [self.barrier.core.weakest(state, layout, q, additive=True)]
            for row, (strength, crossing, straight) in enumerate(found):
                strengths[row, slot] = strength
                self.meet(slot, crossing)
                self.add_weak_spots(slot, straight, dips)
        self.pace = max(time.monotonic() - start, self.pace / 2)
        return strengths

    def _without_each(
        self, state: int, layout: Layout, q: np.ndarray, others: np.ndarray | float = 0.0
    ) -> Iterator[np.ndarray]:
        """The hazard field without each sensor in turn.

        The fields that lack a sensor of one half share the other half's, so n of them take
        n log n sensors' fields. ``others`` is the hazard of the sensors outside ``layout``.
        """
        hazard = self.barrier.core.hazard
        if len(layout) == 1:
            yield others if isinstance(others, np.ndarray) else self.barrier.core.sea.blank()
        else:
            halves = slice(len(layout) // 2), slice(len(layout) // 2, None)
            for own, other in (halves, halves[::-1]):
                rest = others + hazard(state, layout[other], q[other], additive=True)
                yield from self._without_each(state, layout[own], q[own], rest)

    def evaluate(self, layout: Layout, q: np.ndarray) -> float:
        """The exact objective on the whole graph."""
        return min(self.objective.value(row) for row in self.strengths(layout, q))

    def effort(self, layout: Layout) -> int:
        """The work of one evaluation, in additions or their like."""
        fields = len(self.objective.losses(len(layout))) * len(self.objective.states)
        return fields * (30 * self.graph.cells.size * (len(layout) + 2) + 5_000_000)

    def pooled_effort(self, layout: Layout) -> int:
        """The work of costing a layout on the pool."""
        return 40 * self.graph.shape[0] * self.pool.active.size * len(layout) + 1_000_000

    def screen(self, layout: Layout, factors: np.ndarray, level: float) -> None:
        """Pool the straight crossings that seem to cost a layout under ``level``.

        Each sensor's cost is guessed as that at the uniform q, times its entry in ``factors``.
        """
        core = self.barrier.core
        q = np.array([core.uniform_q(core.rules.sensors)])
        if 4 * len(self._straight) * self.graph.cells[0].size > _STRAIGHT_BYTES:
            self._straight.clear()
        for slot, state in enumerate(self.objective.states):
            for site in layout:
                if (state, site) not in self._straight:
                    costs = self.graph.straight_costs(core.hazard(state, (site,), q, additive=True))
                    self._straight[state, site] = costs.astype(np.float32)
            each = np.array([self._straight[state, site] for site in layout])
            each *= factors[:, None, None].astype(np.float32)
            if self.objective.failures and len(layout) > 1:
                np.put_along_axis(each, each.argmax(axis=0)[None], 0, axis=0)
            self.add_weak_spots(slot, each.sum(axis=0), 1 + len(layout), level)

    def add_weak_spots(
        self, slot: int, straight: np.ndarray, count: int, under: float = np.inf
    ) -> None:
        """Pool the weakest straight crossing in each of up to ``count`` dips across the channel.

        After the first, only those that cost less than ``under`` are taken.
        """
        straight = self.usable(straight)
        depths = straight.argmin(axis=1)
        weakest = straight[np.arange(depths.size), depths]
        reach = max(1, depths.size // (3 * count + 3))
        for dip in range(count):
            j = int(weakest.argmin())
            if np.isinf(weakest[j]) or (dip and weakest[j] > under):
                break
            self.meet(slot, self.graph.straight(j * straight.shape[1] + depths[j]))
            left, right = max(j - reach, 0), min(j + reach, depths.size - 1)
            while left > 0 and np.inf > weakest[left - 1] >= weakest[left]:
                left -= 1
            while right < depths.size - 1 and np.inf > weakest[right + 1] >= weakest[right]:
                right += 1
            weakest[left : right + 1] = np.inf

    def survey(self, layout: Layout, q: np.ndarray) -> list[Threat]:
        """A threat for each stretch of the channel, so that first bounds see all of it."""
        weakest, states = self.barrier.core.weakest, self.objective.states
        straight = np.array([self.usable(weakest(s, layout, q, True).straight) for s in states])
        stretches = min(straight.shape[1], 6 * len(layout) + 20)
        found = []
        for j in np.linspace(0, straight.shape[1] - 1, stretches).round().astype(int):
            depths, least = straight[:, j].argmin(axis=1), straight[:, j].min(axis=1)
            if np.isfinite(least).all():
                weights = worst_weights(least, self.objective.caps)
                slots = np.flatnonzero(weights).tolist()
                routes = [self.graph.straight(j * straight.shape[2] + depths[s]) for s in slots]
                crossings = tuple(map(self.meet, slots, routes))
                found.append(Threat(crossings, tuple(weights[slots].tolist()), -1))
        return found

    def threats(
        self, layout: Layout, q: np.ndarray, within: float, under: float = 0.0
    ) -> tuple[float, list[Threat]]:
        """The least cost of a pooled threat, and varied ones that are nearly as cheap, worst first.

        Those cost at most ``within`` times the least, or at most ``under``.
        """
        active, caps = self.pool.active, self.objective.caps
        costs, slots = self.pool.costs(layout, q), self.pool.slots[active]
        losses = np.array(self.objective.losses(len(layout)))
        shape = losses.size, len(layout) + 1, caps.size
        costs_by_state, crossings = np.full(shape, np.inf), np.zeros(shape, np.int64)
        for n, lost in enumerate(losses):
            _weakest_crossings(costs, slots, lost, costs_by_state[n], crossings[n])
        states = costs_by_state.reshape(-1, caps.size)
        numbers = active[crossings].reshape(states.shape)
        weights = worst_weights(states, caps)
        values = (weights * np.where(weights > 0, states, 0)).sum(axis=1)
        least, lost = float(values.min()), losses.repeat(shape[1]).tolist()
        near = [
            Threat(tuple(numbers[n, used].tolist()), tuple(weights[n, used].tolist()), lost[n])
            for n in values.argsort(kind="stable")
            if values[n] <= max(max(least, 1e-300) * within, under)
            for used in [weights[n] > 0]
        ]
        return least, list(dict.fromkeys(near))


def _without_easier_states(barrier: Barrier, objective: Objective) -> Objective:
    """The same objective, less any state that is never the worst: it only has less noise."""
    if objective.name != "worst":
        return objective
    source, losses = barrier.core.source, barrier.core.sea.losses
    kept: list[int] = []
    for state in sorted(objective.states, key=lambda state: source[state].sum()):
        if not any(losses[k] is losses[state] and (source[k] <= source[state]).all() for k in kept):
            kept.append(state)
    return dataclasses.replace(objective, states=tuple(sorted(kept)), caps=np.ones(len(kept)))


def threat_weights(threats: list[Threat]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The crossings involved, their weights over (threat, crossing), and the lost sensors."""
    column = {c: n for n, c in enumerate(sorted({c for t in threats for c in t.crossings}))}
    weights = np.zeros((len(threats), len(column)))
    for row, threat in enumerate(threats):
        for crossing, weight in zip(threat.crossings, threat.weights, strict=True):
            weights[row, column[crossing]] = weight
    return np.array(list(column)), weights, np.array([threat.lost for threat in threats])


@kernel()
def _weakest_crossings(
    costs: np.ndarray, slots: np.ndarray, lost: int, least: np.ndarray, crossings: np.ndarray
) -> None:
    """Fill in, for each state, the cheapest crossing that each sensor leads on, and its cost.

    The last row is the cheapest of all, which also stands in where a sensor leads on none.
    """
    sensors = costs.shape[1]
    for c in range(costs.shape[0]):
        total, leader, loudest = 0.0, 0, -1.0
        for m in range(sensors):
            if m != lost:
                total += costs[c, m]
                if costs[c, m] > loudest:
                    leader, loudest = m, costs[c, m]
        for group in (leader, sensors):
            if total < least[group, slots[c]]:
                least[group, slots[c]], crossings[group, slots[c]] = total, c
    for group in range(sensors):
        for slot in range(least.shape[1]):
            if least[group, slot] == np.inf:
                least[group, slot] = least[sensors, slot]
                crossings[group, slot] = crossings[sensors, slot]
