"""Files as each format version wrote them. Add a folder for a new version; never rewrite one."""

from pathlib import Path

import pytest

import workbench as wb


@pytest.mark.parametrize(
    "folder", sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda p: p.name
)
def test_stored_files_open_whole(folder):
    barrier = wb.Barrier(wb.load_scenario(folder / "scenario.toml"))
    study, design = wb.open_study(folder), wb.open_study(folder, "joint")
    assert study.design.values.tolist()[:4] == ["even", "placed", "allocated", "joint"]
    assert study.sizes["design"] == {"v1": 4, "v2": 5}[folder.name]
    assert wb.evaluate(barrier, design).threshold.values == pytest.approx(design.threshold.values)
    recommended = study.certified_lower_bound.values[-1]
    assert wb.verify(folder / "certificate.nc") == pytest.approx(recommended)
    case = wb.open_sweep(folder).sel(sensors=2, design="joint")
    assert case.strength.item() == pytest.approx(design.strength.item())
    assert case.site.values.tolist() == design.site.values.tolist()


def test_a_scenario_of_format_1_that_uses_the_surface_keeps_its_numbers():
    """The paper's case as format 1 stated it. With the surface null it would be silent."""
    stated = wb.load_scenario("munk").to_dict() | {"version": 1}
    del stated["propagation"]
    assert wb.load_scenario(stated) == wb.load_scenario("munk")
    stated["intruder"]["least_depth_m"] = 5
    assert wb.load_scenario(stated).propagation.model == "auto"
