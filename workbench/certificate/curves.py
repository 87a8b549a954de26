"""Explicit crossings off the grid: their exact cost, and a search for cheaper ones."""

import numpy as np

from workbench.certificate.mesh import Axes, Mesh, Poll
from workbench.runtime.compiled import kernel

#: Relaxing takes time in proportion to a route's points, and gains little from more than these.
_ENOUGH_POINTS = 100

_Pair = tuple[float, float]


def traced(mesh: Mesh, route: np.ndarray) -> tuple[np.ndarray, float]:
    """Cut a polyline at every grid plane, and integrate the hazard along it.

    Each leg of the result lies in one cell. The cost is infinite if one is on land.
    """
    planes = [np.searchsorted(axis, route[:, n]) for n, axis in enumerate(mesh.axes)]
    pieces = np.empty((int(np.abs(np.diff(planes)).sum()) + 4 * len(route), 3))
    cost, count = _trace(mesh.hazard, mesh.axes, np.ascontiguousarray(route), pieces)
    return pieces[:count], cost


def relaxed(mesh: Mesh, route: np.ndarray, should_stop: Poll) -> np.ndarray:
    """Pull stretches of a route straight and push them sideways while its cost falls."""
    route = _thinned(mesh, route).copy()
    spacing = [np.interp(route[:, n], axis, np.gradient(axis)) for n, axis in enumerate(mesh.axes)]
    if mesh.is_plan_view:  # No depth is better than another.
        route[:, 2], spacing = mesh.axes[2][0], spacing[:2]
    for step in np.repeat(0.5 ** np.arange(6), 2):
        if not should_stop():
            _relax(mesh.hazard, mesh.axes, route, np.stack(spacing, axis=1), step, route.copy())
    return route


def _thinned(mesh: Mesh, route: np.ndarray) -> np.ndarray:
    """A long route with fewer points, wherever cutting their corners costs next to nothing."""
    stride, kept = len(route) // _ENOUGH_POINTS, [route[:1]]
    if stride < 2:
        return route
    allowed = 0.01 * traced(mesh, route)[1] / _ENOUGH_POINTS
    for start in range(0, len(route) - 1, stride):
        stretch = route[start : start + stride + 1]
        chord = traced(mesh, stretch[[0, -1]])[1] <= traced(mesh, stretch)[1] + allowed
        kept.append(stretch[-1:] if chord else stretch[1:])
    return np.concatenate(kept)


@kernel()
def _relax(
    hazard: np.ndarray,
    axes: Axes,
    route: np.ndarray,
    spacing: np.ndarray,
    step: float,
    trial: np.ndarray,
) -> None:
    """Try some moves, of ``step`` cells, on stretches of every power-of-two scale.

    The first straightens the stretch. The others push it either way on each axis for which there
    is a ``spacing``. ``trial`` is scratch space in the shape of ``route``.
    """
    last, unkept = len(route) - 1, trial[:0]
    width = last
    while width:
        for centre in range(0, last + width, width):
            peak = min(centre, last)
            start, end = max(peak - width, 0), min(peak + width, last)
            cost = _trace(hazard, axes, route[start : end + 1], unkept)[0]
            for move in range(1 + 2 * spacing.shape[1]):
                for n in range(start, end + 1):
                    share = (n - start) / (end - start)
                    for a in range(3):
                        x = route[n, a]
                        if move == 0 and start < n < end:
                            chord = route[start, a] + share * (route[end, a] - route[start, a])
                            x += step * (chord - x)
                        elif (move - 1) // 2 == a and (a > 0 or 0 < n < last):
                            tent = 1 - abs(n - peak) / width
                            x += (2 * (move & 1) - 1) * step * tent * spacing[peak, a]
                        trial[n, a] = min(max(x, axes[a][0]), axes[a][-1])
                tried = _trace(hazard, axes, trial[start : end + 1], unkept)[0]
                if tried < cost * (1 - 1e-9):
                    cost = tried
                    for n in range(start, end + 1):
                        for a in range(3):
                            route[n, a] = trial[n, a]
        width //= 2


@kernel()
def _trace(
    hazard: np.ndarray, axes: Axes, route: np.ndarray, pieces: np.ndarray
) -> tuple[float, int]:
    """The cost of a polyline, and how many points it has once cut; ``pieces`` may be empty."""
    x, y, z = axes
    px, py, pz = route[0, 0], route[0, 1], route[0, 2]
    cost, count, leg = 0.0, 0, 1
    i0, j0, k0 = _interval(x, px), _interval(y, py), _interval(z, pz)
    while True:
        if count < len(pieces):
            pieces[count, 0], pieces[count, 1], pieces[count, 2] = px, py, pz
        count += 1
        while leg < len(route) and (px, py, pz) == (route[leg, 0], route[leg, 1], route[leg, 2]):
            leg += 1
        if leg == len(route):
            return cost, count
        i0, i1, sx, tx = _ahead(x, i0, px, route[leg, 0])
        j0, j1, sy, ty = _ahead(y, j0, py, route[leg, 1])
        k0, k1, sz, tz = _ahead(z, k0, pz, route[leg, 2])
        t = min(tx, ty, tz)
        qx, qy, qz = _toward(px, sx, t / tx), _toward(py, sy, t / ty), _toward(pz, sz, t / tz)
        mean = np.inf
        for i in range(i0, i1 + 1):
            for j in range(j0, j1 + 1):
                for k in range(k0, k1 + 1):
                    (up, um, uq), (vp, vm, vq) = _weights(x, i, px, qx), _weights(y, j, py, qy)
                    wp, wm, wq = _weights(z, k, pz, qz)
                    cell = hazard[i:, j:, k:]
                    ends = _blended(cell, up, vp, wp) + _blended(cell, uq, vq, wq)
                    simpson = ends / 6 + _blended(cell, um, vm, wm) * (2 / 3)
                    if simpson < mean:
                        mean = simpson
        cost += mean * np.sqrt((qx - px) ** 2 + (qy - py) ** 2 + (qz - pz) ** 2)
        px, py, pz = qx, qy, qz


@kernel(inner=True, forceinline=True)
def _interval(axis: np.ndarray, p: float) -> int:
    """The last interval that begins at p or before it."""
    low, high = 0, axis.size - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if axis[middle] <= p else (low, middle)
    return low


@kernel(inner=True, forceinline=True)
def _ahead(axis: np.ndarray, low: int, p: float, q: float) -> tuple[int, int, float, float]:
    """The first and last interval that hold the start of a move from p to q on one axis,
    where the move leaves them, and the share of it made by then.

    ``low`` is an interval that holds p, if only at one of its ends.
    """
    low += low < axis.size - 2 and axis[low + 1] <= p
    below = low - 1 if low > 0 and axis[low] == p else low
    if q == p:
        return below, low, p, 1.0
    stop, cell = (min(q, axis[low + 1]), low) if q > p else (max(q, axis[below]), below)
    return cell, cell, stop, (stop - p) / (q - p)


@kernel(inner=True, forceinline=True)
def _toward(p: float, stop: float, share: float) -> float:
    """A point that rounding cannot carry past ``stop``, nor leave short of it at the end."""
    return min(max(p + share * (stop - p), min(p, stop)), max(p, stop)) if share < 1 else stop


@kernel(inner=True, forceinline=True)
def _weights(axis: np.ndarray, cell: int, p: float, q: float) -> tuple[_Pair, _Pair, _Pair]:
    """The interpolation weights of an interval's two ends: at p, half way, and at q."""
    low, high = axis[cell], axis[cell + 1]
    scale = 1 / (high - low)
    a, b, c, d = (high - p) * scale, (p - low) * scale, (high - q) * scale, (q - low) * scale
    return (a, b), ((a + c) / 2, (b + d) / 2), (c, d)


@kernel(inner=True, forceinline=True)
def _blended(cell: np.ndarray, u: _Pair, v: _Pair, w: _Pair) -> float:
    """The value in an array's first cell, from the weights on its three axes."""
    total = 0.0
    for a in range(2):
        near = w[0] * cell[a, 0, 0] + w[1] * cell[a, 0, 1]
        far = w[0] * cell[a, 1, 0] + w[1] * cell[a, 1, 1]
        total += u[a] * (v[0] * near + v[1] * far)
    return total
