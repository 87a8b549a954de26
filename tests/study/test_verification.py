"""`workbench verify DIR`: a folder must prove its own design, wherever it has been taken."""

import json
import shutil
import threading
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from oracles import random_signal

import workbench as wb
from workbench.cli import main
from workbench.study import checks, inputs

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
SMALL = {"along_nodes": 4, "across_nodes": 21, "depth_nodes": 6, "slots": 6, "level_sigma_db": 0}
SMALL |= {"objective": "nominal", "band_km": 1}


def saved(folder, scenario="strait", **overrides):
    barrier = wb.Barrier(wb.load_scenario(scenario, **SMALL | {"sensors": 3} | overrides))
    study = wb.run_study(barrier, designs={"placed": wb.place(barrier)}, checks=False)
    wb.save_study(study, folder)
    return study


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A study of files that are gone by the time that it is checked."""
    home = tmp_path_factory.mktemp("planner")
    assert main(["init", str(home / "work")]) == 0
    study = saved(home / "results", home / "work/scenario.toml", failures=1, source_level_db=125)
    shutil.rmtree(home / "work")
    return home / "results", study


@pytest.fixture
def folder(original, tmp_path):
    return Path(shutil.copytree(original[0], tmp_path / "moved"))


def rejected(folder, capsys):
    assert main(["verify", str(folder)]) == 1
    return capsys.readouterr().err


def test_a_moved_folder_proves_each_state_and_lost_sensor(original, folder, capsys):
    assert main(["verify", str(folder)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "6 proofs hold" in printed and original[1].headline in printed
    proof, design = xr.load_dataset(folder / "certificate.nc"), original[1].design
    assert proof.sensor_site.values.tolist() == design.site.values.tolist()
    assert proof.sensor_threshold.values.tolist() == design.threshold.values.tolist()
    assert proof.state in ("winter", "summer") and proof.scenario == "Synthetic strait"


def test_a_large_bathymetry_is_kept_as_its_window(tmp_path, monkeypatch):
    monkeypatch.setattr(inputs, "_WHOLE_BYTES", 0)
    study = saved(tmp_path, positive="up", sensors=2)
    assert not list(tmp_path.rglob("*.asc")) and study.headline in wb.verify_study(tmp_path)


@pytest.mark.parametrize("column", ["threshold", "depth_m", "latitude", "alarms_per_hour", "rows"])
def test_an_edited_sensor_table_is_rejected(folder, capsys, column):
    table = pd.read_csv(folder / "sensors.csv")
    table = table[:-1] if column == "rows" else table.assign(**{column: 1.001 * table[column]})
    table.to_csv(folder / "sensors.csv", index=False)
    assert "sensors.csv" in rejected(folder, capsys)


def edit_summary(folder, change):
    summary = json.loads((folder / "summary.json").read_text())
    change(summary["designs"][summary["recommended"]])
    (folder / "summary.json").write_text(json.dumps(summary))


def test_another_studys_certificate_is_rejected(folder, tmp_path, capsys):
    saved(tmp_path / "other", source_level_db=130)
    shutil.copy(tmp_path / "other/certificate.nc", folder)
    assert "certificate.nc is not the proof" in rejected(folder, capsys)
    (folder / "summary.json").unlink()
    assert "summary.json is missing" in rejected(folder, capsys)


@pytest.mark.parametrize("thorough", [False, True])
def test_a_scaled_certificate_is_rejected(folder, capsys, thorough):
    """A thorough edit scales every figure, in every file."""
    scaled = ["hazard", "potential", "lower_bound", "upper_bound"]
    scaled += ["certified_lower_bound", "crossing_upper_bound"] * thorough
    for file in folder.glob("certificate*.nc"):
        proof = xr.load_dataset(file)
        proof.assign(1024 * proof[scaled]).assign_attrs(verdict="certified").to_netcdf(file)

    def scale(design):
        for state in design["states"].values():
            state.update(
                certified_lower_bound=1024 * state["certified_lower_bound"], verdict="certified"
            )

    edit_summary(folder, scale)
    assert ("not that of this design" if thorough else "proves") in rejected(folder, capsys)


def test_a_summary_that_claims_more_is_rejected(folder, capsys):
    edit_summary(folder, lambda design: design.update(margin_db=design["margin_db"] + 1))
    assert "claims a margin_db" in rejected(folder, capsys)


def test_an_interrupted_study_verifies(munk, tmp_path):
    stop = threading.Event()
    stop.set()
    wb.place(munk)  # A stop that comes before any loss is ready leaves no study.
    study = wb.run_study(munk.replace(level_sigma_db=3), cancel=stop)
    assert study.interrupted and "No source is loud enough" not in study.headline
    wb.save_study(study, tmp_path)
    assert wb.verify_study(tmp_path).startswith("Verified")


def test_a_missing_proof_an_edited_scenario_or_input_and_a_false_verdict(folder, capsys):
    for name, old, new, cause in (
        (
            "scenario-used.toml",
            "miss_probability = 0.2",
            "miss_probability = 0.1",
            "another scenario",
        ),
        ("scenario-inputs/synthetic_summer.csv", ",18.", ",11.", "hazard"),
        ("summary.json", '"verdict": "refuted"', '"verdict": "certified"', "summary.json"),
        ("scenario-used.toml", "[channel]", "[channel", "not valid TOML"),
        ("sensors.csv", "site,", "status,site,", "sensors.csv"),
    ):
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_text(text.replace(old, new))
        assert cause in rejected(folder, capsys)
        (folder / name).write_text(text)
    (folder / "certificate-2-summer.nc").unlink()
    assert "certificate-2-summer.nc is missing" in rejected(folder, capsys)


def test_folders_that_cannot_be_recomputed_say_so(tmp_path, capsys):
    assert main(["verify", str(Path(__file__).with_name("stored") / "v1")]) == 0
    assert "format 1 cannot show" in " ".join(capsys.readouterr().out.split())
    cut = shutil.copytree(Path(__file__).with_name("stored") / "v1", tmp_path / "cut")
    pd.read_csv(cut / "sensors.csv")[:1].to_csv(cut / "sensors.csv", index=False)
    assert "sensors.csv" in rejected(cut, capsys)
    barrier = wb.Barrier.from_signal(random_signal(1), sensors=2)
    wb.save_study(wb.run_study(barrier, checks=False), tmp_path)
    assert "could not be recomputed" in wb.verify_study(tmp_path)
    assert "give its whole folder" in wb.verify_study(tmp_path / "certificate.nc")


def test_a_failing_check_does_not_lose_the_study(munk, tmp_path, monkeypatch):
    def refuse(*arguments, **keywords):
        raise MemoryError

    monkeypatch.setattr(checks, "sensitivity_table", refuse)
    wb.save_study(wb.run_study(munk, designs={"even": wb.even_design(munk)}), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert "The sensitivity check was left out: MemoryError" in summary["notes"]
    assert set(summary["checks"]) == {"resolution", "sensor_loss"}


def test_the_most_rays_allowed_still_give_a_saved_study(tmp_path):
    box = {"channel": {"width_km": 0.05, "depth_m": 50, "band_km": 0.05}}
    tiny = {"along_nodes": 2, "across_nodes": 3, "depth_nodes": 2, "slots": 1, "levels": 1}
    scenario = wb.load_scenario(box, **tiny, sensors=1, rays=100_001, model="rays", nulls=False)
    assert "resolution" in wb.run_study(scenario).checks
