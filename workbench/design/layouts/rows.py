"""Totals of the cuts at the points of a diagram, and how they are carried from one to the next.

A *cut* is a sum over the sensors that every design stronger than the level must bring up to
a need. For each cut, a *total* is the most that any path between some point of the diagram and
one shore can collect. A link whose totals from the two shores fall short together on any cut lies
on no strong design.

The points are the *rows*. A node has one for each count of steps spent before its sensor, and one
for each count after it. An edge links rows of the same count, and the sensor links a row before
it to a row after it. With no steps a node has just one row, for both. A *span* is a run of rows:
its least count, its most plus 1, and the number that the row of count 0 would have.

With a failure a total has two halves: with every sensor working, and with the most useful one
lost. Totals from the far shore hold the halves the other way round. Adding the two therefore
tests a loss before the link and a loss after it, with the same loop as when nothing fails.
"""

from typing import NamedTuple

import numpy as np

from workbench.design.layouts.diagram import BEFORE, Diagram
from workbench.runtime.compiled import kernel

#: A tally counts the links that each cut deleted. It ends with these two entries: the cut that
#: failed last, which is the likeliest to fail next, and the number of rows worked on.
CULPRIT, WORK = -2, -1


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
    """The spans over (node, before or after)."""
    counts = diagram.nodes[:, BEFORE:].reshape(-1, 2, 2).astype(np.int64)
    sizes = (counts[..., 1] - counts[..., 0]) * [diagram.steps > 0, 1]
    starts = sizes.cumsum().reshape(-1, 2) - sizes
    return np.ascontiguousarray(np.dstack([counts, starts - counts[..., 0]]))


@kernel(inner=True, forceinline=True)
def carry_along(
    behind: Rows,
    start: np.ndarray,
    ahead: Rows,
    end: np.ndarray,
    best: Rows,
    origin: int,
    testing: bool,
    tally: np.ndarray,
) -> int:
    """Carry totals along an edge between two spans, and return how many of its links are left.

    Those raise the rows of ``best``, whose row of count 0 is ``origin``.
    """
    links, culprit = 0, tally[CULPRIT]
    for spent in range(max(start[0], end[0]), min(start[1], end[1])):
        if not (behind.live[start[2] + spent] and ahead.live[end[2] + spent]):
            continue
        total, rest = behind.totals[start[2] + spent], ahead.totals[end[2] + spent]
        if testing and total[culprit] + rest[culprit] < 0:
            tally[culprit] += 1
            continue
        tally[WORK] += 1
        if testing and _falls_short(total, rest):
            culprit = _weakest(total, rest)
            tally[culprit] += 1
            continue
        raise_to(best.totals[origin + spent], total, not best.live[origin + spent])
        best.live[origin + spent], links = True, links + 1
    tally[CULPRIT] = culprit
    return links


@kernel(inner=True)
def carry_through(
    rows: Rows,
    entry: np.ndarray,
    leaving: np.ndarray,
    ahead: Rows,
    cuts: Cuts,
    origin: int,
    forward: bool,
    testing: bool,
    tally: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Carry totals through a node's sensor, at every spend that links its two spans.

    ``origin`` is the offer that spends nothing. The last two rows of ``scratch`` are overwritten.
    """
    total, best, culprit = scratch[-1], scratch[-2], tally[CULPRIT]
    cut = culprit % cuts.needs.size
    for spent in range(leaving[0], leaving[1]):
        rest, found = ahead.totals[leaving[2] + spent], False
        least, stop = (entry[0], spent + 1) if forward else (spent, entry[1])
        stop = min(stop, entry[1]) if ahead.live[leaving[2] + spent] else 0
        for earlier in range(max(least, entry[0]), stop):
            if not rows.live[entry[2] + earlier]:
                continue
            before = rows.totals[entry[2] + earlier]
            gains = cuts.gains[origin + (spent - earlier if forward else earlier - spent)]
            if testing and before[culprit] + gains[cut] + rest[culprit] < 0:
                tally[culprit] += 1
                continue
            add_sensor(before, gains, cuts.spared, forward, total)
            tally[WORK] += 1
            if testing and _falls_short(total, rest):
                culprit = _weakest(total, rest)
                tally[culprit], cut = tally[culprit] + 1, culprit % cuts.needs.size
                continue
            raise_to(best, total, not found)
            found = True
        rows.live[leaving[2] + spent] = found
        if found:
            raise_to(rows.totals[leaving[2] + spent], best, found)
    tally[CULPRIT] = culprit


@kernel(inner=True, forceinline=True)
def _falls_short(behind: np.ndarray, ahead: np.ndarray) -> bool:
    short = False
    for cut in range(behind.size):
        short |= behind[cut] < -ahead[cut]
    return short


@kernel(inner=True)
def _weakest(behind: np.ndarray, ahead: np.ndarray) -> int:
    weakest, least = 0, behind[0] + ahead[0]
    for cut in range(behind.size):
        if behind[cut] + ahead[cut] < least:
            weakest, least = cut, behind[cut] + ahead[cut]
    return weakest


@kernel(inner=True, forceinline=True)
def raise_to(best: np.ndarray, offer: np.ndarray, first: bool) -> None:
    """Take the greater of each pair of totals, or the offer if it is the ``first``."""
    for cut in range(best.size):
        a, b = offer[cut], best[cut]
        best[cut] = a if first | (a > b) else b


@kernel(inner=True, forceinline=True)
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
