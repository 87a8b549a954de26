"""Placement, as the search over layouts sees it."""

import numpy as np

from workbench.barrier.rules import Layout
from workbench.design.adversary import Adversary
from workbench.design.baseline import even_layout
from workbench.design.ladder import Ladder
from workbench.design.layouts.problem import ROUNDING, Problem
from workbench.design.layouts.rows import Cuts
from workbench.runtime.progress import Task

#: Single precision cannot tell strengths this close apart. It is twice as fast, so it is used
#: until this many layouts have come that close to the best.
_NEAR_TIE, _NEAR_TIES = 2e-4, 12


class Placement(Problem):
    """At a fixed threshold each threat's cost is linear in the layout, so it is its own cut."""

    def __init__(self, adversary: Adversary, gap: float, task: Task) -> None:
        core = adversary.barrier.core
        self.uniform_q = core.uniform_q(core.rules.sensors)
        super().__init__(adversary, Ladder(adversary.pool, self.uniform_q, fixed=True), gap, task)
        self._near_ties = 0
        self.layout = even_layout(adversary.barrier)
        self.q = np.full(len(self.layout), self.uniform_q)
        self.strength = adversary.evaluate(self.layout, self.q)
        self.learn(adversary.threats(self.layout, self.q, np.inf)[1])
        self.learn(adversary.survey(self.layout, self.q))

    def cuts(self, offers: np.ndarray, steps: int, level: float) -> Cuts:
        return self.table.cuts(offers, np.zeros(len(offers)), level, precision=self.precision)

    def examine(self, layout: Layout, level: float) -> float:
        adversary, q = self.adversary, np.full(len(layout), self.uniform_q)
        bound = self.scout(layout, q, self.to_beat)
        # A path search is slow, so a gain that is small beside the gap is let go.
        if searched := bound > self.strength * (1 + self.gap / 2):
            bound = adversary.evaluate(layout, q)
            self.effort += adversary.effort(layout)
            self.learn(adversary.threats(layout, q, 1.05)[1])
        if searched and bound > self.strength * (1 + ROUNDING / 2):
            self.layout, self.q, self.strength = layout, q, bound
        elif bound > self.strength * (1 - _NEAR_TIE):
            self._near_ties += 1
            if self._near_ties > _NEAR_TIES and self.gap < _NEAR_TIE:
                self.precision = np.float64
        return bound
