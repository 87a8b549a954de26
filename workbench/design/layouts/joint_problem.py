"""Joint design, as the search over layouts sees it."""

import numpy as np
import xarray as xr

from workbench.barrier.rules import Layout
from workbench.design.adversary import Adversary, Threat
from workbench.design.allocation import Allocation, evaluated, is_closed, solve
from workbench.design.ladder import Ladder
from workbench.design.layouts.diagram import SPEND
from workbench.design.layouts.mixtures import Mixtures
from workbench.design.layouts.placement_problem import Placement
from workbench.design.layouts.problem import ROUNDING, Problem
from workbench.design.layouts.rows import Cuts
from workbench.design.layouts.search import Search
from workbench.design.result import design_dataset, with_saddle
from workbench.design.thresholds.envelope import SAFETY
from workbench.design.thresholds.tuner import Plan, Tuner
from workbench.runtime.progress import Task

#: The most splits of q's ranges for one layout, where concavity is lost.
_SPLITS = 1500


class Joint(Problem):
    """Sites and thresholds together, starting from a design or else from a quick placement.

    Its cuts are the threats, at the q that a sensor's steps of the budget could buy, and those of
    ``mixtures``, which come from the layouts examined.
    """

    hope, steps = 0.9, 4

    def __init__(
        self,
        adversary: Adversary,
        gap: float,
        task: Task,
        start: tuple[Layout, np.ndarray] | None = None,
    ) -> None:
        self.tuner = Tuner(adversary, min(gap, 1e-2) / 10)
        super().__init__(adversary, Ladder(adversary.pool, self.tuner.cap), gap, task)
        self.mixtures = Mixtures(self.order, self.ladder, self.failures)
        self.layout, q = start or self._quick_placement()
        first = evaluated(self.tuner, self.layout, q)
        self._keep(solve(self.tuner, first, max(gap, 1e-2), task, nodes=0))
        #: The plan of the layout examined last.
        self.plan = self.best.plan
        self.learn(self.plan.threats)
        self.learn(adversary.survey(self.layout, self.q))

    def _quick_placement(self) -> tuple[Layout, np.ndarray]:
        """Placement's search is the quicker, and allocation adds only a tenth or two."""
        with Task(self.task.label, 0.7 * self.task.remaining, False, self.task.cancel) as task:
            placement = Placement(self.adversary, 0.1, task)
            search = Search(placement)
            search.improve(10 + self.rules.sensors // 2)
            if self.rules.sensors <= 10:  # A proof is then quick, and may turn up a better layout.
                placement.effort_limit = placement.effort + 3e9
                search.prove()
        return placement.layout, placement.q

    def cuts(self, offers: np.ndarray, steps: int, level: float) -> Cuts:
        sites = np.flatnonzero(np.diff(offers[:, :SPEND], axis=0, prepend=-1).any(axis=1))
        gains, needs = self.mixtures.cuts(offers[sites], level)
        q = (offers[:, SPEND] + 1) / steps * self.tuner.budget
        cuts = self.table.cuts(offers, q, level / SAFETY, spare=needs.size)
        mixtures = slice(len(self.table.threats), len(self.table.threats) + needs.size)
        cuts.gains[:, mixtures] = gains.repeat(np.diff(sites, append=len(offers)), axis=0)
        cuts.needs[mixtures], cuts.spared[mixtures] = needs, 1
        return cuts

    def credit(self, deletions: np.ndarray) -> None:
        self.table.credit(deletions)
        self.mixtures.credit(deletions[len(self.table.threats) :])

    def threats_in_use(self) -> list[Threat]:
        return self.table.threats + self.best.plan.threats

    def examine(self, layout: Layout, level: float) -> float:
        tuner, adversary = self.tuner, self.adversary
        adversary.pool.tidy(self.threats_in_use())
        plan = tuner.local(layout, tuner.uniform(layout))
        bound, level = tuner.bound(plan), max(level, self.to_beat)
        self.effort += 4 * adversary.pooled_effort(layout) + 2_000_000 * len(layout)
        if plan.value > self.strength * (1 + min(self.gap, 2e-3)):
            found = self._solve(plan, bound, self.strength, splits=0)
            self.effort += 2 * adversary.effort(layout)
            plan, bound = tuner.local(layout, found.q), found.bound
        if bound > max(level, self.to_beat):
            bound = self._solve(plan, bound, max(level, self.to_beat), _SPLITS).bound
            self.effort += 10_000_000 * len(layout)
        self.plan = plan
        self.learn(plan.threats)
        self.mixtures.add(plan)
        return bound

    def _solve(self, plan: Plan, bound: float, level: float, splits: int) -> Allocation:
        """Solve a layout on the whole graph, unless it is bounded under ``level`` first."""
        first = Allocation(plan.q, 0.0, plan, bound)
        found = solve(self.tuner, first, min(self.gap, 1e-2) / 2, self.task, level, splits)
        if found.strength > self.strength * (1 + ROUNDING):
            self._keep(found)
        return found

    def _keep(self, best: Allocation) -> None:
        self.best, plan = best, best.plan
        self.layout, self.q, self.strength = plan.layout, best.q, best.strength
        self.elasticity = min(plan.price * self.tuner.budget / max(plan.value, 1e-300), 2.0)

    def design(self, bound: float, otherwise: str) -> xr.Dataset:
        """The best design, its thresholds as fine as ``allocate``'s if time allows.

        ``otherwise`` is its status if the gap is open and the task was not stopped.
        """
        adversary, tuner, best, stopped = self.adversary, self.tuner, self.best, self.task.stopped
        if not stopped:
            tuner = Tuner(adversary, 1e-6)
            plan = tuner.local(self.layout, best.q)
            first = Allocation(best.q, self.strength, plan, tuner.bound(plan))
            best = solve(tuner, first, 5e-6, self.task, nodes=0)
        status = "optimal" if is_closed(best.strength, bound, self.gap) else stopped or otherwise
        design = design_dataset(
            adversary.barrier,
            adversary.objective,
            self.layout,
            best.q,
            best.strength,
            bound,
            status,
        )
        if status == stopped and tuner.bound(best.plan) > best.plan.value * (1 + self.gap):
            design.attrs["message"] += " Lost concavity weakens the bound at this σ."
        return with_saddle(design, tuner, best.plan)
