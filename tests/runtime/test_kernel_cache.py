import gc
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import workbench as wb
from workbench.runtime import compiled, kernel_cache
from workbench.runtime.machine import thread_map
from workbench.runtime.progress import Task

PACKAGE = Path(wb.__file__).parent
#: A kernel that uses another, and a constant by each way that it can reach one.
SOURCE = """
import types
from collections import namedtuple
import numpy as np
from workbench.runtime.compiled import kernel

NUMBER, TABLE = 1, np.array([[2.0, 0.0]])
other = types.ModuleType("workbench.other")
other.NUMBER = 3
Pair = namedtuple("Pair", "left right")

@kernel(inner=True)
def inner(default=4):
    return default + other.NUMBER + 5

@kernel(fastmath=False)
def outer(pair):
    "Its docstring."
    return NUMBER + TABLE[0, 0] + inner() + pair.left
"""


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    """The package's folder and the user's."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path / "home"))
    monkeypatch.setattr(kernel_cache, "_BESIDE_THE_CODE", tmp_path / "package" / "kernels")
    monkeypatch.setattr(compiled, "compile_ahead", lambda: None)
    return tmp_path / "package", tmp_path / "home"


def answer(old="", new=""):
    """As a new program would find it: the kernel's answer, and whether it came from the disk."""
    assert old in SOURCE
    space = {"__name__": "workbench.design.example"}
    exec(SOURCE.replace(old, new), space)
    return space["outer"](space["Pair"](6, 16)), bool(space["outer"].stats.cache_hits)


def test_any_change_that_a_kernel_can_see_compiles_it_again(folders):
    assert [answer(), answer(), answer("Its doc", "A new doc")] == [(21, False), *[(21, True)] * 2]
    for old, new in [
        ("= 1, np", "= 11, np"),
        ("2.0", "12.0"),
        ("NUMBER = 3", "NUMBER = 13"),
        ("default=4", "default=14"),
        ("+ 5", "+ 15"),
        ("left right", "right left"),
    ]:
        answer()
        assert answer(old, new) == (31, False)
    answer()
    assert answer("fastmath=False", "fastmath=True") == (21, False)
    assert len(list(folders[0].rglob("*.outer.*"))) == 1


def test_a_read_only_install_caches_at_home_and_then_nowhere(folders):
    package, home = folders
    package.touch()  # No folder can be made in a file, even by root.
    assert [answer(), answer(), answer("+ 5", "+ 15")] == [(21, False), (21, True), (31, False)]
    shutil.rmtree(home)
    home.touch()
    assert [answer(), answer()] == [(21, False)] * 2


def test_an_inner_kernel_refuses_a_call_from_python():
    space = {"__name__": "workbench.design.example"}
    exec(SOURCE, space)
    with pytest.raises(TypeError, match="Only kernels can call inner"):
        space["inner"]()


def test_a_damaged_entry_is_compiled_again(folders):
    answer()
    for entry in folders[0].rglob("design.*"):
        entry.write_bytes(entry.read_bytes()[:-9] + bytes(9))
    assert [answer(), answer()] == [(21, False), (21, True)]


def test_the_status_line_says_so_only_while_compiling(capsys, monkeypatch):
    first, second = [], []
    for lines in (first, second):
        with Task("Placement", progress=lines.append), Task("Inner", progress=False):
            answer()
    assert (first, second) == (["Placement: compiling for first use (0 s)"], [])
    monkeypatch.setenv("WORKBENCH_THREADS", "2")
    with Task("Loss tables", progress=True):
        thread_map(lambda _: answer("+ 5", "+ 6"), range(2))
    assert "Loss tables: compiling" in capsys.readouterr().err and gc.isenabled()


def test_the_next_process_finds_a_kernel_and_a_second_process_is_started_once(tmp_path):
    code = (
        "import numpy as np, workbench.runtime.compiled as c\n"
        "from workbench.detection.kernels import level_at\n"
        "c.start_module, c.memory_bytes = lambda name, **_: print(name), lambda: 1e10\n"
        "level_at(np.ones((2, 4), {}), -1.0)\n"
        "print(len(level_at.stats.cache_hits))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "WORKBENCH_THREADS": "2"}
    printed = [
        subprocess.check_output([sys.executable, "-c", code.format(kind)], env=environment).split()
        for kind in ("int", "int", "float")
    ]
    assert printed == [[b"workbench.study.warm_up", b"0"], [b"1"], [b"0"]]


def test_kernels_use_only_what_the_fingerprint_covers():
    for path in PACKAGE.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        assert not re.search(r"@(numba\.)?(\w*jit|\w*vectorize|overload_|jitclass|cfunc)", text)
