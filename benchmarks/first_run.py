"""What compiling adds to the first run after installing, beside the first release."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from unittest import mock

from measuring import ROOT, python, row

#: The release whose cost is to be halved. It needs matplotlib, which the ``bench`` extra has.
RELEASE = "6bc28cc"
#: The figure is a difference of two long times, so each is the least of several. On shared cores
#: one run can be a quarter slower than the next, which is over half of the figure itself.
REPEATS = 4


def first_and_next(source):
    """Seconds for two runs of the package in the folder ``source``, from no compiled kernels."""
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"NUMBA_CACHE_DIR": scratch, "PYTHONPATH": str(source)}
        command = "-P", "-m", "workbench", "run", "munk", "--quiet", "--out"
        with mock.patch.dict(os.environ, settings):
            return [python(*command, os.path.join(scratch, out))[0] for out in ("first", "next")]


def measure():
    archive = subprocess.check_output(["git", "archive", RELEASE, "workbench"], cwd=ROOT)
    with (
        tempfile.TemporaryDirectory() as released,
        tarfile.open(fileobj=io.BytesIO(archive)) as tar,
    ):
        tar.extractall(released, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", released], check=True)
        times = [first_and_next(ROOT) + first_and_next(released) for _ in range(REPEATS)]
    first, later, old_first, old_later = map(min, zip(*times, strict=True))
    ours, theirs = first - later, old_first - old_later
    each = ", ".join(f"{a - b:.1f} against {c - d:.1f}" for a, b, c, d in times)
    note = f"the first run takes {first:.1f} s, the next {later:.1f} s; by turns {each}"
    met = ours <= theirs / 2
    return [row("compiling for `munk`", ours, "half the peer's", met, note, RELEASE, theirs)]
