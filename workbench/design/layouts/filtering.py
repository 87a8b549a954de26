"""Deleting the edges of a diagram that no strong design can use, and walking what is left.

A *cut* is a sum over the sensors that every design stronger than the level must bring up to
a need. For each cut, a *total* is the most that any path between some point of the diagram and
one shore can collect. A link whose totals from the two shores fall short together on any cut lies
on no strong design.

The points are the *rows*. A node has one for each count of steps spent before its sensor, and one
for each count after it. An edge links rows of the same count, and the sensor links a row before
it to a row after it. With no steps a node has just one row, for both.

With a failure a total has two halves: with every sensor working, and with the most useful one
lost. Totals from the far shore hold the halves the other way round. Adding the two therefore
tests a loss before the link and a loss after it, with the same loop as when nothing fails.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from workbench.design.layouts.diagram import BEFORE, FIRST, LAYER, Diagram
from workbench.design.layouts.order import Order
from workbench.design.loops import loop

#: The effort after which a walk reports back.
_STRIDE = 2_000_000
#: The entries of a tally: the cut that failed last, and the rows that were worked on.
_CULPRIT, _WORK = range(2)


class Cuts(NamedTuple):
    """What each offer adds to each cut. A lost sensor still adds where ``spared`` is 1."""

    gains: np.ndarray  # over (offer, cut)
    spared: np.ndarray
    needs: np.ndarray


class Rows(NamedTuple):
    """Totals over (row, cut), and whether any path reaches each row."""

    totals: np.ndarray
    live: np.ndarray

    @classmethod
    def empty(cls, rows: int, columns: int, precision: np.dtype) -> "Rows":
        """The totals start on a cache line, which makes a pass a quarter quicker."""
        block = np.empty(rows * columns + 64, precision)
        skip = -block.ctypes.data % 64 // precision.itemsize
        return cls(block[skip : skip + rows * columns].reshape(rows, columns), np.ones(rows, bool))


def row_spans(diagram: Diagram) -> np.ndarray:
    """Over (node, before or after): the least count, the most plus 1, and the row of count 0."""
    counts = diagram.nodes[:, BEFORE:].reshape(-1, 2, 2).astype(np.int64)
    sizes = (counts[..., 1] - counts[..., 0]) * [diagram.steps > 0, 1]
    starts = sizes.cumsum().reshape(-1, 2) - sizes
    return np.ascontiguousarray(np.dstack([counts, starts - counts[..., 0]]))


class Filtered:
    """A diagram after filtering, with the totals from the far shore that guide a walk.

    Passes alternate until they delete little, or until ``stop`` says so. ``origins`` says where
    each node's offers are, as from ``Diagram.offers``.

    Attributes
    ----------
    diagram
        What is left. It has no edges if no design passes every cut.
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
        count, halves, precision = cuts.needs.size, 1 + failures, cuts.gains.dtype
        # Sums are rounded a few times for each sensor, so the needs are eased by more than that.
        rounding = 8 * (diagram.nodes[-1, LAYER] + 2) * np.finfo(precision).eps
        self._start = np.tile(rounding - cuts.needs, halves).astype(precision)
        spans, width = row_spans(diagram), count * halves
        rows = Rows.empty(spans[-1, 1, 1:].sum(), width, precision)
        alive, deletions = np.ones(diagram.edges, bool), np.zeros(width, np.int64)
        chains = np.empty(len(spans), np.int32), np.empty(alive.size, np.int32)
        scratch, tally = Rows.empty(diagram.steps + 3, width, precision), np.zeros(2, np.int64)

        def sweep(forward: bool, testing: bool) -> int:
            shore = spans[0 if forward else -1]
            rows.totals[shore[:, 0] + shore[:, 2]] = self._start if forward else 0
            ends = (diagram.tails, diagram.heads) if forward else (diagram.heads, diagram.tails)
            graph = spans, origins, *ends, alive, *chains
            return _sweep(rows, *graph, cuts, forward, testing, deletions, tally, scratch)

        before, left = np.inf, sweep(forward=False, testing=False)
        while 0 < left < 0.85 * before and not stop():
            before, left = left, sweep(forward=True, testing=True)
            left = left and sweep(forward=False, testing=True)
        self.effort = int(tally[_WORK]) * (width + 64)
        self.deletions = deletions.reshape(halves, count).sum(axis=0)
        if diagram.steps:
            _narrow(spans, rows.live)
            diagram = Diagram(diagram.nodes.copy(), diagram.tails, diagram.heads)
            diagram.nodes[:, BEFORE:] = spans[..., :2].reshape(-1, 4)
        self.diagram, used = diagram.keeping(alive & (left > 0))
        self._ahead, self._scratch = (rows, spans[used], origins[used], cuts), scratch

    def walk(self, order: Order) -> Iterator[tuple[list[int] | None, int]]:
        """The ranks of every layout that passes, the most promising first.

        It goes depth first, one site at a time, with totals for the sites chosen so far alone.
        Each layout comes with the effort spent since the last. So does None, now and then, so
        that the caller can stop when it has spent enough.
        """
        diagram, ahead = self.diagram, self._ahead[0].totals
        count, sensors = len(diagram.nodes), int(diagram.nodes[-1, LAYER]) - 1
        by_tail = np.argsort(diagram.tails, kind="stable")
        edges = (
            np.searchsorted(diagram.tails[by_tail], np.arange(count + 1)),
            diagram.heads[by_tail],
        )
        layers = np.searchsorted(diagram.nodes[:, LAYER], np.arange(sensors + 3))
        graph = layers, diagram.nodes[:, FIRST].copy(), *edges, order.clash
        behind, promise = Rows.empty(*ahead.shape, ahead.dtype), np.full(count, -1)
        behind.totals[0], promise[0] = self._start, 0
        chosen, layer, tally = np.zeros(sensors + 1, np.int64), 0, np.zeros(2, np.int64)
        state = behind, promise, chosen, np.zeros(ahead.shape[1], np.int64), tally, self._scratch
        while layer >= 0:
            tally[_WORK] = 0
            layer, found = _walk(*graph, *self._ahead, *state, layer, True)
            effort = int(tally[_WORK]) * (ahead.shape[1] + 64) + 50_000
            yield (chosen[1:].tolist() if found else None), effort


def _narrow(spans: np.ndarray, live: np.ndarray) -> None:
    """Shrink each range of counts to the rows that are live, if it has any."""
    least, stop, origin = spans.reshape(-1, 3).T
    rows = np.flatnonzero(live)
    first, last = np.searchsorted(rows, [least + origin, stop + origin])
    some = first < last
    least[some], stop[some] = (
        rows[first[some]] - origin[some],
        rows[last[some] - 1] + 1 - origin[some],
    )


@loop()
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
    forward: bool,
    testing: bool,
    deletions: np.ndarray,
    tally: np.ndarray,
    scratch: Rows,
) -> int:
    """Pass from one shore to the other, and return the number of links left on the edges.

    On entry the ``rows`` hold totals from the opposite shore, unless not ``testing``. Each link is
    tested against the old total at its end, which the best of the survivors then replaces.
    ``latest`` and ``earlier`` are scratch space too.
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
        for spent in range(entry[0], entry[1]):
            scratch.live[spent] = False
        while edge >= 0:
            before = spans[froms[edge], far]
            links = _join(rows, before, rows, entry, scratch, False, testing, deletions, tally)
            arrived += links
            alive[edge], edge = links > 0, earlier[edge]
        if len(scratch.live) > 3:
            for spent in range(entry[0], entry[1]):
                rows.live[entry[2] + spent] = scratch.live[spent]
                if scratch.live[spent]:
                    _raise_to(rows.totals[entry[2] + spent], scratch.totals[spent], True)
            offer = origins[node]
            _spend(
                rows, entry, leaving, rows, cuts, offer, forward, testing, deletions, tally, scratch
            )
        else:
            rows.live[node] = arrived > 0
            if arrived:
                gains = cuts.gains[origins[node]]
                add_sensor(scratch.totals[0], gains, cuts.spared, forward, rows.totals[node])
                tally[_WORK] += 3
        left += arrived
    return left if arrived else 0


@loop(forceinline=True)
def _join(
    behind: Rows,
    start: np.ndarray,
    ahead: Rows,
    end: np.ndarray,
    best: Rows,
    in_place: bool,
    testing: bool,
    deletions: np.ndarray,
    tally: np.ndarray,
) -> int:
    """Carry totals along an edge, from the rows of the span ``start``, and count its live links.

    They raise the rows of ``best``: those of the span ``end`` if ``in_place``, else its first.
    """
    links, culprit = 0, tally[_CULPRIT]
    for spent in range(max(start[0], end[0]), min(start[1], end[1])):
        if not (behind.live[start[2] + spent] and ahead.live[end[2] + spent]):
            continue
        total, rest = behind.totals[start[2] + spent], ahead.totals[end[2] + spent]
        # The cut that deleted the last link is the likeliest to delete this one.
        if testing and total[culprit] + rest[culprit] < 0:
            deletions[culprit] += 1
            continue
        tally[_WORK] += 1
        if testing and _falls_short(total, rest):
            culprit = _weakest(total, rest)
            deletions[culprit] += 1
            continue
        row = spent + end[2] * in_place
        _raise_to(best.totals[row], total, not best.live[row])
        best.live[row], links = True, links + 1
    tally[_CULPRIT] = culprit
    return links


@loop()
def _spend(
    rows: Rows,
    entry: np.ndarray,
    leaving: np.ndarray,
    ahead: Rows,
    cuts: Cuts,
    origin: int,
    forward: bool,
    testing: bool,
    deletions: np.ndarray,
    tally: np.ndarray,
    scratch: Rows,
) -> None:
    """Carry totals through a node's sensor, at every spend that links its two spans of rows."""
    total, best, culprit = scratch.totals[-1], scratch.totals[-2], tally[_CULPRIT]
    cut = culprit % cuts.needs.size
    for spent in range(leaving[0], leaving[1]):
        rest, first = ahead.totals[leaving[2] + spent], True
        least, stop = (entry[0], spent + 1) if forward else (spent, entry[1])
        stop = min(stop, entry[1]) if ahead.live[leaving[2] + spent] else 0
        for earlier in range(max(least, entry[0]), stop):
            if not rows.live[entry[2] + earlier]:
                continue
            before, gains = (
                rows.totals[entry[2] + earlier],
                cuts.gains[origin + abs(spent - earlier)],
            )
            if testing and before[culprit] + gains[cut] + rest[culprit] < 0:
                deletions[culprit] += 1
                continue
            add_sensor(before, gains, cuts.spared, forward, total)
            tally[_WORK] += 1
            if testing and _falls_short(total, rest):
                culprit = _weakest(total, rest)
                deletions[culprit], cut = deletions[culprit] + 1, culprit % cuts.needs.size
                continue
            _raise_to(best, total, first)
            first = False
        rows.live[leaving[2] + spent] = not first
        if not first:
            _raise_to(rows.totals[leaving[2] + spent], best, True)
    tally[_CULPRIT] = culprit


@loop()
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
    deletions: np.ndarray,
    tally: np.ndarray,
    scratch: Rows,
    layer: int,
    yes: bool,
) -> tuple[int, bool]:
    """Walk on a little. Returns the layer reached, and whether ``chosen`` is a layout.

    A node is waiting if its ``promise`` is not negative. It can then follow the sites ``chosen`` in
    the layers before it, whose totals are in its first rows of ``behind``. The walk is over when
    the layer is -1. A literal True in place of ``yes`` would compile the callees a second time.
    """
    while layer >= 0 and tally[_WORK] * behind.totals.shape[1] < _STRIDE:
        best, fits = -1, True
        for node in range(layers[layer], layers[layer + 1]):
            if promise[node] >= 0 and (best < 0 or promise[node] > promise[best]):
                best = node
        tally[_WORK] += 1 + (layers[layer + 1] - layers[layer]) // 8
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
            promise[node], entry, leaving = -1, spans[node, 0], spans[node, 1]
            if last or not fits:
                continue
            _spend(
                behind,
                entry,
                leaving,
                ahead,
                cuts,
                origins[node],
                yes,
                yes and len(scratch.live) > 3,
                deletions,
                tally,
                scratch,
            )
            tally[_WORK] += 3 + (starts[node + 1] - starts[node]) // 8
            for head in heads[starts[node] : starts[node + 1]]:
                end = spans[head, 0]
                for spent in range(end[0], end[1] if promise[head] < 0 else 0):
                    behind.live[end[2] + spent] = False
                links = _join(behind, leaving, ahead, end, behind, yes, yes, deletions, tally)
                if links and promise[head] < 0:
                    for row in range(end[2] + end[0], end[2] + end[1]):
                        if behind.live[row]:
                            promise[head] = _easily_passed(behind.totals[row], ahead.totals[row])
                    promise[head] += 16 * links
        if fits and last:
            return layer, True
        layer += fits
    return layer, False


@loop(forceinline=True)
def _falls_short(behind: np.ndarray, ahead: np.ndarray) -> bool:
    short = False
    for cut in range(behind.size):
        short |= behind[cut] < -ahead[cut]
    return short


@loop()
def _weakest(behind: np.ndarray, ahead: np.ndarray) -> int:
    weakest, least = 0, behind[0] + ahead[0]
    for cut in range(behind.size):
        if behind[cut] + ahead[cut] < least:
            weakest, least = cut, behind[cut] + ahead[cut]
    return weakest


@loop()
def _easily_passed(behind: np.ndarray, ahead: np.ndarray) -> int:
    """How many cuts are passed with a tenth to spare."""
    count = 0
    for cut in range(behind.size):
        count += behind[cut] + ahead[cut] > 0.1
    return count


@loop(forceinline=True)
def _raise_to(best: np.ndarray, offer: np.ndarray, first: bool) -> None:
    for cut in range(best.size):
        a, b = offer[cut], best[cut]
        best[cut] = a if first | (a > b) else b


@loop(forceinline=True)
def add_sensor(
    before: np.ndarray, gains: np.ndarray, spared: np.ndarray, forward: bool, out: np.ndarray
) -> None:
    """The totals with one more sensor. With a failure, either it is lost or one before it was."""
    count, working = gains.size, 0
    if before.size > count:
        working, lost = (0, count) if forward else (count, 0)
        intact, damaged, result = before[working:], before[lost:], out[lost:]
        for cut in range(count):
            earlier, now = damaged[cut] + gains[cut], intact[cut] + spared[cut] * gains[cut]
            result[cut] = earlier if earlier < now else now
    intact, result = before[working:], out[working:]
    for cut in range(count):
        result[cut] = intact[cut] + gains[cut]
