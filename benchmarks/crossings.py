"""The worst crossing beside SciPy's Dijkstra on a graph built beforehand."""

import itertools

import numpy as np
import scipy.sparse
from measuring import by_turns, row
from scipy.sparse.csgraph import dijkstra

import workbench as wb


def _graph(hazard):
    """Every edge's cost by two-point Gauss–Legendre quadrature, on an evenly spaced grid."""
    values, index = hazard.values, np.arange(hazard.size, dtype=np.int32).reshape(hazard.shape)
    spacing = np.array([np.diff(hazard[axis].values)[0] for axis in hazard.dims])
    tails, heads, costs = [], [], []
    for step in itertools.product((-1, 0, 1), repeat=3):
        if not any(step):
            continue

        def shifted(array, corner, step=step):
            moves = zip(step, corner, array.shape, strict=True)
            return array[tuple(slice((s < 0) + s * c, n - (s > 0) + s * c) for s, c, n in moves)]

        mean = sum(
            t ** sum(corner) * (1 - t) ** (3 - sum(corner)) / 2 * shifted(values, corner)
            for t in (0.5 - 12**-0.5, 0.5 + 12**-0.5)
            for corner in itertools.product((0, 1), repeat=3)
        )
        tails.append(shifted(index, (0, 0, 0)).ravel())
        heads.append(shifted(index, (1, 1, 1)).ravel())
        costs.append(mean.ravel() * np.linalg.norm(spacing * step))
    ends = np.concatenate(tails), np.concatenate(heads)
    return scipy.sparse.csr_array((np.concatenate(costs), ends))


def _compare(name, hazard, factor):
    graph, face = _graph(hazard), hazard[0].size
    (ours, found), (theirs, costs) = by_turns(
        lambda: wb.worst_crossing(hazard),
        lambda: dijkstra(graph, indices=np.arange(face), min_only=True),
        5,
    )
    error = abs(costs[-face:].min() / found.strength.item() - 1)
    met = theirs >= factor * ours and error < 1e-10
    note = f"strengths differ by {error:.0e}"
    return row(f"worst crossing, {name}", ours, f"{factor}×", met, note, "SciPy's Dijkstra", theirs)


def measure():
    barrier = wb.Barrier(wb.load_scenario("munk"))
    hazard = wb.hazard_field(barrier, wb.allocate(barrier, wb.place(barrier)))
    noise = hazard.copy(data=np.random.default_rng(0).random(hazard.shape))
    cubic = noise.assign_coords({axis: np.arange(float(n)) for axis, n in noise.sizes.items()})
    return [
        _compare("munk", hazard, 50),
        _compare("random field", noise, 1),
        _compare("random field, cubic cells", cubic, 1),
    ]
