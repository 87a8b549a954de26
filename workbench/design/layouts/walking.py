"""Visiting, one by one, the layouts that filtering has left. ``rows`` explains the terms."""

from collections.abc import Iterator

import numpy as np

from workbench.design.layouts.diagram import FIRST, LAYER
from workbench.design.layouts.filtering import Filtered
from workbench.design.layouts.order import Order
from workbench.design.layouts.rows import WORK, Cuts, Rows, carry_along, carry_through
from workbench.runtime.compiled import kernel

#: The effort after which a walk reports back.
_STRIDE = 2_000_000


def walk(filtered: Filtered, order: Order) -> Iterator[tuple[list[int] | None, int]]:
    """The ranks of every layout that passes, the most promising first.

    It goes depth first, one site at a time, with totals for the sites chosen so far alone.
    Each layout comes with the effort spent since the last. So does None, now and then, so
    that the caller can stop when it has spent enough.
    """
    diagram, start = filtered.diagram, filtered.start
    count, sensors = len(diagram.nodes), int(diagram.nodes[-1, LAYER]) - 1
    by_tail = np.argsort(diagram.tails, kind="stable")
    edges = np.searchsorted(diagram.tails[by_tail], np.arange(count + 1)), diagram.heads[by_tail]
    layers = np.searchsorted(diagram.nodes[:, LAYER], np.arange(sensors + 3))
    graph = layers, diagram.nodes[:, FIRST].copy(), *edges, order.clash
    ahead = filtered.rows, filtered.spans, filtered.origins, filtered.cuts
    behind = Rows.empty(len(filtered.rows.live) + 2, start.size, start.dtype)
    promise, chosen = np.full(count, -1), np.zeros(sensors + 1, np.int64)
    behind.totals[0], promise[0] = start, 0
    layer, tally, stepped = 0, np.zeros(start.size + 2, np.int64), diagram.steps > 0
    while layer >= 0:
        tally[WORK] = 0
        layer, found = _walk(*graph, *ahead, behind, promise, chosen, layer, tally, True, stepped)
        yield (
            (chosen[1:].tolist() if found else None),
            int(tally[WORK]) * (start.size + 64) + 50_000,
        )


@kernel()
def _walk(
    layers: np.ndarray,
    ranks: np.ndarray,
    starts: np.ndarray,
    heads: np.ndarray,
    clash: np.ndarray,
    ahead: Rows,
    spans: np.ndarray,
    origins: np.ndarray,
    cuts: Cuts,
    behind: Rows,
    promise: np.ndarray,
    chosen: np.ndarray,
    layer: int,
    tally: np.ndarray,
    yes: bool,
    stepped: bool,
) -> tuple[int, bool]:
    """Walk on a little. Returns the layer reached, and whether ``chosen`` is a layout.

    A node is waiting if its ``promise`` is not negative. It can then follow the sites ``chosen`` in
    the layers before it, whose totals are in its first span of ``behind``. The walk is over when
    the layer is -1. A literal True in place of ``yes`` would compile the callees a second time.
    """
    totals = behind.totals
    while layer >= 0 and tally[WORK] * totals.shape[1] < _STRIDE:
        best, fits = -1, True
        for node in range(layers[layer], layers[layer + 1]):
            if promise[node] >= 0 and (best < 0 or promise[node] > promise[best]):
                best = node
        tally[WORK] += 1 + (layers[layer + 1] - layers[layer]) // 8
        if best < 0:
            layer -= 1
            continue
        chosen[layer], last = ranks[best], layer == chosen.size - 1
        for earlier in range(layer):
            fits &= not clash[chosen[earlier], chosen[layer]]
        # Every waiting node of that site passes its totals on.
        for node in range(layers[layer], layers[layer + 1]):
            if promise[node] < 0 or ranks[node] != chosen[layer]:
                continue
            promise[node], entry, leaving, offer = -1, spans[node, 0], spans[node, 1], origins[node]
            if last or not fits:
                continue
            carry_through(behind, entry, leaving, ahead, cuts, offer, yes, stepped, tally, totals)
            tally[WORK] += 3 + (starts[node + 1] - starts[node]) // 8
            for edge in range(starts[node], starts[node + 1]):
                head, end = heads[edge], spans[heads[edge], 0]
                fresh = promise[head] < 0
                for row in range(end[2] + end[0], end[2] + end[1] if fresh else 0):
                    behind.live[row] = False
                links = carry_along(behind, leaving, ahead, end, behind, end[2], yes, tally)
                if links and fresh:
                    # Count the cuts that its last live row passes with a tenth to spare.
                    row, promise[head] = end[2] + end[1] - 1, 16 * links
                    while not behind.live[row]:
                        row -= 1
                    easy, total, rest = 0, totals[row], ahead.totals[row]
                    for cut in range(total.size):
                        easy += total[cut] + rest[cut] > 0.1
                    promise[head] += easy
        if fits and last:
            return layer, True
        layer += fits
    return layer, False
