"""A* on the 26-neighbour graph, whose edges are never stored.

A slab is the nodes that share a position along the band. Any route must still cross every slab
between a node and the exit, at no less than each slab's least hazard. That estimate never
overstates, whichever way the route turns, so the search is exact.

Where a route must pass loud water, that estimate is far too low and the search spreads through the
whole sea. It then starts again with a dearer estimate, which never overstates either: the cost to
the exit in plan view, where each column has its least hazard and depth changes for nothing.
"""

import itertools
import sys
from typing import NamedTuple

import numpy as np

from workbench.runtime.compiled import kernel

#: For step (a, b, c), at 9a + 3b + c + 13: the bits of the cells round a node that contain it.
CELLS_OF_STEP = np.array(
    [
        sum(
            1 << bit
            for bit, corner in enumerate(itertools.product((0, 1), repeat=3))
            if all(s == 0 or (s > 0) == c for s, c in zip(step, corner, strict=True))
        )
        for step in itertools.product((-1, 0, 1), repeat=3)
    ],
    dtype=np.uint8,
)
_UNSEEN, _SETTLED, _GAVE_UP = 0, -1, -2
#: The first search may try as many steps as one in plan view could. There a column has eight
#: neighbours, and each step between two columns is tried one way only.
_STEPS_IN_PLAN = 4
_NO_LIMIT = sys.maxsize

Axes = tuple[np.ndarray, ...]


class _Found(NamedTuple):
    """What ``_search`` returned, and the arrays that it filled in."""

    last: int
    cost: np.ndarray
    came_from: np.ndarray
    place: np.ndarray


def cheaper_route(hazard: np.ndarray, cells: np.ndarray, axes: Axes, bound: float) -> np.ndarray:
    """The flat node indices of the cheapest route; empty unless it costs less than ``bound``."""
    floor = _slab_floor(hazard)
    by_slab = np.zeros(floor.size)
    by_slab[-2::-1] = np.cumsum((np.diff(axes[0]) * (floor[1:] + floor[:-1]) / 2)[::-1])
    field, columns = (hazard, cells, axes, floor), hazard[:, :, 0].size
    patience = _STEPS_IN_PLAN * columns if hazard.shape[2] > 2 else _NO_LIMIT
    found = _searched(*field, by_slab[:, None].repeat(hazard.shape[1], axis=1), bound, patience)
    if found.last == _GAVE_UP:
        found = _searched(*field, _to_go_in_plan(hazard, cells, axes, bound), bound, _NO_LIMIT)
    route, node = [], found.last
    while node >= 0:
        route.append(node)
        node = found.came_from.item(node)
    return np.array(route[::-1], dtype=np.int64)


def _slab_floor(hazard: np.ndarray) -> np.ndarray:
    floor = np.fmin.reduce(hazard.reshape(len(hazard), -1), axis=1)
    floor[np.isnan(floor)] = 0
    return floor


def _to_go_in_plan(hazard: np.ndarray, cells: np.ndarray, axes: Axes, bound: float) -> np.ndarray:
    """At most the cost from each column to the exit, by a search of the plan view from there."""
    plan = np.fmin.reduce(hazard[::-1], axis=2, keepdims=True).copy()
    wet = np.bitwise_or.reduce(cells[::-1], axis=2, keepdims=True).copy()
    turned = wet >> 4 | wet << 4, (-axes[0][::-1], axes[1], axes[2][:1])
    found = _searched(plan, *turned, _slab_floor(plan), np.zeros(plan.shape[:2]), bound, _NO_LIMIT)
    # The search ends at the cheapest whole route, and what it left unsettled costs no less.
    whole = found.cost[found.last] if found.last >= 0 else bound
    return np.where(found.place == _SETTLED, found.cost, whole).reshape(plan.shape[:2])[::-1].copy()


def _searched(
    hazard: np.ndarray,
    cells: np.ndarray,
    axes: Axes,
    floor: np.ndarray,
    to_go: np.ndarray,
    bound: float,
    patience: int,
) -> _Found:
    # The system provides memory only for the parts of these that the search reaches.
    cost, keys = np.empty(hazard.size), np.empty(hazard.size + 1)
    came_from, heap = np.empty(hazard.size, np.int32), np.empty(hazard.size + 1, np.int32)
    place = np.zeros(hazard.size, np.int32)
    face = hazard[0].size
    cost[:face], place[:face], came_from[:face] = 0, _SETTLED, -1
    along, across, depth = axes
    last = _search(
        hazard.ravel(), cells.ravel(), along, across, depth, floor, to_go, to_go.min(axis=1),
        bound, patience, cost, came_from, keys, heap, place,
    )  # fmt: skip
    return _Found(last, cost, came_from, place)


@kernel()
def _search(
    hazard: np.ndarray,
    cells: np.ndarray,
    along: np.ndarray,
    across: np.ndarray,
    depth: np.ndarray,
    floor: np.ndarray,
    to_go: np.ndarray,
    least_to_go: np.ndarray,
    bound: float,
    patience: int,
    cost: np.ndarray,
    came_from: np.ndarray,
    keys: np.ndarray,
    heap: np.ndarray,
    place: np.ndarray,
) -> int:
    """The exit node of the cheapest route under ``bound``, or -1 if there is none.

    ``floor`` is each slab's least hazard, ``to_go`` the estimate from each column to the exit, and
    ``least_to_go`` the least of those in each slab. It gives up after ``patience`` steps.

    The search fills in each node's ``cost`` from the entrance and the node it ``came_from``.
    Waiting nodes are in a binary ``heap``, from index 1, ordered by ``keys``: cost plus estimate.
    ``place`` is a node's index in the heap, or says that it is unseen or settled.
    """
    ny, nx, nz = along.size, across.size, depth.size
    face = nx * nz
    waiting, entered, last = face - face, 0, -1  # A literal 0 would compile _pop a second time.
    while entered < face or (waiting > 0 and keys[1] < bound):
        if patience < 0:
            return _GAVE_UP
        # Take the next node: every entrance node in turn, then always the most promising.
        if entered < face:
            node = entered
            entered += 1
        else:
            node = _pop(keys, heap, place, waiting)
            waiting -= 1
        i, j, k = node // face, node // nz % nx, node % nz
        here = hazard[node]
        # Try each step (a, b, c). None leads back into the entrance, where all is free.
        for a in range(-1 if i > 1 else 1 - i, 2):
            dy, sy = along[i + a] - along[i], a * face
            room = bound - cost[node]
            # No edge to that slab has a lower mean hazard, which rules most out unseen.
            least = here / 4 + floor[i] / 4 + floor[i + a] / 2
            if room - least_to_go[i + a] <= abs(dy) * least:
                continue
            for b in range(-1 if j > 0 else 0, 2 if j < nx - 1 else 1):
                dx, sx = across[j + b] - across[j], b * nz
                if room - to_go[i + a, j + b] <= max(abs(dy), abs(dx)) * least:
                    continue
                for c in range(-1 if k > 0 else 0, 2 if k < nz - 1 else 1):
                    other = node + sy + sx + c
                    at = place[other]
                    if at == _SETTLED or not cells[node] & CELLS_OF_STEP[9 * a + 3 * b + c + 13]:
                        continue
                    patience -= 1
                    # The exact mean of the multilinear interpolant along the edge.
                    sides = hazard[node + sy] + hazard[node + sx] + hazard[node + c]
                    sides += hazard[other - sy] + hazard[other - sx] + hazard[other - c]
                    mean = (here + hazard[other]) / 4 + sides / 12
                    dz = depth[k + c] - depth[k]
                    reached = cost[node] + mean * np.sqrt(dy * dy + dx * dx + dz * dz)
                    key = reached + to_go[i + a, j + b]
                    if key >= bound or (at != _UNSEEN and reached >= cost[other]):
                        continue
                    cost[other], came_from[other] = reached, node
                    if i + a == ny - 1:  # A whole route, which the rest must now beat.
                        bound, last = key, other
                    else:
                        waiting += at == _UNSEEN
                        _rise(keys, heap, place, waiting if at == _UNSEEN else at, key, other)
    return last


@kernel(inner=True, forceinline=True)
def _rise(
    keys: np.ndarray, heap: np.ndarray, place: np.ndarray, at: int, key: float, node: int
) -> None:
    """Put a node in the heap at index ``at``, or as far above it as its key belongs."""
    while at > 1 and keys[at >> 1] > key:
        keys[at], heap[at] = keys[at >> 1], heap[at >> 1]
        place[heap[at]] = at
        at >>= 1
    keys[at], heap[at], place[node] = key, node, at


@kernel(inner=True, forceinline=True)
def _pop(keys: np.ndarray, heap: np.ndarray, place: np.ndarray, size: int) -> int:
    """Settle and return the root of a heap, and let its last entry sink from there."""
    root, key, node, at = heap[1], keys[size], heap[size], 1
    while 2 * at < size:
        child = 2 * at
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], heap[at] = keys[child], heap[child]
        place[heap[at]] = at
        at = child
    keys[at], heap[at], place[node] = key, node, at
    place[root] = _SETTLED
    return root
