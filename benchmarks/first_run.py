"""What compiling adds to the first run after installing."""

import os
import tempfile
from unittest import mock

from measuring import python, row

LIMIT = 7
#: The figure is a difference of two long times, so each is the least of several.
REPEATS = 2


def first_and_next():
    with (
        tempfile.TemporaryDirectory() as scratch,
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=scratch),
    ):
        command = "-m", "workbench", "run", "munk", "--quiet", "--out"
        return [python(*command, os.path.join(scratch, out))[0] for out in ("first", "next")]


def measure():
    first, later = map(min, zip(*(first_and_next() for _ in range(REPEATS)), strict=True))
    note = f"the first run takes {first:.1f} s, the next {later:.1f} s"
    met = first - later <= LIMIT
    return [row("compiling for `munk`", first - later, f"under {LIMIT} s", met, note)]
