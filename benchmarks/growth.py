"""How time grows with the grid and the sites, and the searches' gaps with time."""

import numpy as np
from measuring import by_turns, row, timed

import workbench as wb

MOMENTS = (1, 3, 10, 30)
#: What leaving the processor's caches may add to the growth that an algorithm's order predicts.
CACHE_ALLOWANCE = 1.5


def _grown(stage, small, large, predicted=10):
    """Time at ten times the size, against the growth ``predicted``; by default, linear."""
    (before, _), (after, _) = by_turns(small, large, 5)
    limit = CACHE_ALLOWANCE * predicted
    met = after < limit * before
    return row(stage, after, f"under {limit:.0f}× the time", met, f"{after / before:.1f}×")


def _gaps(stage, barrier):
    """The gap that each search has proved at some moments of one run."""
    rows = []
    for optimise in (wb.place, wb.joint_design):
        history = []
        seconds, design = timed(
            lambda f=optimise, h=history: f(barrier, time_limit=MOMENTS[-1], history=h)
        )
        history.append(
            (min(seconds, MOMENTS[-1]), design.strength.item(), design.upper_bound.item())
        )
        at, strength, bound = np.transpose(history)
        gaps = [
            f"{(bound / strength - 1)[at <= t][-1]:.1%}".replace("%", " %")
            if at[0] <= t
            else "none"
            for t in MOMENTS
        ]
        note = f"gap after {', '.join(map(str, MOMENTS))} s: {', '.join(gaps)}"
        rows.append(row(f"`{optimise.__name__}`, {stage}", seconds, "", True, note))
    return rows


def measure():
    barrier = wb.Barrier(wb.load_scenario("munk"))
    design = wb.allocate(barrier, wb.place(barrier))
    finer = barrier.replace(along_nodes=101, across_nodes=401, depth_nodes=165)
    hazard, fine_hazard = wb.hazard_field(barrier, design), wb.hazard_field(finer, design)
    crowded = barrier.replace(slots=200)
    rows = [
        _grown(
            "hazard field at ten times the nodes",
            lambda: wb.hazard_field(barrier, design),
            lambda: wb.hazard_field(finer, design),
        ),
        _grown(
            "worst crossing at ten times the nodes",
            lambda: wb.worst_crossing(hazard),
            lambda: wb.worst_crossing(fine_hazard),
            # The search keeps a heap, so it takes n log n steps.
            fine_hazard.size * np.log(fine_hazard.size) / (hazard.size * np.log(hazard.size)),
        ),
        _grown(
            "every site's field at ten times the sites",
            lambda: wb.hazard_field(barrier, barrier.sites.site),
            lambda: wb.hazard_field(crowded, crowded.sites.site),
        ),
    ]
    for sensors in (2, 4, 6, 8, 10, 12, 16):
        rows += _gaps(f"{sensors} sensors", barrier.replace(sensors=sensors))
    return [*rows, *_gaps("ten times the nodes", finer), *_gaps("1,000 sites", crowded)]
