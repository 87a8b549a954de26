"""The diagram of layouts and its filter, on bare numbers, against enumeration."""

import itertools

import numpy as np
import pytest
import xarray as xr

from workbench.barrier.rules import Rules
from workbench.design.layouts.diagram import AFTER, BEFORE, FIRST, SPEND, Diagram
from workbench.design.layouts.filtering import Filtered
from workbench.design.layouts.order import Order
from workbench.design.layouts.rows import Cuts
from workbench.design.layouts.walking import walk


def random_order(random, sensors, spacing=0.0):
    """Nine sites in two rows, in no order, with one required and one forbidden."""
    columns = {name: random.integers(0, n, 9) * 1.0 for name, n in [("across", 7), ("along", 2)]}
    columns |= {"depth": np.arange(9.0), "required": np.arange(9) == 2}
    columns |= {"forbidden": np.arange(9) == 5}
    sites = xr.Dataset({name: ("site", values) for name, values in columns.items()})
    return Order(sites, Rules(sites, sensors, spacing))


def in_detail(order, steps=0):
    diagram = Diagram.whole(order, steps)
    while diagram.widths(FIRST).max() > 1:
        diagram = diagram.with_sites_halved(order)
    return diagram


def paths(diagram, node=0, spent=0):
    """Every path, as the rank of each sensor and the steps that it spends."""
    ranges = diagram.nodes[node]
    if not ranges[BEFORE] <= spent < ranges[BEFORE + 1]:
        return []
    if node == len(diagram.nodes) - 1:
        return [()]
    return [
        ((int(ranges[FIRST]), after - spent),) * int(node > 0) + rest
        for after in range(max(ranges[AFTER], spent), ranges[AFTER + 1])
        for on in diagram.heads[diagram.tails == node]
        for rest in paths(diagram, on, after)
    ]


@pytest.mark.parametrize("spacing", [0, 1.2, 2.5])
@pytest.mark.parametrize("seed", range(4))
def test_a_walk_with_no_cuts_meets_exactly_the_permitted_layouts(seed, spacing):
    order = random_order(np.random.default_rng(seed), 3, spacing)
    diagram, rules = in_detail(order), order.rules
    none, origins = np.zeros(1, np.float32), np.zeros(len(diagram.nodes), np.int64)
    filtered = Filtered(diagram, Cuts(none[None], none, none), origins, 0, bool)
    met = [
        tuple(sorted(order.sites[rank - 1] for rank in ranks if rank < order.far))
        for ranks, _ in walk(filtered, order)
        if ranks
    ]
    sizes = (1, 2, 3) if order.crowded else (3,)
    every = [layout for size in sizes for layout in itertools.combinations(range(9), size)]
    permitted = [
        layout
        for layout in every
        if 2 in layout
        and 5 not in layout
        and rules.clash[np.ix_(layout, layout)].sum() == len(layout)
    ]
    assert sorted(met) == sorted(permitted)


@pytest.mark.parametrize("seed", range(3))
def test_splitting_and_branching_keep_every_path_once(seed):
    diagram = in_detail(random_order(np.random.default_rng(seed), 4), steps=2)
    before, nodes = sorted(paths(diagram)), len(diagram.nodes)
    for turn in range(4):
        diagram = diagram.split(by_predecessor=turn % 2 == 0)
    assert len(diagram.nodes) > 2 * nodes and sorted(paths(diagram)) == before
    assert sorted(path for side in diagram.branches(2, 4) for path in paths(side)) == before


def test_halved_steps_keep_every_way_to_share_the_budget():
    order = random_order(np.random.default_rng(0), 3)
    twice_halved = in_detail(order, steps=1).with_steps_halved().with_steps_halved()
    assert sorted(paths(twice_halved)) == sorted(paths(in_detail(order, steps=4)))


@pytest.mark.parametrize("steps", [0, 4])
@pytest.mark.parametrize("failures", [0, 1])
@pytest.mark.parametrize("seed", range(8))
def test_filtering_keeps_every_design_that_passes_even_by_nothing(seed, failures, steps):
    random = np.random.default_rng(seed)
    order = random_order(random, 4)
    gains, spared = random.random((order.far + 1, steps + 1, 6)) ** 3 / 2, np.arange(6) > 4
    gains[[0, -1]] = 0
    diagram = in_detail(order, steps).split(True)
    designs = np.array(paths(diagram))
    terms = gains[designs[..., 0], designs[..., 1]]
    sums = terms.sum(axis=1) - failures * ~spared * terms.max(axis=1)
    needs = sums[(sums / sums.max(axis=0)).min(axis=1).argsort()[-3]]
    offers, origins = diagram.offers(by_layer=seed % 2)
    parts = gains[offers[:, FIRST], offers[:, SPEND]], spared, needs
    cuts = Cuts(*(part.astype(np.float32) for part in parts))
    filtered = Filtered(diagram, cuts, origins, failures, bool)
    passing = designs[(sums >= needs).all(axis=1)].tolist()
    left, walked = np.array(paths(filtered.diagram)).tolist(), [r for r, _ in walk(filtered, order)]
    assert all(design in left and [rank for rank, _ in design] in walked for design in passing)
    assert 0 < len(passing) <= len(left) < len(designs)
    if not steps:  # A walk then follows single designs, so it meets no other.
        assert len([ranks for ranks in walked if ranks]) == len(passing)
