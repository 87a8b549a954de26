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

# Beyond this shelf the water is deep enough for rays, which put too little sound into its duct.
BEYOND_TOLERANCE = "shelf_break_silt_200hz"
WITHIN = [name for name in NAMES if name != BEYOND_TOLERANCE]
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


@pytest.mark.parametrize("name", WITHIN)
def test_the_field_that_a_study_uses_meets_each_table(name):
    table = wave_table(name)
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
    guide = Waveguide(medium, "auto", bed, floor.size == len(speeds) == 1, where)
    found = table.errors(lambda source, r, z: guide.loss((0, 0, source), 0 * r, r, z))
    assert (score(found) < TOLERANCE).all()


def test_over_a_shelf_break_modes_hold_until_rays_take_over():
    table, found = wave_table(BEYOND_TOLERANCE), section_errors(BEYOND_TOLERANCE, "auto")
    floor = np.interp(
        table.loss["range"], table.sea["water_depth"]["range"], table.sea["water_depth"]
    )
    assert (score(found[:, floor < 100 * 7.5]) < TOLERANCE).all()
    assert (score(found) < [1, 4.5]).all()  # as measured, and stated in docs/propagation.md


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
