"""Answers worked out the slow, plain way, sharing no code with the library."""

import itertools

import numpy as np
import scipy.sparse
import xarray as xr
from scipy import special, stats
from scipy.sparse.csgraph import dijkstra

AXES = ("along", "across", "depth")


def field(values, along, across, depth):
    return xr.DataArray(values, dict(zip(AXES, (along, across, depth), strict=True)), AXES)


def edges(axes, wet):
    """Each directed edge in a water cell, with Gauss-Legendre weights on the nodes."""
    shape = wet.shape
    corners = list(itertools.product((0, 1), repeat=3))
    found = {}
    for cell in np.ndindex(*(n - 1 for n in shape)):
        nodes = [tuple(np.add(cell, corner)) for corner in corners]
        if not all(wet[node] for node in nodes):
            continue
        flat = [int(np.ravel_multi_index(node, shape)) for node in nodes]
        size = np.array([axis[i + 1] - axis[i] for axis, i in zip(axes, cell, strict=True)])
        for a, b in itertools.permutations(range(8), 2):
            step = np.subtract(corners[b], corners[a])
            weights = 0
            for t in (0.5 - 12**-0.5, 0.5 + 12**-0.5):
                at = corners[a] + t * step
                weights += np.where(corners, at, 1 - at).prod(axis=1) / 2
            found[flat[a], flat[b]] = (flat, weights * np.linalg.norm(step * size))
    ends = np.array(list(found), dtype=int).reshape(-1, 2)
    nodes = np.array([f for f, _ in found.values()], dtype=int).reshape(-1, 8)
    return ends, nodes, np.array([w for _, w in found.values()]).reshape(-1, 8)


def scipy_strength(values, graph):
    """The least crossing cost by SciPy's Dijkstra; inf where there is no route."""
    ends, nodes, weights = graph
    costs = (values.ravel()[nodes] * weights).sum(axis=1) + 1e-300
    matrix = scipy.sparse.csr_array((costs, ends.T), shape=(values.size,) * 2)
    face = values[0].size
    return dijkstra(matrix, indices=np.arange(face), min_only=True)[-face:].min()


class Exhaustive:
    """Every design of a tiny signal field, by Bellman–Ford and SciPy's distributions."""

    def __init__(self, signal, sigma_db, law="normal"):
        self.signal, self.sigma, self.law = signal, sigma_db, law
        wet = np.isfinite(signal.values[0, 0])
        self.ends, nodes, weights = edges([signal[axis].values for axis in AXES], wet)
        self.integrals = np.zeros((wet.size, len(nodes)))
        np.add.at(self.integrals, (nodes, np.arange(len(nodes))[:, None]), weights)
        self.face, self.arrivals = wet[0].size, {}
        for node in np.unique(self.ends[:, 1]):
            into = np.flatnonzero(self.ends[:, 1] == node)
            self.arrivals[node] = into, self.ends[into, 0]

    def state_strengths(self, layout, q):
        """Over (design, state), for sites and q over (design, sensor)."""
        layout, q = np.broadcast_arrays(layout, np.atleast_2d(q))
        deflection = stats.norm.isf(q)
        if self.law == "exact":
            deflection = 250**0.5 * (stats.chi2.isf(q, 500) / stats.chi2.median(500) - 1)
        signal = np.nan_to_num(self.signal.values)
        signal = signal.reshape(*signal.shape[:2], -1)[:, layout].swapaxes(0, 1)
        z = (signal - 10 * np.log10(deflection)[:, None, :, None]) / self.sigma
        costs = -special.log_ndtr(-z).sum(axis=2) / 7.5 @ self.integrals
        costs = np.moveaxis(costs, -1, 0).copy()
        reached = np.full((len(self.integrals), *costs.shape[1:]), np.inf)
        reached[: self.face] = 0
        while True:
            before = reached.copy()
            for node, (into, starts) in self.arrivals.items():
                offers = (reached[starts] + costs[into]).min(axis=0)
                np.minimum(reached[node], offers, out=reached[node])
            if (before == reached).all():
                return reached[-self.face :].min(axis=0)

    def values(self, layout, q, objective="nominal", alpha=0.4, failures=0):
        layout, q = np.broadcast_arrays(layout, np.atleast_2d(q))
        if failures:
            left = ~np.eye(q.shape[1], dtype=bool)
            each = [self.values(layout[:, k], q[:, k], objective, alpha) for k in left]
            return np.min(each, axis=0)
        strengths = self.state_strengths(layout, q)
        if objective != "lcvar":
            return strengths[:, 0] if objective == "nominal" else strengths.min(axis=1)
        # Rockafellar and Uryasev's form, whose maximum lies at one of the strengths
        short = np.maximum(strengths[:, :, None] - strengths[:, None, :], 0)
        return (strengths - short @ self.signal["probability"].values / alpha).max(axis=1)

    def best(self, layouts, q, **goal):
        layouts, q = np.array(list(layouts)), np.atleast_2d(q)
        if len(q) == 1:
            return self.values(layouts, q, **goal).max()
        return max(self.values(layout, q, **goal).max() for layout in layouts)


def allocations(sensors, budget, steps, cap=0.01):
    """A grid over the ways to spend the budget, finer towards small shares."""
    points = itertools.product(range(steps + 1), repeat=sensors - 1)
    parts = np.array([(*p, steps - sum(p)) for p in points if sum(p) <= steps]) ** 2 + 1e-9
    return np.minimum(budget * parts / parts.sum(axis=1, keepdims=True), cap)


def random_signal(seed, sites=6, states=3, level=-8.0, land=False):
    """A rough A field on a 3 × 5 × 2 grid whose cheapest routes bend."""
    rng = np.random.default_rng(seed)
    axes = [np.array([0, 400, 1000.0]), np.linspace(0, 1200, 5), np.array([0, 60.0])]
    where = rng.uniform(0, 1200, sites)
    fall = np.abs(axes[1] - where[:, None])[:, None, :, None] / 110
    values = level - fall + rng.normal(0, 2, (states, sites, 3, 5, 2))
    if land:
        values[:, :, 1, 0] = np.nan
    coords = dict(zip(AXES, axes, strict=True)) | {
        "state": [f"sea {n}" for n in range(states)],
        "probability": ("state", rng.dirichlet(np.full(states, 4))),
        "site_across": ("site", where),
        "site_along": ("site", np.full(sites, 500.0)),
    }
    return xr.DataArray(values, coords, ("state", "site", *AXES))
