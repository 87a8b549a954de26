"""The tables and site fields that a study works from."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from workbench.acoustics import cache, fields, memory
from workbench.acoustics.absorption import Seawater
from workbench.acoustics.bed import Bed
from workbench.acoustics.fields import SILENCE, Waveguide, table_ranges
from workbench.acoustics.loss import transmission_loss
from workbench.acoustics.medium import Medium, checked_profile
from workbench.acoustics.seabed import Seabed
from workbench.errors import InputError
from workbench.runtime.machine import thread_map

ALONG, ACROSS = np.linspace(0, 4000, 21), np.linspace(0, 16_000, 65)
DEPTHS = np.linspace(2, 200, 21)
SITE = (2000.0, 5000.0, 70.0)
PROFILE = xr.DataArray([1520.0, 1520, 1498, 1495], coords={"depth": [0, 25, 90, 200]})
RANGE = np.hypot(ALONG[:, None] - SITE[0], ACROSS - SITE[1])
COLUMNS = [grid.ravel() for grid in np.meshgrid(ALONG, ACROSS, indexing="ij")]

both_models = pytest.mark.parametrize("model", ["rays", "auto"])


def bed_of(shape, nodes=(41, 129)):
    x, y = np.linspace(0, 4000, nodes[0]), np.linspace(0, 16_000, nodes[1])
    return Bed(x, y, shape(*np.meshgrid(x, y, indexing="ij")), shore=8.0)


LEVEL = bed_of(lambda x, y: 200 + 0 * x)


def guide(bed, model, uniform=False, rays=None, profile=PROFILE, **sea):
    sea = {"frequency": 300, "seabed": Seabed(), "nulls": model != "rays"} | sea
    medium = Medium(*checked_profile(profile), **sea)
    return Waveguide(medium, model, bed, uniform, rays=rays)


def field(bed, model, site=SITE, **settings):
    return guide(bed, model, **settings).loss(site, *COLUMNS, DEPTHS).reshape(*RANGE.shape, -1)


def from_table(ranges, model):
    grid = table_ranges(ranges.max())
    table = guide(LEVEL, model, uniform=True).loss((0, 0, SITE[2]), 0 * grid, grid, DEPTHS)
    assert grid[0] == 0 and grid[-1] >= ranges.max() and (np.diff(grid) > 0).all()
    assert table.dtype == np.float32 and table.min() >= 0 and table.max() <= SILENCE
    return np.stack([np.interp(ranges, grid, column) for column in table.T], axis=-1)


def test_the_table_can_be_interpolated():
    ranges = np.geomspace(2, 15_000, 150)
    direct = transmission_loss(PROFILE, SITE[2], ranges, DEPTHS)
    error = np.abs(from_table(ranges, "rays") - direct)
    assert np.median(error) < 0.05 and np.percentile(error, 95) < 1


@both_models
def test_a_table_may_be_short_and_reach_under_the_bed(model):
    table = guide(LEVEL, model, uniform=True).loss((0, 0, 70), [0, 0], [0, 1], [200, 230])
    assert table.shape == (2, 2)
    assert_array_equal(table[:, 0], table[:, 1])


@both_models
def test_a_level_bed_gives_the_flat_table(model):
    error = field(LEVEL, model) - from_table(RANGE, model)
    for part in (error, error[..., 0], error[..., -1]):
        assert np.median(np.abs(part)) < 0.5 and np.percentile(np.abs(part), 95) < 2
    assert np.percentile(np.abs(error[RANGE < 300]), 95) < 0.5


def test_strong_absorption_is_not_lost_between_stations():
    sea = {"frequency": 130_000, "rays": 100}
    ranges = np.linspace(2000, 3500, 31)
    polar = guide(LEVEL, "auto", **sea).loss(SITE, 0 * ranges + SITE[0], SITE[1] + ranges, DEPTHS)
    direct = transmission_loss(PROFILE, SITE[2], ranges, DEPTHS, model="auto", frequency=130_000)
    assert abs(np.median(polar - direct)) < 0.5


@both_models
def test_a_tilted_bed_gives_the_loss_along_each_bearing(model):
    def tilt(x, y):
        return 190 - 0.007 * y - 0.008 * x

    loss, errors = field(bed_of(tilt), model), []
    for i, j in np.random.default_rng(0).integers([21, 65], size=(25, 2)):
        ends = [tilt(*SITE[:2]), tilt(ALONG[i], ACROSS[j])]
        bed = xr.DataArray(ends, coords={"range": [0, RANGE[i, j]]})
        direct = transmission_loss(
            PROFILE, SITE[2], RANGE[i, j], DEPTHS, water_depth=bed, model=model
        )
        errors.append(np.abs(loss[i, j] - direct.values[0]))
    assert np.nanmedian(errors) < 0.5 and np.nanpercentile(errors, 95) < 2


@both_models
def test_bed_and_shore_have_no_holes(model):
    bed = bed_of(lambda x, y: 200 * np.sin(np.pi * y / 16_000) ** 2 - 4 + 3 * np.sin(x / 400))
    loss, water = field(bed, model), bed.at(*COLUMNS).reshape(RANGE.shape)
    assert (water <= 0).any()
    assert loss.max() < 20 * np.log10(RANGE.max()) + (0 if model == "rays" else 30)
    under = (water[..., None] <= DEPTHS) & (water[..., None] > 10)
    assert ((loss == loss[..., -1:]) | ~under).all()


@both_models
def test_an_island_casts_a_shadow(model):
    loss = field(bed_of(lambda x, y: np.minimum(np.hypot(x - 2000, y - 9000) - 400, 200)), model)
    assert (loss[10, ACROSS > 10_000] == SILENCE).all()
    assert loss[10, ACROSS <= 8500].max() < 90
    assert_allclose(loss[:, ACROSS < 8000], field(LEVEL, model)[:, ACROSS < 8000], atol=0.05)


@both_models
def test_a_thin_breakwater_between_stations_and_bearings_casts_a_shadow(model):
    """It is one node thick and 200 m long, and stands so low that only its crest is dry."""
    bed = bed_of(
        lambda x, y: np.where((y == 11_010) & (abs(x - 2200) <= 100), -1.0, 200.0), (201, 1601)
    )
    across = np.array([10_900, 10_990, 11_030, 11_100, 15_000])
    along = SITE[0] + 200 * (across - SITE[1]) / 6010
    sea = guide(bed, model, rays=60)
    loss = sea.loss(SITE, along, across, DEPTHS)
    assert loss[:2].max() < 100 and (loss[2:] == SILENCE).all()
    assert sea.loss(SITE, along - 700, across, DEPTHS).max() < 100


@both_models
def test_a_point_does_not_depend_on_the_others(model):
    bed = bed_of(lambda x, y: 200 * np.sin(np.pi * y / 16_000) ** 2 - 4 + 3 * np.sin(x / 400))
    whole = field(bed, model).reshape(RANGE.size, -1)
    memory.forget()
    some, levels = np.r_[0, 64, np.random.default_rng(1).integers(RANGE.size, size=20)], [7, 0, 20]
    part = guide(bed, model).loss(SITE, COLUMNS[0][some], COLUMNS[1][some], DEPTHS[levels])
    assert_allclose(part, whole[np.ix_(some, levels)], atol=1e-4)


def test_the_loss_at_the_lowest_depth_stands_for_all_under_it():
    sea, column = guide(LEVEL, "auto"), ([2000.0], [9000.0])
    found = sea.loss(SITE, *column, [50, 150, 200], lowest=np.array([123.0]))
    assert_array_equal(found, sea.loss(SITE, *column, [50, 123, 123]))


def test_effort_multiplies_the_rays_and_a_site_is_stored_once(tmp_path, monkeypatch):
    monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path))
    memory.forget()
    doubled = guide(LEVEL, "rays", rays=20).loss(SITE, *COLUMNS, DEPTHS, effort=2)
    assert_array_equal(doubled, guide(LEVEL, "rays", rays=40).loss(SITE, *COLUMNS, DEPTHS))
    memory.forget()
    monkeypatch.setattr(fields, "site_table", lambda *_: pytest.fail("it was solved again"))
    fewer = guide(LEVEL, "rays", rays=40).loss(SITE, *COLUMNS, DEPTHS[1:])
    assert_allclose(fewer, doubled[:, 1:], atol=1e-4)
    assert len(list(cache.cache_folder().glob("*.table"))) == 1


def test_the_mean_level_has_no_thin_lanes():
    """The ripples that `transmission_loss` shows are averaged out, and the surface null is not."""
    depths, ranges = np.linspace(1, 200, 200), np.array([1500.0, 3000, 6000])
    mean = guide(LEVEL, "auto").loss(SITE, 0 * ranges + SITE[0], SITE[1] + ranges, depths)
    sharp = transmission_loss(PROFILE, SITE[2], ranges, depths, model="auto").values

    def lanes(loss):
        return (loss[:, 4:-4] - np.maximum(loss[:, :-8], loss[:, 8:])).max()

    assert lanes(mean) < 0.3 and lanes(sharp) > 1
    assert_allclose(mean[:, 0], sharp[:, 0], atol=1)


def test_memory_forgets_the_least_recently_used(monkeypatch):
    memory.forget()
    monkeypatch.setattr(memory, "SIZE_LIMIT", 2000)
    made = []
    for name in "abacab":
        memory.remembered([name], lambda name=name: made.append(name) or np.zeros(100))
    assert made == list("abcb")


@both_models
@pytest.mark.parametrize("site", [(0, 0, 2), (4000, 16_000, 200)])
def test_a_site_may_stand_in_a_corner(site, model):
    assert np.percentile(field(LEVEL, model, site), 99) < 100


@both_models
def test_threads_and_the_cache_change_nothing(model, tmp_path, monkeypatch):
    sites = [(1000, 3000, 50), (3000, 9000, 120), (1000, 3000, 50)]
    serial = [field(LEVEL, model, site, rays=40) for site in sites]
    monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path))
    monkeypatch.setenv("WORKBENCH_THREADS", "3")
    memory.forget()
    assert_array_equal(thread_map(lambda site: field(LEVEL, model, site, rays=40), sites), serial)


@pytest.mark.parametrize(
    "change",
    [
        {"frequency": 900},
        {"seabed": Seabed(attenuation=1)},
        {"layers": [(3, Seabed.named("clay"))]},
        {"bandwidth": 100},
        {"seawater": Seawater(salinity=7)},
        {"wind": 12},
        {"nulls": True},
        {"model": "modes"},
        {"rays": 60},
        {"profile": PROFILE + [3, 0, 0, 0]},
        {"water": 190},
        {"source": 60},
    ],
)
def test_every_input_is_in_the_cache_key(change):
    def both(source, water, **sea):
        bed = bed_of(lambda x, y: water + 0 * x)
        table = guide(bed, uniform=True, **sea).loss((0, 0, source), [0], [3000], DEPTHS)
        return table, field(bed, site=(0, 0, source), **sea)

    usual = {"model": "rays", "source": 70, "water": 200, "rays": 20}
    for before, after in zip(both(**usual), both(**usual | change), strict=True):
        assert not np.array_equal(before, after)


@pytest.mark.parametrize(("depth", "words"), [(60, "under the seabed"), (-1, "on land")])
def test_bad_sites_are_named(depth, words):
    with pytest.raises(InputError, match=words):
        field(bed_of(lambda x, y: depth + 0.0 * x), "auto")
