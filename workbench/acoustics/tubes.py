"""Intensity along one bearing, from the tubes between neighbouring rays.

A tube launched over dθ that spans dz at range r has intensity strength · dθ / (r dz),
relative to 1 m. Each receiver averages that over a short vertical window of the unfolded
water column. A window on a boundary thus reaches into the mirror image and is never half
empty, and no receiver's value depends on any other.
"""

import math

import numpy as np

from workbench.acoustics.boundaries import clearances, null_factor
from workbench.acoustics.checks import Floats
from workbench.acoustics.ducts import surface_duct
from workbench.acoustics.fan import launch_angles
from workbench.acoustics.medium import Medium
from workbench.acoustics.rays import NOTHING, Tracer, Tracks
from workbench.acoustics.section import Section
from workbench.runtime.compiled import kernel

# Neighbours on either side of a turning point still bound a tube if their slopes are this close.
_PARALLEL = 0.03
_RECORDS = 100_000  # rays times stations held at once, to stay in the processor's cache


def section_intensity(
    medium: Medium,
    section: Section,
    source_depth: float,
    receivers: Floats,
    rays: int,
    window: Floats | float = 0.0,
) -> Floats:
    """Intensity relative to 1 m at ``receivers``: depths over (station, level), increasing.

    Stations that the section does not reach get zero. The vertical window is half a wavelength,
    the finest detail that a sound field can have, or ``window`` metres for each station if that
    is more. It narrows toward the source.
    """
    intensity = np.zeros(receivers.shape)
    ranges, bed = section.knots[section.recorded], section.bed[section.recorded]
    if ranges.size == 0:
        return intensity
    least = np.broadcast_to(window, receivers.shape[:1])[: ranges.size]
    scale = np.minimum(ranges, bed)
    heights = np.maximum(
        np.minimum(least, scale / 10), np.minimum(medium.wavelength / 2, scale / 50)
    )
    speeds = np.interp(
        [source_depth, 0, section.bed[0]], medium.depths, medium.speeds[section.profile[0]]
    )
    # Steep enough to cross the water forty times before the first station.
    angles = launch_angles(rays, 40 * section.bed[0] / ranges[0], tuple(speeds[0] / speeds[1:]))
    if duct := surface_duct(medium, int(section.profile[0]), source_depth):
        angles = duct.fan(angles)
    size = max(_RECORDS // ranges.size, 64)
    stretches = 10 * ranges / rays  # for parted rays; a longer one makes up for fewer of them
    tracer, clear = Tracer(medium, section), np.empty((0, 0, 4))
    if medium.nulls:
        stations = np.flatnonzero(section.recorded)
        clear = clearances(medium, section, stations, receivers[: ranges.size])
        at_source = clearances(
            medium, section, 0 * stations, np.full((ranges.size, 1), source_depth)
        )
    for start in range(0, angles.size - 1, size):
        batch = angles[start : start + size + 1]
        tracks = tracer.trace(source_depth, batch)
        if medium.nulls:
            _mute(np.sin(batch) ** 2, at_source, tracer.bounces, tracks.strength)
        shares, pieces = _shares(batch), np.empty((3 * batch.size, 5))
        reached = int(np.searchsorted(~tracks.strength.any(axis=0), True))
        _deposit(
            shares,
            tracks,
            bed[:reached],
            heights,
            stretches,
            receivers,
            clear,
            tracer.bounces,
            pieces,
            intensity,
        )
    # The low end of a band keeps more from absorption than its centre does.
    decays, weights = medium.band_decay
    band_gain = np.exp(np.minimum(-ranges[:, None] * decays, 200)) @ weights
    intensity[: ranges.size] *= (band_gain / ranges)[:, None]
    intensity[intensity < NOTHING] = 0
    return intensity


def _shares(angles: Floats) -> Floats:
    """Each end's share of a tube, exact for straight rays, and the cosine of the launch angle."""
    shares, cos = np.zeros((angles.size, 3)), np.cos(angles)
    width, ratio = np.sin(np.diff(angles)), cos[:-1] / cos[1:]
    shares[:-1, 0], shares[:-1, 1], shares[:, 2] = width * ratio, width / ratio, cos
    return shares


@kernel()
def _mute(sines2: Floats, clear: Floats, table: Floats, strength: Floats) -> None:
    """Apply the nulls at the source to rays launched at these squared sines."""
    for ray in range(strength.shape[0]):
        for k in range(strength.shape[1]):
            if strength[ray, k] > 0:
                strength[ray, k] *= null_factor(sines2[ray], clear[k, 0], table)


@kernel(inner=True, fastmath=True)
def _pieces(
    shares: Floats, tracks: Tracks, k: int, water: float, stretch: float, pieces: Floats
) -> int:
    """List the energy at station k as rows (a, b, at_a, at_b, tan² θ), and count them.

    A row holds (at_a + at_b) / 2, with a density linear from unfolded depth a to b.
    """
    depth, tangent, strength, bends = tracks
    count = 0
    loose = 0.0  # what a broken tube leaves to the ray after it
    for i in range(depth.shape[0]):
        j = min(i + 1, depth.shape[0] - 1)
        a, b = depth[i, k], depth[j, k]
        at_a, at_b = strength[i, k] * shares[i, 0], strength[j, k] * shares[i, 1]
        whole = at_a > 0 and at_b > 0
        steepness = 0.5 * (tangent[i, k] ** 2 + tangent[j if whole else i, k] ** 2)
        if whole and bends[i, k] + bends[j, k] > 0:
            lag = abs(bends[i, k] - bends[j, k])
            if lag == 0:
                whole = abs(b - a) < water
            else:
                parallel = abs(tangent[i, k] - tangent[j, k]) < _PARALLEL
                whole = lag == 1 and parallel and abs(b - a) < 0.5 * water
        if whole:
            # Strength steps down at a reflection; the bed's images are the odd multiples of it.
            fold = (2 * np.floor(0.5 * (max(a, b) / water - 1)) + 1) * water
            if fold - 2 * water < min(a, b) < fold < max(a, b):
                # A slope turns the tube but keeps its width, so it is divided by width.
                before = abs(fold - a) / (shares[i, 2] * math.sqrt(1 + tangent[i, k] ** 2))
                after = abs(b - fold) / (shares[j, 2] * math.sqrt(1 + tangent[j, k] ** 2))
                part = before / (before + after)
                share = shares[i, 0] + part * (shares[i, 1] - shares[i, 0])
                pieces[count, 0], pieces[count, 1] = fold, b
                pieces[count, 2] = (1 - part) * share * strength[j, k]
                pieces[count, 3], pieces[count, 4] = (1 - part) * at_b, steepness
                count += 1
                b, at_a, at_b = fold, part * at_a, part * share * strength[i, k]
            pieces[count, 0], pieces[count, 1] = a, b
            pieces[count, 2], pieces[count, 3], pieces[count, 4] = at_a, at_b, steepness
            count += 1
        else:
            loose += 0.5 * at_a
        if loose > 0:
            # Rays that have parted company say nothing of the water between them, so each
            # lays its energy along a short stretch of its own track.
            reach = min(0.5 * stretch * abs(tangent[i, k]), water)
            pieces[count, 0], pieces[count, 1] = a - reach, a + reach
            pieces[count, 2], pieces[count, 3], pieces[count, 4] = loose, loose, steepness
            count += 1
        loose = 0.0 if whole else 0.5 * at_b
    return count


@kernel(inner=True, fastmath=True)
def _spread(
    pieces: Floats,
    water: float,
    height: float,
    depths: Floats,
    clear: Floats,
    k: int,
    table: Floats,
    total: Floats,
) -> None:
    """Add to ``total`` the mean density of the pieces in a window round each of ``depths``.

    ``clear`` holds the `clearances` of every station, of which this is the k-th; it is empty
    if rays carry no nulls.
    """
    nulls = clear.size > 0
    levels, half = depths.size, 0.5 * height
    pitch = (levels - 1) / max(depths[levels - 1] - depths[0], 1e-9)
    everywhere = 0.0
    for piece in range(pieces.shape[0]):
        a, b, at_a, at_b = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2], pieces[piece, 3]
        if a > b:
            a, b, at_a, at_b = b, a, at_b, at_a
        b = max(b, a + 1e-4 * height)
        sine2 = pieces[piece, 4] / (1 + pieces[piece, 4]) if nulls else 0.0
        # A piece that spans many images is spread evenly over the water.
        if b - a > 16 * water:
            if nulls:
                for level in range(levels):
                    total[level] += (
                        0.5 * (at_a + at_b) / water * null_factor(sine2, clear[k, level], table)
                    )
            else:
                everywhere += 0.5 * (at_a + at_b) / water
            continue
        inverse = 1 / (b - a)
        base = at_a * inverse / height
        tilt = 0.5 * (at_b - at_a) * inverse * inverse / height
        for image in range(math.floor((a - half) / water), math.floor((b + half) / water) + 1):
            # The piece as seen from the real water column: it begins at `start`.
            mirrored = image & 1
            start = (image + 1) * water - a if mirrored else a - image * water
            low = start - (b - a) if mirrored else start
            high = low + (b - a)
            rise = -tilt if mirrored else tilt
            level = int(min(max((low - half - depths[0]) * pitch + 1, 0.0), levels))
            while level > 0 and depths[np.uint64(level - 1)] > low - half:
                level -= 1
            while level < levels and depths[np.uint64(level)] < high + half:
                z = depths[np.uint64(level)]
                upper, lower = max(z - half, low), min(z + half, high)
                density = max(base + rise * (upper + lower - 2 * start), 0.0)
                if nulls and lower > upper:
                    density *= null_factor(sine2, clear[k, level], table)
                total[np.uint64(level)] += max(lower - upper, 0.0) * density
                level += 1
    if everywhere > 0:
        for level in range(levels):
            total[level] += everywhere


@kernel()
def _deposit(
    shares: Floats,
    tracks: Tracks,
    bed: Floats,
    heights: Floats,
    stretches: Floats,
    receivers: Floats,
    clear: Floats,
    table: Floats,
    pieces: Floats,
    total: Floats,
) -> None:
    """Add the rays' tubes to ``total``, station by station."""
    for k in range(bed.size):
        count = _pieces(shares, tracks, k, bed[k], stretches[k], pieces)
        _spread(pieces[:count], bed[k], heights[k], receivers[k], clear, k, table, total[k])
