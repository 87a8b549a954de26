"""What a scenario says of its water, seabed and surface reaches the loss, and the report."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import workbench as wb
from workbench.ocean.models import water_words
from workbench.ocean.seabeds import softer_seabed

MIXED, LAYERED = {0: 1500, 80: 1501}, {0: 1525, 15: 1525, 35: 1495, 80: 1493}
SHORES = {"shore_a": [50.0, 10.0], "shore_b": [50.0, 10.14], "width_km": None}
BOX = {
    "channel": {"width_km": 10, "depth_m": 80, "band_km": 1, "seabed": "sand"},
    "network": {"sensors": 2},
    "sites": {"across_km": [2, 8], "depths_m": [60]},
    "grid": {"along_nodes": 3, "across_nodes": 21, "depth_nodes": 6},
    "detector": {"frequency_hz": 200},
}


@pytest.fixture(autouse=True)
def casts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, speeds in {"mixed": MIXED, "layered": LAYERED, "short": {0: 1525, 15: 1525}}.items():
        rows = [f"{depth},{speed}" for depth, speed in speeds.items()]
        (tmp_path / f"{name}.csv").write_text("\n".join(["depth (m),sound speed (m/s)", *rows]))


def barrier(*states, **overrides):
    states = [{"profile": "mixed.csv"} | state for state in states or [{}]]
    return wb.Barrier(wb.load_scenario(BOX | {"state": states}, **overrides))


def model(*states, **overrides):
    return barrier(*states, **overrides).core.sea.models[0]


def loss(model, across=9000, depths=(5, 40, 80)):
    return model.loss((500, 2000, 60), np.array([500.0]), np.array([across]), np.array(depths))[0]


def profile(speeds):
    return xr.DataArray(list(speeds.values()), {"depth": list(speeds)})


def test_scenarios_default_to_auto_and_munk_keeps_the_papers_model():
    assert barrier().scenario.propagation.model == "auto"
    munk = wb.Barrier(wb.load_scenario("munk", rays=100)).core.sea.models[0]
    ranges, depths = np.array([3000.0, 20_000]), np.array([0.0, 900])
    plain = wb.transmission_loss(wb.munk_profile(), 600, ranges, depths, rays=100)
    assert_allclose(munk.loss((0, 0, 600), 0 * ranges, ranges, depths), plain, rtol=1e-6)
    assert "without the nulls" in munk.reason and not munk.doubt


@pytest.mark.parametrize(
    ("overrides", "name", "reason", "doubt"),
    [
        ({}, "modes", "11 wavelengths deep at 200 Hz, which is too shallow for rays", ""),
        ({"frequency_hz": 2800}, "modes and rays", "blends", ""),
        ({"frequency_hz": 9000}, "rays", "deep enough for rays", ""),
        ({"model": "rays"}, "rays", "the scenario asks for rays", "only 10.6 wavelengths"),
        ({"model": "modes", "frequency_hz": 2800}, "modes", "asks for modes", "no shadow zones"),
        ({"seabed": "basalt"}, "modes", "", "shear waves"),
        ({"seabed": "basalt", "layers": [(20, "sand")]}, "modes", "", ""),
    ],
)
def test_a_model_says_why_it_runs_and_when_it_is_not_valid(overrides, name, reason, doubt):
    found = model(**overrides)
    assert found.name == name and reason in found.reason
    assert doubt in found.doubt and bool(doubt) == bool(found.doubt)


def test_cliffs_are_doubted_in_the_headline(tmp_path):
    corners = "\n".join(f"{km / 10} {80 - 60 * (km % 2)}" for km in range(21))
    (tmp_path / "teeth.bty").write_text(f"'L'\n21\n{corners}\n")
    teeth = {"bathymetry": "teeth.bty", "depth_m": None, "width_km": None}
    rough = barrier(**teeth, **{"sites.across_km": [0.4, 1.6], "frequency_hz": 60})
    assert "slopes by more than 1 in 4" in rough.core.sea.models[0].doubt
    assert "No model is valid" in str(wb.assess(rough, wb.even_design(rough))["headline"].item())


@pytest.mark.parametrize(
    ("shelf", "frequency", "doubted"),
    [(10, 3000, True), (10, 1000, False), (50, 3000, False), (20, 9000, False)],
    ids=["modes to rays", "modes alone", "a small drop", "rays alone"],
)
def test_a_shelf_that_falls_into_deep_water_is_doubted(tmp_path, shelf, frequency, doubted):
    (tmp_path / "shelf.bty").write_text(f"'L'\n4\n0 {shelf}\n3 {shelf}\n6 80\n10 80\n")
    bed = {"bathymetry": "shelf.bty", "depth_m": None, "width_km": None}
    found = model(**bed, **{"sites.across_km": [7, 9], "frequency_hz": frequency})
    assert (f"between the shelf ({shelf} m) and deep water (80 m)" in found.doubt) == doubted


def test_rays_in_a_scenario_carry_the_surface_null():
    with_nulls, without = (
        model(model="rays", nulls=nulls, frequency_hz=600) for nulls in (True, False)
    )
    change = loss(with_nulls, depths=[0.2, 40]) - loss(without, depths=[0.2, 40])
    assert change[0] > 10 and abs(change[1]) < 1.5


def test_a_source_in_the_surface_gets_a_warning():
    with pytest.warns(wb.WorkbenchWarning, match="least_depth_m is 0"):
        barrier(least_depth_m=0)


def test_a_doubtful_seabed_is_one_more_state():
    both = barrier(
        {"name": "hard"}, {"name": "soft", "seabed": "clay"}, {"name": "noisy", "noise_db": 73}
    )
    hard, soft, noisy = both.core.sea.models
    assert noisy is hard
    assert_allclose(loss(soft), loss(model(seabed="clay")))
    design = wb.even_design(both)
    strengths = [
        wb.evaluate(both, design, objective=goal)["strength"].item()
        for goal in ("nominal", "worst")
    ]
    assert strengths[1] < strengths[0] / 10
    words = water_words(both.scenario, both.core.sea.models)
    assert "In hard, noisy: a fluid bed of sand" in words["Seabed"] and "In soft" in words["Seabed"]
    assert words["Surface"] == "Flat and calm, with no loss."


def test_layers_wind_and_seawater_reach_the_loss():
    state = {"layers": [(3, "clay")], "wind_m_s": 12, "salinity": 7, "temperature_c": 8, "ph": 7.9}
    stated = {
        "layers": [(3, wb.Seabed.named("clay"))],
        "wind": 12,
        "seawater": wb.Seawater(8, 7, 7.9),
        "seabed": wb.Seabed.named("sand"),
    }
    sea = {"frequency": 9000, "bandwidth": 50, "model": "auto"}
    direct = wb.transmission_loss(profile(MIXED), 60, 3000, [20, 40, 70], **sea | stated)
    assert_allclose(loss(model(state, frequency_hz=9000), 5000, [20, 40, 70]), direct[0], atol=1)
    assert loss(model({}, frequency_hz=9000), 5000)[1] != pytest.approx(direct[0, 1], abs=1)


@pytest.mark.parametrize(
    ("seabed", "softer"), [([1700, 1.8, 0.5], "silt"), ("gravel", "sand"), ("silt", "clay")]
)
def test_the_next_softer_sediment(seabed, softer):
    scenario = barrier(seabed=seabed).scenario
    label, overrides = softer_seabed(scenario)
    assert softer in label and scenario.replace(**overrides).state[0].seabed == softer
    assert softer_seabed(scenario.replace(seabed="clay")) is None


def test_casts_make_a_front_wherever_they_are_placed():
    by_distance = [{"across_km": 6, "profile": "layered.csv"}, {"across_km": 4}]
    front = model({"casts": by_distance})
    speeds = [profile(cast).interp(depth=list(LAYERED)) for cast in (MIXED, LAYERED)]
    water = xr.concat(speeds, xr.DataArray([2000, 4000], dims="range"))
    sea = {"frequency": 200, "bandwidth": 50, "seabed": wb.Seabed.named("sand"), "model": "auto"}
    direct = wb.transmission_loss(water, 60, 7000, [5, 40, 80], **sea)
    assert not front.uniform
    assert_allclose(loss(front), direct[0], atol=1)
    assert loss(front)[0] > loss(model())[0] + 3

    # A degree of longitude is 71.7 km here.
    by_position = [
        {
            "latitude": 50.01,
            "longitude": 10 + cast["across_km"] / 71.7,
            "profile": cast.get("profile", "mixed.csv"),
        }
        for cast in by_distance
    ]
    assert_allclose(loss(model({"casts": by_position}, **SHORES)), loss(front), atol=0.5)


def test_a_short_cast_follows_its_deeper_neighbour_and_makes_no_front():
    listed = [{"across_km": 1, "profile": "short.csv"}, {"across_km": 7, "profile": "layered.csv"}]
    assert_allclose(
        loss(model({"casts": listed})), loss(model({"profile": "layered.csv"})), atol=0.01
    )


def test_every_column_of_a_gridded_model_is_used():
    longitude, depth = np.linspace(9.96, 10.18, 12), list(LAYERED)
    mixed, layered = (profile(cast).interp(depth=depth).values for cast in (MIXED, LAYERED))
    speed = np.where(longitude < 10.07, mixed[:, None, None], layered[:, None, None]).repeat(3, 1)
    coords = {
        "depth": ("depth", depth, {"units": "m"}),
        "lat": [49.97, 50, 50.03],
        "lon": longitude,
    }
    variable = ("depth", "lat", "lon"), speed, {"units": "m/s"}
    xr.Dataset({"sound_speed": variable}, coords).to_netcdf("model.nc")
    gridded = model({"profile": "model.nc", "every_column": True}, **SHORES)
    listed = [{"across_km": 4.3}, {"across_km": 5.74, "profile": "layered.csv"}]
    assert_allclose(loss(gridded), loss(model({"casts": listed}, **SHORES)), atol=0.7)
    assert model({"profile": "model.nc"}, **SHORES).uniform


@pytest.mark.parametrize(
    ("state", "overrides", "words"),
    [
        ({}, {"layers": [(0, "clay")]}, r"channel.layers\[1\].thickness_m = 0: give the layer a"),
        ({"layers": [{"thickness_m": 2, "seabed": "mudd"}]}, {}, r"state\[1\].layers\[1\].seabed"),
        ({"seabed": "sandy"}, {}, "Did you mean 'sand'"),
        (
            {"casts": [{"across_km": 1}, {"across_km": 14}]},
            {},
            r"casts\[2\].across_km.*outside the strait.*Correct",
        ),
        (
            {"casts": [{"latitude": 51, "longitude": 10.05}]},
            SHORES,
            r"casts\[1\].*outside the strait",
        ),
        ({"casts": [{"latitude": 50, "longitude": 10}]}, {}, "add channel.shore_a"),
        ({"casts": [{"latitude": 50}]}, SHORES, "both latitude and longitude"),
        ({"casts": [{}]}, SHORES, "no position.*across_km"),
        ({"casts": [{"across_km": 1}] * 2}, {}, r"casts\[2\] is as far across"),
        ({"casts": [{"across_km": 1, "reading": {"colums": 1}}]}, {}, "Did you mean 'columns'"),
        ({"every_column": True}, SHORES, "not a gridded model"),
        (
            {},
            {"frequency_hz": 5, "bandwidth_hz": 2},
            "detector.frequency_hz is 5 Hz, below the cut-off.*Raise",
        ),
        ({}, {"frequency_hz": 50_000, "model": "modes"}, 'propagation.model is "modes".*"auto"'),
        ({}, {"model": "waves"}, "propagation.model"),
    ],
)
def test_bad_input_is_refused_before_any_work(state, overrides, words):
    with pytest.raises(wb.InputError, match=words):
        barrier(state, **overrides)
