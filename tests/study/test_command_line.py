import errno
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import random_signal

import workbench as wb
from workbench.cli import main

COARSE = ["--set", "along_nodes=5", "across_nodes=41", "depth_nodes=11", "rays=300", "slots=8"]
#: For tests of what is written, to which the size of the problem makes no difference.
SMALL = [*COARSE, "along_nodes=3", "depth_nodes=6", "rays=100", "slots=4", "sensors=2"]


def run(folder, *arguments):
    assert main(["run", *arguments, "--out", str(folder), "--quiet"]) == 0
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("munk")
    return folder, run(folder, "munk")


def test_munk_on_the_full_grid(full):
    folder, summary = full
    even, placed, allocated, joint = (
        summary["designs"][n] for n in ("even", "placed", "allocated", "joint")
    )
    assert even["verdict"] == "refuted" and even["upper_bound"] is None
    assert placed["strength"] == placed["upper_bound"] == pytest.approx(3.04, rel=0.05)
    assert placed["strength"] < allocated["strength"] < joint["strength"] <= joint["upper_bound"]
    assert allocated["gap"] < 1e-5 and joint["gap"] <= 1e-3
    for design in (placed, allocated, joint):
        assert design["verdict"] == "certified" and design["alarms_per_hour"] == pytest.approx(6)
        assert 0.9 * design["strength"] <= design["certified_lower_bound"] <= design["strength"]
        tenths = np.repeat([state["strength"] for state in design["states"].values()], [3, 3, 2, 2])
        assert design["lcvar"] == pytest.approx(np.sort(tenths)[:4].mean())
    assert ["joint", "even"] in summary["orderings"]
    assert wb.verify(folder / "certificate.nc") == pytest.approx(
        summary["designs"][summary["recommended"]]["certified_lower_bound"]
    )
    # On a grid eight times as fine the joint design's strength is 3.388.
    assert 0.95 * 3.388 < joint["certified_lower_bound"] < 3.388 < joint["crossing_upper_bound"]
    assert pd.read_csv(folder / "sensors.csv").site.tolist() == joint["sites"]
    assert sorted(path.name for path in folder.iterdir()) == sorted(summary["files"])


def test_a_saved_study_opens_and_its_design_can_be_used_again(full):
    folder, summary = full
    barrier = wb.Barrier(wb.load_scenario(folder / "scenario-used.toml"))
    design = wb.open_study(folder, "joint")
    strength = wb.worst_crossing(wb.hazard_field(barrier, design)).strength.item()
    assert strength == pytest.approx(summary["designs"]["joint"]["strength"])
    data = wb.open_study(folder / "study.nc")
    assert data.state_verdict.dims == ("design", "state") and data.format_version == 2
    assert all("units" in v.attrs for v in data.data_vars.values() if v.dtype.kind == "f")
    with pytest.raises(wb.InputError, match="not a study"):
        wb.open_study(folder / "certificate.nc")


def test_verify_accepts_the_certificate_and_rejects_a_forgery(full, tmp_path, capsys):
    assert main(["verify", str(full[0] / "certificate.nc")]) == 0
    proof = xr.load_dataset(full[0] / "certificate.nc")
    proof.assign(lower_bound=proof.lower_bound * 1.01).to_netcdf(tmp_path / "certificate.nc")
    assert main(["verify", str(tmp_path)]) == 1
    assert "lower_bound" in capsys.readouterr().err


def test_robust_options_and_a_certificate_for_each_state(tmp_path):
    options = ["--objective", "lcvar", "--alpha", "0.5", "--failures", "1"]
    summary = run(tmp_path, "munk", *SMALL, "width_km=20", "gap=0.02", *options)
    assert summary["objective"] == {
        "state": "winter",
        "objective": "lcvar",
        "alpha": 0.5,
        "failures": 1,
    }
    joint = summary["designs"]["joint"]
    assert joint["strength"] == pytest.approx(joint["lcvar"])
    weakest = min(summary["checks"]["sensor_loss"]["strength"])
    assert summary["designs"]["refined"]["strength"] == pytest.approx(weakest)
    for number, (state, found) in enumerate(summary["designs"]["refined"]["states"].items(), 1):
        proved = wb.verify(tmp_path / f"certificate-{number}-{state}.nc")
        assert proved == pytest.approx(found["certified_lower_bound"])


def test_a_large_budget_is_reported_as_slack(tmp_path):
    summary = run(tmp_path, "munk", *SMALL, "width_km=20", "alarms_per_hour=100")
    assert summary["designs"]["joint"]["alarms_per_hour"] == pytest.approx(14.4)
    assert any("slack" in note for note in summary["notes"])


def test_init_gives_a_strait_that_runs_and_never_overwrites(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(scenario.read_text().replace("slots = 16", "slots = 8"))
    assert main(["init", str(tmp_path)]) == 0 and "slots = 8" in scenario.read_text()
    assert (tmp_path / "study.ipynb").exists()
    easy = ["level_sigma_db=0", "frequency_hz=100", "source_level_db=135", "sensors=3"]
    joint = run(tmp_path / "out", str(scenario), *SMALL, "band_km=1", "slots=8", *easy)["designs"][
        "joint"
    ]
    assert joint["exact_alarms_per_hour"] == pytest.approx(6)
    table = pd.read_csv(tmp_path / "out/sensors.csv")
    features = json.loads((tmp_path / "out/sensors.geojson").read_text())["features"]
    points = [feature["geometry"]["coordinates"] for feature in features[:-1]]
    np.testing.assert_allclose(points, table[["longitude", "latitude"]])
    assert not table.across_m.between(10e3, 12e3).any()
    run(tmp_path / "out", "munk", *SMALL, "sensors=1")
    assert not (tmp_path / "out/sensors.geojson").exists()


@pytest.mark.filterwarnings("ignore:.*is extended")
def test_real_argo_casts_as_winter_and_summer(reference, tmp_path):
    argo = (reference / "ocean/profiles/argo_2901746_prof.nc").as_posix()
    with xr.open_dataset(argo) as casts:
        months = casts.JULD.dt.month.values
    last = {"winter": np.flatnonzero(months == 2)[-1], "summer": np.flatnonzero(months == 8)[-1]}
    states = [f'[[state]]\nname="{s}"\nprofile="{argo}"\ncast={n}\n' for s, n in last.items()]
    (tmp_path / "argo.toml").write_text("\n".join(states))
    winter, summer = map(
        wb.Barrier(wb.load_scenario(tmp_path / "argo.toml")).profile, ("winter", "summer")
    )
    assert summer[0] - winter[0] > 20
    joint = run(tmp_path / "out", str(tmp_path / "argo.toml"), *COARSE)["designs"]["joint"]
    assert joint["status"] == "optimal" and joint["verdict"] != "undecided"


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        (["munk", "--set", "sigma_db=-1"], "sigma_db"),
        (["munk", "--set", "sensors"], "KEY=VALUE"),
        (["munk", "--set", "depth_nodes=99999999"], "memory"),
        (["munk", "--set", "required=['nowhere']"], "sites.required"),
        (["munk", "--alpha", "7"], "design.alpha"),
        (["munk", "--out", __file__], "another folder"),
        (["absent.toml"], "absent.toml"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, capsys, arguments, field):
    assert main(["run", "--out", str(tmp_path / "out"), *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: ") and field in line and not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def tiny():
    signal = random_signal(1).assign_coords(site=["=1+1", "@b", "c,d", "e", "f", "g"])
    return wb.run_study(wb.Barrier.from_signal(signal, sensors=3, required=["=1+1", "@b", "c,d"]))


def test_labels_stay_text_in_the_csv(tiny, tmp_path):
    wb.save_study(tiny, tmp_path)
    assert pd.read_csv(tmp_path / "sensors.csv").site.tolist() == ["'=1+1", "'@b", "c,d"]


def test_a_failed_write_leaves_the_last_results_whole(tiny, tmp_path, monkeypatch):
    before = {path: path.read_bytes() for path in wb.save_study(tiny, tmp_path)}

    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(wb.InputError, match="No space left"):
        wb.save_study(wb.run_study(tiny.barrier.replace(sigma_db=8), checks=False), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert main(["run", "munk", *SMALL, "sensors=1", "--out", str(tmp_path), "--quiet"]) == 1


@pytest.mark.slow
def test_ctrl_c_still_writes_the_best_design_with_its_bound(tmp_path):
    hard = [*COARSE, "across_nodes=201", "slots=60", "sensors=14"]
    command = [sys.executable, "-m", "workbench", "run", "munk", *hard, "--out", tmp_path]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "WORKBENCH_PROGRESS": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("Joint"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    summary = json.loads((tmp_path / "summary.json").read_text())
    joint = summary["designs"]["joint"]
    assert process.returncode == 130 and summary["interrupted"] and joint["status"] == "interrupted"
    assert 0 <= wb.verify(tmp_path / "certificate.nc") <= joint["strength"] <= joint["upper_bound"]
