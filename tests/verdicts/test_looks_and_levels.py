"""Guarantees beside exact chances: few looks, slow fading and a level that varies by crossing."""

import numpy as np
import pytest
import xarray as xr
from oracles import random_signal
from scipy import stats
from verdict_cases import case, level_signal

import workbench as wb
from workbench.analysis import field

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
#: The level at which one sensor with the whole budget detects half the time, by the normal law.
THRESHOLD_DB = 10 * np.log10(stats.norm.isf(6 / 720))


def test_a_look_longer_than_the_band_gets_the_simulated_guarantee():
    barrier = case("few_looks")
    design = wb.place(barrier)
    found, played = wb.assess(barrier, design), wb.simulate(barrier, design, hours=1)
    missed = played.sel(quantity="miss_probability")
    assert design.strength > 3 and found.verdict == "refuted" and found.margin_db == -np.inf
    assert 1 - missed.high - 0.01 < found.guaranteed_detection_probability < 1 - missed.low


@pytest.mark.parametrize("looks", [0.3, 1.0, 1.5, 2.7, 8.2])
@pytest.mark.parametrize("excess_db", [-5, 3, 25])
def test_few_looks_against_the_closed_form(looks, excess_db):
    signal = level_signal([THRESHOLD_DB + excess_db], band=7.5 * looks)
    found = wb.assess(wb.Barrier.from_signal(signal, sensors=1), ["a"])
    miss, whole = stats.norm.sf(excess_db / 6), int(looks)
    exact = 1 - miss**whole * (1 - (looks - whole) * (1 - miss))
    most = -np.expm1(-found.crossing_upper_bound.item())
    assert found.guaranteed_detection_probability <= exact + 1e-12 <= most + 1e-6
    assert found.guaranteed_detection_probability > exact - (0.02 if looks % 1 else 0.16)


def test_a_route_through_a_narrow_loud_strip_is_not_credited_with_a_look():
    """One lane is faint all the way. The other is silent but for a third of a look's length."""
    along = np.r_[0, 747.5, 748, 750, 750.5, 1500]
    signal = level_signal([0.0]).isel(along=0, drop=True).expand_dims(along=along).copy()
    signal = signal.isel(across=[0, 0, 1, 1]).assign_coords(across=[0, 10, 990, 1000.0]).copy()
    signal[{"across": [0, 1]}] = THRESHOLD_DB - 12
    signal[{"across": [2, 3]}] = -200
    signal[{"along": [2, 3], "across": [2, 3]}] = 200
    found = wb.assess(wb.Barrier.from_signal(signal, sensors=1), ["a"])
    assert found.strength > 1.7 and found.guaranteed_detection_probability <= 3 / 7.5


@pytest.mark.parametrize("sigma", [0.3, 3, 8])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_per_crossing_term_is_within_two_points_of_the_exact_average(seed, sigma):
    signal = random_signal(seed, level=-4).isel(state=0)
    signal = signal.copy(data=np.repeat(signal.values[:, :1], 3, axis=1))
    barrier = wb.Barrier.from_signal(signal, sensors=3)
    design = wb.place(barrier)
    gains, weights = np.linspace(-5, 5, 61), stats.norm.pdf(np.linspace(-5, 5, 61))
    strengths = [
        wb.evaluate(wb.Barrier.from_signal(signal + sigma * gain, sensors=3), design).strength
        for gain in gains
    ]
    exact = 1 - weights @ np.exp(-np.array(strengths)) / weights.sum()
    varied = barrier.replace(level_sigma_db=sigma)
    found = wb.assess(varied, design)
    assert exact - 0.02 < found.guaranteed_detection_probability < exact
    assert exact - 1e-3 < -np.expm1(-found.crossing_upper_bound) < exact + 0.03
    at_margin = wb.Barrier.from_signal(signal - found.margin_db, sensors=3, level_sigma_db=sigma)
    assert 0.8 <= wb.assess(at_margin, design).guaranteed_detection_probability < 0.82


def test_a_per_crossing_term_on_a_modelled_sea(munk):
    design = wb.place(munk)
    gains = np.linspace(-4, 4, 17)
    fine = {"along_nodes": 17, "across_nodes": 481, "depth_nodes": 161, "rays": 2400}
    base = munk.replace(**fine)
    strengths = [
        wb.evaluate(base.replace(source_level_db=118.9 + 3 * gain), design).strength
        for gain in gains
    ]
    weights = stats.norm.pdf(gains)
    exact = 1 - weights @ np.exp(-np.array(strengths)) / weights.sum()
    found = wb.assess(munk.replace(level_sigma_db=3), design)
    assert exact - 0.02 < found.guaranteed_detection_probability < exact


def test_under_slow_fading_only_the_exact_chance_refutes():
    signal = level_signal([THRESHOLD_DB - 6])
    barrier = wb.Barrier.from_signal(
        signal, sensors=1, sigma_db=2, slow_sigma_db=5, slow_time_s=1800
    )
    found = wb.assess(barrier, ["a"])
    missed = wb.simulate(barrier, ["a"], hours=1).sel(quantity="miss_probability")
    assert missed.low <= np.exp(-found.crossing_upper_bound) <= missed.high
    between = np.exp(-(found.certified_lower_bound + found.crossing_upper_bound).item() / 2)
    assert found.certified_lower_bound < 0.8 * found.crossing_upper_bound
    assert wb.assess(barrier.replace(miss_probability=between), ["a"]).verdict == "undecided"


def lanes(along, *levels_db):
    """One sensor's signal in some lanes far apart, each given at every point along."""
    across = np.concatenate([[1e4 * n, 1e4 * n + 1] for n in range(len(levels_db))])
    signal = level_signal([0.0]).isel(along=0, across=0, drop=True)
    levels = xr.DataArray(np.repeat(levels_db, 2, axis=0), [("across", across), ("along", along)])
    return signal + levels


@pytest.mark.parametrize("seconds", [200, 206])
def test_loud_stretches_a_look_apart_can_all_be_missed(seconds):
    along = np.arange(0, 3001.0, 5)
    striped = np.where(along % 300 < 89, 60.0, -200)
    signal = lanes(along, np.full(along.size, 2.0), striped)
    settings = {"sensors": 1, "decorrelation_s": seconds}
    found = wb.assess(wb.Barrier.from_signal(signal, **settings), ["a"])
    alone = wb.Barrier.from_signal(lanes(along, striped), **settings)
    missed = wb.simulate(alone, ["a"], hours=1).sel(quantity="miss_probability")
    assert found.verdict == "refuted" and missed.low > 0.4
    assert found.guaranteed_detection_probability <= 1 - missed.low + 0.03


def test_few_looks_never_refute_what_the_simulation_confirms():
    along = np.array([0, 70, 71, 679, 680, 1000.0])
    signal = lanes(along, [-200, -200, 60, 60, -200, -200])
    barrier = wb.Barrier.from_signal(
        signal, sensors=1, speed_m_s=2, decorrelation_s=500, miss_probability=0.45
    )
    found = wb.assess(barrier, ["a"])
    assert found.verdict == "certified" and 0.608 <= -np.expm1(-found.crossing_upper_bound) < 0.62


def test_a_sensor_that_is_switched_off_and_a_state_that_never_comes():
    signal = level_signal([[-5.0, -5.0], [-200, -200]])
    signal = signal.assign_coords(probability=("state", [1.0, 0.0]))
    barrier = wb.Barrier.from_signal(signal, sensors=2, objective="lcvar")
    study = wb.run_study(barrier, designs={"pair": ["a", "b"]}, checks=False)
    assert study.certificate.state == "calm" and study.headline.startswith("Certified")
    off = study.design[["false_alarm_probability"]].copy(
        data={"false_alarm_probability": [0.005, 0]}
    )
    assert wb.assess(barrier.replace(level_sigma_db=3), off, failures=1).verdict == "refuted"


@pytest.mark.parametrize(("name", "share"), [("strait", 1.0), ("strait", 0.0), ("munk", 1.0)])
def test_the_quiet_nodes_give_the_least_hazard_at_any_level(monkeypatch, name, share):
    monkeypatch.setattr(field, "_QUIET_SHARE", share)
    monkeypatch.setattr(field, "_BATCH", 500)
    small = {"along_nodes": 5, "across_nodes": 31, "depth_nodes": 12, "slots": 6, "rays": 100}
    core = wb.Barrier(wb.load_scenario(name, **small, sensors=3, level_sigma_db=3)).core
    own = field.Case(core, 0, (0, 4, 7), np.array([1e-3, 5e-3, 1e-5])).on_own_grid()
    for gain_db in (-12, 0, 9):
        (expected,) = own.least(gain_db, slice(None))
        assert own.least_in_columns(gain_db) == pytest.approx(expected, rel=1e-12, abs=0)
    assert (own._quiet_nodes is not None) == (name == "strait" and share > 0)
