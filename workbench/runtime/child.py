"""Running our code in a fresh interpreter.

``multiprocessing`` would either fork a process that has threads, which can deadlock, or run the
user's script a second time.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def call_in_child(call: Callable[[], Result], folder: Path | None = None) -> Result:
    """Return what ``call()`` returns in a child process, and repeat what it warns of or raises.

    ``folder`` is the child's working folder. If the child dies, this raises ``OSError``.
    """
    child = subprocess.run(
        [sys.executable, "-P", "-c", "from workbench.runtime.child import serve; serve()"],
        input=pickle.dumps(call),
        env=_environment(),
        capture_output=True,
        cwd=folder,
        start_new_session=True,  # Interrupting a notebook's cell is not meant for this work.
    )
    if child.returncode:
        said = child.stderr.decode(errors="replace").strip().splitlines()[-1:]
        raise ChildProcessError(
            ": ".join([f"a child process ended with status {child.returncode}", *said])
        )
    result, error, warned = pickle.loads(child.stdout)
    for warning in warned:
        warnings.warn(warning, stacklevel=3)
    if error is not None:
        raise error
    return result


def serve() -> None:
    """The child's side: read a call from standard input, and answer on standard output."""
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # Whatever a library prints must not end up in the answer.
        call, result, failure = pickle.load(sys.stdin.buffer), None, None
        with warnings.catch_warnings(record=True) as caught:
            try:
                result = call()
            except Exception as error:
                error.add_note(f"In a child process:\n{traceback.format_exc()}")
                failure = error
        pickle.dump((result, failure, [warning.message for warning in caught]), answer)
    gc.freeze()  # The parent is waiting, and collecting garbage at exit takes long.


def start_module(name: str, **variables: str) -> None:
    """Run a module silently, with more environment variables, until it or this process ends."""
    quiet = subprocess.DEVNULL
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", name],
        stdin=quiet,
        stdout=quiet,
        stderr=quiet,
        env=_environment() | variables,
    )
    atexit.register(child.wait)
    atexit.register(child.kill)  # The last registered runs first.


def _environment() -> dict[str, str]:
    """This process's, with its import path, so that the child runs the same code."""
    paths = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[2])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
