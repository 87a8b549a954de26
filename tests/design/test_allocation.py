import numpy as np
import pytest
from oracles import random_signal

import workbench as wb


@pytest.fixture(scope="module")
def placed(munk):
    return wb.place(munk)


@pytest.mark.parametrize("rate", [1, 6, 30])
def test_water_filling(munk, placed, rate):
    design = wb.allocate(munk.replace(alarms_per_hour=rate), placed)
    q, ratio = design.false_alarm_probability.values, (design.marginal_value / design.nu).values
    assert design.gap < 1e-5
    assert design.alarms_per_hour.sum() == pytest.approx(rate, rel=1e-9)
    np.testing.assert_allclose(ratio[q < 0.01], 1, atol=5e-3)
    assert (ratio[q == 0.01] > 1).all() and (q == 0.01).any() == (rate == 30)


def test_nu_is_the_slope_of_strength_against_budget(munk, placed):
    low, high = (wb.allocate(munk.replace(alarms_per_hour=r), placed).strength for r in (5.9, 6.1))
    assert wb.allocate(munk, placed).nu.item() == pytest.approx(
        (high - low).item() * 3600, rel=2e-3
    )


def test_every_crossing_of_the_mixture_is_a_worst_one(munk, placed):
    design = wb.allocate(munk, placed)
    hazard = wb.hazard_field(munk, design)
    assert design.mixture_weight.sum() == pytest.approx(1)
    for n in np.flatnonzero(design.mixture_weight > 1e-2):
        points = np.array([design[f"mixture_{a}"][n].dropna("point") for a in hazard.dims])
        at = np.linspace(0, points.shape[1] - 1, 4001)
        fine = np.array([np.interp(at, np.arange(len(axis)), axis) for axis in points])
        rate = hazard.interp({a: ("p", fine[k]) for k, a in enumerate(hazard.dims)}).values
        cost = np.linalg.norm(np.diff(fine), axis=0) @ (rate[1:] + rate[:-1]) / 2
        assert cost == pytest.approx(design.strength.item(), rel=1e-4)


def test_a_budget_above_every_cap_is_slack(munk, placed):
    design = wb.allocate(munk.replace(alarms_per_hour=100), placed)
    assert (design.false_alarm_probability == 0.01).all()
    assert design.budget_slack.item() == pytest.approx(100 - 43.2)
    assert design.nu == 0 and design.status == "optimal"


def test_labels_and_warm_starts_reach_the_same_optimum(munk, placed):
    other = munk.replace(alarms_per_hour=2, sigma_db=7)
    warm = wb.allocate(other, wb.allocate(munk, placed), state="summer")
    cold = wb.allocate(other, list(placed.site.values[::-1]), state="summer")
    assert warm.strength.item() == pytest.approx(cold.strength.item(), rel=1e-5)
    assert wb.worst_crossing(wb.hazard_field(other, warm)).strength == pytest.approx(warm.strength)


@pytest.mark.parametrize("gap", [5e-6, 1e-2])
def test_tuning_again_never_weakens_a_design(munk, placed, gap):
    tuned = wb.allocate(munk, placed, gap=1e-6)
    assert wb.allocate(munk, tuned, gap=gap).strength >= tuned.strength * (1 - 1e-12)


def test_a_channel_that_nobody_hears_has_no_strength():
    signal = random_signal(0)
    signal[..., 0, :] = -np.inf
    barrier = wb.Barrier.from_signal(signal, sensors=2)
    for design in (wb.place(barrier), wb.allocate(barrier, [0, 1]), wb.joint_design(barrier)):
        assert design.strength == 0 and design.upper_bound < 1e-200 and design.status == "optimal"
    assert wb.assess(barrier, design).verdict == "refuted"


@pytest.mark.parametrize(
    ("sites", "options", "message"),
    [
        (["3km-200"], {}, "Did you mean '3km-200m'"),
        (["3km-200m"] * 2, {}, "twice"),
        ([], {}, "at least one"),
        ("3km-200m", {}, "list of site labels"),
        (["3km-200m"], {"state": "wintr"}, "Did you mean 'winter'"),
        (["3km-200m"], {"objective": "best"}, "objective"),
        (["3km-200m"], {"alpha": 0}, "alpha"),
        (["3km-200m"], {"failures": 1}, "at least 2"),
        (["3km-200m"], {"gap": -1}, "gap"),
        (["3km-200m"], {"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_requests_are_refused(munk, sites, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.allocate(munk, sites, **options)
