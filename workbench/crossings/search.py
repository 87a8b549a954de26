"""A* on the 26-neighbour graph, whose edges are never stored.

A slab is the nodes that share a position along the band. Any route must still cross every slab
between a node and the exit, at no less than each slab's least hazard. That estimate never
overstates, whichever way the route turns, so the search is exact.
"""

import itertools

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
_UNSEEN, _SETTLED = 0, -1


def cheaper_route(
    hazard: np.ndarray, cells: np.ndarray, axes: tuple[np.ndarray, ...], bound: float
) -> np.ndarray:
    """The flat node indices of the cheapest route; empty unless it costs less than ``bound``."""
    floor = np.fmin.reduce(hazard.reshape(len(hazard), -1), axis=1)
    floor[np.isnan(floor)] = 0
    to_go = np.zeros(floor.size)
    to_go[-2::-1] = np.cumsum((np.diff(axes[0]) * (floor[1:] + floor[:-1]) / 2)[::-1])
    # The system provides memory only for the parts of these that the search reaches.
    cost, keys = np.empty(hazard.size), np.empty(hazard.size + 1)
    came_from, heap = np.empty(hazard.size, np.int32), np.empty(hazard.size + 1, np.int32)
    place = np.zeros(hazard.size, np.int32)
    face = hazard[0].size
    cost[:face], place[:face], came_from[:face] = 0, _SETTLED, -1
    along, across, depth = axes
    node = _search(
        hazard.ravel(), cells.ravel(), along, across, depth, floor, to_go, bound,
        cost, came_from, keys, heap, place,
    )  # fmt: skip
    route = []
    while node >= 0:
        route.append(node)
        node = came_from.item(node)
    return np.array(route[::-1], dtype=np.int64)


@kernel()
def _search(
    hazard: np.ndarray,
    cells: np.ndarray,
    along: np.ndarray,
    across: np.ndarray,
    depth: np.ndarray,
    floor: np.ndarray,
    to_go: np.ndarray,
    bound: float,
    cost: np.ndarray,
    came_from: np.ndarray,
    keys: np.ndarray,
    heap: np.ndarray,
    place: np.ndarray,
) -> int:
    """The exit node of the cheapest route under ``bound``, or -1.

    ``floor`` is each slab's least hazard and ``to_go`` the estimate from it to the exit. The
    search fills in each node's ``cost`` from the entrance and the node it ``came_from``.
    Waiting nodes are in a binary ``heap``, from index 1, ordered by ``keys``: cost plus estimate.
    ``place`` is a node's index in the heap, or says that it is unseen or settled.
    """
    ny, nx, nz = along.size, across.size, depth.size
    face = nx * nz
    waiting, entered, last = face - face, 0, -1  # A literal 0 would compile _pop a second time.
    while entered < face or (waiting > 0 and keys[1] < bound):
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
            room = bound - cost[node] - to_go[i + a]
            # No edge to that slab has a lower mean hazard, which rules most out unseen.
            least = here / 4 + floor[i] / 4 + floor[i + a] / 2
            if room <= abs(dy) * least:
                continue
            for b in range(-1 if j > 0 else 0, 2 if j < nx - 1 else 1):
                dx, sx = across[j + b] - across[j], b * nz
                if room <= abs(dx) * least:
                    continue
                for c in range(-1 if k > 0 else 0, 2 if k < nz - 1 else 1):
                    other = node + sy + sx + c
                    at = place[other]
                    if at == _SETTLED or not cells[node] & CELLS_OF_STEP[9 * a + 3 * b + c + 13]:
                        continue
                    # The exact mean of the multilinear interpolant along the edge.
                    sides = hazard[node + sy] + hazard[node + sx] + hazard[node + c]
                    sides += hazard[other - sy] + hazard[other - sx] + hazard[other - c]
                    mean = (here + hazard[other]) / 4 + sides / 12
                    dz = depth[k + c] - depth[k]
                    reached = cost[node] + mean * np.sqrt(dy * dy + dx * dx + dz * dz)
                    key = reached + to_go[i + a]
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
