"""What the inverse questions may call proven insufficient, and what they record."""

import itertools

import numpy as np
import pytest
import xarray as xr
from oracles import Exhaustive, allocations

import workbench as wb


@pytest.fixture(scope="module")
def signal():
    """Five sites across a plain channel, where the continuum and the graph nearly agree."""
    grid = xr.Dataset(coords={"along": [0, 1e3], "across": np.linspace(0, 3e3, 7), "depth": [0, 9]})
    sites = xr.DataArray(np.linspace(300, 2700, 5), dims="site")
    heard = (-4 - abs(grid.across - sites) / 150).expand_dims(along=grid.along, depth=grid.depth)
    return heard.assign_coords(site_across=sites)


def best(signal, sensors):
    states = signal.expand_dims(state=["only"]).transpose("state", "site", "along", "across", ...)
    layouts = itertools.combinations(range(5), sensors)
    return Exhaustive(states, 6).best(layouts, allocations(sensors, 6 / 720, 40))


def needing(signal, strength, **keys):
    return wb.Barrier.from_signal(signal, sensors=1, miss_probability=np.exp(-strength), **keys)


def test_the_record_of_each_count_agrees_with_exhaustive_search(signal):
    found = wb.fewest_sensors(needing(signal, 1.2 * best(signal, 2)))
    assert found.sensors == 3 and found.one_fewer == "proven insufficient"
    assert found.tried_outcome.sel(tried=[1, 2]).values.tolist() == ["proven insufficient"] * 2
    assert found.tried_outcome.sel(tried=3) == "certified"
    two = found.sel(tried=2)
    assert two.tried_strength <= 1.01 * best(signal, 2) <= two.tried_upper_bound


def test_a_crossing_that_cannot_really_be_made_proves_nothing(signal, monkeypatch):
    barrier = needing(signal, 50)
    assert wb.fewest_sensors(barrier, max_sensors=2).one_fewer == "proven insufficient"
    monkeypatch.setattr(type(barrier.core), "reality", lambda *_: np.inf)
    assert wb.fewest_sensors(barrier, max_sensors=2).one_fewer == "undecided"


def test_a_crossing_that_must_be_steered_round_land_costs_more(signal, monkeypatch):
    barrier = needing(signal, 1.2 * best(signal, 2))
    monkeypatch.setattr(type(barrier.core), "reality", lambda *_: 1.3)
    answer = wb.fewest_sensors(barrier).answer
    assert answer.endswith("2 is undecided, and 1 is proven insufficient.")


def test_the_cautious_hazard_of_slow_fading_proves_nothing_insufficient(signal):
    fading = {"sigma_db": 3, "slow_sigma_db": 27**0.5, "slow_time_s": 600}
    barrier = needing(signal, 0.9 * best(signal, 2), **fading)
    assert wb.joint_design(barrier.replace(sensors=2)).upper_bound < barrier.requirement
    assert wb.fewest_sensors(barrier, max_sensors=2).one_fewer == "undecided"


@pytest.fixture(scope="module")
def close_call():
    """Two sensors that are far stronger on a coarse grid than on a fine one, and both optima."""
    keys = {"width_km": 30, "slots": 5, "levels": 2, "lane": [], "sensors": 2, "along_nodes": 5}
    scenario = wb.load_scenario("munk", **keys, source_level_db=113, rays=1000, state="summer")
    coarse = wb.Barrier(scenario.replace(across_nodes=16, depth_nodes=6))
    fine = wb.Barrier(
        scenario.replace(along_nodes=21, across_nodes=401, depth_nodes=161, rays=4000)
    )
    layouts = itertools.combinations(fine.sites.site.values, 2)
    rivals = sorted(layouts, key=lambda sites: -wb.evaluate(coarse, sites).strength)[:8]
    truth = max(wb.allocate(fine, sites, gap=1e-3).strength.item() for sites in rivals)
    return coarse, wb.joint_design(coarse).strength.item(), truth


def test_a_count_that_passes_only_on_the_grid_is_proven_insufficient(close_call):
    barrier, on_grid, truth = close_call
    assert on_grid > 1.15 * truth
    found = wb.fewest_sensors(barrier.replace(miss_probability=np.exp(-1.1 * truth)), max_sensors=2)
    assert found.one_fewer == "proven insufficient"


def test_curves_never_prove_a_sufficient_count_insufficient(close_call):
    barrier, _, truth = close_call
    for share in (0.96, 0.85):
        needed = barrier.replace(miss_probability=np.exp(-share * truth))
        found = wb.fewest_sensors(needed, max_sensors=2).sel(tried=2)
        assert found.tried_outcome != "proven insufficient"
        assert found.tried_upper_bound == np.inf
    assert found.tried_outcome == "certified"
