"""A tiny scenario, a notebook that does almost nothing, and a watch on processes."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat
import psutil

TINY = """
[channel]
width_km = 12
depth_m = 200
band_km = 1

[[state]]
name = "winter"
profile = "winter.csv"

[[state]]
name = "summer"
profile = "munk_summer"

[intruder]
source_level_db = 103

[network]
sensors = 2

[sites]
slots = 5
levels = 1

[grid]
along_nodes = 4
across_nodes = 9
depth_nodes = 4
rays = 100
"""
PROFILE = "depth_m,sound_speed_m_s\n0,1500\n100,1495\n200,1497\n"

#: Notes each start as SENSORS-PID, and obeys the files hold-SENSORS, fail-SENSORS, die-SENSORS.
#: It holds inside a call that keeps the GIL, as compiled code can.
PROBE = """
import ctypes, os, pathlib, tomllib
signals = pathlib.Path(os.environ["SWEEP_SIGNALS"])
hold = (signals / f"hold-{sensors}").exists()
(signals / "started" / f"{sensors}-{os.getpid()}").touch()
if hold:
    ctypes.PyDLL(None).sleep(600)
if (signals / f"fail-{sensors}").exists():
    raise ValueError("=the probe was told to fail")
if (signals / f"die-{sensors}").exists():
    os._exit(9)
profile = tomllib.loads(pathlib.Path(scenario).read_text())["state"][0]["profile"]
sweep_results = {"square": sensors**2, "profile_text": pathlib.Path(profile).read_text()}
"""


def write_scenario(folder):
    folder.mkdir(exist_ok=True)
    (folder / "winter.csv").write_text(PROFILE)
    (folder / "tiny.toml").write_text(TINY)
    return folder / "tiny.toml"


def write_notebook(path, parameters, *code):
    first = nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]})
    cells = [first, *map(nbformat.v4.new_code_cell, code)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


class Probe:
    """The probe notebook, with the scenario and the signals that go with it."""

    def __init__(self, folder, monkeypatch):
        self.scenario = write_scenario(folder / "inputs")
        self.notebook = write_notebook(folder / "probe.ipynb", "scenario = sensors = None", PROBE)
        self.signals, self.out = folder / "signals", folder / "out"
        (self.signals / "started").mkdir(parents=True)
        monkeypatch.setenv("SWEEP_SIGNALS", str(self.signals))

    def arguments(self, sensors, *more):
        files = [self.scenario, "--notebook", self.notebook, "--out", self.out]
        return ["sweep", *map(str, files), "--vary", f"sensors={sensors}", *more]

    def started(self):
        """The sensor count and process id of each kernel that has run."""
        names = os.listdir(self.signals / "started")
        return sorted(tuple(map(int, name.split("-"))) for name in names)

    def runs(self):
        return [sensors for sensors, _ in self.started()]

    def kernel(self, sensors):
        wait_until(lambda: sensors in self.runs())
        return psutil.Process(dict(self.started())[sensors])

    def finished(self):
        return list(Path(self.out).glob("cases/*/case.json"))


@contextmanager
def background(*arguments, **options):
    """Run a module of this interpreter, and kill it afterwards."""
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
