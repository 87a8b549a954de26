"""Thresholds shared out again on the refined field, so that they are not fitted to the grid."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import xarray as xr

from workbench.analysis.assessment import Bracket
from workbench.analysis.field import Case, Field
from workbench.barrier.losses import RowLoss, StoredLoss, loss_at
from workbench.barrier.model import Barrier
from workbench.design.allocation import allocate
from workbench.design.objective import Objective
from workbench.design.result import evaluated_design, objective_of, unpack
from workbench.detection.kernels import LossRows
from workbench.ocean.navigable import Axes
from workbench.runtime.machine import require_memory
from workbench.runtime.progress import Task

_GAP = 3e-3
#: The share of the budget that is then spread evenly. A sensor with a tiny share is tuned to just
#: hold its crossing, so any error of the field there would pass to the strength in full. A little
#: more covers that, and costs the others about a fifth of this share.
_SPREAD = 0.02
_LEAST_CELLS_ACROSS, _LANES = 350, 21
#: A hazard field and its path search, for each node.
_BYTES_PER_NODE = 40
#: Past this many nodes the along axis is thinned, as far as this many lines. Loss changes slowly
#: in that direction, and the thresholds hardly notice.
_MOST_NODES, _LEAST_ALONG = 3_000_000, 11


def retuned(barrier: Barrier, design: xr.Dataset, bracket: Bracket, task: Task) -> xr.Dataset:
    """A design's sites, with the thresholds that are best on the fields of its ``bracket``.

    Its ``strength`` is still the graph value on the barrier's own grid, where it is now a little
    short of the best. A design made for its margin is tuned at the level it was made for.
    """
    goal, layout = objective_of(barrier, design), unpack(barrier, design)[0]
    if design.attrs.get("aim") == "margin":
        level = design["design_level_db"].item()
        tuned_on = barrier.replace(source_level_db=level)
    else:
        tuned_on = barrier
    fine = _on_refined_grid(tuned_on, design, goal, *bracket.finest_grid(_LEAST_CELLS_ACROSS))
    limit = min(task.remaining, barrier.scenario.design.time_limit_s)
    best = allocate(
        fine,
        design[["false_alarm_probability"]],
        gap=_GAP,
        time_limit=limit,
        progress=task.progress,
        cancel=task.cancel,
        **goal.settings(),
    )
    q = best["false_alarm_probability"].values
    q = q + _SPREAD * (q.mean() - q)
    return evaluated_design(barrier, goal, layout, q, design["upper_bound"].item(), "refined")


def _on_refined_grid(
    barrier: Barrier, design: xr.Dataset, goal: Objective, axes: Axes, effort: int
) -> Barrier:
    """A barrier of a design's sites, with the loss of the objective's states on other axes."""
    sea, (layout, q) = barrier.core.sea, unpack(barrier, design)
    states = {sea.models[state]: state for state in goal.states}
    while sea.is_level and math.prod(map(len, axes)) > _MOST_NODES:
        if (along := np.union1d(axes[0][::2], axes[0][-1])).size < _LEAST_ALONG:
            break
        axes = along, axes[1], axes[2]
    needed = max(sea.closer.bytes_needed(state, layout, axes) for state in states.values())
    needed += _BYTES_PER_NODE * math.prod(map(len, axes)) * sea.is_level
    require_memory(needed, "Tuning on the refined field", "Use a coarser grid.")
    lanes = np.linspace(axes[2][0], axes[2][-1], min(_LANES, (axes[2].size + 1) // 2))
    shared = {}
    for model, state in states.items():
        field = Case(barrier.core, state, layout, q).on_grid(axes, effort)
        whole = (read(slice(None)) for read in field.readers)
        shared[model] = RowLoss(list(whole) if sea.is_level else _in_lanes(field, lanes))
    losses = tuple(shared.get(model, RowLoss([])) for model in sea.models)
    part = sea.part(list(layout), axes if sea.is_level else (axes[0], axes[1], lanes))
    return barrier.on_part(replace(part, losses=losses))


def _in_lanes(field: Field, lanes: np.ndarray) -> list[LossRows]:
    """Each sensor's loss at the quietest depth within half a spacing of each of some ``lanes``.

    Over a real bed the loss is smooth in depth, so a weak crossing keeps to those depths, and
    searching them alone is many times quicker.
    """
    along, across, depth = field.axes
    nearest = np.rint(np.interp(depth, lanes, np.arange(lanes.size)))
    edges = np.searchsorted(nearest, np.arange(lanes.size + 1))
    rows = np.arange(along.size)[:, None]
    kept = np.empty((len(field.readers), along.size, across.size, lanes.size), np.float32)
    for column in range(across.size):
        losses = [read(slice(column, column + 1)) for read in field.readers]
        hazard = field.case.hazard(losses, 0.0)
        levels = np.column_stack([a + hazard[:, a:b].argmin(1) for a, b in pairwise(edges)])
        kept[:, :, column] = [loss_at(loss, rows, levels) for loss in losses]
    stored = StoredLoss(kept)
    return [stored.rows(site) for site in range(len(kept))]
