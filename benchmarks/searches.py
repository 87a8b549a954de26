"""Placement, allocation and joint design on full grids, beside the paper's methods.

``python benchmarks/searches.py NAME`` runs one of the large cases, and prints its figures.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from commands import korea
from measuring import REFERENCE, python, row, timed
from scipy.optimize import minimize

import workbench as wb
from workbench.design.adversary import Adversary
from workbench.design.allocation import evaluated, solve
from workbench.design.objective import Objective
from workbench.design.result import unpack
from workbench.design.thresholds.tuner import Tuner
from workbench.runtime.progress import Task

MILP_SECONDS = 20


def _bracket(design):
    return f"[{design.strength.item():.5g}, {design.upper_bound.item():.5g}]"


def _overlap(one, other):
    return max(one.strength, other.strength) <= min(one.upper_bound, other.upper_bound) * (1 + 1e-9)


def _placement(barrier, sensors, limit):
    case = barrier.replace(sensors=sensors)
    ours, design = timed(lambda: wb.place(case))
    theirs, other = timed(lambda: wb.place(case, method="milp", time_limit=MILP_SECONDS))
    met = ours < limit and design.gap == 0 and _overlap(design, other)
    note = f"optimum {design.strength.item():.4f}; the MILP ends at {_bracket(other)}"
    stage = f"proven placement, {sensors} sensors"
    return row(stage, ours, f"under {limit} s", met, note, "the paper's MILP", theirs)


def _allocation(barrier, placed):
    """SLSQP is handed the crossings, and exact gradients; our time includes finding them."""
    labels = list(placed.site.values)
    ours, design = timed(lambda: wb.allocate(barrier, labels), 3)
    layout, q = unpack(barrier, labels)
    tuner = Tuner(Adversary(barrier, Objective.of(barrier)), 1e-6)
    solve(tuner, evaluated(tuner, layout, q), 5e-6, Task("", progress=False))
    pool, detector, budget = tuner.adversary.pool, barrier.detector, barrier.budget
    starts, nodes = pool.heard.spans[:, 0], pool.heard.spans[-1, 1]
    signal = pool.heard.signal[list(layout), :nodes]
    metres = pool.heard.looks[:nodes] * detector.look_length

    # The unknowns are ln(q/B) and the strength. In q itself SLSQP stalls on the steep start.
    def costs(rate, x):
        heard = rate(signal, budget * np.exp(x[:-1, None]))
        return np.add.reduceat(heard * metres, starts, axis=1).T

    def slopes(x):
        return np.c_[
            budget * np.exp(x[:-1]) * costs(detector.hazard_derivative, x), -np.ones(len(pool))
        ]

    constraints = [
        {
            "type": "ineq",
            "fun": lambda x: costs(detector.hazard, x).sum(axis=1) - x[-1],
            "jac": slopes,
        },
        {"type": "ineq", "fun": lambda x: 1 - np.exp(x[:-1]).sum()},
    ]
    bounds, start = [(-20, 0)] * len(q) + [(0, None)], np.append(np.log(q / budget), 0)
    options = {"method": "SLSQP", "bounds": bounds, "constraints": constraints, "tol": 1e-6}
    theirs, found = timed(lambda: minimize(lambda x: -x[-1], start, **options), 3)
    same, _ = timed(lambda: tuner.local(layout, q), 3)
    error = abs(found.x[-1] / design.strength.item() - 1)
    note = (
        f"ours includes finding the {len(pool)} crossings, and takes {same * 1e3:.1f} ms when "
        f"handed them as SLSQP is; strengths differ by {error:.0e}"
    )
    met = ours < 0.3 and design.gap < 1e-5 and error < 1e-5
    return row("allocation to 1e-5", ours, "under 0.3 s", met, note, "SciPy's SLSQP", theirs)


def _joint(barrier):
    ours, design = timed(lambda: wb.joint_design(barrier))
    other = wb.joint_design(barrier, method="milp", time_limit=ours)
    met = ours < 2.9 and design.gap <= 1e-3 and _overlap(design, other)
    note = (
        f"{_bracket(design)}; in the same time the paper's perspective MILP has {_bracket(other)}"
    )
    return row("joint design to 0.1 %", ours, "under 2.9 s", met, note)


def _robust(barrier):
    ours, design = timed(
        lambda: wb.joint_design(barrier, objective="lcvar", gap=0.01, time_limit=300)
    )
    met = ours < 300 and design.gap <= 0.01
    return row("LCVaR joint design to 1 %", ours, "under 300 s", met, _bracket(design))


def _fewest(barrier):
    ours, found = timed(lambda: wb.fewest_sensors(barrier, objective="worst"))
    met = ours < 120 and "undecided" not in found.answer
    return row("fewest sensors for all seasons", ours, "proved in 120 s", met, found.answer)


#: Scenario keys, the search with its options, and the seconds allowed. The larger networks face
#: a quieter source, as they would in practice.
LARGE = {
    "place 12 of 100": ({"sensors": 12}, "place", {"gap": 0}, 5),
    "place 16 of 100": ({"sensors": 16}, "place", {"gap": 0}, 5),
    "place 20 of 300 at 108 dB": (
        {"sensors": 20, "slots": 60, "source_level_db": 108},
        "place",
        {"gap": 1e-3},
        20,
    ),
    "place 24 of 120 on Korea at 100 dB, both seasons": (
        {"sensors": 24, "slots": 24, "source_level_db": 100},
        "place",
        {"gap": 1e-3, "objective": "worst"},
        20,
    ),
    "place 40 of 1,000 at 102 dB": (
        {"sensors": 40, "slots": 200, "source_level_db": 102},
        "place",
        {"gap": 0.02},
        120,
    ),
    "joint design, 12 of 100": ({"sensors": 12}, "joint_design", {"gap": 0.01}, 60),
    "joint design, 24 of 300 at 108 dB": (
        {"sensors": 24, "slots": 60, "source_level_db": 108},
        "joint_design",
        {"gap": 0.1},
        120,
    ),
    "joint design, 6 of 100 with a failure": ({}, "joint_design", {"gap": 0.01, "failures": 1}, 60),
    "joint design, 6 of 100 at σ = 2 dB": ({"sigma_db": 2}, "joint_design", {"gap": 0.01}, 60),
}


def _solved(name):
    """One large case, timed with its loss ready."""
    keys, search, options, limit = LARGE[name]
    barrier = wb.Barrier((korea() if "Korea" in name else wb.load_scenario("munk")).replace(**keys))
    barrier.core.prepare(range(len(barrier.states)) if "objective" in options else [0])
    seconds, design = timed(lambda: getattr(wb, search)(barrier, time_limit=limit, **options))
    early = getattr(wb, search)(barrier, time_limit=2, **options).strength.item()
    strength, gap = design.strength.item(), design.gap.item()
    note = f"{_bracket(design)}, a gap of {gap:.2%}; {early / strength:.0%} of that strength in 2 s"
    return seconds, design.status, note.replace("%", " %")


def _large(name):
    """In a process of its own, for its peak memory."""
    gap, limit = LARGE[name][2]["gap"], LARGE[name][3]
    if "Korea" in name and not REFERENCE.is_dir():
        return row(name, None, "", False, "../shared/reference is absent")
    with tempfile.TemporaryDirectory() as folder:
        _, peak = python(__file__, name, Path(folder, "found.json"))
        seconds, status, note = json.loads(Path(folder, "found.json").read_text())
    met = status == "optimal" and seconds <= limit and peak < 2000
    return row(name, seconds, f"{100 * gap:g} % in {limit} s", met, f"{note}; peak {peak:.0f} MB")


def measure():
    barrier = wb.Barrier(wb.load_scenario("munk"))
    placed = wb.place(barrier)
    wb.assess(barrier, wb.joint_design(barrier, start=placed))
    return [
        _placement(barrier, 6, 3),
        _placement(barrier, 8, 30),
        _allocation(barrier, placed),
        _joint(barrier),
        _robust(barrier),
        _fewest(barrier),
        *map(_large, LARGE),
    ]


if __name__ == "__main__":
    figures = json.dumps(_solved(sys.argv[1]))
    print(figures)
    for path in sys.argv[2:]:
        Path(path).write_text(figures)
