"""The crossings met so far, and what every site hears along them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from workbench.barrier.model import Barrier
from workbench.barrier.rules import Layout
from workbench.crossings.graph import Crossing
from workbench.detection.kernels import level_at, level_table, look_hazard
from workbench.runtime.compiled import kernel

POOL_BYTES = 100_000_000
#: Costing a layout takes longer with every crossing, so more than this many are not worth it.
_MOST = 400


class Heard(NamedTuple):
    """A pool as compiled code sees it. Crossing ``c`` owns nodes ``spans[c, 0]:spans[c, 1]``."""

    signal: np.ndarray  # A in dB, over (site, node)
    looks: np.ndarray  # each node's weight, in looks
    spans: np.ndarray
    hazards: np.ndarray  # with unit_db, the detector's hazard table
    unit_db: float
    levels: np.ndarray  # detection.kernels.level_table


@dataclass(frozen=True, eq=False)
class Curve(Crossing):
    """A crossing off the grid. Its ``route`` is points, with the ``signal`` over (site, point)."""

    signal: np.ndarray


class Pooled(Protocol):
    """Anything that names pooled crossings, as a threat does."""

    @property
    def crossings(self) -> tuple[int, ...]: ...


class Pool:
    """Crossings, each in one of an objective's states, numbered as they arrive.

    A crossing keeps its number for good. What the sites hear along it is held only while it is
    ``active``, and is worked out again when it is next added or asked for.
    """

    def __init__(self, barrier: Barrier, states: tuple[int, ...]) -> None:
        self.barrier, self.states = barrier, states
        self.crossings: list[Crossing] = []
        #: Each crossing's position in ``states``.
        self.slots = np.zeros(0, np.int64)
        self.active = np.zeros(0, np.int64)
        self.heard = Heard(
            np.zeros((barrier.sites.sizes["site"], 1024)),
            np.zeros(1024),
            np.zeros((0, 2), np.int64),
            *barrier.detector.hazard_table(),
            level_table(barrier.detector),
        )
        self._known: dict[tuple[int, bytes], int] = {}
        #: How many crossings have been made active, the nodes they hold, and those last kept.
        self._arrivals = self._nodes = self._kept_nodes = 0

    def __len__(self) -> int:
        """A count that rises whenever a crossing becomes active."""
        return self._arrivals

    def add(self, slot: int, crossing: Crossing) -> int:
        """Pool a crossing unless it is there already, and return its number."""
        number = self._known.setdefault((slot, crossing.route.tobytes()), len(self.crossings))
        if number == len(self.crossings):
            self.crossings.append(crossing)
            self.slots = np.append(self.slots, slot)
            self.heard = self.heard._replace(spans=np.vstack([self.heard.spans, [0, 0]]))
        self._activate(number)
        return number

    def tidy(self, needed: Iterable[Pooled]) -> None:
        """If the pool has outgrown its memory, keep active only what some threats need."""
        signal, looks, spans = self.heard[:3]
        full = self.active.size > _MOST or 8 * len(signal) * self._nodes > POOL_BYTES
        if full and self._nodes > 1.5 * self._kept_nodes:
            kept = np.isin(self.active, [c for threat in needed for c in threat.crossings])
            kept[np.unique(self.slots[self.active], return_index=True)[1]] = True  # Every state.
            spans[self.active[~kept]], self.active, self._nodes = 0, self.active[kept], 0
            for number in self.active:
                old = slice(*spans[number])
                spans[number] += self._nodes - old.start
                new = slice(*spans[number])
                signal[:, new], looks[new], self._nodes = signal[:, old], looks[old], new.stop
            self._kept_nodes = self._nodes

    def _activate(self, number: int) -> None:
        signal, looks, spans = self.heard[:3]
        if spans[number, 1]:
            return
        crossing, start = self.crossings[number], self._nodes
        self._nodes = end = start + crossing.nodes.size
        if end > looks.size:
            signal, looks = (
                np.empty((len(signal), end + end // 2)),
                np.resize(looks, end + end // 2),
            )
            signal[:, :start] = self.heard.signal[:, :start]
            self.heard = self.heard._replace(signal=signal, looks=looks)
        if isinstance(crossing, Curve):
            signal[:, start:end] = crossing.signal
        else:
            state = self.states[self.slots[number]]
            signal[:, start:end] = self.barrier.core.signal_at(state, crossing.nodes)
        looks[start:end] = crossing.weights / self.barrier.detector.look_length
        spans[number], self.active = (start, end), np.append(self.active, number)
        self._arrivals += 1

    def costs(self, layout: Layout, q: np.ndarray) -> np.ndarray:
        """ψ over (active crossing, sensor)."""
        return self._costs(self.active, np.array(layout), q)

    def ladder(self, crossing: int, q: np.ndarray) -> np.ndarray:
        """One crossing's ψ over (site, false-alarm probability)."""
        self._activate(crossing)
        sites = np.arange(len(self.heard.signal)).repeat(q.size)
        every_q = np.tile(q, len(self.heard.signal))
        return self._costs(np.array([crossing]), sites, every_q).reshape(-1, q.size)

    def _costs(self, crossings: np.ndarray, sites: np.ndarray, q: np.ndarray) -> np.ndarray:
        costs = np.empty((crossings.size, sites.size))
        _fill_costs(self.heard, crossings, sites, np.log(np.maximum(q, 1e-300)), costs)
        return costs


@kernel(fastmath={"contract"})
def _fill_costs(
    heard: Heard, crossings: np.ndarray, sites: np.ndarray, log_q: np.ndarray, costs: np.ndarray
) -> None:
    signal, looks, spans, hazards, unit_db, levels = heard
    scale = 1 / unit_db
    for m in range(sites.size):
        level = level_at(levels, log_q[m])[0]
        for c in range(crossings.size):
            total = 0.0
            for node in range(spans[crossings[c], 0], spans[crossings[c], 1]):
                z = (signal[sites[m], node] - level) * scale
                total += looks[node] * look_hazard(hazards, z)[0]
            costs[c, m] = total


@kernel(fastmath={"contract"})
def cost_curve(heard: Heard, crossing: int, site: int, log_q: float) -> tuple[float, float, float]:
    """ψ of one site on one crossing, with its first and second derivatives in ln q."""
    signal, looks, spans, hazards, unit_db, levels = heard
    level, slope, bend = level_at(levels, log_q)
    value, first, second, scale = 0.0, 0.0, 0.0, 1 / unit_db
    for node in range(spans[crossing, 0], spans[crossing, 1]):
        g, dg, d2g = look_hazard(hazards, (signal[site, node] - level) * scale)
        value += looks[node] * g
        first += looks[node] * dg
        second += looks[node] * d2g
    return (
        value,
        -first * slope * scale,
        second * slope * slope * scale * scale - first * bend * scale,
    )
