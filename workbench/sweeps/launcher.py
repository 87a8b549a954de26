"""The script that starts a case's kernel, tied to the life of the process that asked for it."""

import atexit
import ctypes
import gc
import os
import signal
import sys
from pathlib import Path

_PR_SET_PDEATHSIG = 1


def main() -> None:
    # ipykernel watches its parent from a thread, which compiled code can keep from running.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != int(os.environ["JPY_PARENT_PID"]):
            sys.exit("The sweep has ended.")
    home = str(Path(__file__).parents[2])
    if home not in sys.path:  # The sweep runs from a checkout that is not installed.
        sys.path.insert(0, home)

    from ipykernel.kernelapp import launch_new_instance

    atexit.register(gc.freeze)  # The next case need not wait for a last collection of garbage.
    launch_new_instance()


if __name__ == "__main__":
    main()
