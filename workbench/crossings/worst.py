"""The worst crossing of a labelled hazard field."""

import numpy as np
import xarray as xr

from workbench.crossings.field import AXES, AXIS_ATTRS, axes_of, checked_field
from workbench.crossings.graph import Crossing, Graph, NoRouteError
from workbench.errors import warn

__all__ = [
    "NoRouteError",
    "labelled_route",
    "labelled_straight",
    "straight_strength",
    "worst_crossing",
]


def worst_crossing(hazard: xr.DataArray) -> xr.Dataset:
    """Find the crossing that is hardest to detect, exactly, on the 26-neighbour graph.

    This is the least of the paper's equation 6, Ψ = min ∫ η ds, over routes from node to node.

    Parameters
    ----------
    hazard
        Detection hazard per metre over (along, across, depth), NaN outside the water.
        A crossing runs from the first ``along`` face to the last and may double back.

    Returns
    -------
    xarray.Dataset
        ``along``, ``across`` and ``depth`` over ``point``; the route's ``strength`` (the
        integral of the interpolated hazard), ``detection_probability`` and ``length``.
        ``max_length`` is the paper's endurance bound ℓmax: the field's attribute of that
        name, or twice its width. It is reported, not imposed.

    Examples
    --------
    >>> import numpy as np, xarray as xr, workbench as wb
    >>> axes = {"along": [0, 500, 1000], "across": [0, 800], "depth": [0, 50]}
    >>> hazard = xr.DataArray(np.full((3, 2, 2), [[0.002], [0.001]]), axes)
    >>> route = wb.worst_crossing(hazard)
    >>> round(route.strength.item(), 6), route.across.values.tolist()
    (1.0, [800.0, 800.0, 800.0])
    """
    hazard = checked_field(hazard)
    graph = Graph(axes_of(hazard), hazard.values)
    return labelled_route(graph, *graph.cheapest(hazard.values), hazard.attrs.get("max_length"))


def labelled_route(
    graph: Graph, strength: float, crossing: Crossing, endurance: float | None
) -> xr.Dataset:
    """A graph's crossing as ``worst_crossing`` gives it."""
    points = graph.points(crossing.route)
    length = float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
    max_length = float(endurance or 2 * max(map(np.ptp, graph.axes[:2])))
    if endurance and length > max_length:
        warn(
            f"The worst crossing is {length / 1e3:.1f} km long, beyond the intruder's endurance "
            f"of {max_length / 1e3:.1f} km, so its strength may understate the barrier."
        )
    variables: dict[str, tuple] = {
        axis: ("point", points[:, n], AXIS_ATTRS[axis]) for n, axis in enumerate(AXES)
    }
    for name, value, units, meaning in (
        ("strength", strength, "1", "accumulated hazard"),
        ("detection_probability", -np.expm1(-strength), "1", "chance of being detected"),
        ("length", length, "m", "length of the route"),
        ("max_length", max_length, "m", "endurance bound"),
    ):
        variables[name] = ((), value, {"units": units, "long_name": meaning})
    return xr.Dataset(variables)


def straight_strength(hazard: xr.DataArray) -> xr.DataArray:
    """The strength ∫ η ds of every crossing that keeps its place across and its depth.

    Parameters
    ----------
    hazard
        Detection hazard η per metre over (along, across, depth), NaN outside the water.

    Returns
    -------
    xarray.DataArray
        The strength over (across, depth); NaN where land bars the way.
    """
    hazard = checked_field(hazard)
    graph = Graph(axes_of(hazard), hazard.values)
    straight = labelled_straight(graph, graph.straight_costs(hazard.values))
    return straight.assign_coords({axis: hazard[axis].variable for axis in AXES[1:]})


def labelled_straight(graph: Graph, costs: np.ndarray) -> xr.DataArray:
    """A graph's straight costs as ``straight_strength`` gives them."""
    return xr.DataArray(
        np.where(np.isinf(costs), np.nan, costs),
        {axis: (axis, graph.axes[n], AXIS_ATTRS[axis]) for n, axis in enumerate(AXES) if n},
        AXES[1:],
        name="strength",
        attrs={"units": "1", "long_name": "strength of the straight crossing"},
    )
