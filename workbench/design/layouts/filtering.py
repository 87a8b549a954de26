"""Deleting the links of a diagram that no strong design can use. ``rows`` explains the terms."""

from collections.abc import Callable

import numpy as np

from workbench.design.layouts.diagram import BEFORE, LAYER, Diagram
from workbench.design.layouts.rows import (
    CULPRIT,
    WORK,
    Cuts,
    Rows,
    add_sensor,
    carry_along,
    carry_through,
    raise_to,
    row_spans,
)
from workbench.runtime.compiled import kernel


class Filtered:
    """A diagram after filtering, with the totals from the far shore that guide a walk.

    Passes alternate until they delete little, or until ``stop`` says so. ``origins`` says where
    each node's offers are, as from ``Diagram.offers``.

    Attributes
    ----------
    diagram
        What is left. It has no edges if no design passes every cut.
    rows, spans, origins, cuts
        The totals from the far shore, and what a walk needs to add to them.
    start
        The totals at the near shore: what each cut needs, negated.
    deletions
        How many links each cut deleted.
    effort
        The work of filtering, in additions.
    """

    def __init__(
        self,
        diagram: Diagram,
        cuts: Cuts,
        origins: np.ndarray,
        failures: int,
        stop: Callable[[], bool],
    ) -> None:
        precision, spans = cuts.gains.dtype, row_spans(diagram)
        # Sums are rounded a few times for each sensor, so the needs are eased by more than that.
        rounding = 8 * (diagram.nodes[-1, LAYER] + 2) * np.finfo(precision).eps
        self.start = np.tile(rounding - cuts.needs, 1 + failures).astype(precision)
        width = self.start.size
        rows = Rows.empty(spans[-1, 1, 1:].sum(), width, precision)
        alive, tally = np.ones(diagram.edges, bool), np.zeros(width + 2, np.int64)
        chains = np.empty(len(spans), np.int32), np.empty(alive.size, np.int32)
        scratch = Rows.empty(diagram.steps + 3, width, precision)

        def sweep(forward: bool, testing: bool) -> int:
            shore = spans[0 if forward else -1]
            rows.totals[shore[:, 0] + shore[:, 2]] = self.start if forward else 0
            ends = (diagram.tails, diagram.heads) if forward else (diagram.heads, diagram.tails)
            graph = spans, origins, *ends, alive, *chains
            return _sweep(rows, *graph, cuts, diagram.steps, forward, testing, tally, scratch)

        before, left = np.inf, sweep(forward=False, testing=False)
        while 0 < left < 0.85 * before and not stop():
            before, left = left, sweep(forward=True, testing=True)
            left = left and sweep(forward=False, testing=True)
        self.effort = int(tally[WORK]) * (width + 64)
        self.deletions = tally[:CULPRIT].reshape(1 + failures, -1).sum(axis=0)
        if diagram.steps:
            _narrow(spans, rows.live)
            diagram = Diagram(diagram.nodes.copy(), diagram.tails, diagram.heads)
            diagram.nodes[:, BEFORE:] = spans[..., :2].reshape(-1, 4)
        self.diagram, used = diagram.keeping(alive & (left > 0))
        self.rows, self.spans, self.origins, self.cuts = rows, spans[used], origins[used], cuts


def _narrow(spans: np.ndarray, live: np.ndarray) -> None:
    """Shrink each span in place to the rows that are live, if it has any."""
    least, stop, origin = spans.reshape(-1, 3).T
    rows = np.flatnonzero(live)
    first, last = np.searchsorted(rows, [least + origin, stop + origin])
    some = first < last
    least[some] = rows[first[some]] - origin[some]
    stop[some] = rows[last[some] - 1] + 1 - origin[some]


@kernel()
def _sweep(
    rows: Rows,
    spans: np.ndarray,
    origins: np.ndarray,
    froms: np.ndarray,
    tos: np.ndarray,
    alive: np.ndarray,
    latest: np.ndarray,
    earlier: np.ndarray,
    cuts: Cuts,
    steps: int,
    forward: bool,
    testing: bool,
    tally: np.ndarray,
    best: Rows,
) -> int:
    """Pass from one shore to the other, and return the number of links left on the edges.

    On entry the ``rows`` hold totals from the opposite shore, unless not ``testing``. Each link is
    tested against the old total at its end, which the best of the survivors then replaces.
    ``latest``, ``earlier`` and ``best`` are scratch space.
    """
    count, left, arrived = len(spans), 0, 0
    near, far = (0, 1) if forward else (1, 0)
    # Chain together the edges that arrive at each node.
    for node in range(count):
        latest[node] = -1
    for edge in range(alive.size):
        if alive[edge]:
            earlier[edge], latest[tos[edge]] = latest[tos[edge]], edge
    for turn in range(1, count):
        node = turn if forward else count - 1 - turn
        edge, arrived, entry, leaving = latest[node], 0, spans[node, near], spans[node, far]
        for row in range(entry[1] - entry[0]):
            best.live[row] = False
        while edge >= 0:
            start = spans[froms[edge], far]
            links = carry_along(rows, start, rows, entry, best, -entry[0], testing, tally)
            alive[edge], edge, arrived = links > 0, earlier[edge], arrived + links
        left += arrived
        if steps:
            for row in range(entry[1] - entry[0]):
                reached = rows.live[entry[2] + entry[0] + row] = best.live[row]
                if reached:
                    raise_to(rows.totals[entry[2] + entry[0] + row], best.totals[row], reached)
            offer = origins[node]
            carry_through(rows, entry, leaving, rows, cuts, offer, forward, testing, tally, best[0])
        else:
            rows.live[node] = arrived > 0
            if arrived:
                gains = cuts.gains[origins[node]]
                add_sensor(best.totals[0], gains, cuts.spared, forward, rows.totals[node])
                tally[WORK] += 3
    return left if arrived else 0
