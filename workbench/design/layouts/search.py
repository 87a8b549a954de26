"""The search over layouts: find strong ones, and prove ever lower levels out of reach.

Effort is counted in additions and not in seconds, so that a search that finishes gives the
same design on every machine.
"""

import math

import numpy as np

from workbench.barrier.rules import Layout
from workbench.design.layouts.diagram import FIRST, Diagram
from workbench.design.layouts.filtering import Filtered
from workbench.design.layouts.problem import History, Problem
from workbench.design.layouts.refining import Part, refined
from workbench.design.layouts.shifts import Shifts
from workbench.design.layouts.walking import walk

#: The shares of all effort that may go on local search and on looking for new threats.
_SHIFTING, _SCOUTING = 0.1, 0.1
#: With this many sensors a walk is worth as much effort as the filtering before it. With fewer
#: it is worth far more, since the layouts to walk multiply with each sensor.
_WALKABLE = 10
#: A proof that takes less effort than this, about a tenth of a second, is not worth a step.
_QUICK = 1e9
#: A proof is overdue once it has multiplied the effort of the whole search by about this much.
_OVERDUE = 2.5
_REMEMBERED_LAYOUTS = 100_000


class Search:
    """Runs a problem to a closed gap, or until its task stops it.

    The best design is left in the problem. ``history`` receives the bracket as it moves.
    """

    def __init__(self, problem: Problem, history: History | None = None) -> None:
        self.problem, self.history = problem, history
        self._shifts, self._random = Shifts(problem), np.random.default_rng(0)
        #: The lowest level that has been searched to the end, and the bound that this proved.
        #: The second is higher if some layout could not be bounded under the level.
        self._searched = self._proved = problem.table.ceiling()
        self._bounds: dict[Layout, float] = {}
        #: The effort spent on local search, on looking for threats, and on walks given up.
        self._shifting = self._scouting = self._walking = 0

    @property
    def bound(self) -> float:
        """No permitted design is stronger than this."""
        return max(self._proved, self.problem.strength)

    def run(self) -> float:
        """Search until the gap is closed or the task stops, and return the upper bound."""
        self._glance()
        self.improve()
        return self.prove()

    def _glance(self) -> None:
        """Halve the first bound for as long as that is almost free."""
        problem, limit = self.problem, self.problem.effort_limit
        problem.effort_limit = min(problem.effort + _QUICK / 2, limit)
        # No share of the effort so far is owed to local search or to scouting.
        self._shifting = self._scouting = int(_SHIFTING * problem.effort_limit) + 1
        with problem.task.absorbing_interrupt():
            while self._searched > 4 * problem.to_beat and self.exhaust(self._searched / 2):
                pass
        problem.effort_limit = limit

    def prove(self) -> float:
        """Exhaust a falling series of levels, and return the upper bound."""
        problem, proofs = self.problem, [(self._searched, _QUICK)]
        with problem.task.absorbing_interrupt():
            while self._going():
                before = problem.effort
                if self.exhaust(self._next_level(proofs)):
                    proofs.append((self._searched, max(problem.effort - before, _QUICK)))
        return self.bound

    def improve(self, patience: int | None = None) -> None:
        """Local search, until it has made ``patience`` moves without a gain worth having."""
        problem, began, idle = self.problem, self.problem.effort, 0
        patience = 20 + 5 * problem.rules.sensors if patience is None else patience
        with problem.task.absorbing_interrupt():
            while idle < patience and self._going():
                before, (ranks, promise) = problem.strength, self._shifts.move()
                if promise > before * problem.hope:
                    self._examine(problem.order.layout(ranks), math.inf)
                idle = 0 if problem.strength > before * (1.001 + problem.gap / 4) else idle + 1
        self._shifting += problem.effort - began

    def exhaust(self, level: float) -> bool:
        """Examine every layout that could be stronger than ``level``; False if cut short.

        Parts of the diagram wait on a stack. Each is filtered, and is done with once it is
        empty or has been walked. Otherwise it is refined, or branched in two.
        """
        problem = self.problem
        return self._finish([Part(Diagram.whole(problem.order, problem.steps))], level, {})

    def _finish(self, parts: list[Part], level: float, unresolved: dict[Layout, float]) -> bool:
        """Work through some parts. All others are done, save for the layouts ``unresolved``."""
        problem = self.problem
        overdue = _OVERDUE * (problem.effort + 4 * _QUICK)
        while parts:
            if problem.effort > overdue and self._searched > 1.12 * level:
                # This may outlast the time allowed, so secure half the step. The parts already
                # done are done for any higher level too.
                self._finish(
                    parts.copy(), math.sqrt(level) * math.sqrt(self._searched), unresolved.copy()
                )
                overdue = 1.3 * problem.effort
            if self._shifting < _SHIFTING * problem.effort:
                self.improve(10)
            # Past a stronger design the level rises, and the parts already done stay done.
            # But if the bound is still far off, a higher level will bring it down sooner.
            if not self._going() or level < problem.to_beat < self._searched / 1.1:
                return False
            level, part, before = max(level, problem.to_beat), parts.pop(), problem.effort
            filtered = problem.filtered(part.diagram, level)
            diagram, spent = filtered.diagram, problem.effort - before
            if diagram.edges and not self._walked(filtered, level, spent, unresolved):
                del filtered  # Its totals are the largest thing in memory.
                self._scout(diagram, level)
                parts += refined(part._replace(diagram=diagram), problem, level, spent)
        self._searched = min(self._searched, level)
        self._proved = min(self._proved, max([level, *unresolved.values()]))
        return True

    def _walked(
        self, filtered: Filtered, level: float, spent: int, unresolved: dict[Layout, float]
    ) -> bool:
        """Examine every layout of a diagram, unless that costs much more than filtering did.

        One that cannot be bounded under the level is set aside in ``unresolved``, with its bound.
        """
        problem, diagram = self.problem, filtered.diagram
        worth = min(max((_WALKABLE / problem.rules.sensors) ** 4, 0.3), 10)
        affordable = self._walking <= (0.12 + 0.03 * worth) * problem.effort
        last = diagram.holds_one_layout()
        if diagram.widths(FIRST).max() > 1 or not (last or affordable):
            return False
        began, allowed = problem.effort, worth * spent + 400_000 * problem.rules.sensors
        for ranks, effort in walk(filtered, problem.order):
            problem.effort += effort
            if problem.must_stop() or (problem.effort - began > allowed and not last):
                break
            if ranks is not None and (layout := problem.order.layout(ranks)) not in unresolved:
                bound = self._examine(layout, level)
                if problem.to_beat > level:
                    break
                if bound > level:
                    unresolved[layout] = bound
        else:
            return True
        self._walking += problem.effort - began
        return False

    def _scout(self, diagram: Diagram, level: float) -> None:
        """Look for threats against some of the layouts that the present ones let through."""
        problem = self.problem
        while self._scouting < _SCOUTING * problem.effort and not problem.must_stop():
            before = problem.effort
            problem.scout(*problem.design_of(*diagram.sample(self._random)), level)
            self._scouting += problem.effort - before

    def _examine(self, layout: Layout, level: float) -> float:
        if len(self._bounds) > _REMEMBERED_LAYOUTS:
            self._bounds.clear()
        if layout not in self._bounds or self._bounds[layout] > level:
            self._bounds[layout] = self.problem.examine(layout, level)
        return self._bounds[layout]

    def _next_level(self, proofs: list[tuple[float, float]]) -> float:
        """A level whose proof should take about three times the effort of the last.

        ``proofs`` lists the levels proved so far, with their efforts. Small steps waste effort,
        and a large one may not be finished in time and then proves nothing.
        """
        problem = self.problem
        height = math.log(self._searched) - math.log(problem.to_beat)
        step = height if height < 0.04 else 0.7 * height
        if len(proofs) > 1 and proofs[-1][1] > 1.2 * proofs[-2][1]:
            (higher, easier), (lower, harder) = proofs[-2:]
            growth = math.log(harder / easier) / max(math.log(higher / lower), 1e-9)
            step = min(step, max(math.log(3) / growth, 0.3 * height))
        left = height - step
        return problem.to_beat * math.exp(left if left > 0.02 + problem.gap / 4 else 0)

    def _going(self) -> bool:
        """Report the bracket, and say whether the search should go on."""
        problem, state = self.problem, (self.problem.strength, self.bound)
        problem.task.report("strength {:.5g}, at most {:.5g}".format(*state))
        if self.history is not None and (not self.history or self.history[-1][1:] != state):
            self.history.append((problem.task.elapsed, *state))
        unfinished = self._searched > problem.to_beat and problem.strength < problem.enough
        return unfinished and not problem.must_stop()
