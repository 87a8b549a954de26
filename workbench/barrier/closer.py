"""Loss computed afresh between the nodes of a barrier's grid, for a few of its sites."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence

import numpy as np

from workbench.acoustics.fields import table_ranges
from workbench.acoustics.propagation import Propagation
from workbench.barrier.losses import navigable_loss, table_rows
from workbench.detection.kernels import LossRows
from workbench.ocean.channel import Channel
from workbench.ocean.navigable import Axes
from workbench.runtime.machine import thread_map

#: One site's loss to the columns of a grid that lie at a slice of its across axis.
Reader = Callable[[slice], LossRows]

#: What was used least recently is forgotten beyond this many bytes.
_KEPT_BYTES = 200e6


class Closer:
    """A sea's loss on any axes and at any effort. It remembers the latest results.

    Sites and states are given by number, and ``effort`` is as for ``Propagation.loss``.
    """

    def __init__(
        self, channel: Channel, models: Sequence[Propagation], positions: np.ndarray
    ) -> None:
        self._channel, self._models, self._positions = channel, models, positions
        self._kept: OrderedDict[tuple, dict] = OrderedDict()
        self._lock = threading.Lock()

    def bytes_needed(self, state: int, sites: Sequence[int], axes: Axes) -> float:
        """The memory that ``on_grid`` would take."""
        along, across, depth = map(len, axes)
        columns = 2000 if self._models[state].uniform else along * across
        return 4.0 * len(sites) * columns * depth

    def on_grid(self, state: int, sites: Sequence[int], axes: Axes, effort: int) -> list[Reader]:
        """A reader of each site's loss to the nodes of a grid."""
        model = self._models[state]
        if not model.uniform:
            return thread_map(lambda site: self._slabs(model, site, axes, effort), sites)
        along, across = (grid.ravel() for grid in np.meshgrid(*axes[:2], indexing="ij"))
        losses = self.at_columns(state, sites, along, across, axes[2], effort)
        return [sliced(loss, axes) for loss in losses]

    def at_columns(
        self,
        state: int,
        sites: Sequence[int],
        along: np.ndarray,
        across: np.ndarray,
        depths: np.ndarray,
        effort: int,
        sensors: int = 0,
        lowest: np.ndarray | None = None,
    ) -> list[LossRows]:
        """Each site's loss to some depths in any columns of water.

        ``sensors`` is how many of them a design would have, if not all. ``lowest`` is as for
        `navigable_loss`, and has no effect in a uniform sea.
        """
        model, positions = self._models[state], self._positions[list(sites)]
        if not model.uniform:
            navigable, each = self._channel.navigable, (np.arange(along.size), np.zeros(along.size))
            where = along, across, depths, effort, lowest
            return [(navigable_loss(model, navigable, site, *where), *each) for site in positions]
        levels = np.unique(positions[:, 2]).tolist()
        sensors = sensors or len(sites)
        parts = 6 if sensors >= 5 else 3 if sensors >= 3 else 1
        tables = thread_map(lambda level: self._table(model, level, depths, effort, parts), levels)
        found = []
        for x, y, level in positions:
            ranges, table = tables[levels.index(level)]
            found.append((table, *table_rows(ranges, np.hypot(along - x, across - y))))
        return found

    def _table(
        self, model: Propagation, level: float, depths: np.ndarray, effort: int, parts: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Ranges, and loss over (range, depth), for sensors that each guard one of some ``parts``.

        The ranges are those of the barrier's own table, thinned where no weak crossing depends on
        the detail: beyond the width of a part, and right beside the sensor.
        """
        entry = self._entry((model, level, effort, parts, depths.tobytes()))
        if "table" not in entry:
            furthest = float(np.hypot(self._channel.band, self._channel.width))
            ranges, near = table_ranges(furthest), furthest / parts
            stride = np.where(ranges < furthest / 300, 3, np.maximum(ranges / near, 1) ** 1.5)
            kept = np.diff(np.floor(np.cumsum(1 / stride)), prepend=-1) > 0
            entry["ranges"] = ranges = np.union1d(ranges[kept], ranges[-1])
            entry["table"] = model.loss((0, 0, float(level)), 0 * ranges, ranges, depths, effort)
        return entry["ranges"], entry["table"]

    def _slabs(self, model: Propagation, site: int, axes: Axes, effort: int) -> Reader:
        """Loss is kept by position across, as grids for one site differ mostly on that axis."""
        along, across, depths = axes
        entry = self._entry((model, site, effort, along.tobytes(), depths.tobytes()))
        with self._lock:
            known = entry.get("across", across[:0])
            rows = entry.get("rows", np.zeros((0, depths.size), np.float32))
        if (missing := np.setdiff1d(across, known)).size:
            columns = np.tile(along, missing.size), np.repeat(missing, along.size)
            navigable, position = self._channel.navigable, self._positions[site]
            loss = navigable_loss(model, navigable, position, *columns, depths, effort)
            known = np.append(known, missing)
            rows = np.concatenate([rows, loss]) if rows.size else loss
            with self._lock:
                entry.update(across=known, rows=rows)
        order = known.argsort()
        slabs = order[np.searchsorted(known, across, sorter=order)]
        row = (slabs * along.size + np.arange(along.size)[:, None]).ravel()
        return sliced((rows, row, np.zeros(row.size)), axes)

    def _entry(self, key: tuple) -> dict:
        """The arrays kept under a key, which the caller adds to."""
        with self._lock:
            entry = self._kept[key] = self._kept.pop(key, {})
            sizes = [sum(a.nbytes for a in list(kept.values())) for kept in self._kept.values()]
            while sum(sizes) > _KEPT_BYTES and len(sizes) > 1:
                self._kept.popitem(last=False)
                sizes.pop(0)
            return entry


def sliced(loss: LossRows, axes: Axes) -> Reader:
    """A reader of loss that is at hand for the whole of a grid."""
    rows, row, share = loss[0], *(part.reshape(axes[0].size, -1) for part in loss[1:])
    return lambda part: (rows, row[:, part].ravel(), share[:, part].ravel())
