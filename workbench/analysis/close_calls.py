"""An adversary for designs that pass on the grid and may fail between its nodes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from workbench.analysis.assessment import Bracket
from workbench.analysis.field import Case
from workbench.analysis.looks import distances
from workbench.analysis.routes import real_route
from workbench.barrier.losses import loss_at
from workbench.barrier.model import Barrier
from workbench.barrier.rules import Layout
from workbench.certificate.curves import relaxed
from workbench.certificate.mesh import Mesh
from workbench.certificate.tightening import graph_route
from workbench.crossings.graph import Crossing
from workbench.design.objective import Objective
from workbench.design.pool import Curve
from workbench.design.real_threats import RealAdversary

#: A stretch of the channel is worth a curve if its graph value is within this factor of the level.
_NEAR = 1.1
_LEAST_CELLS_ACROSS = 700


class CurveAdversary(RealAdversary):
    """Pools real routes that need not follow the grid, with their loss computed afresh.

    No cost then rests on the grid, so a bound from these threats holds for the model itself, up to
    the error of its rays. A design that the graph cannot hold under the ``level`` is tried on a
    field as fine as the ``bracket``'s. Loss must depend on range and depth alone, or it would take
    too long to cost each route for every site.

    Attributes
    ----------
    level
        The requirement, less the share by which more rays could raise a route's cost.
    """

    def __init__(self, barrier: Barrier, objective: Objective, bracket: Bracket) -> None:
        super().__init__(barrier, objective)
        self._axes, self._effort = bracket.finest_grid(_LEAST_CELLS_ACROSS)
        self._numbers: dict[tuple[int, bytes], int] = {}
        weakest = bracket.cases[bracket.weakest()].refinement
        self.level = barrier.requirement * (1 - (weakest.route_doubt if weakest else 1))

    def meet(self, slot: int, crossing: Crossing) -> int:
        key = slot, crossing.route.tobytes()
        if key in self._numbers:
            return self.pool.add(slot, self.pool.crossings[self._numbers[key]])
        if np.isinf(self.stretch(crossing)):
            return -1
        number = self._numbers[key] = self._add_curve(slot, self.graph.points(crossing.route))
        return number

    def evaluate(self, layout: Layout, q: np.ndarray) -> float:
        if (value := super().evaluate(layout, q)) < self.level:
            return value
        for slot, state in enumerate(self.objective.states):
            for lost in self.objective.losses(len(layout)):
                working = np.flatnonzero(np.arange(len(layout)) != lost)
                sites = tuple(layout[n] for n in working)
                for points in self._weak_routes(Case(self.barrier.core, state, sites, q[working])):
                    self._add_curve(slot, points)
        return self.threats(layout, q, 1)[0]

    def _weak_routes(self, case: Case) -> Iterator[np.ndarray]:
        """The weakest route in each stretch between neighbouring sensors, where it is weak."""
        field = case.on_grid(self._axes, self._effort)
        plan = field.plan(field.least(0.0, slice(None))[0])
        along, across, ends = plan.axes
        posts = np.searchsorted(across[:-1], self.barrier.sites["across"].values[list(case.layout)])
        for first, last in pairwise(np.union1d(posts, [0, across.size - 1])):
            part = slice(first, last + 1)
            stretch = Mesh(np.ascontiguousarray(plan.hazard[:, part]), (along, across[part], ends))
            points, value = graph_route(stretch, stretch.hazard)
            if value < _NEAR * self.level or self.objective.name == "lcvar":
                points = relaxed(stretch, points, lambda: False)
                if route := real_route(field, stretch, points, 0.0, self.barrier.max_length):
                    yield route.points

    def _add_curve(self, slot: int, corners: np.ndarray) -> int:
        """Pool a polyline, sampled about once in each of the fine cells that it passes."""
        depths, core = self._axes[2], self.barrier.core
        cell = [np.median(np.diff(axis)) for axis in self._axes]
        samples = np.ceil(np.abs(np.diff(corners, axis=0) / cell).max(axis=1) - 1e-6).clip(min=1)
        marks = np.append(0, samples.cumsum())
        along, across, depth = (
            np.interp(np.arange(marks[-1] + 1), marks, axis) for axis in corners.T
        )
        levels = np.rint(np.interp(depth, depths, np.arange(depths.size))).astype(np.int64)
        points, columns = np.column_stack([along, across, depths[levels]]), np.arange(levels.size)
        sites, state = range(self.barrier.sites.sizes["site"]), self.objective.states[slot]
        losses = core.sea.closer.at_columns(
            state, sites, along, across, depths, self._effort, core.rules.sensors
        )
        loss = np.array([loss_at(rows, columns, levels) for rows in losses])
        legs = np.diff(distances(points)) / 2
        weights = np.append(legs, 0) + np.append(0, legs)
        signal = core.source[state, :, None] - loss
        return self.pool.add(slot, Curve(points, columns, weights, signal))
