"""Potentials that pass the eight-corner test, and the survey of weak routes that guides them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workbench.certificate.marching import march
from workbench.certificate.mesh import Mesh, Poll
from workbench.certificate.slopes import edge_limits, steepness
from workbench.runtime.machine import thread_map

#: A survey tells crossings apart up to this multiple of the cheapest one's cost.
HORIZON = 1.25


def slab_potential(mesh: Mesh) -> np.ndarray:
    """A function of ``along`` alone, which climbs at each slab's least hazard."""
    levels = [0.0]
    for rise in np.fmin.reduce(mesh.bounds, axis=(1, 2)) * mesh.steps[0]:
        level = levels[-1] + rise
        levels.append(math.nextafter(level, 0) if level - levels[-1] > rise else level)
    return np.broadcast_to((np.array(levels) * mesh.unit)[:, None, None], mesh.hazard.shape)


def paper_potential(mesh: Mesh, should_stop: Poll) -> tuple[np.ndarray, float]:
    """The capped fast-marching field divided by its worst ratio ρ, and that ρ."""
    field = march(mesh, mesh.in_units(mesh.hazard), should_stop=should_stop)[0] * mesh.unit
    rho = float(np.nanmax(steepness(mesh, field)))
    # Dividing rounds each value, which shows in the slope where the hazard is very small.
    for margin in (1e-12, 1e-6, 1e-3, 1.0) if 0 < rho < np.inf else ():
        potential = field / (rho * (1 + margin))
        if np.nanmax(steepness(mesh, potential)) <= 1:
            return potential, rho
    return np.zeros_like(field), rho


@dataclass
class Survey:
    """An estimate, in the mesh's units, of what the eight-corner test can prove on it.

    ``through`` is the cost of the cheapest crossing by way of each node, over ``value``.
    ``guide`` climbs from 0 to ``value``, as fast as the hazard allows only on the
    cheapest crossings, and so leaves room where two fronts would meet at an angle.
    """

    value: float
    through: np.ndarray
    guide: np.ndarray


def survey(mesh: Mesh, should_stop: Poll) -> Survey:
    """March from both faces, charging each node the least hazard round it."""
    costs = _eroded(mesh, (0, 1, 2))
    (ahead, value), (behind, _) = thread_map(
        lambda back: march(mesh, costs, backward=back, reach=HORIZON, should_stop=should_stop),
        (False, True),
    )
    return Survey(value, *_blend(ahead, behind, value))


def axis_losses(mesh: Mesh, found: Survey, should_stop: Poll) -> np.ndarray:
    """What the survey's value would gain if the cells had no extent on each axis in turn."""
    values = thread_map(
        lambda axes: march(mesh, _eroded(mesh, axes), should_stop=should_stop)[1],
        ((1, 2), (0, 2), (0, 1)),
    )
    return np.maximum(np.array(values) - found.value, 0)


def edge_potentials(mesh: Mesh, guide: np.ndarray, should_stop: Poll) -> Iterator[np.ndarray]:
    """Distances under per-edge slope limits, each guided by the one before."""
    while True:
        limits = edge_limits(mesh, guide)
        ahead, value = march(mesh, limits, should_stop=should_stop)
        yield ahead * mesh.unit  # The first is mostly enough, so the next guide waits until now.
        behind = march(mesh, limits, backward=True, should_stop=should_stop)[0]
        guide = _blend(ahead, behind, value)[1]
        del limits, ahead, behind


def _eroded(mesh: Mesh, axes: tuple[int, ...]) -> np.ndarray:
    """The least hazard, in units, within one step of each node on the given axes."""
    costs = mesh.in_units(mesh.hazard)
    costs[mesh.links == 0] = np.nan
    for axis in axes:
        rows = np.moveaxis(costs, axis, 0)
        between = np.fmin(rows[:-1], rows[1:])
        rows[:-1] = between
        np.fmin(rows[1:], between, out=rows[1:])
    return costs


def _blend(ahead: np.ndarray, behind: np.ndarray, value: float) -> tuple[np.ndarray, np.ndarray]:
    """A survey's ``through`` and ``guide``, from the costs to the two faces."""
    through, guide = np.ones(ahead.shape, np.float32), ahead.astype(np.float32)
    if value > 1e-30:
        np.add(ahead, behind, out=through, casting="same_kind")
        through /= value
        # Fast marching is not symmetric, so the two costs can sum to less than the value.
        guide /= np.maximum(through, 1e-3)
    return through, guide
