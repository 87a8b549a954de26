"""How a sweep scales with its workers and with its cases.

Each time is of a whole ``workbench sweep`` command, start-up included, on a warm cache.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from measuring import row

THROUGHPUT_CASES, FEW_CASES = 8, 3
#: A grid so coarse that a case is nearly all overhead, which is what could grow.
COARSE = ("along_nodes=4", "across_nodes=21", "depth_nodes=6", "slots=6", "sensors=2")


class Run(NamedTuple):
    seconds: float
    #: Peak resident megabytes of the sweep's own process, and of its largest kernel.
    own_mb: float
    kernel_mb: float


def timed_sweep(folder: Path, cases: int, jobs: int, *settings: str) -> Run:
    budgets = ",".join(f"{6 + n / 100:g}" for n in range(cases))
    command = [sys.executable, "-m", "workbench", "sweep", "munk", "--quiet", "--jobs", str(jobs)]
    command += ["--vary", f"alarms_per_hour={budgets}", "--out", tempfile.mkdtemp(dir=folder)]
    command += ["--set", *settings] if settings else []
    environment = os.environ | {"WORKBENCH_CACHE": str(folder / "cache")}
    environment.pop("WORKBENCH_THREADS", None)
    start, own, kernel = time.perf_counter(), 0, 0
    process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            own = max(own, process.memory_info().rss)
            kernel = max([kernel, *(child.memory_info().rss for child in process.children())])
        time.sleep(0.2)
    if process.returncode:
        raise RuntimeError(f"The sweep ended with status {process.returncode}.")
    return Run(time.perf_counter() - start, own / 1e6, kernel / 1e6)


def measure() -> list[dict]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for settings in ((), COARSE):
            timed_sweep(folder, 2, 2, *settings)
        # In this order, a steady drift in the machine's speed weighs on both means alike.
        runs = [timed_sweep(folder, THROUGHPUT_CASES, jobs).seconds for jobs in (1, 2, 2, 1)]
        one, two = (runs[0] + runs[3]) / 2, (runs[1] + runs[2]) / 2
        few, many = (timed_sweep(folder, n, 2, *COARSE) for n in (FEW_CASES, 10 * FEW_CASES))
    speedup, growth = one / two, many.seconds / few.seconds

    return [
        row(
            f"sweep of {THROUGHPUT_CASES} munk cases on two workers",
            two,
            "at least 1.7 times the throughput of one",
            speedup >= 1.7,
            f"{speedup:.2f} times; one worker takes {one:.1f} s",
        ),
        row(
            f"sweep of {10 * FEW_CASES} coarse cases",
            many.seconds,
            f"at most 11 times as long as {FEW_CASES}",
            growth <= 11,
            f"{growth:.1f} times; {FEW_CASES} take {few.seconds:.1f} s",
        ),
        row(
            f"peak memory over {10 * FEW_CASES} coarse cases",
            many.seconds,
            f"within 10 % of that over {FEW_CASES}",
            many.own_mb <= 1.1 * few.own_mb and many.kernel_mb <= 1.1 * few.kernel_mb,
            f"the sweep {many.own_mb:.0f} MB against {few.own_mb:.0f} MB; "
            f"a kernel {many.kernel_mb:.0f} MB against {few.kernel_mb:.0f} MB",
        ),
    ]
