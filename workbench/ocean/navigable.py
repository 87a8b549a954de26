"""Where the intruder can go, at the resolution of the bathymetry and on any grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from workbench.acoustics.bed import Bed

Axes = tuple[np.ndarray, np.ndarray, np.ndarray]

#: Lines added for thin land may multiply the columns of a grid by at most this.
_MOST_GROWTH = 4
_ALL_NEIGHBOURS = np.ones((3, 3))


@dataclass(frozen=True, eq=False)
class Navigable:
    """The water from ``least`` to ``greatest`` metres deep, and ``clearance`` above the ``bed``.

    ``bed`` is the water depth over (along, across), bilinear between its nodes. If it was
    sampled from a bathymetry, ``chart`` gives that file's own depth at any (along, across).
    """

    bed: xr.DataArray
    least: float
    greatest: float
    clearance: float
    chart: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None

    @cached_property
    def _floor(self) -> Bed:
        along, across = self.bed["along"].values, self.bed["across"].values
        return Bed(along, across, self.bed.values, shore=self.least + self.clearance)

    @property
    def _lines(self) -> tuple[np.ndarray, np.ndarray]:
        return self._floor.along, self._floor.across

    @cached_property
    def _wet(self) -> np.ndarray:
        return self.bed.values - self.clearance > self.least

    @property
    def step(self) -> float:
        """The lesser spacing of the bed's nodes, in metres."""
        return float(min(np.diff(self._floor.along[:2])[0], np.diff(self._floor.across[:2])[0]))

    def water_depth(self, along: ArrayLike, across: ArrayLike) -> np.ndarray:
        """The depth of the bed in metres; negative on land."""
        return np.asarray(self._floor.at(np.asarray(along), np.asarray(across)))

    def room(self, along: ArrayLike, across: ArrayLike) -> np.ndarray:
        """The greatest depth open to the intruder. It cannot pass where that is under ``least``."""
        return np.minimum(self.water_depth(along, across) - self.clearance, self.greatest)

    def cell_room(self, along: np.ndarray, across: np.ndarray, pick: np.ufunc) -> np.ndarray:
        """The most (``np.maximum``) or least (``np.minimum``) room anywhere in each cell."""
        lines = np.union1d(along, self._floor.along), np.union1d(across, self._floor.across)
        room = self.room(lines[0][:, None], lines[1])
        for line, axis in zip(lines, (along, across), strict=True):
            ends = np.searchsorted(line, axis)
            room = pick(pick.reduceat(room[: ends[-1]], ends[:-1]), room[ends[1:]]).T
        return room

    def nodes(self, axes: Axes) -> np.ndarray:
        """Which nodes of a grid are corners of a cell that the intruder can enter."""
        room = np.pad(self.cell_room(axes[0], axes[1], np.maximum), 1, constant_values=-np.inf)
        room = np.maximum(room[1:], room[:-1])
        room = np.maximum(room[:, 1:], room[:, :-1])
        return np.ascontiguousarray(room)[:, :, None] > np.append(axes[2][0], axes[2][:-1])

    def steered(self, track: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray] | None:
        """A track of (along, across) points, steered off any land that it clips.

        Returns its points, at most about ``step`` apart, and the least room on the legs
        either side of each. None means that the track cuts through land.
        """
        ends = track[[0, -1], 0]
        track = _resampled(track, step if self._wet.all() else min(step, self.step))
        for _ in range(12):
            track = np.column_stack(self._floor.afloat(*track.T))
            track[[0, -1], 0] = ends
            parts = 2 + int(4 * np.hypot(*np.diff(track, axis=0).T).max() / self.step)
            share = np.linspace(0, 1, max(parts, 9))[:, None, None]
            probes = track[:-1] + share * np.diff(track, axis=0)
            depths = self._sounded(probes)
            room = np.minimum(depths.min(axis=0) - self.clearance, self.greatest)
            if room.min() >= self.least:
                # A ridge between two soundings may stand as far above them as any two differ.
                unseen = np.abs(np.diff(depths, axis=0)).max(axis=0)
                room = np.clip(depths.min(axis=0) - unseen - self.clearance, self.least, room)
                return track, np.minimum(np.append(room, np.inf), np.append(np.inf, room))
            aground = np.flatnonzero(room < self.least)
            stranded = np.union1d(aground, aground + 1)
            track[stranded] += self._seaward(track[stranded])
            long = aground[np.hypot(*np.diff(track, axis=0)[aground].T) > self.step / 4]
            track = np.insert(track, long + 1, (track[long] + track[long + 1]) / 2, axis=0)
        return None

    def _sounded(self, points: np.ndarray) -> np.ndarray:
        """The water's depth at (..., 2) points, by the bed or the chart, whichever is less."""
        depths = self.water_depth(points[..., 0], points[..., 1])
        if self.chart is None:
            return depths
        return np.minimum(depths, self.chart(points[..., 0], points[..., 1]))

    def _seaward(self, points: np.ndarray) -> np.ndarray:
        """A short move from each point toward deeper water, kept inside the band."""
        turns = np.linspace(0, 2 * np.pi, 8, endpoint=False)
        moves = self.step / 2 * np.column_stack([np.cos(turns), np.sin(turns)])
        tried = np.clip(points[:, None] + moves, 0, [self._floor.along[-1], self._floor.across[-1]])
        deepest = self._sounded(tried).argmax(axis=1)
        return (tried[np.arange(len(points)), deepest] - points) / 4

    @cached_property
    def through_water(self) -> np.ndarray:
        """The bed's nodes in water that joins the entrance to the exit."""
        from scipy.ndimage import label

        pools, _ = label(self._wet, _ALL_NEIGHBOURS)
        return np.isin(pools, list((set(pools[0]) & set(pools[-1])) - {0}))

    def resolving(self, along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The axes with lines added until no cell lets a route through a breakwater or a spit.

        Water on the two sides of some land is joined on the grid unless two whole cells of
        land lie between. So wherever a block of three cells by three holds two separate
        waters, its cells are halved in the direction from the one to the other.
        """
        axes, most = [along, across], _MOST_GROWTH * max(along.size * across.size, 4000)
        while not self._wet.all():
            finer = [
                halved(axis, cut & (np.diff(axis) > bed[1] - bed[0]))
                for axis, cut, bed in zip(axes, self._leaks(*axes), self._lines, strict=True)
            ]
            if not axes[0].size * axes[1].size < finer[0].size * finer[1].size <= most:
                break
            axes = finer
        return axes[0], axes[1]

    def _leaks(self, along: np.ndarray, across: np.ndarray) -> list[np.ndarray]:
        """For each axis, the intervals in which the grid joins waters that land keeps apart."""
        from scipy.ndimage import label, maximum_filter

        cuts = [np.zeros(axis.size - 1, bool) for axis in (along, across)]
        some_land = self.cell_room(along, across, np.minimum) <= self.least
        some_water = maximum_filter(self.cell_room(along, across, np.maximum), 3) > self.least
        for cell in np.argwhere(some_land & some_water):
            block = [slice(max(n - 1, 0), n + 2) for n in cell]
            spans = [a[b.start : b.stop + 1] for a, b in zip((along, across), block, strict=True)]
            part = tuple(
                slice(np.searchsorted(bed, span[0]), np.searchsorted(bed, span[-1], "right"))
                for bed, span in zip(self._lines, spans, strict=True)
            )
            pools, count = label(self.through_water[part], _ALL_NEIGHBOURS)
            if count > 1:
                first, second = (np.argwhere(pools == n).mean(axis=0) for n in (1, 2))
                apart = np.abs(first - second) / pools.shape
                for axis in np.flatnonzero(apart >= apart.max() / 2):
                    cuts[axis][block[axis]] = True
        return cuts


def halved(axis: np.ndarray, intervals: np.ndarray | None = None) -> np.ndarray:
    """An axis with a node added in the middle of the marked intervals; by default, of all."""
    middles = (axis[:-1] + axis[1:]) / 2
    return np.union1d(axis, middles if intervals is None else middles[intervals])


def _resampled(track: np.ndarray, step: float) -> np.ndarray:
    """The same polyline, with each leg cut into pieces no longer than ``step``."""
    pieces = np.ceil(np.hypot(*np.diff(track, axis=0).T) / step - 1e-9).astype(int)
    legs = [
        np.linspace(start, end, count, endpoint=False)
        for start, end, count in zip(track[:-1], track[1:], pieces, strict=True)
    ]
    return np.concatenate([*legs, track[-1:]])
