import ast
import json
import os
import re
import shutil

import nbformat
import papermill
import pytest
from view_cases import ROOT, lab_tools

import workbench as wb

NOTEBOOKS = sorted(ROOT.glob("notebooks/0*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
STRAIT = ROOT / "notebooks" / "07_your_strait.ipynb"
#: The cells tagged so print key numbers, to few digits, for nbval to compare.
CHECKED = "nbval-check-output"
#: A real strait's files at a size for tests; benchmarks/ plans one in full.
QUICK = {"slots": 6, "levels": 1, "along_nodes": 3, "across_nodes": 41, "depth_nodes": 7}
QUICK |= {"sensors": 2, "band_km": 1, "source_level_db": 160, "rays": 100}


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    """An empty working folder, where the kernel is this interpreter."""
    for name, value in lab_tools().jupyter_environment(tmp_path / "jupyter").items():
        monkeypatch.setenv(name, value)
    if "PYTEST_XDIST_WORKER" in os.environ:  # The other cores are busy, so threads only cost time.
        monkeypatch.setenv("WORKBENCH_THREADS", "1")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def execute(path, **parameters):
    return papermill.execute_notebook(path, "executed.ipynb", parameters, progress_bar=False)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


def test_the_story_is_all_there():
    assert [path.name[:2] for path in NOTEBOOKS] == [f"0{n}" for n in range(1, 10)]


@each_notebook
def test_a_committed_notebook_reads_well_without_a_kernel(path):
    text = path.read_text(encoding="utf-8")
    notebook = nbformat.reads(text, 4)
    nbformat.validate(notebook)
    assert path.stat().st_size < 1_000_000
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    kinds = {kind for output in outputs for kind in output.get("data", ())}
    assert {"image/png"} <= kinds <= {"image/png", "text/plain", "text/html"}
    assert all(output.output_type != "error" for output in outputs)
    assert not re.search(r"(?<![\w/+])/(tmp|home|work|root|Users)/", text)
    for target in re.findall(r"\]\((\w+\.ipynb)\)", text):
        assert (path.parent / target).is_file()


@each_notebook
def test_parameters_are_plain_values_that_papermill_can_replace(path):
    """Derived values would go stale, and ``-p flag false`` would arrive as a true string."""
    (cell,) = tagged(nbformat.read(path, 4), "parameters")
    values = {s.targets[0].id: ast.literal_eval(s.value) for s in ast.parse(cell.source).body}
    assert not any(isinstance(value, bool) for value in values.values())
    assert set(papermill.inspect_notebook(path)) == set(values)


@pytest.mark.slow
@pytest.mark.parametrize("path", [p for p in NOTEBOOKS if p != STRAIT], ids=lambda path: path.stem)
def test_papermill_runs_a_notebook_on_other_parameters(path, elsewhere):
    """Its default parameters are run, and compared, by nbval; the real straits below run 07."""
    declared = papermill.inspect_notebook(path)
    small = {"rays": 100, "slots": 6, "along_nodes": 3, "across_nodes": 41, "depth_nodes": 6}
    small |= {"band_km": 1, "level_sigma_db": 0, "slow_sigma_db": 0, "frequency_hz": 150}
    others = {"scenario": "strait", "overrides": small, "milp_seconds": 1, "search_seconds": 1}
    others |= {"sensor_counts": [2, 3], "budgets": [2, 8], "source_offsets_db": [0, 2]}
    if "sweep" in path.name:  # Each of its cases is a study.
        others |= {"scenario": "munk", "sensor_counts": [2, 3], "budgets": [2]}
    parameters = {name: value for name, value in others.items() if name in declared}
    executed = execute(shutil.copy(path, elsewhere), **parameters)
    assert all(cell.execution_count for cell in executed.cells if cell.cell_type == "code")
    assert "That did not work" not in json.dumps(executed)


@pytest.mark.slow
@each_notebook
def test_nbval_reproduces_the_key_numbers(path, elsewhere):
    assert tagged(nbformat.read(path, 4), CHECKED)
    options = ["-q", "--nbval-lax", "--nbval-kernel-name=python3", "--capture=no"]
    options += ["--disable-plugin-autoload", "-p", "nbval.plugin"]  # The others are slow to load.
    assert pytest.main([*options, str(shutil.copy(path, elsewhere))]) == pytest.ExitCode.OK


@pytest.mark.slow
def test_a_mistyped_parameter_is_refused(elsewhere):
    with pytest.raises(papermill.PapermillExecutionError, match="Did you mean 'bathymetry'"):
        execute(STRAIT, bathymetri="gebco.nc")


def korea(ocean):
    casts = str(ocean / "profiles" / "korea_kodc_1968.csv")
    return {
        "bathymetry": str(ocean / "bathymetry" / "korea_strait_etopo1.nc"),
        "shore_a": [35.0599, 129.0905],
        "shore_b": [34.6879, 129.4158],
        "states": [
            {"name": name, "profile": casts, "cast": {"line": 207, "station": 4, "month": month}}
            for name, month in (("february", 2), ("september", 9))
        ],
    }


def florida(ocean):
    model = str(ocean / "profiles" / "hycom_temperature_florida.nc")
    return {
        "bathymetry": str(ocean / "bathymetry" / "florida_straits_1min_gmt_legacy.nc"),
        "shore_a": [26.691, -80.0585],
        "shore_b": [26.5616, -78.8072],
        "states": [{"profile": model, "salinity": 36, "latitude": 26.6, "longitude": -79.5}],
    }


@pytest.mark.slow
@pytest.mark.parametrize("strait", [korea, florida])
def test_a_real_strait_goes_from_files_to_a_certified_design(strait, reference, elsewhere):
    stated = strait(reference / "ocean")
    execute(STRAIT, name=strait.__name__, out="saved", overrides=QUICK, **stated)
    summary = json.loads((elsewhere / "saved" / "summary.json").read_text(encoding="utf-8"))
    planned = list(summary["designs"].values())[-1]
    assert (summary["name"], planned["verdict"]) == (strait.__name__, "certified")
    assert len(planned["states"]) == len(stated["states"])
    assert wb.verify(elsewhere / "saved" / "certificate.nc") >= summary["requirement"]
    latitudes = wb.open_study(elsewhere / "saved")["latitude"]
    south, north = sorted([stated["shore_a"][0], stated["shore_b"][0]])
    assert ((south < latitudes) & (latitudes < north)).all()
    assert str(reference) not in (elsewhere / "saved" / "report.html").read_text(encoding="utf-8")
