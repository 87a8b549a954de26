"""The decorator for numba kernels, and what happens while one compiles."""

import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

from workbench._version import __version__
from workbench.runtime.child import start_module
from workbench.runtime.kernel_cache import KernelCache, kernel_folders
from workbench.runtime.machine import memory_bytes, thread_count
from workbench.runtime.progress import report_compiling

Function = TypeVar("Function", bound=Callable[..., Any])

#: Bytes of memory in which a second process of about 300 MB is no risk.
_ROOM_FOR_TWO = 3e9


def kernel(
    *, allocates: bool = False, inner: bool = False, **options: Any
) -> Callable[[Function], Function]:
    """``numba.njit``, cached on disk, releasing the GIL and dividing by zero as NumPy does.

    Unless a kernel ``allocates`` arrays of its own, numba leaves out the counting of references,
    which slows both the compiler and the code. An ``inner`` kernel can be called by other kernels
    only, which saves compiling a way in from Python.
    """
    options |= {"nogil": True, "error_model": "numpy", "_nrt": allocates}
    options |= {"no_cpython_wrapper": inner, "no_cfunc_wrapper": True}

    def compiled(function: Any) -> Any:
        dispatcher: Any = numba.njit(**options)(function)
        dispatcher._cache = KernelCache(function, options)
        if inner and isinstance(dispatcher, CPUDispatcher):  # It is not under NUMBA_DISABLE_JIT.
            dispatcher.__class__ = _InnerKernel
        return dispatcher

    return cast(Callable[[Function], Function], compiled)


class _InnerKernel(CPUDispatcher):
    """Refuses a call from Python, which would otherwise crash it."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError(f"Only kernels can call {self.py_func.__name__}; remove its inner=True.")


@cache
def compile_ahead() -> None:
    """Once for each release, have a spare core compile the kernels that a study will want next.

    Numba compiles on one thread only, so this takes a second process, which shares the cache.
    Nothing waits for it, and it ends with this one.
    """
    if thread_count() < 2 or memory_bytes() < _ROOM_FOR_TWO:
        return
    for folder in kernel_folders():
        mark = folder / f"begun-{__version__}-{numba.__version__}-{sys.implementation.cache_tag}"
        if os.path.exists(mark):
            return
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            mark.touch()
            start_module("workbench.study.warm_up", WORKBENCH_THREADS="1")
            return


class _Compiling(event.Listener):
    """Says that a kernel is compiling, and pauses the garbage collector, which slows it.

    Numba compiles on one thread at a time, and a kernel's callees in the midst of it.
    """

    _depth, _paused = 0, False

    def on_start(self, event: Any) -> None:
        self._depth += 1
        cache = getattr(event.data["dispatcher"], "_cache", None)
        if self._depth == 1 and isinstance(cache, KernelCache):
            compile_ahead()
            report_compiling()
            self._paused = gc.isenabled()
            gc.disable()

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if self._depth == 0 and self._paused:
            self._paused = False
            gc.enable()


event.register("numba:compile", _Compiling())
