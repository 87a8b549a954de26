"""What the search over layouts needs to know of placement or of joint design."""

from abc import ABC, abstractmethod

import numpy as np

from workbench.barrier.rules import Layout
from workbench.design.adversary import Adversary, Threat
from workbench.design.ladder import Ladder
from workbench.design.layouts.diagram import Diagram
from workbench.design.layouts.filtering import Filtered
from workbench.design.layouts.order import Order
from workbench.design.layouts.rows import Cuts
from workbench.design.layouts.table import ThreatTable
from workbench.design.result import NEGLIGIBLE
from workbench.runtime.progress import Task

#: Seconds, strength and upper bound, appended whenever either moves.
History = list[tuple[float, float, float]]
#: Strengths closer than this are equal: sums taken in different orders differ by as much.
ROUNDING = 1e-11
#: The table holds this many threats, and so many more for each sensor.
_THREATS, _THREATS_EACH = 180, 10


class Problem(ABC):
    """A best design so far, and the cuts that a better one must pass.

    Attributes
    ----------
    layout, q, strength
        The best design so far.
    floor, enough
        For a yes-or-no question: strengths under the first do not matter, and the search may
        stop at the second.
    table
        The threats in use.
    effort, effort_limit
        The work so far and the most allowed, in additions or their like. A core does about
        10¹⁰ a second.
    """

    #: The local search's guess at a layout's strength is at least about this share of the truth.
    hope = 1.0
    #: The share by which strength rises with a small share more of budget, if q may change.
    elasticity = 0.0
    #: The steps that the budget is first cut into; 0 if every sensor has the same share.
    steps = 0
    #: The type of the numbers in the cuts.
    precision: type = np.float32

    def __init__(self, adversary: Adversary, ladder: Ladder, gap: float, task: Task) -> None:
        self.adversary, self.ladder, self.task = adversary, ladder, task
        self.gap, self.failures = max(gap, ROUNDING), adversary.objective.failures
        self.rules = adversary.barrier.core.rules
        self.order = Order(adversary.barrier.sites, self.rules)
        self.table = ThreatTable(self.order, ladder, _THREATS + _THREATS_EACH * self.rules.sensors)
        self.layout: Layout = ()
        self.q, self.strength, self.effort = np.zeros(0), 0.0, 0
        self.effort_limit = np.inf
        self.floor, self.enough = NEGLIGIBLE, np.inf

    @property
    def to_beat(self) -> float:
        """The strength that a layout must exceed to matter."""
        return max(self.strength * (1 + self.gap * (1 - 1e-3)), self.floor)

    @property
    def row_bytes(self) -> int:
        """The most memory that a row of a diagram needs for its totals, walk included."""
        cuts = self.table.capacity + 128 * bool(self.steps) + 32
        return np.dtype(self.precision).itemsize * cuts * (3 + 2 * self.failures)

    def must_stop(self) -> bool:
        """Whether only the time to hand back a result is left."""
        late = self.task.should_stop(0.25 + 5 * self.adversary.pace)
        return late or self.effort > self.effort_limit

    def filtered(self, diagram: Diagram, level: float) -> Filtered:
        """A diagram less the edges that no design stronger than ``level`` can use."""
        offers, origins = diagram.offers(by_layer=bool(self.failures))
        cuts = self.cuts(offers, diagram.steps, level)
        filtered = Filtered(diagram, cuts, origins, self.failures, self.must_stop)
        self.credit(filtered.deletions)
        self.effort += filtered.effort + 4 * cuts.gains.size + 3_000_000
        return filtered

    def design_of(self, ranks: list[int], shares: np.ndarray) -> tuple[Layout, np.ndarray]:
        """The layout of some ranks, and its q if they have those ``shares`` of the budget."""
        core, layout = self.adversary.barrier.core, self.order.layout(ranks)
        q = np.full(self.order.far + 1, core.uniform_q(self.rules.sensors))
        if self.steps:
            q[ranks] = np.minimum(shares * core.budget, self.ladder.rungs[-1])
        return layout, q[self.order.rank[list(layout)]]

    def scout(self, layout: Layout, q: np.ndarray, level: float) -> float:
        """Learn the threats that hold a design under ``level``.

        Only straight and pooled crossings are tried, at a hundredth of the cost of a path
        search. Returns the least cost among them.
        """
        adversary, known = self.adversary, len(self.adversary.pool)
        adversary.pool.tidy(self.threats_in_use())
        uniform = adversary.barrier.core.uniform_q(self.rules.sensors)
        adversary.screen(layout, (q / uniform) ** min(self.elasticity, 0.5), level)
        least, threats = adversary.threats(layout, q, 1.05, level)
        self.effort += adversary.pooled_effort(layout) + 500_000 * len(layout) + 2_000_000
        self.effort += 10_000 * self.order.far * (len(adversary.pool) - known)
        self.learn(threats)
        return least

    def learn(self, threats: list[Threat]) -> None:
        """Put some threats in the table, as far as time allows."""
        for threat in threats:
            if self.table.add(threat):
                self.effort += 1_500 * self.order.far * self.ladder.rungs.size
                if self.must_stop():
                    break

    def threats_in_use(self) -> list[Threat]:
        """The threats whose crossings the pool must keep."""
        return self.table.threats

    def credit(self, deletions: np.ndarray) -> None:
        """Note how many edges each of the latest ``cuts`` deleted."""
        self.table.credit(deletions)

    @abstractmethod
    def cuts(self, offers: np.ndarray, steps: int, level: float) -> Cuts:
        """What some offers add to the cuts that a design stronger than ``level`` must pass."""

    @abstractmethod
    def examine(self, layout: Layout, level: float) -> float:
        """Return a bound on a layout, under ``level`` if it can be, and learn its threats.

        The layout is kept if it is the best so far.
        """
