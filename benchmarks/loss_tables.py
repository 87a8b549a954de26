"""Time the loss tables beside Bellhop at equal median error, on one core each."""

import json
import os
from unittest import mock

import numpy as np
import xarray as xr
from bellhop_peer import find_bellhop, run_bellhop
from measuring import REFERENCE, row, timed

from workbench.acoustics.loss import DEFAULT_RAYS, transmission_loss
from workbench.acoustics.seabed import Seabed

TABLE = REFERENCE / "propagation/munk_2000m.nc"
#: Bellhop's beam counts, tried in turn; each step is about √2.
BEAMS = (200, 280, 400, 560, 800, 1130, 1600, 2260, 3200)
TARGET = "3× faster"


def _ours(case: dict, truth: xr.DataArray, rays: int) -> tuple[np.ndarray, float]:
    """The tables and the best of three timings, which leaves out compilation."""
    profile = xr.DataArray(case["ssp_speed_m_s"], coords={"depth": case["ssp_depth_m"]})
    seabed = Seabed(
        case["bottom_speed_m_s"],
        case["bottom_density_g_cm3"],
        case["bottom_attenuation_db_per_wavelength"],
    )
    settings = {"frequency": case["frequency_hz"], "seabed": seabed, "rays": rays}
    axes, sources = (truth["range"], truth["depth"]), case["source_depths_m"]
    with mock.patch.dict(os.environ, WORKBENCH_THREADS="1"):
        seconds, loss = timed(
            lambda: [transmission_loss(profile, z, *axes, **settings) for z in sources], 3
        )
    return np.array(loss), seconds


def _row(stage: str, ours: float, theirs: float, agree: bool, note: str) -> dict:
    return row(stage, ours, TARGET, agree and theirs >= 3 * ours, note, "Bellhop", theirs)


def measure() -> list[dict]:
    """One row for a coarse fan and one for the default; a time that is missing is NaN."""
    if not TABLE.exists():
        return [_row("loss tables", np.nan, np.nan, False, "../shared/reference is absent")]
    program = find_bellhop()
    case = json.loads(TABLE.with_suffix(".json").read_text())
    truth = xr.load_dataset(TABLE)["tl"]
    lit = truth.values < 100

    def difference(a: np.ndarray, b: np.ndarray) -> float:
        return float(np.median(np.abs(a[lit] - b[lit])))

    rows, runs = [], {}
    for rays in (100, DEFAULT_RAYS):
        stage = f"loss tables, {rays} rays"
        loss, ours = _ours(case, truth, rays)
        error = difference(loss, truth.values)
        if program is None:
            note = f"median error {error:.2f} dB; Bellhop is absent, see benchmarks/bellhop_peer.py"
            rows.append(_row(stage, ours, np.nan, False, note))
            continue
        # The most beams that are still no more accurate than ours, so the ratio is not flattered.
        chosen = BEAMS[0]
        for beams in BEAMS:
            if beams not in runs:
                runs[beams] = run_bellhop(program, case, beams)
            if difference(runs[beams][0], truth.values) < error:
                break
            chosen = beams
        other, theirs = runs[chosen]
        apart = difference(loss, other)
        note = (
            f"median error {error:.2f} dB; Bellhop's with {chosen} beams is "
            f"{difference(other, truth.values):.2f} dB; the two differ by {apart:.2f} dB"
        )
        rows.append(_row(stage, ours, theirs, apart < 0.5, note))
    return rows
