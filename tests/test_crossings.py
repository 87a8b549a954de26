import numpy as np
import pytest
from oracles import edges, field, scipy_strength

from workbench.crossings import search
from workbench.crossings.worst import NoRouteError, straight_strength, worst_crossing
from workbench.errors import InputError, WorkbenchWarning


def uniform(value=2e-3):
    return field(np.full((5, 4, 3), value), [0, 100, 150, 400, 1000], [0, 1e3, 2e3, 3e3], [0, 5, 9])


@pytest.mark.parametrize("seed", range(36))
def test_equals_scipy_on_random_fields_with_zeros_and_land(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 7, 3)
    axes = [np.cumsum(rng.uniform(0.2, 3, n)) for n in shape]
    values = rng.lognormal(0, 2, shape)
    values[rng.random(shape) < (0, 0.3, 0.7)[seed % 3]] = 0
    values[rng.random(shape) < (0, 0.03, 0.08, 0.15)[seed % 4]] = np.nan
    expected = scipy_strength(values, edges(axes, np.isfinite(values)))
    if np.isinf(expected):
        with pytest.raises(NoRouteError, match="no route"):
            worst_crossing(field(values, *axes))
    else:
        found = worst_crossing(field(values, *axes))
        assert found.strength.item() == pytest.approx(expected, rel=1e-11, abs=1e-200)
        assert found.along.values[[0, -1]].tolist() == axes[0][[0, -1]].tolist()


@pytest.mark.parametrize("seed", range(8))
def test_equals_scipy_where_the_plan_view_guides_the_search(seed, monkeypatch):
    rng, guided, guide = np.random.default_rng(seed), [], search._to_go_in_plan
    monkeypatch.setattr(search, "_to_go_in_plan", lambda *a: guided.append(a) or guide(*a))
    axes = [np.cumsum(rng.uniform(0.2, 3, n)) for n in (8, 6, 5)]
    values = rng.lognormal(0, 1.5, (8, 6, 1)) * rng.lognormal(0, 0.1 + seed % 2, (8, 6, 5))
    values[rng.integers(1, 7, 3), rng.integers(0, 6, 3), seed % 3 :] = np.nan
    expected = scipy_strength(values, edges(axes, np.isfinite(values)))
    found = worst_crossing(field(values, *axes))
    assert guided and found.strength.item() == pytest.approx(expected, rel=1e-11)


def test_route_doubles_back_through_a_maze():
    values = np.full((7, 7, 2), 1e3)
    values[:6, 1] = values[5, 1:4] = values[1:6, 3] = values[1, 3:6] = values[1:, 5] = 1e-3
    axes = [np.arange(7.0), np.arange(7.0), np.arange(2.0)]
    found = worst_crossing(field(values, *axes))
    assert np.diff(found.along).min() < 0
    assert found.length.item() == pytest.approx(18)
    assert found.strength.item() == pytest.approx(scipy_strength(values, edges(axes, values > 0)))


def test_uniform_field_is_crossed_straight_in_any_axis_order():
    hazard = uniform().transpose("depth", "along", "across").isel(depth=slice(None, None, -1))
    found = worst_crossing(hazard)
    assert found.strength.item() == pytest.approx(2)
    assert found.detection_probability.item() == pytest.approx(1 - np.exp(-2))
    assert (found.length.item(), found.max_length.item()) == (1000, 6000)
    np.testing.assert_allclose(straight_strength(hazard), 2)


def test_warns_when_the_route_outlasts_the_intruder():
    with pytest.warns(WorkbenchWarning, match="endurance"):
        worst_crossing(uniform().assign_attrs(max_length=500))


@pytest.mark.parametrize(
    ("hazard", "message"),
    [
        (uniform(-1), "not negative"),
        (uniform(np.inf), "finite"),
        (uniform(np.nan), "no route"),
        (uniform().values, "DataArray"),
        (uniform().rename(depth="z"), "dimensions"),
        (uniform().drop_vars("along"), "no 'along' coordinate"),
        (uniform().isel(depth=[0]), "at least 2"),
        (uniform().assign_coords(depth=[0, 5, 5]), "no repeats"),
    ],
)
def test_bad_fields_are_refused(hazard, message):
    with pytest.raises(InputError, match=message):
        worst_crossing(hazard)
