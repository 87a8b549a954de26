"""Explicit crossings that an intruder could really make, and what each sensor hears on them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workbench.analysis.field import Field
from workbench.analysis.looks import distances
from workbench.barrier.losses import loss_at
from workbench.certificate.curves import traced
from workbench.certificate.mesh import Mesh
from workbench.certificate.tightening import graph_route
from workbench.crossings.graph import NoRouteError


@dataclass(frozen=True, eq=False)
class Route:
    """A crossing's (along, across, depth) points, and the integral of the hazard along it.

    ``excess_db`` is the signal excess over (sensor, point).
    """

    points: np.ndarray
    integral: float
    excess_db: np.ndarray


def supplied_route(
    field: Field, mesh: Mesh, points: np.ndarray, gain_db: float, max_length: float
) -> Route | None:
    """A route of a supplied field, or a shorter one if it outlasts the intruder."""
    from scipy.interpolate import interpn

    for route in _ever_shorter(mesh, points):
        route, integral = traced(mesh, route)
        if distances(route)[-1] <= max_length:
            shape = mesh.hazard.shape
            losses = [
                interpn(mesh.axes, r(slice(None))[0].reshape(shape), route) for r in field.readers
            ]
            return Route(route, integral, field.case.excess[:, None] + gain_db - np.array(losses))
    return None


def real_route(
    field: Field, plan: Mesh, points: np.ndarray, gain_db: float, max_length: float
) -> Route | None:
    """A crossing near ``points`` in the real water and within the intruder's limits, if any.

    The grid's water takes in every cell that is partly wet, so its routes can clip the shore. One
    that cannot be steered clear gives way to the weakest route through cells that are wholly wet.
    """
    navigable = field.case.navigable
    step = min(np.diff(axis).min() for axis in field.axes[:2])
    for track in _tracks(field, plan, points):
        if steered := navigable.steered(track[:, :2], max(step, distances(track)[-1] / 500)):
            route = _best_depths(field, *steered, gain_db)
            if distances(route.points)[-1] <= max_length:
                return route
    return None


def _tracks(field: Field, plan: Mesh, first: np.ndarray) -> Iterator[np.ndarray]:
    yield from _ever_shorter(plan, first)
    navigable = field.case.navigable
    aground = np.pad(
        navigable.cell_room(plan.axes[0], plan.axes[1], np.minimum) < navigable.least, 1
    )
    aground = aground[1:] | aground[:-1]
    open_water = np.where((aground[:, 1:] | aground[:, :-1])[..., None], np.nan, plan.hazard)
    try:
        inner = Mesh(open_water, plan.axes)
        yield from _ever_shorter(inner, graph_route(inner, open_water)[0])
    except NoRouteError:
        return


def _ever_shorter(mesh: Mesh, first: np.ndarray) -> Iterator[np.ndarray]:
    """A route, then the weakest routes when each metre carries a growing toll."""
    yield first
    typical = max(traced(mesh, first)[1] / np.ptp(mesh.axes[0]), 1e-300)
    for toll in typical * 4.0 ** np.array([-1, 0, 1, 2, 4, 8, 16]):
        yield graph_route(mesh, mesh.hazard + toll)[0]


def _best_depths(field: Field, track: np.ndarray, lowest: np.ndarray, gain_db: float) -> Route:
    """The weakest way to follow a track, with the loss computed afresh at its points."""
    case, depths = field.case, field.axes[2]
    moved = np.append(True, np.diff(distances(track)) > 1e-6)
    track, lowest = track[moved], np.minimum.reduceat(lowest, np.flatnonzero(moved))
    along, across = np.ascontiguousarray(track.T)
    sea, columns = case.core.sea, (along, across, depths, field.effort)
    losses = sea.closer.at_columns(case.state, case.layout, *columns, lowest=lowest)
    if sea.models[case.state].uniform:  # Its loss is known at the levels alone.
        deepest = np.maximum(np.searchsorted(depths, lowest, "right") - 1, 0)
    else:  # The first level that is too deep holds the loss at the lowest depth allowed.
        deepest = np.minimum(np.searchsorted(depths, lowest), depths.size - 1)
    allowed = np.minimum(np.arange(depths.size), deepest[:, None])
    hazard = np.take_along_axis(case.hazard(losses, gain_db), allowed, axis=1)
    curtain = Mesh(np.stack([hazard, hazard], axis=1), (distances(track), np.arange(2.0), depths))
    path = graph_route(curtain, curtain.hazard)[0]
    column = np.searchsorted(curtain.axes[0], path[:, 0])
    level = allowed[column, np.searchsorted(depths, path[:, 2])]
    points = np.column_stack([track[column], np.minimum(depths[level], lowest[column])])
    heard = [loss_at(loss, column, level) for loss in losses]
    integral = float(np.trapezoid(hazard[column, level], distances(points)))
    return Route(points, integral, case.excess[:, None] + gain_db - np.array(heard))
