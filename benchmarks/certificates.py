"""Time fast marching beside scikit-fmm, and the certificate against its targets."""

import json
import runpy
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from measuring import by_turns, row, timed

import workbench as wb
from workbench.certificate.marching import march
from workbench.certificate.mesh import Mesh
from workbench.certificate.prove import certify
from workbench.certificate.verify import verify
from workbench.crossings.field import AXES, axes_of

FIELDS = runpy.run_path(str(Path(__file__).parents[1] / "tests/certificate/certificate_fields.py"))


def _share(proof):
    return verify(proof) / float(proof.graph_value)


def _note(proof):
    return f"{proof.comment} Grid {' × '.join(map(str, proof.hazard.shape))}."


def _fast_marching(hazard):
    """Both solve the first-order scheme over the whole grid, on one core."""
    axes = axes_of(hazard)

    def ours():
        mesh = Mesh(hazard.values, axes)
        return march(mesh, mesh.in_units(mesh.hazard), reach=np.inf)[0]

    try:
        import skfmm
    except ImportError:
        return row("fast marching", None, "2× faster", False, "scikit-fmm is not installed")
    front = np.ones(hazard.shape)
    front[0] = 0
    speed, steps = 1 / hazard.values, [axis[1] - axis[0] for axis in axes]
    (seconds, found), (theirs, expected) = by_turns(
        ours, lambda: skfmm.travel_time(front, speed, steps, order=1), 5
    )
    error = np.abs(found[1:] / expected[1:] - 1).max()
    met = theirs >= 2 * seconds and error < 1e-4
    note = f"largest relative difference {error:.0e}"
    return row("fast marching", seconds, "2× faster", met, note, "scikit-fmm", theirs)


def _default(name, hazard):
    seconds, proof = timed(lambda: certify(hazard, progress=False))
    met = seconds < 10 and _share(proof) >= 0.9
    return row(f"certificate, {name}", seconds, "90 % in 10 s", met, _note(proof))


def _tight(name, hazard):
    """The peak is that of the whole process, imports included."""
    certify(FIELDS["sampled"](FIELDS["diagonal_gap"], (9, 9, 2)), progress=False)
    sizes, done = [], threading.Event()

    def watch():
        while not done.wait(0.005):
            sizes.append(psutil.Process().memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    seconds, proof = timed(lambda: certify(hazard, tightness=0.95, progress=False))
    done.set()
    peak = max([*sizes, psutil.Process().memory_info().rss])
    met = seconds < 60 and peak < 2e9 and _share(proof) >= 0.95
    note = f"{_note(proof)} Peak {peak / 1e6:.0f} MB."
    return row(f"certificate to 95 %, {name}", seconds, "95 % in 60 s and 2 GB", met, note)


def _tight_in_fresh_process(name, hazard):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hazard.nc")
        hazard.to_netcdf(path)
        return json.loads(subprocess.check_output([sys.executable, __file__, name, path]))


def _growth(name, small, large):
    (before, _), (after, _) = by_turns(
        lambda: certify(small, progress=False), lambda: certify(large, progress=False), 5
    )
    note = f"{after / before:.1f}× the time for {large.size / small.size:.1f}× the nodes"
    target = "about linear (under 15×)"
    return row(
        f"certificate, {name} at ten times the nodes", after, target, after < 15 * before, note
    )


def measure() -> list[dict]:
    """One row for each measurement, with compiled code warm."""
    barrier = wb.Barrier(wb.load_scenario("munk"))
    placed = wb.place(barrier)
    designs = {"placed": placed, "allocated": wb.allocate(barrier, placed)}
    designs["joint"] = wb.joint_design(barrier, start=designs["allocated"])
    munk = {f"munk {name}": wb.hazard_field(barrier, design) for name, design in designs.items()}
    bending = {
        name: FIELDS["sampled"](formula, (41, 81, 17))
        for name, formula in FIELDS["BENDING"].items()
    }
    certify(FIELDS["sampled"](FIELDS["diagonal_gap"], (9, 9, 2)), progress=False)
    allocated = munk["munk allocated"]
    rows = [_fast_marching(allocated)]
    rows += [_default(name, hazard) for name, hazard in (munk | bending).items()]
    rows += [_tight_in_fresh_process("munk allocated", allocated)]
    rows += [_tight_in_fresh_process("staggered rows", bending["staggered rows"])]
    counts = zip(AXES, axes_of(allocated), (101, 401, 161), strict=True)
    finer = allocated.interp({name: np.linspace(x[0], x[-1], n) for name, x, n in counts})
    finer = finer.copy(data=np.ascontiguousarray(finer.values))
    island = [FIELDS["sampled"](FIELDS["island"], n) for n in ((41, 201, 41), (88, 433, 89))]
    return [*rows, _growth("munk", allocated, finer), _growth("island", *island)]


if __name__ == "__main__":  # how `_tight_in_fresh_process` calls this file
    print(json.dumps(_tight(sys.argv[1], xr.load_dataarray(sys.argv[2]))))
