"""Real JupyterLab, on loopback, in headless Chromium. Nothing here waits on a clock's guess."""

import filecmp
import importlib
import json
import shutil
from contextlib import contextmanager
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from form_cases import CASTS
from nbformat.v4 import new_code_cell, new_notebook
from view_cases import COARSE, ROOT, box, browser_tools

import workbench as wb

pytestmark = pytest.mark.slow

_SHOWS = """(expected) => !document.querySelector('.wb-busy')
    && Math.abs(document.querySelector('.wb-strength')?.textContent / expected - 1) < 6e-4"""
#: Holds the page up for longer than anywidget waits, just as it loads a widget's script.
_BUSY_MACHINE = """{
    const make = URL.createObjectURL;
    URL.createObjectURL = (blob) => {
        if (blob.type === 'text/javascript') {
            URL.createObjectURL = make;
            for (const end = Date.now() + 2200; Date.now() < end; );
        }
        return make(blob);
    };
}"""
#: The texts that are cut off or lie on one another, in a view's controls and figures.
_COLLISIONS = """(view) => {
    const shown = (query) => [...view.querySelectorAll(query)].filter((e) => e.textContent.trim());
    const edge = view.getBoundingClientRect().right + 1;
    const cut = shown('.widget-label, button').filter((e) => e.scrollWidth > e.clientWidth + 1);
    const boxes = shown('.main-svg text').map((e) => [e.textContent, e.getBoundingClientRect()]);
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
    return cut.map((e) => e.textContent).concat(boxes.flatMap(([text, a], n) => a.right > edge
        ? [text]
        : boxes.slice(n + 1).filter(([, b]) => meet(a, b)).map(([t]) => text + "×" + t)));
}"""
_DROP = """(zone, [name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    zone.dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true}));
}"""
_SLOW_CELL = """from workbench.runtime.progress import Task
with Task("Slow work", progress=True) as task:
    task.report("half way")"""


@pytest.fixture(scope="module")
def jupyter(tmp_path_factory):
    """One server and one browser, and the tools that drive them."""
    browser_tools()
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "tools")
        names = {"lab": "lab", "walk": "walk_through_form", "stills": "refresh_notebooks"}
        tools = SimpleNamespace(**{k: importlib.import_module(name) for k, name in names.items()})
    tools.folder = tmp_path_factory.mktemp("lab")
    with tools.lab.lab_server(tools.folder) as tools.address, tools.lab.browser_page() as page:
        tools.context = page.context
        yield tools


@pytest.fixture
def page(jupyter):
    """A new tab, which fails the test if it asks for anything that the server does not hold."""
    made, asked = jupyter.context.browser.new_page(viewport={"width": 1180, "height": 1200}), []
    made.set_default_timeout(jupyter.lab.PATIENCE_MS)
    made.on("request", lambda request: asked.append(request.url))
    yield made
    made.close()
    assert not [url for url in asked if not url.startswith(("http://127.0.0.1:", "blob:", "data:"))]


def write_notebook(path, *sources):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(new_notebook(cells=list(map(new_code_cell, sources)), metadata=kernel), path)
    return path


@contextmanager
def narrow(jupyter, page):
    size = page.viewport_size
    page.set_viewport_size(size | {"width": 560})
    page.wait_for_function(
        """() => [...document.querySelectorAll('.wb-plot')].every((plot) =>
            plot.clientWidth < 560 && Math.abs(plot._fullLayout.width - plot.clientWidth) < 2)"""
    )
    jupyter.lab.settle(page)
    yield
    page.set_viewport_size(size)


def test_the_form_goes_from_uploaded_files_to_a_saved_report(jupyter, page, tmp_path):
    walk = jupyter.walk
    grid = wb.read_bathymetry(walk.EXAMPLES / "synthetic_strait.asc").to_dataset()
    grid["ballast"] = "sample", np.random.default_rng(1).random(25_000_000)
    grid.to_netcdf(large := tmp_path / "survey.nc")
    assert large.stat().st_size > 200e6
    shutil.copy(walk.NOTEBOOK, jupyter.folder)

    form = walk.open_form(page, jupyter.address)
    walk.pick(form, "Drop a grid", large)
    walk.click_shores(form)
    form.locator(".wb-drop", has_text="Drop casts").evaluate(_DROP, ["casts.csv", CASTS])
    walk.says(form, "Still needed: a cast for casts")
    form.get_by_label("Cast", exact=True).select_option(index=2)
    form.get_by_text("Sound speed (m/s)").wait_for()
    form.get_by_label("Noise", exact=True).select_option("calm sea, few ships")
    form.get_by_text("Sites and detail").click()
    quick = {"Moorings to try": "3", "Depths to try": "1", "Sensors stated": "1"}
    quick |= {"Nodes across": "31"}
    walk.type_in(form, quick | {"Nodes along": "5", "Nodes in depth": "5", "Band (km)": "1"})
    walk.type_in(form, {"Frequency (Hz)": "50", "Source level (dB)": "loud"})
    form.locator(".wb-field", has_text="Source level").get_by_text("is not a number").wait_for()
    walk.type_in(form, {"Source level (dB)": "150"})
    walk.plan(form)

    saved = jupyter.folder / "results" / "my-strait"
    with page.expect_download() as report:
        form.get_by_role("button", name="Download the report").click()
    assert filecmp.cmp(report.value.path(), saved / "report.html", shallow=False)
    assert filecmp.cmp(large, jupyter.folder / "uploads" / "survey.nc", shallow=False)
    summary = json.loads((saved / "summary.json").read_text(encoding="utf-8"))
    assert wb.verify(saved / "certificate.nc") >= summary["requirement"]
    assert "Certified: every crossing" in form.locator(".wb-summary").inner_text()
    used = wb.load_scenario(saved / "scenario-used.toml")
    assert (used.intruder.source_level_db, used.state[0].cast, used.state[0].wind_m_s) == (
        150,
        1,
        2,
    )
    for shore, click in zip((used.channel.shore_a, used.channel.shore_b), walk.SHORES, strict=True):
        assert shore[::-1] == pytest.approx(click, abs=0.02)
        assert grid["elevation"].interp(lat=shore[0], lon=shore[1]) >= 0
    with narrow(jupyter, page):
        assert form.evaluate(_COLLISIONS) == []
    jupyter.lab.end_kernel(page)
    for path in (large, jupyter.folder / "uploads" / "survey.nc"):
        path.unlink()


def test_the_live_view_from_a_busy_start_to_reopening(jupyter, page):
    lab, barrier = jupyter.lab, box()
    sites = wb.even_design(barrier)["site"].values.tolist()
    stated = COARSE | {"slots": 10, "levels": 3, "sensors": 4}
    explore = (
        f"import workbench as wb\nwb.explore(wb.Barrier(wb.load_scenario('munk', **{stated})))"
    )
    path = write_notebook(jupyter.folder / "view.ipynb", explore, _SLOW_CELL)
    page.add_init_script(_BUSY_MACHINE)
    lab.run_notebook(page, jupyter.address, path.name)
    view, settings, seen = page.locator(".wb-view"), {}, []
    section = view.locator(".wb-plot").first
    assert not page.locator("[data-mime-type*=stderr]").count()
    assert "half way" not in page.locator(".jp-OutputArea").nth(1).inner_text()

    def agrees(**change):
        settings.update(change)
        case = barrier.replace(**settings)
        design = wb.allocate(case, sites)
        page.wait_for_function(_SHOWS, arg=design["strength"].item())
        displayed = view.locator(".wb-strength").inner_text()
        view.locator(".wb-plot", has_text=displayed).wait_for()
        verdict = wb.assess(case.replace(sensors=len(sites)), design)["verdict"].item()
        assert view.locator(".wb-verdict").inner_text().lower().startswith(verdict)
        assert displayed not in seen
        seen.append(displayed)

    agrees()
    slider, number = view.locator(".noUi-handle").first, view.locator("input[type=number]").first
    start = slider.bounding_box()
    slider.hover()
    page.mouse.down()
    page.mouse.move(start["x"] + 35, start["y"], steps=6)
    page.mouse.up()
    page.wait_for_function("(box) => box.value !== '6'", arg=number.element_handle())
    lab.settle(page)
    lab.settle(page)
    agrees(alarms_per_hour=float(number.input_value()))
    view.get_by_label("Ocean state").select_option("summer")
    agrees(state="summer")

    spare = barrier.sites.drop_sel(site=sites).isel(site=10)
    sites.append(spare["site"].item())
    place = spare["across"].item() / 1e3, spare["depth"].item()
    lab.settle(page)
    page.mouse.click(*lab.pixel(section, *place))
    agrees()
    view.get_by_role("button", name="Pin to compare").click()
    view.get_by_text("Pinned:").wait_for()
    lab.drag(section, place, (96, 700))
    view.locator(".wb-table", has_text="own-").wait_for()
    view.get_by_role("button", name="Save design and report").click()
    view.get_by_text("Saved in").wait_for()
    saved = wb.open_study(jupyter.folder / "results" / "munk", "explored")
    (moved,) = (
        saved.drop_sel(site=sites[:-1]).to_dataframe()[["across", "depth"]].drop_duplicates().values
    )
    assert moved == pytest.approx([96e3, 700], rel=0.02)
    with narrow(jupyter, page):
        assert view.evaluate(_COLLISIONS) == []

    assert page.locator(".wb-stand-in").is_hidden()
    lab.command(page, "docmanager:save")
    lab.end_kernel(page)
    lab.open_notebook(page, jupyter.address, path.name)
    page.get_by_text("model not found").wait_for(state="attached")
    assert (
        page.locator(".jp-OutputArea").first.inner_text().strip().startswith("A live view appears")
    )
    assert page.get_by_text("model not found").is_hidden()
    lab.end_kernel(page)


def test_refreshing_stores_stills_and_no_live_output(jupyter, page, tmp_path):
    figure = "import plotly.graph_objects as go\ngo.Figure(go.Scatter(y=[1, 2]))"
    upload = "from workbench import widgets\nwidgets.upload_box()"
    path = write_notebook(tmp_path / "stills.ipynb", "print(1)", figure, upload, _SLOW_CELL)
    jupyter.stills.refresh(path, page, jupyter.address, jupyter.folder)
    cells = nbformat.read(path, 4).cells
    outline = [[o.get("text") or sorted(o.data) for o in cell.outputs] for cell in cells]
    assert outline == [["1\n"], *[[["image/png", "text/plain"]]] * 2, []]
