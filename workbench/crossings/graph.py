"""The exact least-cost crossing of the 26-neighbour graph, on bare arrays.

An edge belongs to the graph when it lies in a water cell, and costs the integral of
the multilinear interpolant along it.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from workbench.crossings.field import water_cells
from workbench.crossings.search import CELLS_OF_STEP, cheaper_route
from workbench.errors import InputError

_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
#: Each corner's share of the integral along a cell's diagonal. A face diagonal or an axis
#: edge is the diagonal of a flattened cell, whose coinciding corners add their shares.
_SHARES = np.where(_CORNERS.sum(axis=1) % 3 == 0, 1 / 4, 1 / 12)
#: The number of the step (1, 0, 0).
_FORWARD = 22


class NoRouteError(InputError):
    """No water joins the entrance to the exit."""


@dataclass(frozen=True, eq=False)
class Crossing:
    """A route through the graph. Its cost is ``weights @ hazard.ravel()[nodes]``."""

    route: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray


class Graph:
    """The graph on one grid and one land mask, ready to search any field on them."""

    def __init__(self, axes: tuple[np.ndarray, ...], template: np.ndarray) -> None:
        """``template`` is NaN outside the water. With one depth, the graph is that of a plane."""
        self.axes = axes
        self.shape = tuple(axis.size for axis in axes)
        self.cells = np.full(self.shape, 255, dtype=np.uint8)
        self._open = np.ones(self.shape[1:], dtype=bool)
        if np.isnan(template.min()):
            # Bit 4i + 2j + k of a node is set if the cell on that side of it is water.
            solid = int(self.shape[2] > 1)
            bits = np.pad(water_cells(template), ((1, 1), (1, 1), (solid, solid))).view(np.uint8)
            if solid:
                bits = bits[:, :, :-1] + 2 * bits[:, :, 1:]
            bits = bits[:, :-1] + 4 * bits[:, 1:]
            self.cells = bits[:-1] + 16 * bits[1:]
            self._open = (self.cells[:-1] & CELLS_OF_STEP[_FORWARD]).all(axis=0)
        half = np.diff(axes[0]) / 2
        self._trapezoid = np.append(half, 0) + np.append(0, half)

    def straight_costs(self, hazard: np.ndarray) -> np.ndarray:
        """The cost of going straight through at each (across, depth); inf if land bars it."""
        return np.where(self._open, np.einsum("i,ijk->jk", self._trapezoid, hazard), np.inf)

    def straight(self, column: int) -> Crossing:
        """The straight crossing at a flat index into (across, depth)."""
        route = column + self._open.size * np.arange(self.shape[0])
        return Crossing(route, route, self._trapezoid)

    def cheapest(
        self, hazard: np.ndarray, straight_costs: np.ndarray | None = None
    ) -> tuple[float, Crossing]:
        """The least cost of any crossing, and a crossing that has it."""
        costs = self.straight_costs(hazard) if straight_costs is None else straight_costs
        column = int(costs.argmin())
        bound = costs.flat[column] * (1 - 1e-14)  # A tie goes to the straight crossing.
        route = cheaper_route(hazard, self.cells, self.axes, bound)
        if route.size == 0 and np.isinf(costs.flat[column]):
            raise NoRouteError(
                "There is no route: no chain of water cells (cells with eight finite corners) "
                "joins the first 'along' face to the last. Check the land mask."
            )
        crossing = self.crossing(route) if route.size else self.straight(column)
        return float(crossing.weights @ hazard.ravel()[crossing.nodes]), crossing

    def points(self, route: np.ndarray) -> np.ndarray:
        """The positions of a route's nodes, as (point, axis)."""
        index = np.unravel_index(route, self.shape)
        return np.column_stack([axis[i] for axis, i in zip(self.axes, index, strict=True)])

    def through(self, points: np.ndarray) -> Crossing | None:
        """The crossing at these positions, or None if they are not a route of this graph."""
        index = np.column_stack(
            [np.searchsorted(axis[:-1], at) for axis, at in zip(self.axes, points.T, strict=True)]
        )
        steps = np.diff(index, axis=0)
        if not steps.size or np.abs(steps).max() > 1:
            return None
        route = np.ravel_multi_index(tuple(index.T), self.shape)
        wet = self.cells.flat[route[:-1]] & CELLS_OF_STEP[steps @ [9, 3, 1] + 13]
        spans = index[0, 0] == 0 and index[-1, 0] == self.shape[0] - 1
        return self.crossing(route) if spans and wet.all() else None

    def crossing(self, route: np.ndarray) -> Crossing:
        """The node weights of a route given as flat node indices."""
        index = np.column_stack(np.unravel_index(route, self.shape))
        corners = index[:-1, None] + np.diff(index, axis=0)[:, None] * _CORNERS
        flat = np.ravel_multi_index(tuple(corners.reshape(-1, 3).T), self.shape)
        lengths = np.linalg.norm(np.diff(self.points(route), axis=0), axis=1)
        nodes, which = np.unique(flat, return_inverse=True)
        return Crossing(route, nodes, np.bincount(which, np.outer(lengths, _SHARES).ravel()))
