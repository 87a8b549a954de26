"""One design's hazard in one state, on a barrier's own grid or on a finer one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.barrier.closer import Reader, sliced
from workbench.barrier.core import Core
from workbench.barrier.rules import Layout
from workbench.certificate.mesh import Mesh
from workbench.detection.kernels import LossRows, summed_hazard
from workbench.ocean.navigable import Axes, Navigable
from workbench.runtime.machine import thread_map

#: Some of a grid's depths, by number.
Levels = slice | np.ndarray

#: Nodes worked out at once: few enough to stay in the processor's cache.
_BATCH = 250_000
#: The greatest share of a field's nodes that is kept apart as its quiet ones.
_QUIET_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Case:
    """The sensors that work, their false-alarm probabilities, and the state that they are in.

    With ``audit``, every proof made for the case is also passed through the separate checker.
    """

    core: Core
    state: int
    layout: Layout
    q: np.ndarray
    audit: bool = False

    @cached_property
    def excess(self) -> np.ndarray:
        """Each sensor's signal excess in dB before propagation loss."""
        return self.core.source[self.state, list(self.layout)] - self.core.detector.level(self.q)

    @property
    def navigable(self) -> Navigable:
        """The water open to the intruder. Only a modelled sea has it."""
        assert self.core.sea.channel is not None
        return self.core.sea.channel.navigable

    def hazard(self, losses: Sequence[LossRows], gain_db: float, along: int = 1) -> np.ndarray:
        """The hazard per metre over (column, depth), for a source ``gain_db`` louder.

        If the columns are a grid's, its number of nodes ``along`` may save work.
        """
        summed = np.zeros((losses[0][1].size, depths := losses[0][0].shape[1]))
        grid = summed.reshape(along, -1, depths)
        summed_hazard(self.core.detector, losses, self.excess + gain_db, grid)
        return self.core.detector.network_hazard(summed)

    def on_own_grid(self) -> "Field":
        """The field on the barrier's grid, from the loss that the searches use."""
        self.core.prepare([self.state], self.layout, progress=False)
        return Field(self, self.core.sea.axes, 1)

    def on_grid(self, axes: Axes, effort: int) -> "Field":
        """The field with its loss computed afresh at every node of these axes."""
        field = Field(self, axes, effort)
        field.readers  # noqa: B018 (fail here, if the loss cannot be computed)
        return field


@dataclass(frozen=True, eq=False)
class Field:
    """A case on one grid. It holds the loss, and works out the hazard when asked."""

    case: Case
    axes: Axes
    effort: int

    @cached_property
    def readers(self) -> list[Reader]:
        """Each sensor's loss."""
        case, sea = self.case, self.case.core.sea
        if self.axes is sea.axes:
            return [sliced(sea.losses[case.state].rows(site), sea.axes) for site in case.layout]
        return sea.closer.on_grid(case.state, case.layout, self.axes, self.effort)

    def release(self) -> None:
        """Forget the loss until it is next needed."""
        vars(self).pop("readers", None)
        vars(self).pop("_quiet_nodes", None)

    def least(self, gain_db: float, *levels: Levels) -> list[np.ndarray]:
        """For each set of depth ``levels``, the least hazard on it over (along, across)."""
        found = self._by_batches(
            gain_db, lambda hazard: np.stack([hazard[..., s].min(axis=2) for s in levels], axis=2)
        )
        return [found[..., n] for n in range(len(levels))]

    def least_in_columns(self, gain_db: float) -> np.ndarray:
        """``least`` over all depths.

        A source whose level varies needs many gains, so the first call then prepares the others.
        """
        if not self.case.core.detector.level_sigma_db or self._quiet_nodes is None:
            return self.least(gain_db, slice(None))[0]
        losses, starts = self._quiet_nodes
        least = np.minimum.reduceat(self.case.hazard(losses, gain_db)[0], starts.ravel())
        return np.ascontiguousarray(least.reshape(starts.shape).T)

    @cached_property
    def _quiet_nodes(self) -> tuple[list[LossRows], np.ndarray] | None:
        """The nodes that could be the quietest of their column, whatever the source's level.

        A node cannot be if every sensor hears it at least as well as one other node. Returns each
        sensor's loss to the rest as one row, and where each column starts in it, over (across,
        along). The answer is None if too many are left, or if columns have no rows of their own, as
        over a level bed.
        """
        along, across, depth = map(len, self.axes)
        kept, counts = [], []
        for batch in self._batches():
            parts = [read(batch) for read in self.readers]
            if any(share.any() for *_, share in parts):
                return None
            loss = np.stack([rows[row] for rows, row, _ in parts])
            loss = loss.reshape(len(parts), along, -1, depth).swapaxes(1, 2)
            rival = loss.sum(axis=0).argmax(axis=-1)[..., None]
            fainter = (loss > np.take_along_axis(loss, rival[None], axis=-1)).any(axis=0)
            quiet = fainter | (np.arange(depth) == rival)
            kept.append(loss[:, quiet])
            counts.append(quiet.sum(axis=-1))
            if sum(part.shape[1] for part in kept) > _QUIET_SHARE * along * across * depth:
                return None
        sizes, first = np.concatenate(counts), (np.zeros(1, np.int64), np.zeros(1))
        starts = sizes.cumsum().reshape(sizes.shape) - sizes
        rows = np.ascontiguousarray(np.hstack(kept))
        return [(row[None], *first) for row in rows], starts

    def plan(self, least: np.ndarray, lines: Sequence[np.ndarray] | None = None) -> Mesh:
        """A hazard over (along, across) as a mesh that is the same at all depths.

        On the least hazard of each column, the intruder changes depth for nothing, so a lower
        bound on it holds in three dimensions. ``lines`` picks some of the two axes' nodes.
        """
        along, across = self.axes[:2] if lines is None else lines
        picked = np.ix_(np.searchsorted(self.axes[0], along), np.searchsorted(self.axes[1], across))
        axes = along, across, self.axes[2][[0, -1]]
        water = self._surface if lines is None else self.case.navigable.nodes(axes)
        return Mesh(np.where(water, least[picked][..., None], np.nan), axes)

    @cached_property
    def _surface(self) -> np.ndarray:
        return self.case.navigable.nodes((*self.axes[:2], self.axes[2][[0, -1]]))

    def solid(self, gain_db: float, levels: Levels = slice(None)) -> Mesh:
        """The hazard in three dimensions, on some of the depth ``levels``; NaN on land."""
        axes, sea = (*self.axes[:2], self.axes[2][levels]), self.case.core.sea
        hazard = self._by_batches(gain_db, lambda hazard: hazard[..., levels])
        hazard[~(sea.water if sea.channel is None else self.case.navigable.nodes(axes))] = np.nan
        return Mesh(hazard, axes)

    def _batches(self) -> list[slice]:
        """The axis across, in parts of about ``_BATCH`` nodes."""
        along, across, depth = map(len, self.axes)
        width = max(_BATCH // (along * depth), 1)
        return [slice(start, start + width) for start in range(0, across, width)]

    def _by_batches(self, gain_db: float, kept: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        along, _, depth = map(len, self.axes)

        def hazard(batch: slice) -> np.ndarray:
            losses = [read(batch) for read in self.readers]
            return kept(self.case.hazard(losses, gain_db, along).reshape(along, -1, depth))

        return np.ascontiguousarray(np.concatenate(thread_map(hazard, self._batches()), 1))
