"""The views without a browser. Events hold the worker where a test needs it; nothing is timed."""

import html
import itertools
import re
import subprocess
import sys
import threading
import warnings
from contextlib import closing

import numpy as np
import pytest
from view_cases import CASES, awkward, box, signal, strait

import workbench as wb
from workbench import widgets
from workbench.acoustics.memory import forget
from workbench.analysis.field import Field
from workbench.figures.words import number
from workbench.runtime.machine import abandonable
from workbench.widgets import explorer
from workbench.widgets.plots import Pick
from workbench.widgets.worker import Superseded

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
PATIENCE = 300


def settled(view):
    assert view.wait(PATIENCE)
    return view


def shown(view):
    return "".join(getattr(child, "value", "") for child in view.children)


def sites(view):
    return settled(view).design["site"].values.tolist()


@pytest.fixture
def view():
    with closing(wb.explore(box())) as made:
        yield settled(made)


class Gate:
    """Stands in for one of the explorer's calls, and holds it until it is opened."""

    def __init__(self, monkeypatch, name):
        self.reached, self.opened, self.calls = threading.Event(), threading.Event(), []
        self.real = getattr(explorer, name)
        monkeypatch.setattr(explorer, name, self)

    def __call__(self, *args, **kwargs):
        self.calls.append(args)
        self.reached.set()
        assert self.opened.wait(PATIENCE)
        return self.real(*args, **kwargs)


@pytest.mark.parametrize("case", CASES)
def test_every_kind_of_barrier_has_every_view(case):
    barrier = CASES[case]()
    even = wb.even_design(barrier)
    with closing(wb.explore(barrier)) as view:
        design = settled(view).design
        expected = wb.allocate(barrier, even)["strength"].item()
        assert design["strength"].item() == pytest.approx(expected, rel=1e-4)
        assert view.verdict == wb.assess(barrier, design)["verdict"]
    for view in (
        widgets.loss_view(barrier),
        widgets.hazard_view(barrier),
        widgets.allocation_view(barrier, even),
        widgets.layouts_view(barrier, {"even": even}),
        widgets.certificate_view(wb.certify(wb.hazard_field(barrier, even))),
    ):
        with closing(view):
            assert settled(view).figures, view.message


def test_the_small_views_follow_their_controls():
    barrier = box()
    even = wb.even_design(barrier)
    hazard = wb.hazard_field(barrier, even)
    proofs = {method: wb.certify(hazard, method=method) for method in ("tight", "paper")}
    tuned = wb.allocate(barrier.replace(alarms_per_hour=2), even)
    for view, control, value, words in (
        (widgets.loss_view(barrier), "across_km", 6, "is 6km-"),
        (widgets.hazard_view(barrier), "sigma_db", 4, "-12.6 dB"),
        (widgets.allocation_view(barrier, even), "alarms_per_hour", 2, number(tuned.strength)),
        (widgets.allocation_view(barrier, even), "alarms_per_hour", 90, "left unused"),
        (widgets.layouts_view(barrier, {"even": even}), "state", "summer", "Orange"),
        (widgets.certificate_view(proofs), "proof", "paper", "one scale factor"),
    ):
        with closing(view):
            before = settled(view).figures
            view.controls[control].value = value
            assert words in settled(view).message
            assert all(view.figures[name].to_json() != before[name].to_json() for name in before)


@pytest.mark.parametrize(
    "change",
    [{"alarms_per_hour": 1.37}, {"sigma_db": 8}, {"state": "summer"}, {"miss_probability": 0.9}]
    + [{"slow_sigma_db": 4, "slow_time_s": 100}, {"level_sigma_db": 3}],
)
def test_a_control_gives_the_librarys_answer(view, change):
    for name, value in change.items():
        view.controls[name].value = value
    case = box().replace(**change)
    expected = wb.allocate(case, sites(view))
    displayed = re.search(r'wb-strength">([^<]+)', shown(view))[1]
    assert float(displayed) == pytest.approx(expected["strength"].item(), rel=1e-3)
    found = wb.assess(case, view.design)
    assert (view.verdict, view.margin_db) == (found["verdict"], found["margin_db"])
    assert f">{html.escape(found['headline'].item())}<" in shown(view)


def test_a_drag_does_not_queue_and_its_verdict_is_never_stale(view, monkeypatch):
    gate = Gate(monkeypatch, "allocate")
    view.controls["alarms_per_hour"].value = 1
    assert gate.reached.wait(PATIENCE)
    for rate in range(2, 20):
        view.controls["alarms_per_hour"].value = rate
        assert view.verdict is None
        assert not re.search("Certified|Refuted|Undecided", shown(view))
    gate.opened.set()
    assert settled(view).design["alarms_per_hour"].sum() == pytest.approx(19)
    assert [case.scenario.network.alarms_per_hour for case, _ in gate.calls] == [1, 19]


def test_a_certificate_for_earlier_settings_is_dropped(view, monkeypatch):
    proof = Gate(monkeypatch, "Bracket")
    view.controls["miss_probability"].value = 0.999
    assert proof.reached.wait(PATIENCE)
    solver = Gate(monkeypatch, "allocate")
    view.controls["miss_probability"].value = 1e-9
    proof.opened.set()
    assert solver.reached.wait(PATIENCE)
    assert view.verdict is None
    solver.opened.set()
    assert settled(view).verdict == "refuted"


def test_a_proof_for_earlier_settings_is_left_in_mid_step(view, monkeypatch):
    reached, opened, began, ended, least = threading.Event(), threading.Event(), [], [], Field.least

    def held(field, *arguments):
        began.append(field)
        reached.set()
        assert opened.wait(PATIENCE)
        found = least(field, *arguments)
        ended.append(field)
        return found

    monkeypatch.setattr(Field, "least", held)
    view.controls["alarms_per_hour"].value = 3
    assert reached.wait(PATIENCE)
    view.controls["alarms_per_hour"].value = 4
    opened.set()
    assert settled(view).verdict is not None
    assert ended == began[1:]


@pytest.mark.parametrize("made", [box, strait])
def test_proofs_that_were_left_do_not_change_a_later_one(made, monkeypatch, tmp_path):
    design = wb.even_design(made())
    expected = wb.assess(made(), design)
    monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path))
    forget()
    barrier = wb.Barrier(made().scenario)
    for allowed in (0, 1, 2, 3, 5, 8, 13, 21, 34):
        items = itertools.count()

        def check(items=items, allowed=allowed):
            if next(items) >= allowed:
                raise Superseded

        with pytest.raises(Superseded), abandonable(check):
            wb.assess(barrier, design)
    assert wb.assess(barrier, design).identical(expected)


def test_a_failure_is_shown_in_words_and_the_view_recovers(view, monkeypatch):
    view.controls["sigma_db"].value = -1
    assert "sigma_db" in settled(view).message
    assert view.verdict is None
    assert 'class="wb-strength"' not in shown(view)
    with monkeypatch.context() as patch:
        patch.setattr(explorer, "allocate", lambda *args, **kwargs: 1 / 0)
        view.controls["sigma_db"].value = 7
        assert "ZeroDivisionError" in settled(view).message
    view.controls["sigma_db"].value = 6
    assert settled(view).verdict is not None
    assert "wb-failure" not in shown(view)


def test_an_unfinished_allocation_says_so(view, monkeypatch):
    monkeypatch.setattr(explorer, "ALLOCATION_LIMIT", 0)
    view.controls["sigma_db"].value = 2
    assert "time limit" in shown(settled(view))


def test_sites_are_toggled_within_the_rules():
    rules = {"required": ["0"], "forbidden": ["3"], "spacing_km": 1.5}
    with closing(wb.explore(wb.Barrier.from_signal(signal(), sensors=1, **rules), [0])) as view:
        for site, words in ((0, "required"), (3, "forbidden"), (1, "within 1.5 km of 0")):
            settled(view).toggle(site)
            assert words in view.message
            assert sites(view) == [0]
        view.toggle(2)
        assert sites(view) == [0, 2]
        assert view.design["alarms_per_hour"].sum() == pytest.approx(6)
        view.toggle(2)
        assert sites(view) == [0]
    with closing(wb.explore(CASES["one sensor"](), [1])) as view:
        settled(view).toggle(1)
        assert "add another sensor" in view.message


def test_optimising_gives_the_joint_design(view):
    view.controls["state"].value = "summer"
    view.optimise()
    best = wb.joint_design(box(), state="summer")
    assert settled(view).design.strength.item() == pytest.approx(best["strength"].item(), rel=2e-3)
    assert re.search(r"can exceed .* a gap of 0\.0\d dB", view.message)
    assert view.verdict is not None


def test_cancelling_a_search_keeps_a_design_no_worse(view, monkeypatch):
    before, gate = view.design["strength"].item(), Gate(monkeypatch, "joint_design")
    view.optimise()
    assert gate.reached.wait(PATIENCE)
    assert view.controls["sigma_db"].disabled
    view.cancel()
    gate.opened.set()
    assert "interrupted" in settled(view).message
    assert view.design["strength"] >= before * (1 - 1e-5)
    assert not view.controls["sigma_db"].disabled


def test_saving_twice_keeps_both(view, tmp_path):
    strengths = {}
    for rate, name in ((2, "mine"), (9, "mine-2")):
        view.controls["alarms_per_hour"].value = rate
        view.save(tmp_path / "mine")
        assert settled(view).saved == tmp_path / name
        assert name in view.message
        strengths[name] = view.design["strength"].item()
    for name, strength in strengths.items():
        assert wb.open_study(tmp_path / name)["strength"].item() == pytest.approx(strength)
        assert (tmp_path / name / "report.html").is_file()


def test_a_cancelled_or_impossible_save_writes_nothing(view, tmp_path, monkeypatch):
    (tmp_path / "file").write_text("kept")
    view.save(tmp_path / "file")
    assert "choose another folder" in settled(view).message
    assert view.verdict is not None
    gate = Gate(monkeypatch, "run_study")
    view.save(tmp_path / "out")
    assert gate.reached.wait(PATIENCE)
    view.cancel()
    gate.opened.set()
    assert "Cancelled" in settled(view).message
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["file"]


def test_no_worker_outlives_its_view():
    before = set(threading.enumerate())
    view = wb.explore(box())
    view.optimise()
    view.close()
    view.controls["sigma_db"].value = 5
    assert set(threading.enumerate()) <= before


def test_users_text_stays_text_in_a_view():
    barrier = awkward()
    with closing(wb.explore(barrier)) as view, closing(widgets.loss_view(barrier)) as loss:
        for page in (shown(settled(view)), shown(settled(loss))):
            assert "<b id" not in page
            assert "&lt;/script&gt;" in page


def test_bad_arguments_are_refused_at_once():
    with pytest.raises(wb.InputError, match="Barrier"):
        wb.explore("munk")
    with pytest.raises(wb.InputError, match="no site"):
        wb.explore(box(), ["nowhere"])
    with pytest.raises(wb.InputError, match="wb.certify"):
        widgets.certificate_view(box())


def places(view):
    design = settled(view).design
    return sorted(map(tuple, design[["across", "depth", "along"]].to_dataframe().round(1).values))


def test_a_sensor_goes_anywhere_and_moves(view, tmp_path):
    before, middle = places(view), box().sites["along"].values[0]
    view.add(across_km=41.3, depth_m=777)
    assert places(view) == sorted([*before, (41300, 777, middle)])
    view.move("own-41.3km-777m", across_km=47, along_km=-0.5)
    assert places(view) == sorted([*before, (47000, 777, middle - 500)])
    # The same array, from a scenario that lists the place among its own sites.
    listed = box(
        across_km=(47,), rows_km=(-0.5,), depths_m=(777,), sensors=1, slots=None, levels=None
    )
    own = view.barrier.signal("own-47km-0.5km-777m")
    np.testing.assert_allclose(own, listed.signal(listed.sites["site"].values[0]))
    view.save(tmp_path)
    assert "own-47km-0.5km-777m" in (settled(view).saved / "sensors.csv").read_text()
    view.toggle("own-47km-0.5km-777m")
    assert places(view) == before


def test_clicks_and_drags_land_where_they_were_made(monkeypatch):
    monkeypatch.setattr(explorer, "_PROOF_LIMIT", 0)
    barrier = strait()
    frame = barrier.core.sea.channel.frame
    middle = frame.band / 2
    with closing(wb.explore(barrier)) as view:
        before = places(view)
        view._picked(Pick(x=4.0, y=12.2))
        assert places(view) == sorted([*before, (4000, 12, middle)])
        view._picture.value = "map"
        (held,) = np.flatnonzero(view.barrier.sites["site"] == "own-4km-12m")
        assert held in view._plots.line.movable
        latitude, longitude = map(float, frame.to_globe(middle + 400, 15000))
        view._picked(Pick(longitude, latitude, dragged=int(held)))
        assert places(view) == sorted([*before, (15000, 12, middle + 400)])
        for place, words in (
            ((11, 10), "exclusion zone"),
            ((500, 10), "outside the band"),
            ((4, 5000), "under the seabed"),
            ((4, -1), "positive down"),
            ((15, 12, 0.4), "already"),
        ):
            view.add(*place)
            assert words in view.message
        assert len(places(view)) == len(before) + 1


def test_a_supplied_field_takes_sensors_at_its_own_sites_only():
    with closing(wb.explore(CASES["supplied"](), [0, 1])) as view:
        settled(view)._picked(Pick(2.0, 50))
        assert "its own sites" in view.message
        view._picked(Pick(3.5, 0, site=3, dragged=1))
        assert sites(view) == [0, 3]


def test_a_pinned_design_stays_for_comparison_and_can_be_returned_to(view):
    first, margin = sites(view), view.margin_db
    view.pin()
    view.controls["alarms_per_hour"].value = 2
    view.add(41.3, 777)
    second, table = sites(view), view._comparison._table.value
    assert view.pinned["site"].values.tolist() == first
    cells = {
        row[0]: row[1:]
        for row in re.findall(r"<th>([^<]+)</th><td[^>]*>([^<]*)</td><td[^>]*>([^<]*)", table)
    }
    assert cells["Sensors"] == ("4", "5") and cells["Budget (alarms/h)"] == ("6", "2")
    assert cells["Only here"] == ("–", "own-41.3km-777m") and "Ocean state" not in cells
    margins = [float(text.removesuffix(" dB")) for text in cells["Margin"]]
    assert margins == pytest.approx([margin - 0.05, view.margin_db - 0.05], abs=0.051)
    view.swap()
    assert (sites(view), view.controls["alarms_per_hour"].value) == (first, 6)
    assert view.pinned["site"].values.tolist() == second
    view.controls["sigma_db"].value = 7
    view.pin()  # before there is a verdict
    assert settled(view).pinned["strength"] == pytest.approx(view.design["strength"].item(), 1e-4)
    view.unpin()
    assert view.pinned is None


def test_a_views_warnings_are_not_printed_but_the_notebooks_still_are(view, monkeypatch):
    gate = Gate(monkeypatch, "allocate")
    allocate = gate.real
    gate.real = lambda *args, **kwargs: (
        warnings.warn("view's", stacklevel=1) or allocate(*args, **kwargs)
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        view.controls["sigma_db"].value = 7
        assert gate.reached.wait(PATIENCE)
        warnings.warn("cell's", stacklevel=1)
        gate.opened.set()
        settled(view)
    assert [str(warning.message) for warning in caught] == ["cell's"]


SAVING_WHILE_READING = """
import sys, numpy as np, xarray as xr, workbench as wb
from view_cases import CASES
xr.Dataset({f"v{n}": ("x", np.zeros(5000)) for n in range(60)}).to_netcdf("own.nc")
view = wb.explore(CASES["supplied"]())
view.wait()
view.save("out")
while not view.wait(0.01):
    xr.load_dataset("own.nc")
assert wb.open_study(view.saved)["strength"] == view.design["strength"], view.message
"""


@pytest.mark.slow
def test_saving_while_the_notebook_reads_netcdf_does_not_crash(tmp_path):
    script = f"import sys; sys.path[:0] = {sys.path!r}{SAVING_WHILE_READING}"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=PATIENCE)
