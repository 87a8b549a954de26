"""Least cost from one face of the channel, by fast marching or along the grid's edges."""

import numpy as np

from workbench.certificate.mesh import Axes, Mesh, Poll
from workbench.runtime.compiled import kernel

_UNSEEN, _SETTLED = -1, -2
_NODES_BETWEEN_POLLS = 200_000
#: An unsigned index spares the compiled code its test for a negative one.
_at = np.uint64


class Stopped(Exception):
    """The caller asked for the work to end."""


def march(
    mesh: Mesh,
    costs: np.ndarray,
    *,
    backward: bool = False,
    reach: float = 1.0,
    should_stop: Poll = lambda: False,
) -> tuple[np.ndarray, float]:
    """Spread a front from the entrance, or from the exit if ``backward``.

    Parameters
    ----------
    mesh
        The grid and its water.
    costs
        Float32. With one value a node, the cost per metre, and the result is the
        first-order solution of the eikonal equation, differenced toward the lesser
        neighbour on each axis. With three, the cost of the edge leading up each axis,
        and the result is the distance along edges, rounded so that it differs across
        no edge by more than that edge's cost. On a plan view only the first depth is
        read and marched.
    reach
        The front stops, and the result is capped, at this multiple of the least cost of
        arriving at the far face. Infinity covers the whole grid.
    should_stop
        Polled now and then; ``Stopped`` is raised if it returns true.

    Returns
    -------
    tuple
        The cost to each node, and the least cost of arriving at the far face.
    """
    links, steps = mesh.links, mesh.steps
    if mesh.is_plan_view:
        links, costs, steps = links[:, :, :1] & 0b1111, costs[:, :, :1], (*steps[:2], steps[2][:0])
    shape, links = links.shape, links.ravel()
    face = shape[1] * shape[2]
    first, goal = (links.size - face, 0) if backward else (0, links.size - face)
    sources = first + np.flatnonzero(links[first : first + face])
    value = np.full(links.size, np.inf)
    place = np.full(links.size, _UNSEEN, np.int32)
    keys, heap = np.empty(links.size + 3), np.empty(links.size, np.int32)
    size, arrival = sources.size, np.inf
    value[first : first + face] = keys[:size] = 0.0
    heap[:size], place[sources] = sources, np.arange(size)
    grid = (links, costs.ravel(), steps)
    while size:
        if should_stop():
            raise Stopped
        size, arrival = _advance(*grid, value, place, keys, heap, size, goal, arrival, reach)
    if reach < np.inf:
        np.minimum(value, arrival * reach, out=value)
    if mesh.is_plan_view:
        value = np.column_stack([value, value])
    return value.reshape(mesh.hazard.shape), arrival


@kernel()
def _advance(
    links: np.ndarray,
    costs: np.ndarray,
    steps: Axes,
    value: np.ndarray,
    place: np.ndarray,
    keys: np.ndarray,
    heap: np.ndarray,
    size: int,
    goal: int,
    arrival: float,
    reach: float,
) -> tuple[int, float]:
    """Settle a batch of nodes. ``value`` holds settled costs, a four-way heap the others."""
    dx, dy, dz = steps
    nz = dz.size + 1
    face = (dy.size + 1) * nz
    offsets = (-face, face, -nz, nz, -1, 1)
    on_edges = costs.size > links.size
    for _ in range(_NODES_BETWEEN_POLLS):
        if size == 0 or keys[0] >= arrival * reach:
            return 0, arrival
        node, level = heap[0], keys[0]
        value[node], place[node] = level, _SETTLED
        if goal <= node < goal + face and level < arrival:
            arrival = level
        size -= 1
        slot, child, key = 0, 1, keys[size]
        keys[size] = keys[size + 1] = keys[size + 2] = np.inf
        while child < size:
            a, b = keys[_at(child)], keys[_at(child + 1)]
            c, d = keys[_at(child + 2)], keys[_at(child + 3)]
            left, right, second = child + (b < a), child + 2 + (d < c), min(c, d) < min(a, b)
            child, least = left + second * (right - left), min(min(a, b), min(c, d))
            if least >= key:
                break
            moved = heap[_at(child)]
            keys[_at(slot)], heap[_at(slot)], place[_at(moved)] = least, moved, slot
            slot, child = child, 4 * child + 1
        if size:
            keys[slot], heap[slot] = key, heap[size]
            place[heap[slot]] = slot

        i = node // face
        j = (node - i * face) // nz
        k = node - i * face - j * nz
        for side in range(6):
            other = node + offsets[side]
            if not links[node] >> side & 1 or place[_at(other)] == _SETTLED:
                continue
            if on_edges:
                cost = np.float64(costs[3 * min(node, other) + side // 2])
                key = level + cost
                if key - level > cost:
                    key = max(level, key * (1 - 4e-16))
            else:
                move, open_, cost = 2 * (side & 1) - 1, links[other], np.float64(costs[other])
                a, da = _upwind(value, other, face, open_, dx, i + move * (side < 2))
                b, db = _upwind(value, other, nz, open_ >> 2, dy, j + move * (side // 2 == 1))
                c, dc = _upwind(value, other, 1, open_ >> 4, dz, k + move * (side > 3))
                key = max(level, _eikonal(a, da, b, db, c, dc, cost))
            slot = place[_at(other)]
            if slot == _UNSEEN:
                slot = size
                size += 1
            elif key >= keys[slot]:
                continue
            while slot and keys[_at((slot - 1) >> 2)] > key:
                parent = (slot - 1) >> 2
                moved = heap[_at(parent)]
                keys[_at(slot)], heap[_at(slot)], place[_at(moved)] = keys[_at(parent)], moved, slot
                slot = parent
            keys[slot], heap[slot], place[_at(other)] = key, other, slot
    return size, arrival


@kernel(inner=True, forceinline=True)
def _upwind(
    value: np.ndarray, node: int, stride: int, open_: int, steps: np.ndarray, index: int
) -> tuple[float, float]:
    """The lesser of the two neighbours on one axis, and the distance to it."""
    below = value[_at(node - stride)] if open_ & 1 else np.inf
    above = value[_at(node + stride)] if open_ & 2 else np.inf
    if above < below:
        return above, steps[index]
    return below, steps[index - 1] if open_ & 1 else 1.0


@kernel(inner=True, forceinline=True)
def _eikonal(a: float, da: float, b: float, db: float, c: float, dc: float, cost: float) -> float:
    """Solve Σ ((t − neighbour)₊ / distance)² = cost² for t."""
    if b < a:
        a, da, b, db = b, db, a, da
    if c < b:
        b, db, c, dc = c, dc, b, db
    if b < a:
        a, da, b, db = b, db, a, da
    b, c, rise = b - a, c - a, cost * da
    if rise > b:
        wb = 1 / (db * db)
        square, linear, constant = 1 / (da * da) + wb, wb * b, wb * b * b - cost * cost
        rise = (linear + np.sqrt(max(linear * linear - square * constant, 0.0))) / square
        if rise > c:
            wc = 1 / (dc * dc)
            square, linear, constant = square + wc, linear + wc * c, constant + wc * c * c
            rise = (linear + np.sqrt(max(linear * linear - square * constant, 0.0))) / square
    return a + rise
