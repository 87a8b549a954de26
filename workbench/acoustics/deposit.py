"""Add the energy of ray tubes to the receivers at each station; see ``tubes``."""

import math
from typing import Any, NamedTuple

import numpy as np

from workbench.acoustics.boundaries import null_factor
from workbench.acoustics.checks import Floats
from workbench.acoustics.section import Indices, Tracks, unfolding
from workbench.runtime.compiled import kernel

# Neighbours on either side of a turning point still bound a tube if their slopes are this close.
_PARALLEL = 0.03
# No tube is taken to be thinner than this share of a receiver's window.
_THINNEST = 1e-4
# A plain 0 would compile `_lay` a second time.
_NO_SKEW: Any = np.int64(0)


class _Station(NamedTuple):
    """The receivers at one range, each with a window ``height`` tall, and their ``total`` so far.

    ``pitch`` is their mean number to a metre. ``clear`` holds their `clearances`, and is empty if
    rays carry no nulls. ``table`` is the section's `bounce_table`.
    """

    water: float
    height: float
    depths: Floats
    pitch: float
    clear: Floats
    table: Floats
    total: Floats


@kernel()
def deposit(
    shares: Floats,
    tracks: Tracks,
    bed: Floats,
    heights: Floats,
    stretches: Floats,
    receivers: Floats,
    clear: Floats,
    table: Floats,
    scratch: tuple[Indices, Floats],
    total: Floats,
) -> None:
    """Add the rays' tubes to ``total``, station by station.

    ``scratch`` has room for the number of every tube, and for three rows of `_pieces` from each.
    """
    tubes, pieces = scratch
    for k in range(bed.size):
        depths = receivers[k]
        pitch = (depths.size - 1) / max(depths[-1] - depths[0], 1e-9)
        station = _Station(bed[k], heights[k], depths, pitch, clear[k], table, total[k])
        others = tubes[: _lay_plain_tubes(shares, tracks, np.uint64(k), station, tubes)]
        _spread(pieces[: _pieces(others, shares, tracks, k, bed[k], stretches[k], pieces)], station)


@kernel(inner=True, fastmath=True)
def _lay_plain_tubes(
    shares: Floats, tracks: Tracks, k: np.uint64, station: _Station, others: Indices
) -> int:
    """Add the tubes that need no special care, as most do. List the others, and count them.

    Both rays of such a tube have turned as often, and lie in one image of the water column, between
    the unfolded depths ``top`` and ``bottom``, where no window reaches them through a boundary.
    """
    depth, tangent, strength, bends = tracks
    water, half = station.water, 0.5 * station.height
    top = bottom = surface = way = 0.0
    count, skew = 0, _NO_SKEW
    for tube in range(depth.shape[0] - 1):
        i, j = np.uint64(tube), np.uint64(tube + 1)
        a, b = depth[i, k], depth[j, k]
        at_a, at_b = strength[i, k] * shares[i, 0], strength[j, k] * shares[i, 1]
        if not top < a < bottom:
            image = math.floor(a / water)
            top, bottom = image * water + half, (image + 1) * water - half
            surface, way = unfolding(image, water)
        whole = min(at_a, at_b) > 0 and bends[i, k] == bends[j, k]
        if whole and top < min(a, b) and max(a, b) < bottom and abs(b - a) > 2 * _THINNEST * half:
            steepness = 0.5 * (tangent[i, k] ** 2 + tangent[j, k] ** 2) if station.clear.size else 0
            a, b = way * (a - surface), way * (b - surface)
            skew = _lay(a, b, at_a, at_b, steepness, station, skew)
        elif max(at_a, at_b) > 0:
            others[np.uint64(count)] = tube
            count += 1
    return count


@kernel(inner=True, fastmath=True)
def _pieces(
    tubes: Indices,
    shares: Floats,
    tracks: Tracks,
    k: int,
    water: float,
    stretch: float,
    pieces: Floats,
) -> int:
    """List some tubes at station k as rows (a, b, at_a, at_b, tan² θ), and count the rows.

    A row holds the energy (at_a + at_b) / 2, with a density linear from unfolded depth a to b.
    """
    depth, tangent, strength, bends = tracks
    count = 0
    loose = 0.0  # what a broken tube leaves to the ray after it
    for n in range(tubes.size):
        i, j = tubes[n], tubes[n] + 1
        a, b = depth[i, k], depth[j, k]
        at_a, at_b = strength[i, k] * shares[i, 0], strength[j, k] * shares[i, 1]
        whole = at_a > 0 and at_b > 0
        if whole and bends[i, k] + bends[j, k] > 0:
            lag = abs(bends[i, k] - bends[j, k])
            if lag == 0:
                whole = abs(b - a) < water
            else:
                parallel = abs(tangent[i, k] - tangent[j, k]) < _PARALLEL
                whole = lag == 1 and parallel and abs(b - a) < 0.5 * water
        if whole:
            steepness = 0.5 * (tangent[i, k] ** 2 + tangent[j, k] ** 2)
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
        # Rays that have parted company say nothing of the water between them, so each lays its
        # half along a short stretch of its own track, at once for the tubes on both its sides.
        last = n + 1 == tubes.size or tubes[n + 1] != j
        for ray in range(i, j + last):
            loose += 0.0 if whole else 0.5 * (at_a if ray == i else at_b)
            if loose > 0:
                z, slope = depth[ray, k], tangent[ray, k]
                reach = min(0.5 * stretch * abs(slope), water)
                pieces[count, 0], pieces[count, 1] = z - reach, z + reach
                pieces[count, 2], pieces[count, 3], pieces[count, 4] = loose, loose, slope**2
                count += 1
            loose = 0.0
        loose = 0.0 if whole or last else 0.5 * at_b
    return count


@kernel(inner=True, fastmath=True)
def _spread(pieces: Floats, station: _Station) -> None:
    """Add the pieces to the receivers, from every image of the water column that they reach."""
    water, half, total = station.water, 0.5 * station.height, station.total
    everywhere = 0.0
    for piece in range(pieces.shape[0]):
        a, b, at_a, at_b = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2], pieces[piece, 3]
        steepness = pieces[piece, 4]
        if a > b:
            a, b, at_a, at_b = b, a, at_b, at_a
        b = max(b, a + 2 * _THINNEST * half)
        if b - a <= 16 * water:
            for image in range(math.floor((a - half) / water), math.floor((b + half) / water) + 1):
                surface, way = unfolding(image, water)
                real_a, real_b = way * (a - surface), way * (b - surface)
                _lay(real_a, real_b, at_a, at_b, steepness, station, _NO_SKEW)
        elif station.clear.size:  # A piece that spans many images is spread evenly over the water.
            even, sine2 = 0.5 * (at_a + at_b) / water, steepness / (1 + steepness)
            for level in range(total.size):
                total[level] += even * null_factor(sine2, station.clear[level], station.table)
        else:
            everywhere += 0.5 * (at_a + at_b) / water
    if everywhere > 0:
        for level in range(total.size):
            total[level] += everywhere


@kernel(inner=True, fastmath=True, forceinline=True)
def _lay(
    a: float, b: float, at_a: float, at_b: float, steepness: float, station: _Station, skew: int
) -> int:
    """Add a piece between two real depths: its mean density in the window of each receiver.

    The first of them is sought from where it would be if they were evenly spaced, plus ``skew``
    places. Returns the skew that would have found it at once, for the piece beside this one.
    """
    _, height, depths, pitch, clear, table, total = station
    low, high, half = min(a, b), max(a, b), 0.5 * height
    even = int(min(max((low - half - depths[0]) * pitch + 1, 0.0), depths.size))
    level = min(max(even + skew, 0), depths.size)
    while level > 0 and depths[np.uint64(level - 1)] > low - half:
        level -= 1
    skew = level - even
    while level < depths.size and depths[np.uint64(level)] < high + half:
        n = np.uint64(level)
        upper, lower = max(depths[n] - half, low), min(depths[n] + half, high)
        if lower > upper:
            inverse = 1 / (b - a)
            density = max(at_a + (at_b - at_a) * (0.5 * (upper + lower) - a) * inverse, 0.0)
            if clear.size:
                density *= null_factor(steepness / (1 + steepness), clear[n], table)
            total[n] += (lower - upper) * density * (abs(inverse) / height)
        else:
            skew += 1
        level += 1
    return skew
