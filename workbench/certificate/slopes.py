"""Slopes on the six simplices of each cell.

Each simplex is a walk from corner (0,0,0) to (1,1,1) along one edge of each axis, and
the slopes on those three edges are the components of its gradient.
"""

import itertools

import numpy as np

from workbench.certificate.mesh import Axes, Mesh, corner_minimum, usable
from workbench.runtime.compiled import kernel


def _simplex_edges(order: tuple[int, ...]) -> list[int]:
    """The corner, as 4a + 2b + c, from which the walk leaves along each axis."""
    return [sum(4 >> earlier for earlier in order[: order.index(axis)]) for axis in range(3)]


_STARTS = np.array([_simplex_edges(order) for order in itertools.permutations(range(3))])
#: The weight of a simplex's unused bound in each edge's claim, so that level edges get some.
_SPREAD = 0.02
#: With fewer depths than this, the kernels' inner loops run across the channel instead.
_SHORT_ROW = 16


def steepness(mesh: Mesh, potential: np.ndarray) -> np.ndarray:
    """Each cell's largest gradient norm over its least hazard; NaN on land.

    A flat potential scores 0, and any slope over zero hazard scores infinity.
    """
    ratio = usable(corner_minimum(mesh.hazard))
    _steepness(potential, mesh.steps, ratio)
    return ratio


@kernel()
def _steepness(potential: np.ndarray, spacing: Axes, ratio: np.ndarray) -> None:
    dx, dy, dz = spacing
    for i in range(dx.size):
        for j in range(dy.size):
            for k in range(dz.size):
                bound, steps, worst = ratio[i, j, k], (dx[i], dy[j], dz[k]), 0.0
                if np.isnan(bound):
                    continue
                for simplex in range(6):
                    square = 0.0
                    for axis in range(3):
                        p = _STARTS[simplex, axis]
                        q = p + (4 >> axis)
                        rise = potential[i + (q >> 2), j + (q >> 1 & 1), k + (q & 1)]
                        rise -= potential[i + (p >> 2), j + (p >> 1 & 1), k + (p & 1)]
                        if rise != 0:
                            square += (rise / bound / steps[axis]) ** 2
                    worst = max(worst, square)
                ratio[i, j, k] = np.sqrt(worst)


def edge_limits(mesh: Mesh, guide: np.ndarray) -> np.ndarray:
    """How far a potential may change along the edge up each axis from each node.

    Every simplex divides its squared hazard bound among its three edges, in about the
    proportions of the guide's gradient, and an edge keeps the least it is offered. The
    limits are therefore safe whatever the guide. A second division hands on what an
    edge could not take. A plan view gets limits for its first depth, which serve for both.
    """
    # The simplices are the same in any order of the axes, and long rows are quickest.
    order = (2, 0, 1) if guide.shape[2] < _SHORT_ROW else (0, 1, 2)
    steps, starts = tuple(mesh.steps[axis] for axis in order), _STARTS
    if mesh.is_plan_view:  # Seen from above, each simplex is one of the two that descend last.
        guide, steps = guide[:, :, :1], (steps[0][:0], *steps[1:])
        starts = starts[starts[:, 0] == 0b011]
    limits = np.empty((*guide.shape, 3), np.float32)
    guide, bounds = (np.ascontiguousarray(part.transpose(order)) for part in (guide, mesh.bounds))
    wanted, offered = np.zeros((2, 3, *guide.shape), np.float32)
    _edge_slopes(guide, steps, wanted)
    for _ in range(2):
        offered.fill(np.inf)
        _share_out(starts, bounds, wanted, offered)
        wanted, offered = offered, wanted
    for n, axis in enumerate(order):
        lengths = np.append(steps[n], 1).reshape(-1, *[1] * (2 - n))
        np.multiply(wanted[n], lengths, out=limits[..., axis].transpose(order), casting="same_kind")
    return limits


@kernel()
def _edge_slopes(guide: np.ndarray, steps: Axes, slopes: np.ndarray) -> None:
    dx, dy, dz = steps
    for i in range(dx.size + 1):
        for j in range(dy.size + 1):
            for k in range(dz.size + 1):
                here = guide[i, j, k]
                if i < dx.size:
                    slopes[0, i, j, k] = abs(guide[i + 1, j, k] - here) / dx[i]
                if j < dy.size:
                    slopes[1, i, j, k] = abs(guide[i, j + 1, k] - here) / dy[j]
                if k < dz.size:
                    slopes[2, i, j, k] = abs(guide[i, j, k + 1] - here) / dz[k]


@kernel()
def _share_out(
    starts: np.ndarray, bounds: np.ndarray, wanted: np.ndarray, offered: np.ndarray
) -> None:
    """Work on whole rows, which the compiler turns into vector instructions."""
    for i in range(bounds.shape[0]):
        for j in range(bounds.shape[1]):
            row = bounds[i, j]
            for simplex in range(len(starts)):
                p, q, r = starts[simplex, 0], starts[simplex, 1], starts[simplex, 2]
                jx, iy, iz, jz = j + (p >> 1 & 1), i + (q >> 2), i + (r >> 2), j + (r >> 1 & 1)
                wx, ox = wanted[0, i, jx, p & 1 :], offered[0, i, jx, p & 1 :]
                wy, oy = wanted[1, iy, j, q & 1 :], offered[1, iy, j, q & 1 :]
                wz, oz = wanted[2, iz, jz], offered[2, iz, jz]
                for k in range(row.size):
                    x, y, z = np.float64(wx[k]), np.float64(wy[k]), np.float64(wz[k])
                    x, y, z, square = x * x, y * y, z * z, np.float64(row[k]) * row[k]
                    spare = square - x - y - z
                    extra = _SPREAD * spare + 1e-200 if spare > 0 else 1e-200
                    scale = square / (x + y + z + 3 * extra)
                    # On land the offers are NaN, which loses every comparison.
                    x, y, z = (x + extra) * scale, (y + extra) * scale, (z + extra) * scale
                    x, y, z = np.sqrt(x), np.sqrt(y), np.sqrt(z)
                    ox[k] = x if x < ox[k] else ox[k]
                    oy[k] = y if y < oy[k] else oy[k]
                    oz[k] = z if z < oz[k] else oz[k]
