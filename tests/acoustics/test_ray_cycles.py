"""The tracer for a level sea against the general one, which steps from knot to knot."""

import itertools
import signal

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from workbench.acoustics.loss import ray_paths, transmission_loss
from workbench.acoustics.medium import Medium
from workbench.acoustics.rays import Tracer
from workbench.acoustics.seabed import SEDIMENTS
from workbench.acoustics.section import Section

CHANNEL = xr.DataArray([1512.0, 1488, 1497], coords={"depth": [0, 600, 1000]})


@given(st.integers(0, 10_000), st.sampled_from([0, 0.3, 0.5, 1]), st.booleans())
def test_both_tracers_give_the_same_tracks(seed, share, layered):
    random = np.random.default_rng(seed)
    depths = np.r_[0, np.sort(random.uniform(1, 999, random.integers(0, 12))), 1000]
    speeds = 1500 + random.choice([-9, 0, 0, 4, 11], depths.size).cumsum()[None].astype(float)
    layers = ((3.0, SEDIMENTS["clay"]),) * layered
    medium = Medium(depths, speeds, 3000, SEDIMENTS["sand"], layers, wind=8, nulls=False)
    bed, stations = random.choice([1000, random.uniform(30, 1000)]), np.arange(7, 20_000, 61.3)
    angles = np.r_[random.uniform(0.002, 0.25, 40), 0.5, 1.2] * random.choice([-1, 1], 42)

    level = Section.through(stations, np.zeros(1), np.array([bed]))
    # A slope beyond the last station changes nothing but the tracer.
    sloping = Section(*map(np.append, level, (30_000, 0.9 * bed, 0, False)))
    assert level.is_uniform and not sloping.is_uniform
    found, expected = (Tracer(medium, s, share * bed).trace(angles) for s in (level, sloping))
    assert_array_equal(found.bends, expected.bends)
    assert_allclose(found.depth, expected.depth, atol=1e-3)
    assert_allclose(found.tangent, expected.tangent, atol=1e-6)
    assert_allclose(found.strength, expected.strength, rtol=2e-3)


def test_a_ray_along_the_axis_of_a_channel_stays_there():
    assert_allclose(ray_paths(CHANNEL, 600, 5000, angles=[0]), 600, atol=1e-6)


@pytest.mark.parametrize("nulls", [False, True])
def test_the_loss_does_not_depend_on_the_number_of_threads(nulls, monkeypatch):
    losses = []
    for threads in "13":
        monkeypatch.setenv("WORKBENCH_THREADS", threads)
        ranges = np.linspace(10, 30_000, 700)
        losses.append(transmission_loss(CHANNEL, 400, ranges, [5, 300, 990], nulls=nulls))
    assert_array_equal(*losses)


def test_ctrl_c_ends_a_large_fan_on_two_threads_long_before_its_last_batch(monkeypatch):
    batches = itertools.count()

    def pressing_ctrl_c(*arguments):
        if next(batches) == 0:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setenv("WORKBENCH_THREADS", "2")
    monkeypatch.setattr("workbench.acoustics.tubes.deposit", pressing_ctrl_c)
    ranges = np.linspace(10, 2000, 1000)  # With so many, the fan is traced in 1,000 batches.
    with pytest.raises(KeyboardInterrupt):
        transmission_loss(CHANNEL, 300, ranges, [50], frequency=300, rays=100_000)
    assert 0 < next(batches) < 200
