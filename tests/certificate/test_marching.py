"""Fronts, against closed forms and SciPy's Dijkstra."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from workbench.certificate.marching import march
from workbench.certificate.mesh import Mesh
from workbench.certificate.tightening import graph_route


def uneven_mesh(shape, rng):
    return Mesh(np.ones(shape), tuple(np.cumsum(rng.uniform(0.5, 3, n)) for n in shape))


@pytest.mark.parametrize("backward", [False, True])
def test_edge_distances_equal_dijkstra(backward):
    rng = np.random.default_rng(1)
    shape = (7, 6, 5)
    costs = rng.lognormal(0, 2, (*shape, 3)).astype(np.float32)
    nodes = np.arange(np.prod(shape)).reshape(shape)
    tails = np.concatenate([np.delete(nodes, -1, n).ravel() for n in range(3)])
    heads = np.concatenate([np.delete(nodes, 0, n).ravel() for n in range(3)])
    weights = np.concatenate([np.delete(costs[..., n], -1, n).ravel() for n in range(3)])
    graph = coo_array((weights.astype(float), (tails, heads)), (nodes.size, nodes.size))
    start, end = (-1, 0) if backward else (0, -1)
    expected = dijkstra(graph, False, nodes[start].ravel(), min_only=True).reshape(shape)
    found, arrival = march(uneven_mesh(shape, rng), costs, backward=backward)
    assert arrival == pytest.approx(expected[end].min())
    assert found == pytest.approx(np.minimum(expected, arrival))


def test_fast_marching_solves_the_upwind_equation_on_uneven_spacing():
    rng = np.random.default_rng(2)
    mesh = uneven_mesh((8, 7, 6), rng)
    costs = rng.lognormal(0, 1, (8, 7, 6)).astype(np.float32)
    found = march(mesh, costs, reach=np.inf)[0]
    for node in np.ndindex(7, 7, 6):
        node, square = np.add(node, (1, 0, 0)), 0.0
        for n, axis in enumerate(mesh.axes):
            line = found[(*node[:n], slice(None), *node[n + 1 :])]
            near = [m for m in (node[n] - 1, node[n] + 1) if 0 <= m < axis.size]
            m = min(near, key=line.__getitem__)
            square += (max(line[node[n]] - line[m], 0) / (axis[node[n]] - axis[m])) ** 2
        assert np.sqrt(square) == pytest.approx(costs[tuple(node)])


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_view_is_marched_as_if_all_its_depths_were(seed):
    rng = np.random.default_rng(seed)
    plan = np.where(rng.random((9, 12, 1)) < 0.04, np.nan, rng.lognormal(0, 1, (9, 12, 1)))
    axes = uneven_mesh((9, 12, 3), rng).axes
    flat = Mesh(plan.repeat(2, axis=2), (*axes[:2], axes[2][:2]))
    solid = Mesh(plan.repeat(3, axis=2), axes)
    assert flat.is_plan_view and not solid.is_plan_view
    for costs in (np.float32(plan), rng.lognormal(0, 1, (9, 12, 1, 3)).astype(np.float32)):
        found, arrival = march(flat, costs.repeat(2, axis=2), backward=bool(seed % 2))
        expected, least = march(solid, costs.repeat(3, axis=2), backward=bool(seed % 2))
        assert arrival == pytest.approx(least) and found == pytest.approx(expected[:, :, :2])
    strengths = [graph_route(mesh, mesh.hazard)[1] for mesh in (flat, solid)]
    assert strengths[0] == pytest.approx(strengths[1], rel=1e-12)
