"""Refine a modelled field wherever a crossing could be weak, until its strength settles.

The first step goes straight to a quarter of the grid's spacing and to more rays. The
error that remains is then measured for each cause, as the change that the last halving made,
and whatever is still large is halved again. ``docs/verdicts.md`` explains the choices.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from workbench.analysis.field import Field, Levels
from workbench.analysis.looks import capped
from workbench.barrier.core import Core
from workbench.certificate.marching import march
from workbench.certificate.mesh import Mesh
from workbench.certificate.tightening import graph_route
from workbench.errors import InputError
from workbench.ocean.navigable import Axes, halved
from workbench.runtime.machine import memory_bytes
from workbench.runtime.progress import Task

#: A strength has settled once its errors together are under this share of it.
SETTLED = 0.05
#: The share that is taken off however small the measured errors are.
_LEAST_DOUBT = 0.004
#: How many times over the measured errors count, as far as they exceed that share.
_UNSETTLED_FACTOR = 3
#: Errors under this strength cannot matter to any requirement.
_IMMATERIAL = 1e-6
#: A crossing could be weak if a source this much quieter would make it the weakest as it is now.
_WEAK_WITHIN_DB = 1.0
#: Crossings within this factor of the weakest are always on the finest cells.
_NEAR = 1.25
#: Over a level bed, cells within this factor are cut to a quarter again, or to so many metres.
_NEAREST, _FINEST_ACROSS = 1.12, 40.0
_MOST_NODES, _MOST_COLUMNS, _MOST_EFFORT, _MOST_ROUNDS = 40e6, 400_000, 16, 8
#: A fan of this many rays is first doubled, and a sparser one multiplied by four.
_DENSE_FAN = 4000
#: Depths are refined further in this many bands, so that like cases can share their loss.
_BANDS = 10
_EVERY = slice(None)
#: However coarse the grid, weak water gets as many cells as this across the channel, and as many
#: levels over a real bed and a level one. A shadow can hide from several halvings of fewer.
_LEAST_CELLS_ACROSS, _LEAST_LEVELS = 300, {False: 120, True: 240}


@dataclass(frozen=True, eq=False)
class Refinement:
    """A field, its least hazard in each column, and how far its strength may still move.

    ``errors`` holds the relative error of each cause, and is empty if none was measured.
    ``ceiling`` is the least strength met on any grid at least four times as fine as the barrier's.
    ``unrefined`` is the strength on the barrier's grid, and there with the first rise in rays.
    """

    field: Field
    least: np.ndarray
    strength: float
    errors: dict[str, float]
    ceiling: float
    unrefined: tuple[float, float] = (math.nan, math.nan)

    def settled(self, tolerance: float = SETTLED) -> bool:
        total = sum(self.errors.values())
        return bool(self.errors) and (total <= tolerance or total * self.strength < _IMMATERIAL)

    @property
    def doubt(self) -> float:
        """The share by which the strength on ever finer grids may differ; infinite if unknown."""
        if not self.errors:
            return math.inf
        total = sum(self.errors.values())
        return _LEAST_DOUBT + total + (_UNSETTLED_FACTOR - 1) * max(total - SETTLED, 0)

    @property
    def route_doubt(self) -> float:
        """The same for a route whose loss is computed at its own points: only the rays count."""
        return self.doubt - sum(error for cause, error in self.errors.items() if cause != "effort")

    @property
    def kept(self) -> float:
        """The share of a lower bound on this field that holds for the model itself."""
        return max(1 - self.doubt, 0) * min(self.ceiling / max(self.strength, 1e-300), 1)


class Refiner:
    """Refines one field, for a source ``gain_db`` louder and a hazard capped at ``cap``."""

    def __init__(self, own: Field, gain_db: float, cap: float, task: Task) -> None:
        self._own, self._gain_db, self._cap, self._task = own, gain_db, cap, task
        (least,) = own.least(gain_db, _EVERY)
        strength = self._strength(own, least)
        self.latest = Refinement(own, least, strength, {}, strength)
        #: The horizontal axes before their last halving.
        self._coarser = list(own.axes[:2])
        self._effort_measured = False

    def refine(self, tolerance: float = SETTLED, enough: float = math.inf) -> Refinement:
        """Go on until the errors are within ``tolerance``, or time or memory ends.

        It also stops once the strength is ``enough`` with all the doubt taken off.
        """
        for _ in range(_MOST_ROUNDS):
            if self.latest.settled(tolerance) or self._task.should_stop():
                break
            if self.latest.kept * self.latest.strength >= enough:
                break
            if not (self._again(tolerance) if self.latest.errors else self._first()):
                break
        return self.latest

    def _first(self) -> bool:
        own, before = self._own, self.latest
        along, across, depth = own.axes
        level = own.case.core.sea.is_level
        effort = first_effort(own.case.core)
        turns = _halvings(across, _LEAST_CELLS_ACROSS)
        depth_turns = _halvings(depth, _LEAST_LEVELS[level], own.case.core.wavelength / 4)
        # Sound has no preferred bearing, so over a level bed square cells are fine enough.
        for turn in range(turns):
            if np.diff(along).max() > np.diff(across).max() / 2**turns or not (turn or level):
                self._coarser[0], along = along, halved(along)
        for _ in range(depth_turns):
            depth = halved(depth)
        (louder,) = own.least(self._gain_db + _WEAK_WITHIN_DB, _EVERY)
        growth = self._strength(own, louder) / max(before.strength, 1e-300)
        weak = self._weak(own, before.least, float(np.clip(growth, _NEAR, 2)))
        levels: list[Levels] = [slice(None, None, 2**n) for n in (0, depth_turns - 2, depth_turns)]
        levels += _halves(depth, depth[::2])
        while True:
            finer, marked = across, weak
            for _ in range(turns):
                self._coarser[1], finer = finer, halved(finer, marked)
                marked = np.repeat(marked, 1 + marked)
            axes = along, finer, depth
            if (field := self._computed(axes, effort)) is None:
                return False
            views = field.least(self._gain_db, *levels)
            # The finer depths can show a shadow where the grid saw none.
            starts = np.searchsorted(axes[1], across[:-1])
            missed = np.logical_or.reduceat(self._weak(field, views[0], _NEAR), starts) & ~weak
            if not missed.any():
                break
            weak |= _widened(missed)
        if level:
            field, views = self._zoomed(field, views, levels)
        least, quartered, as_before, *coarser = views
        errors = self._grid_errors(field, least, coarser, strength := self._strength(field, least))
        # The rays' error falls at least as the root of their number.
        unrefined = before.strength, self._strength(field, as_before, own.axes[:2])
        errors["effort"] = _change(*unrefined) / (effort / 2)
        lines = (
            np.intersect1d(halved(halved(a)), b) for a, b in zip(own.axes, axes[:2], strict=False)
        )
        ceiling = min(strength, self._strength(field, quartered, tuple(lines)))
        self.latest = Refinement(field, least, strength, errors, ceiling, unrefined)
        return True

    def _zoomed(
        self, field: Field, views: list[np.ndarray], levels: list[Levels]
    ) -> tuple[Field, list[np.ndarray]]:
        """A level sea's field with more lines round its weakest crossings, and its ``views`` there.

        Its table of loss can hold a notch that is narrower than the cells across.
        """
        (along, across, depth), case = field.axes, field.case
        finer, marked = across, self._weak(field, views[0], _NEAREST)
        for _ in range(2):
            if (marked := marked & (np.diff(finer) > _FINEST_ACROSS)).any():
                self._coarser[1], finer = finer, halved(finer, marked)
                marked = np.repeat(marked, 1 + marked)
        added = np.setdiff1d(finer, across)
        if not added.size or (whole := self._computed((along, finer, depth), field.effort)) is None:
            return field, views
        more = case.on_grid((along, added, depth), field.effort).least(self._gain_db, *levels)
        order = np.append(across, added).argsort()
        return whole, [np.hstack(pair)[:, order] for pair in zip(views, more, strict=True)]

    def _again(self, tolerance: float) -> bool:
        """Work on the one cause of error that matters most."""
        before = self.latest
        errors = before.errors | ({"effort": 0.0} if before.field.effort >= _MOST_EFFORT else {})
        if sum(errors.values()) < tolerance / 2:
            return False
        cause = max(errors, key=errors.__getitem__)
        (along, across, depth), effort = before.field.axes, before.field.effort
        coarser = depth
        if cause == "along":
            along = halved(along)
        elif cause == "across":
            across = halved(across, self._weak(before.field, before.least, _NEAR))
        elif cause == "depth":
            # New depths need new loss tables, so two halvings are made at once.
            quiet = self._quiet_depths(before)
            coarser = halved(depth, quiet)
            depth = halved(coarser, np.repeat(quiet, 1 + quiet))
        else:
            # The first estimate came from the coarse grid, and half the rays may show it false.
            effort = effort * 2 if self._effort_measured else effort // 2
        if (field := self._computed((along, across, depth), effort)) is None:
            return False
        halves = _halves(depth, coarser) if cause == "depth" else []
        least, *undone = field.least(self._gain_db, _EVERY, *halves)
        strength = self._strength(field, least)
        earlier = max((self._strength(field, view) for view in undone), default=before.strength)
        errors = before.errors | {cause: _change(strength, earlier)}
        self._effort_measured |= cause == "effort"
        if effort < before.field.effort:
            self.latest = replace(before, errors=errors)
        else:
            ceiling = min(strength, before.ceiling)
            self.latest = Refinement(field, least, strength, errors, ceiling, before.unrefined)
        return True

    def _quiet_depths(self, found: Refinement) -> np.ndarray:
        """The depth intervals, in whole bands, that the weakest crossings could use."""
        field, quiet = found.field, np.zeros(found.field.axes[2].size, bool)
        (along, across, depth), weak = field.axes, self._weak(field, found.least, _NEAR)
        for column in np.flatnonzero(np.append(weak, False) | np.append(False, weak)):
            losses = [read(slice(column, column + 1)) for read in field.readers]
            hazard = field.case.hazard(losses, self._gain_db)
            room = field.case.navigable.room(along, across[column])[:, None]
            wet = np.append(depth[0], depth[:-1]) <= np.maximum(room, depth[0])
            quiet |= (wet & (hazard <= _NEAR * hazard.min(axis=1, keepdims=True))).any(axis=0)
        band = ((depth[:-1] + depth[1:] - 2 * depth[0]) / 2 / np.ptp(depth) * _BANDS).astype(int)
        return np.isin(band, band[quiet[1:] | quiet[:-1]])

    def _computed(self, axes: Axes, effort: int) -> Field | None:
        """The field on these axes, or None if that is past a limit."""
        case = self._own.case
        needed = case.core.sea.closer.bytes_needed(case.state, case.layout, axes)
        first = not self.latest.errors
        if needed > (0.5 * memory_bytes() if first else min(0.25 * memory_bytes(), 5e8)):
            return None
        columns = axes[0].size * axes[1].size
        if not first and (columns > _MOST_COLUMNS or columns * axes[2].size > _MOST_NODES):
            return None
        self._task.report("refining to {} × {} × {} nodes".format(*map(len, axes)))
        try:
            return case.on_grid(axes, effort)
        except (InputError, MemoryError):  # The model refuses so many rays, or so large a table.
            return None

    def _grid_errors(
        self, field: Field, least: np.ndarray, coarser: list[np.ndarray], strength: float
    ) -> dict[str, float]:
        """How far the strength moves when the last halving of each axis is undone."""
        (along, across, _), (fewer_along, fewer_across) = field.axes, self._coarser
        undone = {
            "along": self._strength(field, least, (fewer_along, across)),
            "across": self._strength(field, least, (along, fewer_across)),
            "depth": max(self._strength(field, view) for view in coarser),
        }
        return {cause: _change(strength, value) for cause, value in undone.items()}

    def _strength(
        self, field: Field, least: np.ndarray, lines: tuple[np.ndarray, ...] | None = None
    ) -> float:
        plan = capped(field.plan(least, lines), self._cap)
        return graph_route(plan, plan.hazard)[1]

    def _weak(self, field: Field, least: np.ndarray, factor: float) -> np.ndarray:
        """The intervals across that hold a crossing within ``factor`` of the weakest."""
        plan = capped(field.plan(least), self._cap)
        plan = Mesh(plan.hazard, plan.axes, Mesh.unit_near(graph_route(plan, plan.hazard)[1]))
        costs = plan.in_units(plan.hazard)
        (ahead, value), (behind, _) = (
            march(plan, costs, backward=backward, reach=1.01 * factor) for backward in (False, True)
        )
        through = np.where(np.isnan(plan.hazard), np.inf, ahead + behind).min(axis=(0, 2))
        weak = through <= factor * value
        # A shore may hide a sheltered lane narrower than a cell, so it counts as weak nearby.
        shore = (np.isnan(plan.hazard[:, 1:, 0]) != np.isnan(plan.hazard[:, :-1, 0])).any(axis=0)
        shore &= field is self._own
        return _widened(weak[1:] | weak[:-1] | _widened(shore))


def first_effort(core: Core) -> int:
    """By how much the rays are first multiplied."""
    return 2 if core.rays >= _DENSE_FAN else 4


def _halvings(axis: np.ndarray, cells: int, fine_enough: float = 0.0) -> int:
    """How often to halve an axis: twice, or until it has so many cells or is ``fine_enough``."""
    wanted = max(np.ptp(axis) / cells, fine_enough)
    return max(math.ceil(math.log2(np.diff(axis).max() / wanted)), 2)


def _halves(depths: np.ndarray, coarser: np.ndarray) -> list[Levels]:
    """The levels before the last halving, and those left if the new ones had been kept instead.

    The quietest level may be an old one beside the edge of a shadow. Only the second set then
    shows how much quieter the water between them could be.
    """
    new = ~np.isin(depths, coarser)
    between_new = np.r_[False, new[:-2] & new[2:], False]
    return [np.flatnonzero(~new), np.flatnonzero(~between_new)]


def _widened(marked: np.ndarray) -> np.ndarray:
    return np.convolve(marked, np.ones(3))[1:-1] > 0


def _change(one: float, other: float) -> float:
    return abs(one - other) / max(one, other, 1e-300)
