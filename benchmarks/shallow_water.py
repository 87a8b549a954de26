"""Time the wave model: a whole strait beside the paper's rays, and a section beside pyram."""

import sys
import time
import timeit
from functools import partial

import numpy as np
from measuring import REFERENCE, ROOT, by_turns, python, row

from workbench.acoustics import memory
from workbench.acoustics.loss import transmission_loss

sys.path.append(str(ROOT / "tests" / "acoustics"))
from wave_tables import errors, score, wave_table

SECTION = "shelf_100m_summer_silt_300hz"
#: pyram's settings: how many of the table's frequencies; its range step in wavelengths; its depth
#: nodes in a wavelength; the wavelengths of seabed; and the target beside it.
PYRAM = {
    "at the table's accuracy": (9, 1.5, 25, 24, "100× faster"),
    "at its default steps": (9, 8, 10, 20, "100× faster"),
    "at one frequency and coarse steps": (1, 8, 5, 6, ""),
}
_KOREA = """
import sys; sys.path.insert(0, {folder!r})
from commands import korea
from workbench.barrier.sea import modelled_sea
from workbench.runtime.machine import thread_map
sea = modelled_sea(korea().replace(**{settings!r}))
thread_map(lambda job: job(), [job for loss in sea.losses for job in loss.jobs(range({sites}))])
"""


def _korea():
    def run(sites, **settings):
        folder = str(ROOT / "benchmarks")
        return python("-c", _KOREA.format(folder=folder, settings=settings, sites=sites))

    stage, target = "loss for Korea, 100 sites and two seasons", "no slower than rays, in 1 GB"
    if not REFERENCE.is_dir():
        return row(stage, None, target, False, "../shared/reference is absent")
    run(1)  # so that the kernels are compiled
    papers = {"model": "rays", "absorption": "thorp", "nulls": False}
    (ours, (_, peak)), (rays, _) = by_turns(lambda: run(100), lambda: run(100, **papers), 2)
    return row(
        stage, ours, target, ours <= rays and peak < 1000, f"peak {peak:.0f} MB", "rays", rays
    )


def _sections():
    try:
        from pyram_peer import run_pyram
    except ImportError:
        return [
            row("one section", None, "100× faster", False, "pyram is absent; pip install pyram")
        ]
    table = wave_table(SECTION)
    ranges, depths = (table.loss[axis].values.astype(float) for axis in ("range", "depth"))
    where = table.inputs["source_depths_m"][0], ranges, depths

    def scored(loss):
        return score(errors(table.loss.values[0], loss, ranges, table.inputs["valid_from_range_m"]))

    def solve():
        return transmission_loss(table.profile, *where, model="auto", **table.sea).values

    def afresh():
        memory.forget()
        solve()

    # A strait solves its modes once, and then has thousands of sections.
    rows = []
    for name, (count, *steps, target) in PYRAM.items():
        band = table.inputs["frequencies_hz"] if count > 1 else [table.sea["frequency"]]
        peer = partial(run_pyram, table.inputs, *where, band, *steps)
        # Both sides take turns, so that both meet the machine at its quickest.
        turns = [(_timed(peer, 1), _timed(afresh, 50), _timed(solve, 50)) for _ in range(3)]
        (theirs, cold, warm), loss, other = np.min(turns, axis=0), solve(), peer()
        scores = np.array([scored(loss), scored(other)])
        note = "errors {:.2f} / {:.2f} dB; pyram's {:.2f} / {:.2f}".format(*scores.ravel())
        for stage, ours in (("one section", cold), ("one more section of the same sea", warm)):
            met = (scores < [1, 3]).all() and (not target or theirs >= 100 * ours)
            rows.append(row(stage, ours, target, met, note, f"pyram {name}", theirs))
    return rows


def _timed(work, repeats):
    """The least processor time of some calls, which a busy machine does not flatter."""
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeats))


def measure():
    return [*_sections(), _korea()]
