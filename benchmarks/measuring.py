"""What the benchmarks share: clocks, a row of results, and commands with their peak memory."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT.parent / "shared" / "reference"


def timed(work, repeats=1):
    """The least time of some calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def by_turns(first, second, turns):
    """The median time and the last result of each of two calls that take turns.

    A shared machine changes its speed from one second to the next, and this way both meet it alike.
    The least time would not do, as work on two threads has rare lucky calls.
    """
    times = []
    for _ in range(turns):
        (one, first_result), (other, second_result) = timed(first), timed(second)
        times.append((one, other))
    one, other = map(statistics.median, zip(*times, strict=True))
    return (one, first_result), (other, second_result)


def row(stage, ours, target, met, note, peer="", theirs=None):
    """One line of the table. ``met`` covers the target and agreement with the peer."""
    return dict(
        stage=stage, ours=ours, peer=peer, theirs=theirs, target=target, met=bool(met), note=note
    )


#: Runs a command as its only child. A child's peak starts from its parent's size, so the
#: parent has to be small.
_WATCHER = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def python(*arguments):
    """Seconds and peak megabytes of a new interpreter, with an empty loss cache."""
    command = [sys.executable, "-c", _WATCHER, sys.executable, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"WORKBENCH_CACHE": cache, "PYTHONWARNINGS": "ignore"}
        seconds, peak = timed(lambda: subprocess.check_output(command, env=environment))
    return seconds, int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
