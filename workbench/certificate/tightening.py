"""Close a bracket on the strength from both sides, cheapest measures first."""

import math
from dataclasses import dataclass

import numpy as np

from workbench.certificate.curves import relaxed, traced
from workbench.certificate.mesh import Mesh, corner_minimum
from workbench.certificate.potentials import (
    HORIZON,
    Survey,
    axis_losses,
    edge_potentials,
    slab_potential,
    survey,
)
from workbench.certificate.refinement import finer_axes, refined
from workbench.crossings.graph import Graph
from workbench.runtime.progress import Task


@dataclass
class Draft:
    """The best potential and the cheapest crossing so far, and what is asked of them."""

    mesh: Mesh
    potential: np.ndarray
    route: np.ndarray
    upper: float
    graph_value: float
    tightness: float
    requirement: float | None
    #: A lower bound this near the upper one is enough, whatever its share of the graph value.
    near_enough: float = 1.0
    #: So is a lower bound this high.
    enough: float = math.inf
    #: Whether to look for cheaper crossings. For a verdict, that ends when they stop coming.
    seeking: bool = True

    @classmethod
    def on(
        cls, mesh: Mesh, tightness: float, requirement: float | None, near_enough: float
    ) -> "Draft":
        """The start of a proof: no potential yet, and the graph's own worst crossing."""
        route, value = graph_route(mesh, mesh.hazard)
        mesh = Mesh(mesh.hazard, mesh.axes, Mesh.unit_near(value))
        flat, upper = np.broadcast_to(0.0, mesh.hazard.shape), value
        if len(route) > 2 * mesh.axes[0].size:
            direct, cost = traced(mesh, graph_route(mesh, mesh.hazard + _toll(mesh))[0])
            route, upper = (direct, cost) if cost <= value * (1 + 1e-7) else (route, value)
        return cls(mesh, flat, route, upper, value, tightness, requirement, near_enough)

    @property
    def lower(self) -> float:
        return float(self.potential[-1].min())

    @property
    def unreachable(self) -> bool:
        """Whether a crossing costs less than the share of the graph value asked for."""
        return self.upper <= self.tightness * self.graph_value

    @property
    def goal(self) -> float:
        """The lower bound at which work ends."""
        share = self.tightness * (self.upper if self.unreachable else self.graph_value)
        share = min(share, self.near_enough * self.upper, self.enough)
        if self.requirement is not None and self.requirement <= self.upper:
            return max(share, self.requirement)
        return share

    @property
    def closed(self) -> bool:
        return self.lower >= self.goal

    def offer_potential(self, mesh: Mesh, potential: np.ndarray) -> float:
        value = float(potential[-1].min())
        if value > self.lower:
            self.mesh, self.potential = mesh, potential
        return value

    def offer_route(self, mesh: Mesh, route: np.ndarray) -> None:
        route, cost = traced(mesh, route)
        if cost < self.upper * (1 - 1e-9):
            self.route, self.upper = route, cost


def _toll(mesh: Mesh) -> float:
    """A cost per metre too small to matter, which keeps a route from wandering in silent water."""
    return 1e-9 * mesh.unit / float(np.ptp(mesh.axes[0]))


def graph_route(mesh: Mesh, hazard: np.ndarray) -> tuple[np.ndarray, float]:
    """The points and cost of the worst crossing of the 26-neighbour graph.

    If the mesh is a plan view, ``hazard`` must be one too, and only its first depth is searched.
    """
    axes = mesh.axes
    if mesh.is_plan_view:
        axes, hazard = (*axes[:2], axes[2][:1]), np.ascontiguousarray(hazard[:, :, :1])
    graph = Graph(axes, hazard)
    cost, crossing = graph.cheapest(hazard)
    return graph.points(crossing.route), cost


def tighten(draft: Draft, most_nodes: float, task: Task) -> None:
    """Improve the bracket in place until it is closed or the grid can grow no further."""
    given = mesh = draft.mesh
    draft.offer_potential(mesh, slab_potential(mesh))
    while not draft.closed and not task.should_stop():
        found = survey(mesh, task.should_stop)
        value = _raise_lower_bound(draft, mesh, found, task)
        if draft.seeking and not draft.closed and not task.should_stop():
            before = draft.upper
            _cut_upper_bound(draft, given, mesh, found, task)
            draft.seeking = draft.near_enough == 1 or draft.upper < 0.99 * before
        if draft.closed or task.should_stop() or 1.2 * mesh.hazard.size > most_nodes:
            return
        # The loss shrinks with the cell size, which mostly matters on two of the axes.
        loss, allowed = draft.upper - value, draft.upper - draft.goal
        growth = min(max((loss / max(allowed, 1e-3 * draft.upper)) ** 2, 2), 4)
        enough = min(1.01 * draft.goal / max(value, 0.5 * draft.goal), 0.99 * HORIZON)
        axes = finer_axes(
            mesh,
            corner_minimum(found.through) <= enough,
            axis_losses(mesh, found, task.should_stop),
            min(growth * mesh.hazard.size, most_nodes),
        )
        if sum(map(len, axes)) == sum(mesh.hazard.shape):
            return
        del found
        mesh = refined(given, axes)


def _raise_lower_bound(draft: Draft, mesh: Mesh, found: Survey, task: Task) -> float:
    """Rebalance the slope limits while that promises to reach the goal; the value reached."""
    value = 0.0
    for potential in edge_potentials(mesh, found.guide, task.should_stop):
        before, value = value, draft.offer_potential(mesh, potential)
        task.report(f"{draft.lower:.4g} to {draft.upper:.4g} on {mesh.hazard.size:,} nodes")
        gain = min(value - before, 0.01 * value)
        if draft.closed or gain <= max(0.5 * (draft.goal - value), 1e-4 * value):
            break
    return value


def _cut_upper_bound(draft: Draft, given: Mesh, mesh: Mesh, found: Survey, task: Task) -> None:
    """Relax the best route on this mesh and, at first, one in the weakest corridor too."""
    routes = [traced(mesh, draft.route)[0]]
    if mesh is given:
        detour = np.maximum(found.through - 1, 0)
        routes.append(graph_route(mesh, mesh.hazard * (1 + 20 * detour) + _toll(mesh))[0])
    for route in routes:
        draft.offer_route(given, relaxed(mesh, route, task.should_stop))
