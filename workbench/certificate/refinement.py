"""Finer grids that carry the same interpolated hazard."""

import math

import numpy as np

from workbench.certificate.mesh import Axes, Mesh

_MOST_PIECES = 6
_CELLS_SAMPLED = 200_000


def refined(mesh: Mesh, axes: Axes) -> Mesh:
    """The same field on axes that include the mesh's own. Land stays exactly where it is."""
    hazard = mesh.hazard
    for n in (2, 1, 0):
        old, new = mesh.axes[n], axes[n]
        if new.size == old.size:
            continue
        finer = np.empty((*hazard.shape[:n], new.size, *hazard.shape[n + 1 :]))
        source, target = np.moveaxis(hazard, n, 0), np.moveaxis(finer, n, 0)
        for index, (x, i) in enumerate(zip(new, np.searchsorted(old, new), strict=True)):
            if x == old[i]:
                target[index] = source[i]
            else:
                step = old[i] - old[i - 1]
                target[index] = (old[i] - x) / step * source[i - 1]
                target[index] += (x - old[i - 1]) / step * source[i]
        hazard = finer
    return Mesh(hazard, axes, mesh.unit)


def finer_axes(mesh: Mesh, weak: np.ndarray, losses: np.ndarray, nodes: float) -> Axes:
    """Cut the intervals that hold weak cells, into a grid of at most ``nodes`` nodes.

    ``losses`` is what the cell size on each axis costs the bound. It is spread over the
    axis's intervals by how much the hazard changes across them. Cutting an interval into
    k pieces leaves 1/k of its loss, and each cut grows the grid by one part in the
    axis's length, so the best k goes as the square root of loss times length.
    """
    shares = losses / losses.sum() + 0.01 if losses.any() else np.ones(3)
    needs = [
        np.sqrt(share * change / max(change.sum(), 1e-30) * change.size)
        for share, change in zip(shares, _changes(mesh, weak), strict=True)
    ]
    low, high = 1e-6, 1e9
    for _ in range(50):
        middle = math.sqrt(low * high)
        fits = math.prod(int(_pieces(need, middle).sum()) + 1 for need in needs) <= nodes
        low, high = (middle, high) if fits else (low, middle)
    return tuple(_cut(x, _pieces(need, low)) for x, need in zip(mesh.axes, needs, strict=True))


def _changes(mesh: Mesh, weak: np.ndarray) -> list[np.ndarray]:
    """For each interval of each axis, the relative change of the hazard in its weak cells."""
    cells = np.flatnonzero(weak & ~np.isnan(mesh.bounds))
    if cells.size > _CELLS_SAMPLED:
        cells = np.random.default_rng(0).choice(cells, _CELLS_SAMPLED)
    i, j, k = np.unravel_index(cells, mesh.bounds.shape)
    a, b, c = np.indices((2, 2, 2))[..., None]
    corners = mesh.in_units(mesh.hazard[i + a, j + b, k + c])
    length = np.ptp(mesh.axes[0])
    level = corners.min(axis=(0, 1, 2)) + 1 / length
    changes = []
    for n, (index, steps) in enumerate(zip((i, j, k), mesh.steps, strict=True)):
        change = np.abs(np.diff(corners, axis=n)).mean(axis=(0, 1, 2))
        # Where the hazard is level, long cells still cut the corners of a bending route.
        change = change / (change + level) + 0.1 * np.minimum(steps[index] / length, 0.1)
        count = np.bincount(index, minlength=steps.size)
        changes.append(np.bincount(index, change, steps.size) / np.maximum(count, 1))
    return changes


def _pieces(need: np.ndarray, rate: float) -> np.ndarray:
    return np.clip(np.round(need * rate), 1, _MOST_PIECES).astype(int)


def _cut(axis: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    cuts = [
        np.linspace(a, b, count + 1)[1:-1]
        for a, b, count in zip(axis[:-1], axis[1:], pieces, strict=True)
        if count > 1
    ]
    return np.unique(np.concatenate([axis, *cuts]))
