"""What is refused, and what identifies a case. No kernel starts here."""

import itertools
import json
import re

import numpy as np
import pytest
from sweep_helpers import PROFILE, write_notebook, write_scenario

import workbench as wb
from workbench.acoustics import fields, memory
from workbench.cli import main
from workbench.runtime.progress import Task
from workbench.sweeps.axes import split_values, sweep_axes
from workbench.sweeps.execute import case_threads
from workbench.sweeps.inputs import input_bundles, unpack, with_paths
from workbench.sweeps.keys import units_of
from workbench.sweeps.local import prepare_shared_loss
from workbench.sweeps.plan import plan_sweep
from workbench.sweeps.template import read_template


@pytest.fixture
def tiny(tmp_path):
    return write_scenario(tmp_path / "inputs")


def plan(source, vary=None, cases=None, fixed=None, notebook=None):
    axes, template = sweep_axes(vary, cases), read_template(notebook)
    return plan_sweep(source, axes, fixed or {}, template, Task("", progress=False))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("4, 6.5,1e-3", [4, 6.5, 0.001]),
        ("winter,summer", ["winter", "summer"]),
        ("[200,600],[400]", [[200, 600], [400]]),
        ("\"a,b.csv\",o'hara.csv,d'or.csv", ["a,b.csv", "o'hara.csv", "d'or.csv"]),
        ("{lat=1,lon=2},3", [{"lat": 1, "lon": 2}, 3]),
    ],
)
def test_values_split_at_outer_commas(text, values):
    assert split_values("key", text) == values


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Nothing is varied"),
        ("--vary sensor=1,2", "Did you mean 'network.sensors'"),
        ("--vary sensors", "KEY=VALUE"),
        ("--vary sensors=1,,2", "empty value"),
        ("--vary depths_m=[1,2", "bracket"),
        ("--vary sensors=1,2 sensors=3", "twice"),
        ("--vary sigma_db=6,5,6.0", "twice"),
        ("--vary objective=worst,WORST", "twice"),
        ("--vary state.winter.profile=winter.csv,../inputs/winter.csv", "twice"),
        ("--vary sensors=1,2 network.sensors=3", "same key"),
        ("--vary sensors=1,2 --set sensors=3", "twice"),
        ("--vary sensors=1,2 --set SENSORS=3", "same key"),
        ("--vary network={sensors=1} --set alarms_per_hour=3", "part of network"),
        ("--vary design={gap=0.1}", "cannot name a dimension"),
        ("--vary slots=3,4 across_km=[1,2]", "slots is undone"),
        ("--vary sigma_db=6,5,-1", "With sigma_db=-1"),
        ("--vary state=winter,sumer", "Did you mean 'summer'"),
        ("--vary noise_db=70,71", "could mean any of 2"),
        ("--vary state.winter.profile=winter.csv,absent.csv", "no file"),
        ("--vary state.winter.profile=winter.csv,tiny.toml", "With state.winter.profile=tiny"),
        ("--vary sensors=2,4 --set exclusion=[{across_km=[0,5]}]", "sensors=4: .* only 3 sites"),
        ("--vary sensors=1,2 --set out=../full", "Every case would write"),
        ("--vary sensors=1,2 --jobs 0", "whole number"),
        ("--vary scenario=munk,strait", "one sweep for each"),
        ("--vary sensors=1 --notebook absent.ipynb", "no notebook"),
        ("--cases absent.csv", "absent.csv"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tiny, capsys, arguments, message):
    out = tiny.parent / "out"
    assert main(["sweep", str(tiny), "--out", str(out), *arguments.split()]) == 2
    assert re.search(message, capsys.readouterr().err)
    assert not out.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"sensors": range(101), "sigma_db": range(100)}}, "10,100 cases"),
        ({"vary": {"sensors": itertools.count()}}, "limit of 10,000"),
        ({"vary": {"sensors": []}}, "no values"),
        ({"vary": {"state": "winter"}}, "list of values"),
        ({"vary": ["sensors"]}, "maps keys"),
        ({"cases": [1, 2]}, "list of dictionaries"),
        ({"cases": [{"sensors": 2}, {"sigma_db": 6}]}, "case 2 repeats case 1"),
        ({"vary": {"sensors": [1]}, "jobs": 1, "scheduler": "x"}, "not both"),
    ],
)
def test_bad_calls_are_refused(tiny, tmp_path, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.sweep(tiny, out=tmp_path / "out", **options)


def test_two_spellings_of_a_lone_states_key_are_one_key():
    with pytest.raises(wb.InputError, match="same key"):
        plan({"state": {"name": "calm"}}, {"noise_db": [70], "state.calm.noise_db": [71]})


def test_labels_are_values_as_the_scenario_reads_them(tiny):
    vary = {"sigma_db": np.array([6, 4, 5]), "objective": ["Worst"], "depths_m": [50, (50, 90)]}
    made = plan(tiny, vary)
    assert made.labels == {
        "sigma_db": [4, 5, 6],
        "objective": ["worst"],
        "depths_m": [[50], [50, 90]],
    }
    assert [case.scenario.detector.sigma_db for case in made.cases] == [4, 4, 5, 5, 6, 6]


def test_fixed_keys_need_to_hold_only_with_the_varied_ones(tiny):
    made = plan(tiny, {"sensors": [1]}, fixed={"slots": 1})
    assert made.cases[0].scenario.sites.slots == 1


@pytest.mark.parametrize(
    "content",
    [
        b'sigma_db,state.winter.profile,depths_m\n4.5,near.csv,"[50, 90]"\n,,50\n',
        "sigma_db;state.winter.profile;depths_m\r\n4,5;near.csv;[50, 90]\r\n;;50\r\n".encode(
            "utf-16"
        ),
    ],
)
def test_a_table_keeps_the_scenarios_value_where_it_is_blank(tiny, tmp_path, content):
    (tmp_path / "near.csv").write_text(PROFILE)
    (tmp_path / "cases.csv").write_bytes(content)
    made = plan(tiny, {"sensors": [1, 2, 3]}, tmp_path / "cases.csv")
    assert made.sizes == {"case": 2, "sensors": 3}
    assert made.labels["sigma_db"] == [4.5, 6]
    assert made.labels["depths_m"] == [[50, 90], [50]]
    assert made.cases[0].scenario.state[0].profile == str(tmp_path / "near.csv")


def test_a_bad_row_is_named_by_its_line(tiny, tmp_path):
    (tmp_path / "cases.csv").write_text("sensors,sigma_db\n1,6\n2,-6\n")
    with pytest.raises(wb.InputError, match="cases.csv, line 3"):
        plan(tiny, cases=tmp_path / "cases.csv")


def test_a_notebook_must_be_able_to_see_every_key(tiny, tmp_path):
    notebook = write_notebook(tmp_path / "own.ipynb", "%time pass\nsensors: int = 2\nseed = 0")
    case = plan(tiny, {"network.sensors": [1], "seed": [7]}, notebook=notebook).cases[0]
    assert (case.bound, case.own) == ({"sensors": ("network", "sensors")}, {"seed": 7})
    with pytest.raises(wb.InputError, match="would not see sigma_db"):
        plan(tiny, {"sigma_db": [5]}, notebook=notebook)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:40], "not a Jupyter notebook"),
        (lambda text: "[]", "not a Jupyter notebook"),
        (lambda text: text.replace('"parameters"', '"other"'), "0 cells tagged"),
        (lambda text: text.replace("= 2", "= ("), "not valid Python"),
    ],
)
def test_unusable_notebooks_are_refused(tmp_path, damage, message):
    notebook = write_notebook(tmp_path / "own.ipynb", "sensors = 2")
    notebook.write_text(damage(notebook.read_text()))
    with pytest.raises(wb.InputError, match=message):
        read_template(notebook)


def test_identity_follows_all_that_a_result_depends_on(tiny, tmp_path, monkeypatch):
    notebook = write_notebook(tmp_path / "own.ipynb", "scenario = seed = None")

    def identity(source=tiny, **fixed):
        return plan(source, {"sensors": [2]}, fixed=fixed, notebook=notebook).cases[0].identity

    seen = [identity()]
    assert identity(write_scenario(tmp_path / "moved")) == seen[0]
    stored = json.loads(notebook.read_text())
    stored["cells"][0]["execution_count"] = 3
    notebook.write_text(json.dumps(stored))
    assert identity() == seen[0]

    seen += [identity(sigma_db=5), identity(seed=1)]
    (tiny.parent / "winter.csv").write_text(PROFILE.replace("1495", "1496"))
    seen.append(identity())
    write_notebook(notebook, "scenario = seed = None", "pass")
    seen.append(identity())
    monkeypatch.setattr("workbench.sweeps.plan.__version__", "99")
    seen.append(identity())
    assert len(set(seen)) == len(seen)


def test_companion_files_are_inputs_and_travel_with_their_file(tmp_path):
    names = ["sea.env", "sea.bty", "sea.ssp"]
    for name in names:
        (tmp_path / name).write_text(name)
    scenario = wb.load_scenario({}, bathymetry=tmp_path / "sea.env")
    (bundle,) = input_bundles(scenario, {})
    contents = {file.checksum: file.name.encode() for file in bundle}
    moved = unpack((bundle,), contents, tmp_path / "worker")
    assert moved == {str(tmp_path / "sea.env"): str(tmp_path / "worker" / "0" / "sea.env")}
    assert [(tmp_path / "worker" / "0" / name).read_text() for name in names] == names


@pytest.mark.parametrize(
    ("stated", "jobs", "threads"), [("", 1, 1), ("4", 2, 4), ("4", 4, 2), ("4", 16, 1)]
)
def test_threads_never_exceed_the_cores(monkeypatch, stated, jobs, threads):
    monkeypatch.setenv("WORKBENCH_THREADS", stated)
    monkeypatch.setattr("workbench.sweeps.execute.core_count", lambda: 8)
    assert case_threads(jobs) == threads


@pytest.mark.filterwarnings("ignore:Rays are not valid")
@pytest.mark.parametrize("model", ["rays", "modes", "auto"])
@pytest.mark.parametrize("sloping", [False, True])
def test_loss_that_cases_share_is_solved_once(tiny, tmp_path, monkeypatch, model, sloping):
    monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path))
    (tmp_path / "bed.bty").write_text("'L'\n2\n0 60\n3 40\n")
    bed = {"bathymetry": tmp_path / "bed.bty", "depth_m": None, "width_km": None}
    fixed = (bed if sloping else {"depth_m": 60, "width_km": 3}) | {"model": model, "slots": 2}
    first, second = plan(
        tiny, {"sigma_db": [5, 6]}, fixed=fixed | {"frequency_hz": 150, "band_km": 0.5}
    ).cases
    prepare_shared_loss([first, second], 2, False)

    def as_a_new_kernel(case, work):
        memory.forget()
        barrier = wb.Barrier(case.scenario)
        return work(barrier, wb.even_design(barrier))

    with monkeypatch.context() as patch:
        for solver in ("site_table", "uniform_table", "section_loss"):
            patch.setattr(fields, solver, lambda *_: pytest.fail("it was solved again"))
        as_a_new_kernel(first, wb.evaluate)
        as_a_new_kernel(second, wb.evaluate)
    before = as_a_new_kernel(first, wb.assess)  # The refined fields need more.
    for solver in ("site_table", "uniform_table", "section_loss"):
        monkeypatch.setattr(fields, solver, lambda *_: pytest.fail("it was solved again"))
    assert as_a_new_kernel(first, wb.assess).identical(before)


@pytest.mark.parametrize(
    ("key", "values", "units"),
    [
        ("model", ["rays", "modes"], None),
        ("current_m_s", [0, 1.5], "m s-1"),
        ("preset", ["fin_whale"], None),
        ("level_sigma_db", [0, 3], "dB"),
        ("calls_per_hour", [30, 60], "h-1"),
        ("greatest_depth_m", [30, 90], "m"),
        ("slow_sigma_db", [0, 4], "dB"),
        ("state.winter.wind_m_s", [2, 8], "m s-1"),
        ("state.winter.noise_spectrum_db", [55, 62], "dB"),
        ("state.winter.temperature_c", [4, 12], "degree_Celsius"),
        ("state.winter.seabed", ["silt", "sand"], None),
    ],
)
def test_keys_of_the_sea_and_the_intruder_can_be_swept(tiny, key, values, units):
    made = plan(tiny, {key: values})
    assert made.labels[key] == values
    assert len({case.identity for case in made.cases}) == len(values)
    assert units is None or units_of(made.addresses[key]) == units


def test_files_deep_in_a_value_are_found_beside_the_table_and_travel(tiny, tmp_path):
    (tmp_path / "near.csv").write_text(PROFILE)
    casts = "[{profile = 'near.csv', across_km = 1}, {profile = 'munk_summer', across_km = 9}]"
    (tmp_path / "cases.csv").write_text(f'sensors,state.summer.casts\n2,"{casts}"\n')
    (case,) = plan(tiny, cases=tmp_path / "cases.csv").cases
    assert sorted(bundle[0].name for bundle in case.inputs) == ["near.csv", "winter.csv"]
    moved = with_paths(case.scenario.to_dict(), {str(tmp_path / "near.csv"): "on a worker"})
    assert moved["state"][1]["casts"][0]["profile"] == "on a worker"


def test_a_lone_column_of_lists_must_quote_them(tiny, tmp_path):
    (tmp_path / "cases.csv").write_text('depths_m\n"[50, 90]"\n[40]\n')
    assert plan(tiny, cases=tmp_path / "cases.csv").labels == {"depths_m": [[50, 90], [40]]}
