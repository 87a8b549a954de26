"""Read by each interpreter that the tests start, of which there are dozens.

It saves each about a second.
"""

import atexit
import gc
import sys

# Neither is needed, and an install without JupyterLab lacks the first. Importing them now fails.
sys.modules["rfc3987_syntax"] = sys.modules["debugpy"] = None
# xarray imports Dask wherever it is installed, though only a sweep on a cluster uses it.
if not {"--scheduler", "distributed.cli.dask_worker"} & set(sys.orig_argv):
    sys.modules["dask"] = sys.modules["distributed"] = None
# The imports make a million objects that all stay, so frequent collections find nothing.
gc.set_threshold(50_000)
atexit.register(gc.freeze)
