"""The best thresholds for fixed moorings."""

import threading
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from workbench.barrier.hosting import hosting
from workbench.barrier.model import Barrier
from workbench.barrier.rules import Layout
from workbench.design.adversary import Adversary
from workbench.design.objective import Objective
from workbench.design.result import (
    NEGLIGIBLE,
    DesignLike,
    design_dataset,
    mixture_crossings,
    unpack,
    with_saddle,
)
from workbench.design.thresholds.tuner import Plan, Tuner
from workbench.errors import InputError
from workbench.runtime.progress import Progress, Task


@dataclass(frozen=True, eq=False)
class Allocation:
    """The best q evaluated on the whole graph, and the plan that bounds its layout."""

    q: np.ndarray
    strength: float
    plan: Plan
    bound: float


def check_gap(gap: float) -> float:
    if isinstance(gap, str) or not 0 <= gap < np.inf:
        raise InputError(f"gap is {gap!r}; give a fraction such as 1e-3.")
    return float(gap)


def allocate(
    barrier: Barrier,
    design: DesignLike,
    *,
    state: str | None = None,
    objective: str | None = None,
    alpha: float | None = None,
    failures: int | None = None,
    gap: float = 5e-6,
    time_limit: float | None = None,
    progress: Progress = None,
    cancel: threading.Event | None = None,
) -> xr.Dataset:
    """Share the false-alarm budget among given sites so as to maximise the strength.

    It maximises min over crossings γ of Σ ψ(γ; site, q) subject to Σ q ≤ B and q ≤ q̄. At the
    optimum the budget is water-filled (the paper's Theorem 2): against the worst mixture Θ of
    crossings, ∂ψ(Θ; q)/∂q is the same price ν for every sensor that is not at a limit.

    Parameters
    ----------
    barrier
        The problem, with its budget B and its cap q̄.
    design
        A design or a list of site labels. A design's thresholds and crossings are the
        starting point, so solving again after a small change is quick.
    state, objective, alpha, failures
        What to maximise, as for ``place``.
    gap
        Stop once ``upper_bound`` is within this fraction of ``strength``.
    time_limit, progress, cancel
        As for ``place``. The limit is in seconds, and by default there is none.

    Returns
    -------
    xarray.Dataset
        A design with the variables that ``place`` gives, whose ``upper_bound`` holds for these
        sites. It also has the saddle point: ``nu``, the strength that a unit of q buys; each
        sensor's ``marginal_value`` (ν between the limits, higher at the cap); and the worst
        mixture over ``crossing``, as ``mixture_weight``, ``mixture_state`` and the routes
        ``mixture_along``, ``mixture_across`` and ``mixture_depth`` in metres.

    Examples
    --------
    >>> import workbench as wb
    >>> coarse = dict(along_nodes=9, across_nodes=41, depth_nodes=6, rays=200)
    >>> barrier = wb.Barrier(wb.load_scenario("munk", **coarse))
    >>> tuned = wb.allocate(barrier, ["27km-1000m", "87km-1000m"])
    >>> round(tuned.alarms_per_hour.sum().item(), 6)
    6.0
    >>> (tuned.marginal_value / tuned.nu).values.round(1)
    array([1., 1.])
    """
    goal, gap = Objective.of(barrier, state, objective, alpha, failures), check_gap(gap)
    barrier = hosting(barrier, design)
    layout, q = unpack(barrier, design)
    goal.check_sensors(len(layout))
    with Task("Allocation", time_limit, progress, cancel) as task:
        barrier.core.prepare(goal.states, layout, progress)
        tuner = Tuner(Adversary(barrier, goal), min(gap, 1e-2) / 4)
        recall_crossings(tuner.adversary, design)
        # With crossings to tune against, the thresholds given need no path search of their own.
        warm = len(tuner.adversary.pool) > 0
        start = evaluated(tuner, layout, tuner.local(layout, q).q if warm else q)
        best = solve(tuner, start, gap, task, report=True)
        # The pool's crossings bound the given thresholds from above, which mostly settles it.
        q = within_budget(tuner, layout, q)
        if warm and tuner.adversary.threats(layout, q, 1)[0] > best.strength:
            given = evaluated(tuner, layout, q)
            best = replace(given, bound=best.bound) if given.strength > best.strength else best
    status = "optimal" if is_closed(best.strength, best.bound, gap) else task.stopped
    result = design_dataset(
        barrier, goal, layout, best.q, best.strength, best.bound, status or "lost concavity"
    )
    return with_saddle(result, tuner, best.plan)


def is_closed(strength: float, bound: float, gap: float) -> bool:
    return bound <= max(strength * (1 + max(gap, 1e-6)), 2 * NEGLIGIBLE)


def within_budget(tuner: Tuner, layout: Layout, q: np.ndarray) -> np.ndarray:
    """``q`` scaled to spend the budget, as far as the cap lets it."""
    if len(layout) * tuner.cap <= tuner.budget:
        return tuner.uniform(layout)
    if not np.isclose(q.sum(), tuner.budget, rtol=1e-13, atol=0) or q.max() > tuner.cap:
        q = np.maximum(q, 1e-30)
        q = np.minimum(q * (tuner.budget / q.sum() * (1 - 1e-14)), tuner.cap)
    return q


def evaluated(tuner: Tuner, layout: Layout, q: np.ndarray) -> Allocation:
    """A first allocation: ``q`` fitted to the budget, evaluated and bounded."""
    q = within_budget(tuner, layout, q)
    strength = tuner.adversary.evaluate(layout, q)
    plan = tuner.local(layout, q)
    return Allocation(q, strength, plan, tuner.bound(plan))


def solve(
    tuner: Tuner,
    best: Allocation,
    gap: float,
    task: Task,
    enough: float = 0.0,
    nodes: int = 1500,
    report: bool = False,
) -> Allocation:
    """Alternate between tuning on the pool and searching the graph, until the gap closes.

    It also stops once the bound is under ``enough``. Where concavity is lost, it splits
    ranges of q up to ``nodes`` times. Its bound is for one layout, so a search over layouts
    must not ``report`` it.
    """
    adversary, plan, layout = tuner.adversary, best.plan, best.plan.layout
    q, strength, saddle, bound = best.q, best.strength, plan, best.bound
    for _ in range(1000):
        if (
            bound <= enough
            or is_closed(strength, bound, gap)
            or task.should_stop(2 * adversary.pace)
        ):
            break
        pooled = len(adversary.pool)
        if plan.value > enough:
            reached = adversary.evaluate(layout, plan.q)
            if reached >= strength:
                q, strength, saddle = plan.q, reached, plan
            if report:
                task.report(f"strength {strength:.6g}, at most {bound:.6g}")
            if is_closed(strength, bound, gap):
                break
            if len(adversary.pool) > pooled and reached < plan.value * (1 - tuner.tolerance):
                plan = tuner.local(layout, plan.q)
                bound = min(bound, tuner.bound(plan))
                continue
        # The pool holds every crossing that matters here, so what is left is a duality gap.
        found, limit = tuner.branch(plan, max(enough, strength * (1 + gap)), nodes, task)
        bound = min(bound, limit)
        if found.value <= max(enough, strength * (1 + tuner.tolerance)):
            break
        plan = tuner.local(layout, found.q)
        plan = plan if plan.value >= found.value * (1 - tuner.tolerance) else found
        nodes //= 2
    return Allocation(q, strength, saddle, bound)


def recall_crossings(adversary: Adversary, design: DesignLike) -> None:
    """Pool the crossings of a design's mixture, if they are routes of this graph."""
    if not isinstance(design, xr.Dataset) or "mixture_along" not in design:
        return
    for crossing in mixture_crossings(adversary.graph, design):
        if crossing is not None:
            for slot in range(len(adversary.objective.states)):
                adversary.pool.add(slot, crossing)
