"""Breakwaters, narrow passes, open ends and the intruder's limits."""

import numpy as np
import pytest
import xarray as xr
from verdict_cases import CASES, PLAIN_RAYS, case

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


def clearances(study, bathymetry):
    """The water under each metre of the reported route, read from the file itself."""
    route, frame = study.crossing, study.barrier.core.sea.channel.frame
    points = np.column_stack([route[axis] for axis in ("along", "across", "depth")])
    travelled = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    along, across, depth = (np.interp(np.arange(travelled[-1]), travelled, p) for p in points.T)
    lat, lon = (xr.DataArray(degrees) for degrees in frame.to_globe(along, across))
    return -wb.read_bathymetry(bathymetry).astype(float).interp(lat=lat, lon=lon).values - depth


def study_of(barrier):
    return wb.run_study(barrier, designs={"placed": wb.place(barrier)}, checks=False)


def test_a_harbour_is_not_refuted_through_its_breakwater():
    barrier = case("breakwater", **PLAIN_RAYS, rays=100, across_nodes=81)
    study = study_of(barrier)
    assert study.assessments["placed"].verdict == "certified"
    assert clearances(study, CASES / "harbour.asc").min() >= -1e-3
    assert wb.fewest_sensors(barrier).sensors == 1


@pytest.mark.parametrize("angle", [0, 35])
def test_the_only_gap_in_a_thin_wall_is_found_and_used(tmp_path, angle):
    """The wall and its gap are each a fraction of one cell of the grid."""
    east, north = np.meshgrid(np.arange(-1200, 1201, 10.0), np.arange(700, -701, -10.0))
    turn = np.radians(angle)
    over, beside = north * np.cos(turn) - east * np.sin(turn) / 2, east - 430
    land = (np.abs(east) > 950) | ((np.abs(over) < 25) & (np.abs(beside) > 30))
    header = f"ncols 241\nnrows 141\nxllcenter {-1200 / 111320}\nyllcenter {-700 / 111320}"
    header += f"\ncellsize {10 / 111320}"
    np.savetxt(tmp_path / "wall.asc", np.where(land, 5, -30), "%d", header=header, comments="")
    channel = {"bathymetry": tmp_path / "wall.asc", "shore_a": [0, -0.009], "shore_b": [0, 0.009]}
    grid = {"along_nodes": 6, "across_nodes": 11, "depth_nodes": 4, "rays": 60, "band_km": 1}
    sites = {"across_km": [0.5], "rows_km": [-0.4], "levels": 1, "sensors": 1}
    scenario = wb.load_scenario({"channel": channel}, **grid, **sites, **PLAIN_RAYS)
    study = study_of(wb.Barrier(scenario.replace(source_level_db=85, frequency_hz=1000)))
    found = study.assessments["placed"]
    assert found.verdict == "refuted" and clearances(study, tmp_path / "wall.asc").min() >= -1e-3
    assert np.abs(study.crossing.across - 1432).min() < 45 and found.certified_lower_bound > 0


def test_a_bay_beside_a_headland_is_in_the_first_sentence():
    with pytest.warns(wb.WorkbenchWarning, match="Beside channel.shore_a"):
        barrier = case("headlands", along_nodes=11, across_nodes=41, source_level_db=104)
    first = wb.assess(barrier, wb.even_design(barrier)).headline.item().split(". ")[0]
    assert first.startswith("Certified only inside the band") and "shore_a and shore_b" in first
    ends = barrier.core.sea.channel.open_ends
    assert len(ends) == 4 and not any(end.start <= 2000 <= end.stop for end in ends)
    closed = barrier.replace(shore_a=[45, -30.09], shore_b=[45, -29.91])
    assert closed.core.sea.channel.open_ends == ()


def test_a_shore_point_in_mid_channel_is_in_the_first_sentence():
    half = {"shore_b": [45.0, -30.0], "along_nodes": 5, "across_nodes": 31, "exclusion": []}
    barrier = wb.Barrier(wb.load_scenario("strait", **half, source_level_db=125, level_sigma_db=0))
    first = wb.assess(barrier, wb.even_design(barrier)).headline.item().split(". ")[0]
    assert "a route can pass round the end at shore_b" in first and "stays inside" in first


def test_a_refuting_route_keeps_to_the_intruders_depths_and_endurance():
    limits = {"least_depth_m": 8, "greatest_depth_m": 15, "clearance_m": 6, "endurance_km": 4.1}
    study = study_of(case("breakwater", **limits, source_level_db=70, across_nodes=61))
    route = study.crossing
    assert study.assessments["placed"].verdict == "refuted" and route.length <= 4100
    assert route.depth.min() >= 8 and route.depth.max() <= 15
    assert clearances(study, CASES / "harbour.asc").min() >= 6 - 1e-3


def test_no_crossing_is_offered_that_the_intruder_cannot_finish(munk):
    weak = munk.replace(source_level_db=100, endurance_km=3.9)
    found = wb.assess(weak, wb.even_design(weak))
    assert found.verdict == "undecided" and found.crossing_upper_bound == np.inf


def test_depth_limits_in_the_wrong_order_are_refused(munk):
    with pytest.raises(wb.InputError, match="greatest_depth_m is 10, above least_depth_m of 30"):
        munk.replace(least_depth_m=30, greatest_depth_m=10)
    held = munk.replace(least_depth_m=15, greatest_depth_m=15)
    assert wb.hazard_field(held, wb.even_design(held)).depth.values == pytest.approx(15, abs=0.011)


def test_a_route_along_the_bed_goes_as_low_as_it_may_and_not_just_to_a_level(tmp_path):
    (tmp_path / "bed.bty").write_text("'L'\n2\n0 47\n3 61\n")
    channel = {"bathymetry": tmp_path / "bed.bty", "band_km": 1, "seabed": "sand"}
    grid = {"along_nodes": 3, "across_nodes": 13, "depth_nodes": 4, "across_km": [2.8], "levels": 1}
    limits = {"least_depth_m": 20, "clearance_m": 0.7, "sensors": 1, "frequency_hz": 200}
    study = study_of(wb.Barrier(wb.load_scenario({"channel": channel}, **grid, **limits)))
    route, found = study.crossing, study.assessments["placed"]
    assert (47 + 14 * route.across / 3000 - route.depth).values == pytest.approx(0.7, abs=0.002)
    assert found.certified_lower_bound > 0.9 * found.crossing_upper_bound
