"""An adversary whose every crossing could really be made, for proofs of insufficiency."""

import dataclasses

import numpy as np

from workbench.barrier.model import Barrier
from workbench.barrier.rules import Layout
from workbench.crossings.graph import Crossing
from workbench.design.adversary import Adversary
from workbench.design.objective import Objective


class NoRealRouteError(Exception):
    """No crossing that was tried stays in the water, so nothing can be proved."""


class RealAdversary(Adversary):
    """Pools only crossings that stay in the real water and within the intruder's endurance.

    The graph keeps every cell that holds any water, so one of its routes may clip a spit or a
    breakwater. That is safe for a lower bound, but an upper bound must not rest on such a route.
    One that can be steered into the water is kept, and costs more in proportion to its length.
    """

    def __init__(self, barrier: Barrier, objective: Objective) -> None:
        super().__init__(barrier, objective)
        self._stretches: dict[bytes, float] = {}
        across, depths = self.graph.shape[1:]
        straight = (self.graph.straight(column * depths) for column in range(across))
        self._barred = np.isinf([self.stretch(crossing) for crossing in straight])

    def meet(self, slot: int, crossing: Crossing) -> int:
        stretch = self.stretch(crossing)
        if np.isinf(stretch):
            return -1
        return super().meet(slot, dataclasses.replace(crossing, weights=stretch * crossing.weights))

    def usable(self, straight: np.ndarray) -> np.ndarray:
        return np.where(self._barred[:, None], np.inf, straight)

    def evaluate(self, layout: Layout, q: np.ndarray) -> float:
        """The objective against the real crossings found so far, which is at least the truth."""
        super().evaluate(layout, q)
        if np.unique(self.pool.slots[self.pool.active]).size < len(self.pool.states):
            raise NoRealRouteError
        return self.threats(layout, q, 1)[0]

    def stretch(self, crossing: Crossing) -> float:
        """How many times longer a crossing really is; infinite if it cannot be made."""
        # Straight crossings at one place share their track, whatever their depth.
        level = np.ptp(crossing.route % self.graph.shape[2]) == 0
        key = (
            bytes([level.item()])
            + (crossing.route // (self.graph.shape[2] if level else 1)).tobytes()
        )
        if key not in self._stretches:
            self._stretches[key] = self.barrier.core.reality(crossing, self.barrier.max_length)
        return self._stretches[key]
