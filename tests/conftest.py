import gc
import os
import signal
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
#: The folders whose tests make whole studies, and so take long.
STUDYING = {"study", "verdicts", "views"}

if "PYTEST_XDIST_WORKER" in os.environ:  # Idle BLAS threads spin, and would slow the other workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of real files and Bellhop tables, which lies beside the checkout."""
    if not REFERENCE.is_dir():
        reason = "../shared/reference is absent"
        if os.environ.get("CI") and not os.environ.get("WORKBENCH_NO_REFERENCE"):
            pytest.fail(reason)
        pytest.skip(reason)
    return REFERENCE


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep the tests out of the user's loss cache, and start their child processes quickly.

    The workers of one run share another cache.
    """
    own = tmp_path_factory.getbasetemp()
    run = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WORKBENCH_CACHE", str(run / "cache"))
        patch.setenv("WORKBENCH_PROGRESS", "0")
        patch.setenv("PYTHONPATH", str(Path(__file__).with_name("quick_start")), os.pathsep)
        yield


@pytest.fixture(scope="session", autouse=True)
def _hear_ctrl_c():
    """A shell starts a background job with SIGINT ignored, and tests of interrupts need it."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="session")
def munk():
    """The built-in scenario on a coarse grid."""
    import workbench as wb

    coarse = {"along_nodes": 9, "across_nodes": 61, "depth_nodes": 11, "rays": 600}
    return wb.Barrier(wb.load_scenario("munk", **coarse))


def pytest_collection_finish():
    """Spare the garbage collector all that the imports made, which it would visit over and over."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """Start with the files that take longest, so that the workers finish together.

    The tests of file readers go second. They need few kernels, so on a fresh checkout one worker
    runs them while the other compiles what both will use.
    """
    slow = Counter(item.path for item in items if item.get_closest_marker("slow"))
    longest = max(slow, key=slow.get, default=None)

    def turn(item):
        folder = item.path.parent.name
        return item.path != longest, folder != "files", -slow[item.path], folder not in STUDYING

    items.sort(key=turn)
