"""Loss against a parabolic equation: within 1 dB at the median and 3 dB at the 95th percentile."""

import json

import numpy as np
import pytest
import xarray as xr
from wave_tables import NAMES, errors, score, wave_table

from workbench.acoustics.bed import Bed
from workbench.acoustics.fields import Waveguide
from workbench.acoustics.fronts import mapped_profiles
from workbench.acoustics.loss import transmission_loss
from workbench.acoustics.medium import Medium
from workbench.acoustics.validity import doubt

# No model is valid between a shelf and deep water. These are the scores that the manual states.
SHELF_BREAKS = {"shelf_break_silt_200hz": [0.7, 3.8], "shelf_break_sand_120hz": [1.0, 5.4]}
WITHIN = [name for name in NAMES if name not in SHELF_BREAKS]
TOLERANCE = [1, 3]


def section_errors(name, model):
    table = wave_table(name)
    return table.errors(
        lambda *where: transmission_loss(table.profile, *where, model=model, **table.sea)
    )


@pytest.mark.parametrize("name", WITHIN)
def test_auto_meets_each_table(name):
    found = section_errors(name, "auto")
    for part in (found, *found):
        assert (score(part) < TOLERANCE).all()
    sea = wave_table(name).sea
    if sea["water_depth"].size == 1 and sea["water_depth"].item() * sea["frequency"] < 200 * 1500:
        for rows in (found[..., :2], found[..., -2:]):
            assert np.isnan(rows).all() or (score(rows) < TOLERANCE).all()


def waveguide(table):
    """The table's sea as a study holds it."""
    sea, profile = dict(table.sea), table.profile
    floor, across = sea.pop("water_depth"), np.linspace(0, table.loss["range"].item(-1), 201)
    bed = Bed(
        np.array([-50.0, 50]), across, np.tile(np.interp(across, floor["range"], floor), (2, 1))
    )
    casts = profile if "range" in profile.dims else profile.expand_dims(range=[0])
    speeds, where = mapped_profiles(
        np.zeros(1), casts["range"].values * 1.0, casts.values[None] * 1.0
    )
    medium = Medium(profile["depth"].values * 1.0, speeds, nulls=True, **sea)
    return Waveguide(medium, "auto", bed, floor.size == len(speeds) == 1, where)


@pytest.mark.parametrize("name", WITHIN)
def test_the_field_that_a_study_uses_meets_each_table(name):
    table = wave_table(name)
    guide = waveguide(table)
    found = table.errors(lambda source, r, z: guide.loss((0, 0, source), 0 * r, r, z))
    assert (score(found) < TOLERANCE).all()
    assert "shelf" not in doubt(guide.medium, "auto", guide.bed)


@pytest.mark.parametrize("name", SHELF_BREAKS)
def test_over_a_shelf_break_modes_hold_until_rays_take_over_and_the_rest_is_doubted(name):
    table, found = wave_table(name), section_errors(name, "auto")
    guide = waveguide(table)
    floor = guide.bed.at(0, table.loss["range"].values)
    assert (score(found[:, floor < 100 * guide.medium.wavelength]) < TOLERANCE).all()
    assert score(found) == pytest.approx(SHELF_BREAKS[name], abs=0.15)
    assert "No model is valid on paths between the shelf" in doubt(guide.medium, "auto", guide.bed)


def test_averaging_over_the_whole_range_would_fill_the_shadow_of_a_shoal(monkeypatch):
    monkeypatch.setattr("workbench.acoustics.section.Section.pattern_lengths", lambda s: s.knots)
    assert np.nanpercentile(section_errors("shoal_8m_sand_500hz", "auto"), 95) > 4


def test_rays_need_their_duct_to_leak(monkeypatch):
    in_the_duct = section_errors("duct_1700m_silt_200hz", "auto")[0]
    monkeypatch.setattr("workbench.acoustics.rays.surface_duct", lambda *_: None)
    assert score(in_the_duct)[1] < 3 < score(section_errors("duct_1700m_silt_200hz", "auto")[0])[1]


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("harbour_20m_sand_100hz", "rays"),
        ("duct_below_cutoff_150hz", "modes"),
        ("bank_120m_sand_200hz", "modes"),
    ],
)
def test_the_score_catches_a_model_out_of_its_depth(name, model):
    assert score(section_errors(name, model))[1] > 4


def test_rays_with_nulls_match_the_wave_model_at_the_boundaries_of_a_deep_sea(reference):
    path = reference / "propagation/munk_2000m_ram.nc"
    inputs, table = (
        json.loads(path.with_suffix(".json").read_text()),
        xr.load_dataset(path)["tl"][0],
    )
    profile = xr.DataArray(inputs["ssp_speed_m_s"], {"depth": inputs["ssp_depth_m"]})
    where = table["source_depth"].item(), table["range"], table["depth"]
    loss = transmission_loss(profile, *where, model="auto", bandwidth=60, rays=1000)
    found = errors(table.values, loss.values, table["range"].values, 5000)
    for rows in (found, found[:, :4], found[:, -4:]):
        assert (score(rows) < [0.5, 1.5]).all()
