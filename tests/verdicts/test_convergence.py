"""Bounds beside the strength on finer grids, worked out without the refinement."""

import numpy as np
import pytest
from verdict_cases import four_times_as_fine

import workbench as wb
from workbench.analysis import convergence
from workbench.analysis.assessment import orderings

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


def random_scenario(seed):
    """A deep or a shallow box, or the synthetic strait, on a coarse grid."""
    random = np.random.default_rng(seed)
    grid = {
        "along_nodes": int(random.integers(3, 8)),
        "across_nodes": int(random.integers(21, 50)),
        "depth_nodes": int(random.integers(6, 16)),
        "rays": 150,
        "sensors": int(random.integers(2, 5)),
        "slots": 8,
        "levels": 2,
        "sigma_db": random.uniform(4, 8),
    }
    if seed % 3 == 0:
        season = ["winter", "summer"][seed % 2]
        return wb.load_scenario("munk", **grid, width_km=random.uniform(20, 60), state=season)
    if seed % 3 == 1:
        channel = {"width_km": random.uniform(4, 15), "depth_m": random.uniform(30, 200)}
        stated = {"channel": channel | {"seabed": random.choice(["sand", "silt"])}}
        return wb.load_scenario(stated, **grid, source_level_db=106, profile="munk_summer")
    steady = {"level_sigma_db": 0, "slow_sigma_db": 0, "source_level_db": 110}
    return wb.load_scenario("strait", **grid, **steady)


@pytest.mark.parametrize("seed", range(6))
def test_every_design_of_a_study_survives_a_grid_four_times_as_fine(seed):
    study = wb.run_study(random_scenario(seed), checks=False)
    fine, goal = four_times_as_fine(study.barrier), study.assessments["refined"].attrs
    truth = {n: wb.evaluate(fine, d, **goal).strength.item() for n, d in study.designs.items()}
    finer = fine.replace(along_nodes=41, across_nodes=601, depth_nodes=241)
    for name, found in study.assessments.items():
        # Where even that grid misses a weaker crossing, no sound bound can keep up with it.
        reachable = min(truth[name], found.crossing_upper_bound.item())
        if found.certified_lower_bound < 0.85 * reachable:
            reachable = wb.evaluate(finer, study.designs[name], **goal).strength.item()
        assert 0.85 * reachable <= found.certified_lower_bound <= truth[name], name
    assert all(truth[strong] > truth[weak] for strong, weak in orderings(study.assessments))
    assert study.recommended == "refined"
    # Tuning again is judged on a grid that has itself converged, which so coarse a one has not.
    tuned = wb.allocate(finer, study.design, gap=1e-3, **goal)
    assert tuned.strength < 1.01 * wb.evaluate(finer, study.design, **goal).strength


@pytest.mark.parametrize(("seed", "design"), [(3, wb.even_design), (9, wb.place)])
def test_a_notch_between_the_refined_columns_does_not_undercut_the_bound(seed, design):
    barrier = wb.Barrier(random_scenario(seed))
    found = wb.assess(barrier, chosen := design(barrier))
    very_fine = barrier.replace(along_nodes=17, across_nodes=2501, depth_nodes=385, rays=600)
    assert found.certified_lower_bound <= wb.evaluate(very_fine, chosen).strength


def test_a_shadow_between_the_depth_levels_refutes_a_design_tuned_to_miss_it():
    barrier = wb.Barrier(wb.load_scenario("munk", along_nodes=5, rays=1000, state="summer"))
    placed = wb.place(barrier)
    designs = {"placed": placed, "allocated": wb.allocate(barrier, placed)}
    assert designs["allocated"].strength > 2.3 > placed.strength
    found = wb.run_study(barrier, designs=designs, checks=False).assessments
    assert found["allocated"].verdict == "refuted" and found["placed"].verdict == "certified"
    assert orderings(found) == [("placed", "allocated")]


def test_one_halving_is_not_taken_for_the_whole_error():
    coarse = {"along_nodes": 11, "depth_nodes": 21, "rays": 1000, "miss_probability": 0.37}
    barrier = wb.Barrier(wb.load_scenario("munk", **coarse))
    design = wb.allocate(barrier, wb.even_design(barrier))
    found = wb.assess(barrier, design)
    assert design.strength > barrier.requirement and found.verdict == "refuted"
    assert found.certified_lower_bound < 0.94


def test_with_no_time_to_refine_nothing_is_certified(munk):
    loud = munk.replace(source_level_db=140)
    found = wb.assess(loud, wb.even_design(loud), time_limit=0)
    assert found.strength > 100 and found.verdict == "undecided"
    assert "before the bounds had settled" in found.headline.item()


def test_a_bound_that_has_not_settled_must_cover_its_doubt(munk, monkeypatch):
    coarse = munk.replace(rays=50)
    design = wb.even_design(coarse)
    settled = wb.assess(coarse, design)
    monkeypatch.setattr(convergence, "_MOST_EFFORT", 4)
    cut_short = wb.assess(coarse, design)
    assert "before the bounds had settled" in cut_short.headline.item()
    assert (cut_short.state_certified_lower_bound <= settled.state_crossing_upper_bound).all()
    assert (cut_short.state_crossing_upper_bound >= settled.state_certified_lower_bound).all()
    assert cut_short.certified_lower_bound < 0.95 * settled.certified_lower_bound


@pytest.mark.parametrize("level", [112, 119, 140])
def test_the_margin_is_the_edge_of_certification(munk, level):
    barrier = munk.replace(source_level_db=level)
    design = wb.even_design(barrier)
    found = wb.assess(barrier, design)
    margin = found.margin_db.item()
    assert (margin >= 0) == (found.verdict == "certified")
    at_margin = wb.assess(barrier.replace(source_level_db=level - margin), design)
    assert at_margin.verdict == "certified" and 0 <= at_margin.margin_db < 0.1
    beyond = barrier.replace(source_level_db=level - margin - 0.3)
    assert wb.assess(beyond, design).verdict == "refuted"


def test_the_same_design_always_gets_the_same_figures(munk):
    design = wb.even_design(munk)
    first = wb.assess(munk, design)
    wb.assess(munk.replace(source_level_db=130), wb.place(munk))
    assert first.identical(wb.assess(munk, design))
    assert first.identical(wb.assess(wb.Barrier(munk.scenario), design))
