import itertools
import json
import re
import threading

import numpy as np
import pytest
import xarray as xr

import workbench as wb
from workbench.cli import main
from workbench.study.advice import enough_words

SITES = np.arange(250.0, 4000, 500)


def line(level, **settings):
    """Eight sites in a line. The signal falls by 1 dB in 150 m, and is 2 dB less in "rough"."""
    axes = {"along": [0.0, 200, 400], "across": np.linspace(0, 4e3, 33), "depth": [0.0, 100]}
    blank = xr.DataArray(np.zeros((3, 33, 2)), axes, list(axes))
    places = xr.DataArray(SITES, {"site": [f"s{n}" for n in range(8)]}, "site")
    states = xr.DataArray([0.0, 2.0], {"state": ["calm", "rough"]}, "state")
    field = blank + level - abs(blank["across"] - places) / 150 - states
    return wb.Barrier.from_signal(field, **{"sensors": 6} | settings)


def best_strength(barrier, count, **goal):
    """By trying every layout."""
    layouts = itertools.combinations(barrier.sites["site"].values, count)
    return max(
        wb.allocate(barrier, s, objective="worst", gap=1e-3, **goal).upper_bound for s in layouts
    )


@pytest.fixture(scope="module")
def planned():
    return wb.plan(line(-1), checks=False)


def test_the_plan_is_certified_in_every_state_and_no_smaller_layout_is(planned):
    counts, barrier = planned.checks["sensor_count"], line(-1)
    chosen = counts["chosen"].item()
    assert (
        1 < chosen == planned.design.sizes["site"] == planned.barrier.scenario.network.sensors < 6
    )
    assert (wb.assess(barrier, planned.design)["state_verdict"] == "certified").all()
    assert best_strength(barrier, chosen - 1) < barrier.requirement
    assert counts["one_fewer"] == "proven insufficient" and counts["lacking_db"] == 0
    assert counts["answer"].item().startswith(f"{chosen} sensors are enough in every state. One f")


def test_the_counts_round_the_answer_are_shown_and_its_own_row_is_the_studys(planned):
    counts, found = planned.checks["sensor_count"], planned.assessments[planned.recommended]
    chosen = counts["chosen"].item()
    assert {chosen - 1, chosen, chosen + 1} <= set(counts["sensors"].values)
    assert ((counts["margin_db"] >= 0) == (counts["sensors"] >= chosen)).all()
    for key in ("margin_db", "guaranteed_detection_probability"):
        assert counts[key].sel(sensors=chosen) == found[key]
    assert {"even", "placed", "allocated", "joint"} <= set(planned.designs)


def test_one_fewer_is_not_called_insufficient_without_a_proof(planned):
    counts = planned.checks["sensor_count"].assign(one_fewer="undecided")
    lacking = -counts["margin_db"].sel(sensors=counts["chosen"] - 1).item()
    said = re.search(r"not proved insufficient, .* lacks (\S+) dB", enough_words(planned, counts))
    assert 0 <= float(said[1]) - lacking < 0.1


def test_a_margin_holds_for_the_quieter_source(planned):
    wanted = planned.checks["sensor_count"]["margin_db"].sel(sensors=planned.design.sizes["site"])
    wanted = round(wanted.item() + 0.5, 1)
    study = wb.plan(line(-1), margin_db=wanted, checks=False)
    assert study.design.sizes["site"] > planned.design.sizes["site"]
    assert (wb.assess(line(-1 - wanted), study.design)["state_verdict"] == "certified").all()
    assert f"with a margin of {wanted:g} dB" in study.checks["sensor_count"]["answer"].item()


def test_with_a_spare_any_one_sensor_may_be_lost():
    study = wb.plan(line(2), failures=1, checks=False)
    for lost in study.design["site"].values:
        left = wb.assess(line(2), study.design.drop_sel(site=lost), failures=0)
        assert (left["state_verdict"] == "certified").all()


def test_when_nothing_suffices_the_stated_remedies_work():
    barrier = line(-9, forbidden=["s0", "s1", "s2"], sensors=3)
    study = wb.plan(barrier, max_sensors=3, checks=False)
    counts = study.checks["sensor_count"]
    answer = counts["answer"].item()
    assert not counts["met"] and answer.startswith("It is proved that no network of up to 3")
    assert "0.0 km across" in answer and "'rough'" in answer and "Allow a site nearer" in answer
    lacking = float(re.search(r"lacks (\S+) dB", answer)[1])
    design = study.design
    for gain, verdict in ((lacking, "certified"), (lacking - 0.5, "refuted")):
        assert wb.assess(barrier.replace(directivity_db=6 + gain), design)["verdict"] == verdict
    promised = float(re.search(r"alarms_per_hour\) would gain about (\S+) dB", answer)[1])
    noisy = barrier.replace(alarms_per_hour=60)
    margin = wb.assess(noisy, wb.allocate(noisy, design, objective="worst"), objective="worst")
    assert margin["margin_db"] + lacking == pytest.approx(promised, abs=0.3)


def test_silence_is_not_blamed_on_the_sensors():
    answer = wb.plan(line(-np.inf), max_sensors=2, checks=False).checks["sensor_count"]["answer"]
    assert "No source is loud enough" in answer.item() and "lacks" not in answer.item()


def test_a_cancelled_plan_keeps_its_best_count_with_a_proof(monkeypatch):
    from workbench.study import planning

    stop, record = threading.Event(), planning._Counts._record
    monkeypatch.setattr(planning._Counts, "_record", lambda *given: (record(*given), stop.set()))
    study = wb.plan(line(-1), cancel=stop)
    assert (
        study.interrupted and study.headline == wb.assess(study.barrier, study.design)["headline"]
    )
    assert "before the search was stopped" in study.checks["sensor_count"]["answer"].item()
    with pytest.raises(KeyboardInterrupt):
        wb.plan(line(-1), cancel=stop)


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"margin_db": -1}, "margin_db"),
        ({"margin_db": "3"}, "margin_db"),
        ({"max_sensors": 0}, "max_sensors"),
        ({"failures": 2}, "failures"),
        ({"failures": 1, "max_sensors": 1}, "Raise max_sensors"),
    ],
)
def test_bad_aims_are_refused(keywords, named):
    with pytest.raises(wb.InputError, match=named):
        wb.plan(line(0), **keywords)


def test_a_run_says_when_its_network_is_far_too_large(planned):
    study = wb.run_study(line(14, objective="worst"))
    assert "far larger than needed: one of 1 is also certified in every state" in study.notes[0]
    few = study.checks["smaller_network"]["site"].values
    assert wb.assess(study.barrier, few)["verdict"] == "certified"
    assert "smaller_network" not in wb.run_study(planned.barrier).checks


def test_the_command_writes_a_folder_that_verifies_and_says_what_it_replaces(tmp_path, capsys):
    coarse = ["width_km=20", "along_nodes=3", "across_nodes=21", "depth_nodes=5", "rays=100"]
    coarse += ["band_km=1", "slots=4", "levels=1"]
    settings = ["--set", *coarse, "sensors=2", "source_level_db=150", "--out", str(tmp_path)]
    (tmp_path / "summary.json").write_text('{"name": "old"}')
    assert main(["plan", "munk", *settings, "--spare", "--margin-db", "1", "--quiet"]) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("2 sensors are enough in every state, with any one sensor lost")
    assert "results for 'old'" in printed.err and "Replaced the earlier results" in printed.out
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["checks"]["sensor_count"]["wanted_margin_db"] == 1
    assert summary["objective"]["objective"] == "worst" and summary["objective"]["failures"] == 1
    assert main(["verify", str(tmp_path)]) == 0
