"""The checker accepts true proofs and names what is false in the others."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from certificate_fields import field, island, sampled

from workbench.certificate.prove import certify
from workbench.certificate.verify import InvalidProofError, verify
from workbench.errors import InputError, MissingFileError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def original():
    return certify(sampled(island, (21, 41, 3)))


@pytest.fixture
def proof(original):
    return original.copy(deep=True)


def by_hand(slope=1.0, claim=0.3):
    hazard = field(np.full((4, 3, 2), 1e-3))
    potential = slope * hazard * hazard.along
    return xr.Dataset({"hazard": hazard, "potential": potential, "lower_bound": claim})


@pytest.mark.parametrize("read_whole_bytes", [0, 1e9])
def test_a_saved_proof_verifies(proof, tmp_path, monkeypatch, read_whole_bytes):
    monkeypatch.setattr("workbench.certificate.verify._WHOLE_BYTES", read_whole_bytes)
    proof.to_netcdf(tmp_path / "certificate.nc")
    assert verify(tmp_path / "certificate.nc") == verify(proof) == proof.lower_bound
    assert verify(proof.transpose("depth", "point", "along", "across")) == proof.lower_bound
    assert all({"units", "long_name"} <= set(v.attrs) for v in proof.variables.values())


def test_a_hand_built_proof_is_checked_on_its_merits():
    assert 0.3 - 1e-12 < verify(by_hand()) < 0.3
    assert verify(by_hand(slope=0.5, claim=0.1)) == pytest.approx(0.15)
    for false in (by_hand(slope=1 + 1e-9), by_hand(claim=0.3001)):
        with pytest.raises(InvalidProofError):
            verify(false)


def test_every_simplex_of_a_cell_is_tested():
    for corner in np.ndindex(2, 2, 2):
        potential = np.zeros((2, 2, 2))
        potential[corner] = -101
        false = {"hazard": field(np.ones((2, 2, 2))), "potential": field(potential)}
        with pytest.raises(InvalidProofError, match="steep"):
            verify(xr.Dataset({**false, "lower_bound": -101.0}))


def test_slopes_too_small_to_square_are_still_seen():
    false = by_hand(slope=1e-200, claim=0).assign(hazard=lambda p: p.hazard * 1e-201)
    with pytest.raises(InvalidProofError, match="steep"):
        verify(false)


@pytest.mark.parametrize(
    ("name", "where", "change", "named"),
    [
        ("potential", ..., lambda v: v * 1.001, "steep"),
        ("potential", ..., lambda v: v + 1e-9, "entrance"),
        ("potential", -1, lambda v: v + 0.5, "steep"),
        ("potential", (2, 2, 1), lambda v: np.nan, "not finite"),
        ("potential", -1, lambda v: np.inf, "not finite"),
        ("hazard", ..., lambda v: v * 0.999, "steep"),
        ("hazard", 1, lambda v: v * 0, "steep"),
        ("hazard", (2, 2, 1), lambda v: -v, "negative"),
        ("hazard", (2, 2, 1), lambda v: np.inf, "infinite"),
        ("hazard", 3, lambda v: np.nan, "land blocks"),
        ("hazard", (3, slice(5)), lambda v: np.nan, "cells of water"),
        ("lower_bound", ..., lambda v: np.nextafter(v, 9), "lower_bound"),
        ("lower_bound", ..., lambda v: np.nan, "lower_bound"),
        ("lower_bound", ..., lambda v: np.inf, "lower_bound"),
        ("upper_bound", ..., lambda v: v * 0.999, "route costs"),
        ("upper_bound", ..., lambda v: np.nan, "upper_bound"),
        ("upper_bound", ..., lambda v: np.inf, "upper_bound"),
        ("route_along", -1, lambda v: v - 1, "entrance to the exit"),
        ("route_across", ..., lambda v: 4000, "leaves its water"),
        ("route_depth", 3, lambda v: np.nan, "leaves its water"),
    ],
)
def test_tampered_values_are_rejected(proof, tmp_path, name, where, change, named):
    proof[name].values[where] = change(proof[name].values[where])
    proof.to_netcdf(tmp_path / "false.nc")
    for false in (proof, tmp_path / "false.nc"):
        with pytest.raises(InvalidProofError, match=named):
            verify(false)


@pytest.mark.parametrize("axis", ["along", "across"])
@pytest.mark.parametrize("factor", [0.5, 2, -1, 0, np.nan])
def test_tampered_coordinates_are_rejected(proof, axis, factor):
    with pytest.raises(InvalidProofError):
        verify(proof.assign_coords({axis: proof[axis] * factor}))


@pytest.mark.parametrize(
    "name", ["hazard", "potential", "lower_bound", "upper_bound", "route_depth", "depth"]
)
def test_a_missing_part_is_named(proof, name):
    with pytest.raises(InvalidProofError, match=name):
        verify(proof.drop_vars(name))


def test_the_verdict_must_follow(proof):
    lower, upper = float(proof.lower_bound), float(proof.upper_bound)
    due = {lower: "certified", upper: "undecided", 1.01 * upper: "refuted"}
    for requirement, right in due.items():
        verify(proof.assign_attrs(requirement=requirement, verdict=right))
        for wrong in set(due.values()) - {right}:
            with pytest.raises(InvalidProofError, match="verdict"):
                verify(proof.assign_attrs(requirement=requirement, verdict=wrong))


def test_files_that_are_not_certificates(proof, tmp_path):
    with pytest.raises(InputError, match="format_version 3"):
        verify(proof.assign_attrs(format_version=3))
    with pytest.raises(MissingFileError):
        verify(tmp_path / "absent.nc")
    (tmp_path / "text.nc").write_text("lower_bound = 3")
    with pytest.raises(InvalidProofError, match="NetCDF"):
        verify(tmp_path / "text.nc")


def test_the_checker_loads_nothing_of_the_prover():
    code = "import sys, workbench.certificate.verify; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numba" not in loaded
    assert [name for name in loaded if "certificate." in name] == ["workbench.certificate.verify"]
