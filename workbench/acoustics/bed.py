"""A real seabed: its depth at points and along bearings, its shores, and what land hides."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from workbench.acoustics.checks import Floats
from workbench.runtime.compiled import kernel

_SIGHT_LINES = 2048
# A sounding between two stations is kept if it is this share of the depth off their chord.
_RELIEF = 0.005


@dataclass(frozen=True, eq=False)
class Bed:
    """Water depth, zero or less on land, bilinear over evenly spaced, increasing (along, across).

    Water shallower than ``shore`` metres is of no interest, and counts as part of the coast.
    """

    along: Floats
    across: Floats
    depth: Floats
    shore: float = 0.0

    def at(self, along: Floats | float, across: Floats | float) -> Floats:
        """The depth at some points, held level outside the rectangle."""
        x, y = np.broadcast_arrays(*self._nodes(along, across))
        depths = np.full(x.size, float(self.depth[0, 0]))
        if not self._is_level:  # A level bed is spared compiling the kernel.
            _depths(self.depth, x.flatten(), y.flatten(), depths)
        return depths.reshape(x.shape)

    @cached_property
    def _is_level(self) -> bool:
        return bool(np.ptp(self.depth) == 0)

    def _nodes(self, along: Any, across: Any) -> tuple[Any, Any]:
        """A position in units of the nodes."""
        return (along - self.along[0]) / self._cell[0], (across - self.across[0]) / self._cell[1]

    @cached_property
    def _cell(self) -> tuple[float, float]:
        return np.ptp(self.along) / (self.along.size - 1), np.ptp(self.across) / (
            self.across.size - 1
        )

    def reach(self, x: float, y: float, angles: Floats) -> Floats:
        """How far it is from a point to the rectangle's edge, at angles from the along axis."""
        cos, sin = np.cos(angles), np.sin(angles)
        return np.minimum(
            np.abs(np.where(cos > 0, self.along[-1], self.along[0]) - x) / (np.abs(cos) + 1e-12),
            np.abs(np.where(sin > 0, self.across[-1], self.across[0]) - y) / (np.abs(sin) + 1e-12),
        )

    def _march(self, x: float, y: float, angles: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The range of the first land on each bearing, and the last bearing's soundings."""
        land, soundings = np.full(angles.size, np.inf), np.empty((sum(self.depth.shape) + 2, 2))
        pace = np.cos(angles) / self._cell[0], np.sin(angles) / self._cell[1]
        x, y = self._nodes(x, y)
        count = _sound(self.depth, x, y, *pace, ends, land, soundings)
        return land, soundings[:count]

    def horizon(self, x: float, y: float) -> Floats:
        """The range of the first land from a point, at evenly spaced angles from 0 to under 2π."""
        if not self._has_land:
            return np.full(1, np.inf)
        angles = np.arange(_SIGHT_LINES) * 2 * math.pi / _SIGHT_LINES
        return self._march(x, y, angles, self.reach(x, y, angles))[0]

    def corners(self, x: float, y: float, angle: float, stations: Floats) -> tuple[Floats, Floats]:
        """Ranges and depths that follow the bed along a bearing, as far as the first land.

        Between two stations only the highest and the lowest ground are kept, so that a fine bed
        costs little more than a coarse one, and yet no bank or wall is missed.
        """
        (land,), soundings = self._march(x, y, np.array([angle]), stations[-1:].copy())
        wet = np.append(0.0, stations[stations < land])
        floor = self.at(x + wet * math.cos(angle), y + wet * math.sin(angle))
        ranges, depths = soundings[soundings[:, 0] < wet[-1]].T
        chord = np.interp(ranges, wet, floor)
        relief = np.flatnonzero(np.abs(depths - chord) > _RELIEF * chord)
        gap = np.searchsorted(wet, ranges[relief])
        order = np.lexsort(((depths - chord)[relief], gap))
        edge = np.diff(gap, prepend=-1, append=-1) != 0
        kept = relief[order[edge[1:] | edge[:-1]]]
        ranges, depths = np.append(wet, ranges[kept]), np.append(floor, depths[kept])
        if land < math.inf:
            ranges, depths = np.append(ranges, land), np.append(depths, 0.0)
        order = np.argsort(ranges)
        return ranges[order], depths[order]

    def afloat(self, along: Floats, across: Floats) -> tuple[Floats, Floats]:
        """The same points, with those on the coast moved to the nearest water."""
        dry = self.at(along, across) <= self.shore
        if not dry.any():
            return along, across
        points = np.column_stack([along, across])
        inside, outside = self._edge.data[self._edge.query(points[dry])[1]], points[dry]
        for _ in range(8):
            middle = (inside + outside) / 2
            wet = (self.at(*middle.T) > self.shore)[:, None]
            inside, outside = np.where(wet, middle, inside), np.where(wet, outside, middle)
        points[dry] = inside
        return points[:, 0], points[:, 1]

    @cached_property
    def _has_land(self) -> bool:
        return bool(self.depth.min() <= 0)

    @cached_property
    def _edge(self) -> Any:
        """A search tree of the wet nodes that have a dry neighbour."""
        from scipy.ndimage import binary_dilation
        from scipy.spatial import KDTree

        dry = self.depth <= self.shore
        i, j = np.nonzero(binary_dilation(dry) & ~dry)
        return KDTree(np.column_stack([self.along[i], self.across[j]]))


@kernel(inner=True)
def _depth(depth: Floats, x: float, y: float) -> float:
    x, y = min(max(x, 0.0), depth.shape[0] - 1.0), min(max(y, 0.0), depth.shape[1] - 1.0)
    i, j = min(int(x), depth.shape[0] - 2), min(int(y), depth.shape[1] - 2)
    near = depth[i, j] + (y - j) * (depth[i, j + 1] - depth[i, j])
    far = depth[i + 1, j] + (y - j) * (depth[i + 1, j + 1] - depth[i + 1, j])
    return near + (x - i) * (far - near)


@kernel()
def _depths(depth: Floats, x: Floats, y: Floats, found: Floats) -> None:
    for point in range(x.size):
        found[point] = _depth(depth, x[point], y[point])


@kernel()
def _sound(
    depth: Floats,
    x: float,
    y: float,
    pace_x: Floats,
    pace_y: Floats,
    ends: Floats,
    land: Floats,
    soundings: Floats,
) -> int:
    """Walk out along bearings, sounding at every line of nodes, where any crest must lie.

    Positions are in nodes, and paces in nodes per metre. It fills in the range of the first
    ``land``, and returns how many (range, depth) ``soundings`` the last bearing left.
    """
    count = 0
    for b in range(ends.size):
        every_x, every_y = 1 / (abs(pace_x[b]) + 1e-30), 1 / (abs(pace_y[b]) + 1e-30)
        next_x = (1 - x % 1 if pace_x[b] > 0 else x % 1) * every_x
        next_y = (1 - y % 1 if pace_y[b] > 0 else y % 1) * every_y
        count, last, before = 0, 0.0, _depth(depth, x, y)
        while last < ends[b] and count < soundings.shape[0]:
            here = min(next_x, next_y, ends[b])
            next_x += every_x if here == next_x else 0.0
            next_y += every_y if here == next_y else 0.0
            water = _depth(depth, x + here * pace_x[b], y + here * pace_y[b])
            if water <= 0:
                land[b] = last + (here - last) * before / (before - water)
                break
            soundings[count, 0], soundings[count, 1] = here, water
            count, last, before = count + 1, here, water
    return count
