"""One propagation model's loss from every site to a grid, computed when it is first needed."""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Protocol

import numpy as np

from workbench.acoustics.fields import table_ranges
from workbench.acoustics.propagation import Propagation
from workbench.detection.kernels import LossRows
from workbench.ocean.channel import Channel
from workbench.ocean.navigable import Axes, Navigable

#: The rows of this many sites are remembered, at 16 bytes for each column of the grid.
_SITES_KEPT = 32


class Loss(Protocol):
    def jobs(self, sites: Iterable[int]) -> list[Callable[[], None]]:
        """What must still be computed before these sites can be read, as independent calls."""

    def rows(self, site: int) -> LossRows:
        """One site's loss to every node."""

    def at(self, nodes: np.ndarray) -> np.ndarray:
        """Loss from every site to some flat node indices, over (site, node)."""


class FlatLoss:
    """Where loss depends on range alone: one range–depth table for each sensor depth."""

    def __init__(
        self, model: Propagation, channel: Channel, positions: np.ndarray, effort: int = 1
    ) -> None:
        self._model, self._positions, self._effort = model, positions, effort
        self._axes = channel.axes
        self._tables: dict[float, tuple[np.ndarray, np.ndarray]] = {}
        self._rows = lru_cache(_SITES_KEPT)(self._site_rows)

    @staticmethod
    def bytes_needed(axes: Axes, positions: np.ndarray) -> float:
        """The tables, at about a row every 50 m, and the working arrays of one."""
        rows = np.hypot(axes[0][-1], axes[1][-1]) / 50 + 200
        return 4 * rows * axes[2].size * (np.unique(positions[:, 2]).size + 10)

    def jobs(self, sites: Iterable[int]) -> list[Callable[[], None]]:
        depths = sorted(set(self._positions[list(sites), 2]) - set(self._tables))
        return [partial(self._compute, depth) for depth in depths]

    def _compute(self, depth: float) -> None:
        along, across, depths = self._axes
        ranges = table_ranges(float(np.hypot(along[-1], across[-1])))
        table = self._model.loss((0, 0, float(depth)), 0 * ranges, ranges, depths, self._effort)
        self._tables[depth] = ranges, table

    def rows(self, site: int) -> LossRows:
        return self._rows(site)

    def _site_rows(self, site: int) -> LossRows:
        along, across, depth = self._positions[site]
        ranges, table = self._tables[depth]
        y, x, _ = self._axes
        squared = (y[:, None] - along) ** 2 + (x - across) ** 2
        return table, *table_rows(ranges, np.sqrt(squared.ravel()))

    def at(self, nodes: np.ndarray) -> np.ndarray:
        y, x, z = self._axes
        i, j, k = np.unravel_index(nodes, (y.size, x.size, z.size))
        along, across, depths = self._positions.T
        distance = np.sqrt((y[i] - along[:, None]) ** 2 + (x[j] - across[:, None]) ** 2)
        loss = np.zeros(distance.shape)
        for depth, (ranges, table) in list(self._tables.items()):
            row, share = table_rows(ranges, distance[depths == depth])
            loss[depths == depth] = (1 - share) * table[row, k] + share * table[row + 1, k]
        return loss


def table_rows(ranges: np.ndarray, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each distance, the row of a table before it and the share to take from the next."""
    at = np.interp(distance, ranges, np.arange(ranges.size))
    row = np.minimum(at.astype(np.int64), ranges.size - 2)
    return row, at - row


class StoredLoss:
    """Loss held at every node, over (site, along, across, depth)."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        columns = values.shape[1] * values.shape[2]
        self._row, self._share = np.arange(columns), np.zeros(columns)

    def jobs(self, sites: Iterable[int]) -> list[Callable[[], None]]:
        return []

    def rows(self, site: int) -> LossRows:
        return self._values[site].reshape(self._row.size, -1), self._row, self._share

    def at(self, nodes: np.ndarray) -> np.ndarray:
        return self._values.reshape(len(self._values), -1)[:, nodes].astype(np.float64)


class RowLoss:
    """Loss that is already at hand as each site's rows."""

    def __init__(self, sites: list[LossRows]) -> None:
        self._sites = sites

    def jobs(self, sites: Iterable[int]) -> list[Callable[[], None]]:
        return []

    def rows(self, site: int) -> LossRows:
        return self._sites[site]

    def at(self, nodes: np.ndarray) -> np.ndarray:
        column, level = np.divmod(nodes, self._sites[0][0].shape[1])
        return np.array([loss_at(loss, column, level) for loss in self._sites])


def loss_at(loss: LossRows, column: np.ndarray, level: np.ndarray) -> np.ndarray:
    """One site's loss at some nodes, given by their columns and depth levels."""
    rows, near, share = loss[0], loss[1][column], loss[2][column]
    return (1 - share) * rows[near, level] + share * rows[
        np.minimum(near + 1, len(rows) - 1), level
    ]


class ModelledLoss(StoredLoss):
    """Where loss depends on the bearing too: each site's own field."""

    def __init__(
        self, model: Propagation, channel: Channel, positions: np.ndarray, effort: int = 1
    ) -> None:
        super().__init__(np.zeros((len(positions), *channel.water.shape), np.float32))
        self._model, self._positions, self._effort = model, positions, effort
        self._axes, self._navigable = channel.axes, channel.navigable
        self._known: set[int] = set()

    @staticmethod
    def bytes_needed(axes: Axes, positions: np.ndarray) -> float:
        return 4.0 * len(positions) * axes[0].size * axes[1].size * axes[2].size

    def jobs(self, sites: Iterable[int]) -> list[Callable[[], None]]:
        return [partial(self._compute, site) for site in sorted(set(sites) - self._known)]

    def _compute(self, site: int) -> None:
        along, across = (grid.ravel() for grid in np.meshgrid(*self._axes[:2], indexing="ij"))
        position, depths = self._positions[site], self._axes[2]
        loss = navigable_loss(
            self._model, self._navigable, position, along, across, depths, self._effort
        )
        self._values[site] = loss.reshape(self._values.shape[1:])
        self._known.add(site)


def navigable_loss(
    model: Propagation,
    navigable: Navigable,
    site: np.ndarray,
    along: np.ndarray,
    across: np.ndarray,
    depths: np.ndarray,
    effort: int,
    lowest: np.ndarray | None = None,
) -> np.ndarray:
    """Loss over (column, depth), where a node that the intruder cannot reach stands for one it can.

    Such nodes are corners of cells that are partly wet. Each takes the loss at the nearest
    navigable point, so that the grid neither misses a quiet lane by the shore nor invents one.
    ``lowest`` gives each column a depth limit in place of the intruder's own.
    """
    x, y, z = site.tolist()
    if lowest is None and navigable.clearance:
        lowest = np.maximum(navigable.room(along, across), depths[0])
    return model.loss(
        (x, y, z), along, across, depths, effort, np.inf if lowest is None else lowest
    )
