"""Loss over a real seabed: solved along bearings from a site, then carried to any points."""

import io
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.acoustics.bed import Bed
from workbench.acoustics.checks import Floats
from workbench.acoustics.fronts import ProfileMap
from workbench.acoustics.propagation import Point
from workbench.acoustics.section import Indices, Section, graded_ranges
from workbench.acoustics.smoothing import depth_windows, mean_along, mean_level
from workbench.acoustics.solver import Solver
from workbench.runtime.compiled import kernel

_END_SPACING = 500.0  # metres between bearings where they leave the rectangle, within:
_LEAST_TURN, _GREATEST_TURN = math.radians(1.0), math.radians(15.0)
_GREATEST_STEP = 250.0  # metres between stations
_LEAST_LOG, _STEPS_PER_NEPER = -60.0, 800  # a stored gain spans −260 to 95 dB, to 0.003 dB


class SiteTable(NamedTuple):
    """The sound round one site, over the whole of the bed's rectangle.

    ``gain`` is over (column, level). It is the intensity without its spherical spreading,
    absorption and surface null, which is all that changes fast. ``column`` gives the column of
    each (bearing, station), or −1 where there is no water in sight.
    """

    site: Point
    angles: Floats
    stations: Floats
    horizon: Floats
    column: Indices
    gain: NDArray[np.float32]

    @property
    def nbytes(self) -> int:
        return self.column.nbytes + self.gain.nbytes

    def packed(self) -> NDArray[np.uint8]:
        """The table as bytes for the disk, with each gain in 16 bits of its logarithm."""
        steps = (np.log(np.maximum(self.gain, 1e-30)) - _LEAST_LOG) * _STEPS_PER_NEPER
        buffer = io.BytesIO()
        np.savez(buffer, *self[:-1], np.clip(steps + 0.5, 0, 65535).astype(np.uint16))
        return np.frombuffer(buffer.getvalue(), np.uint8)

    @staticmethod
    def unpacked(stored: NDArray[np.uint8]) -> "SiteTable":
        site, angles, stations, horizon, column, steps = np.load(io.BytesIO(stored.data)).values()
        gain = np.exp(steps * np.float32(1 / _STEPS_PER_NEPER) + np.float32(_LEAST_LOG))
        return SiteTable(
            tuple(site.tolist()), angles, stations, horizon, column, gain * (steps > 0)
        )


def site_table(solver: Solver, bed: Bed, where: ProfileMap, site: Point, rays: int) -> SiteTable:
    """Solve every bearing from a site, each as far as the points between it and its neighbours."""
    x, y, _ = site
    angles, reach = _bearings(bed, x, y)
    stations = _stations(solver, float(bed.at(x, y)), reach.max())
    sections = []
    for angle, count in zip(angles, np.searchsorted(stations, reach) + 1, strict=True):
        cos, sin, ranges = math.cos(angle), math.sin(angle), stations[: max(count, 2)]
        section = Section.through(ranges, *bed.corners(x, y, angle, ranges))
        profile = where.at(x + section.knots * cos, y + section.knots * sin)
        sections.append(section._replace(profile=profile))
    gains = _gains(solver, sections, stations, site[2], rays, bed.shore)
    return SiteTable(site, angles, stations, bed.horizon(x, y), *gains)


def uniform_table(solver: Solver, water: float, site: Point, reach: float, rays: int) -> SiteTable:
    """The same out to ``reach`` metres in a uniform sea, where one bearing serves for all."""
    stations = _stations(solver, water, reach)
    section = Section.through(stations, np.zeros(1), np.array([water]))
    gains = _gains(solver, [section], stations, site[2], rays, 0.0)
    return SiteTable(site, np.zeros(1), stations, np.full(1, np.inf), *gains)


def _gains(
    solver: Solver,
    sections: list[Section],
    stations: Floats,
    source: float,
    rays: int,
    shore: float,
) -> tuple[Indices, NDArray[np.float32]]:
    """A site table's ``column`` and ``gain``, for a source at a depth."""
    column, gains, total = np.full((len(sections), stations.size), -1), [], 0
    unabsorbed = _unabsorbed(solver, stations)[:, None]
    windows = depth_windows(solver.levels, solver.spans.max() / solver.medium.wavelength)
    # Rays give out just short of a shore, where they no longer describe the sound anyway.
    least = min(shore, sections[0].bed[0] / 10) if solver.model == "rays" else 0.0
    for bearing, intensity in enumerate(solver.intensities(sections, source, rays)):
        section = sections[bearing]
        floor, ranges = section.bed[section.recorded], section.knots[section.recorded]
        null = solver.surface_null(floor[:, None] * solver.levels)
        gain = intensity * solver.distance2(ranges, floor, source)
        gain /= unabsorbed[: floor.size] * null
        if solver.medium.nulls:
            gain = mean_level(gain, null, windows)
        if solver.model == "auto":  # Only modes with phases have ripples in range.
            lengths, by_rays = section.pattern_lengths(), solver.ray_share(section.bed)
            lengths += by_rays * (section.knots - lengths)
            gain = mean_along(gain, ranges, lengths[section.recorded])
        gains.append(np.minimum(gain, 1e30).astype(np.float32))
        column[bearing, : floor.size] = np.where(floor > least, total + np.arange(floor.size), -1)
        total += floor.size
    return column, np.concatenate(gains)


def _bearings(bed: Bed, x: float, y: float) -> tuple[Floats, Floats]:
    """Angles from the along axis, closest where the rectangle is longest, and how far each goes."""
    fine = np.linspace(0, 2 * math.pi, 7201)
    density = np.clip(bed.reach(x, y, fine) / _END_SPACING, 1 / _GREATEST_TURN, 1 / _LEAST_TURN)
    count = np.r_[0, np.cumsum(density[1:] + density[:-1])] * fine[1] / 2
    angles = np.interp(np.linspace(0, count[-1], math.ceil(count[-1]), endpoint=False), count, fine)

    # A sector's farthest point is on one of its sides, or is a corner of the rectangle.
    sides = bed.reach(x, y, angles)
    sectors = np.maximum(sides, np.roll(sides, -1))
    for along in bed.along[[0, -1]] - x:
        for across in bed.across[[0, -1]] - y:
            sector = np.searchsorted(angles, math.atan2(across, along) % (2 * math.pi), "right") - 1
            sectors[sector] = max(sectors[sector], math.hypot(along, across))
    return angles, np.maximum(sectors, np.roll(sectors, 1))


def _stations(solver: Solver, water: float, reach: float) -> Floats:
    """The ranges that are solved. Patterns scale with the water's depth, and blur with range."""
    by_modes = solver.ray_share(np.array([water]))[0] < 1

    def step(r: float) -> float:
        if by_modes:
            return min(r / (4 if r < water else 8), max(r / 20, 50.0), _GREATEST_STEP)
        return min(r / 5, max(water / 2, r / 100, 50.0), _GREATEST_STEP)

    return graded_ranges(min(20.0, max(water, 4) / 4), max(reach, 50.0), step)


def _unabsorbed(solver: Solver, ranges: Floats) -> Floats:
    """About the most intensity that absorption can leave, down to silence."""
    decay = max(solver.medium.layer_decay.min() + solver.medium.band_decay[0].min(), 0)
    return np.exp(-np.minimum(decay * ranges, 80))


def table_intensity(
    solver: Solver,
    bed: Bed,
    table: SiteTable,
    along: Floats,
    across: Floats,
    depths: Floats,
    lowest: Floats | float,
) -> NDArray[np.float32]:
    """Intensity relative to 1 m over (column, depth), continued into the coast.

    It is also continued down from the bed, or from the depth ``lowest`` if that is higher.
    """
    x, y, source_depth = table.site
    along, across = bed.afloat(along, across)
    ranges = np.hypot(along - x, across - y)
    angle = np.arctan2(across - y, along - x) % (2 * math.pi)
    sector = np.interp(angle, np.r_[table.angles, 2 * math.pi], np.arange(table.angles.size + 1))
    step = np.interp(ranges, table.stations, np.arange(table.stations.size))
    line = (angle * table.horizon.size / (2 * math.pi)).astype(int)
    horizon = np.maximum(*(table.horizon.take(line + side, mode="wrap") for side in (0, 1)))
    kept = _unabsorbed(solver, ranges) * (ranges <= horizon)

    field = np.zeros((along.size, depths.size), np.float32)
    water = bed.at(along, across)
    points = sector, step, ranges, water, np.minimum(water, lowest), kept
    _gather(
        table.gain,
        table.column,
        solver.levels,
        *points,
        depths,
        source_depth,
        solver.null_depth,
        field,
    )
    return field


@kernel(allocates=True, fastmath=True)
def _gather(
    gain: NDArray[np.float32],
    column: Indices,
    levels: Floats,
    sector: Floats,
    step: Floats,
    ranges: Floats,
    water: Floats,
    lowest: Floats,
    kept: Floats,
    depths: Floats,
    source_depth: float,
    null_depth: float,
    field: NDArray[np.float32],
) -> None:
    """Blend the columns round each point, surface to surface and bed to bed.

    ``sector`` and ``step`` are each point's fractional bearing and station. Columns out of sight
    have no say; if all four are, the two at the station before stand in.
    """
    bearings, stations = column.shape
    blend = np.empty(levels.size)
    for point in range(sector.size):
        b0, k0 = int(sector[point]), min(int(step[point]), stations - 2)
        total = 0.0
        for i in range(levels.size):
            blend[i] = 0.0
        for corner in range(6):
            b, k = b0 + corner % 2, k0 + 1 - corner // 2
            if k < 0 or kept[point] == 0 or (corner == 4 and total > 0):
                break
            row = column[b % bearings, k]
            if row >= 0:
                weight = (1 - abs(sector[point] - b)) * max(1 - abs(step[point] - k), 0.0) + 1e-9
                total += weight
                for i in range(levels.size):
                    blend[i] += weight * gain[row, i]
        if total == 0:
            continue
        i, scale, fraction = 0, kept[point] / total, 1 / water[point]
        for j in range(depths.size):
            if j > 0 and min(depths[j - 1], depths[j]) >= lowest[point]:
                field[point, j] = field[point, j - 1]
                continue
            z = min(depths[j], lowest[point])
            while i > 0 and levels[i] > z * fraction:
                i -= 1
            while i < levels.size - 2 and levels[i + 1] < z * fraction:
                i += 1
            part = min(max((z * fraction - levels[i]) / (levels[i + 1] - levels[i]), 0.0), 1.0)
            null = z * z / (z * z + null_depth * null_depth) if null_depth > 0 else 1.0
            distance2 = max(ranges[point] ** 2 + (z - source_depth) ** 2, 1.0)
            field[point, j] = (
                (blend[i] + part * (blend[i + 1] - blend[i])) * scale * null / distance2
            )
