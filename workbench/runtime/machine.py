"""The cores, memory and cache folder that this process may use."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from pathlib import Path
from typing import TypeVar

from workbench.errors import InputError
from workbench.runtime.limits import core_limits, memory_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_check: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


def cache_root() -> Path:
    """``WORKBENCH_CACHE`` if it is set, else the user's cache folder."""
    import platformdirs

    root = os.environ.get("WORKBENCH_CACHE") or platformdirs.user_cache_dir("barrier-workbench")
    return Path(os.path.expanduser(root))


def thread_count() -> int:
    """``WORKBENCH_THREADS`` if it is set, else the cores available, at most eight."""
    stated = os.environ.get("WORKBENCH_THREADS")
    if stated:
        if not stated.isdecimal() or int(stated) < 1:
            raise InputError(f"WORKBENCH_THREADS is '{stated}'; set it to a whole number from 1.")
        return int(stated)
    return min(core_count(), 8)


@cache
def core_count() -> int:
    """The cores available, within the limits of any container or batch job."""
    return min([os.cpu_count() or 1, *core_limits()])


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply a function that releases the GIL to each item, keeping the order.

    Numba's own thread pool is avoided: its default layer is unsafe under the live
    view's worker thread and after a fork.
    """
    work, check = list(items), _check.get()

    def checked(item: Item) -> Result:
        check()
        return function(item)

    threads = min(thread_count(), len(work))
    if threads <= 1:
        return [checked(item) for item in work]
    pool, context = ThreadPoolExecutor(threads), copy_context()  # It holds the open tasks.
    try:
        return list(pool.map(lambda item: context.copy().run(checked, item), work))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def abandonable(check: Callable[[], None]) -> Iterator[None]:
    """Call ``check`` before each item of every ``thread_map`` in the block. It raises to end it.

    A ``Task`` that is cancelled still finishes its step, so as to return sound bounds. This is for
    work whose result may cease to be wanted at all.
    """
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def memory_bytes() -> int:
    """The machine's memory, within the limits of any container, batch job or ``ulimit``."""
    import psutil

    return min([psutil.virtual_memory().total, *memory_limits()])


def require_memory(needed: float, subject: str, fix: str) -> None:
    """Refuse work that would not fit, before it starts."""
    available = memory_bytes()
    if needed > 0.8 * available:
        raise InputError(
            f"{subject} needs about {needed / 1e9:,.1f} GB of memory and this process may use "
            f"{available / 1e9:,.1f} GB. {fix}"
        )
