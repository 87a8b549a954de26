"""Rays over a level bed in water that is the same everywhere, where each one repeats itself.

A ray then crosses the same layers again and again, between the surface or an upper turning point
and the bed or a lower one. One such leg is worked out, and every station is looked up on it. That
gives the tracks of the general tracer in ``rays``, two to three times as fast.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.acoustics.boundaries import SPENT, RayPhysics, bed_share, looked_up, unabsorbed_share
from workbench.acoustics.checks import Floats
from workbench.acoustics.medium import Medium
from workbench.acoustics.section import Tracks, unfolding
from workbench.runtime.compiled import kernel

# No ray is taken to be flatter than this, or one along a channel's axis would never advance.
_LEAST_SINE = 1e-7


class Column(NamedTuple):
    """The water from the surface to the bed, with a depth of its own for the source.

    ``gradients`` and ``decay`` hold for the layer under each depth, and ``source`` is an index.
    """

    depths: Floats
    speeds: Floats
    gradients: Floats
    decay: Floats
    source: int

    @staticmethod
    def of(medium: Medium, profile: int, source_depth: float, bed: float) -> "Column":
        """One of a medium's profiles, down to a ``bed`` at or under the source."""
        known, speeds = medium.depths, medium.speeds[profile]
        depths = np.union1d(known[known < bed], [source_depth, bed])
        layers = np.searchsorted(known, depths, "right") - 1
        gradients = np.append(np.diff(speeds) / np.diff(known), 0)[layers]
        source = int(np.searchsorted(depths, source_depth))
        speeds = np.interp(depths, known, speeds)
        return Column(depths, speeds, gradients, medium.layer_decay[layers], source)


@kernel(inner=True, fastmath={"contract"}, forceinline=True)
def _arc(reach: float, curvature: float) -> float:
    """The length of an arc whose two tangents meet at a distance ``reach`` from its ends."""
    return reach * (2 - (2 / 3) * (reach * curvature) ** 2)


@kernel(inner=True, fastmath={"contract"})
def _leg(column: Column, p: float, leg: Floats) -> tuple[int, int]:
    """Work out the way down for Snell's invariant ``p``; return its first and last point.

    Each row of ``leg`` belongs to one of the column's depths, and holds the ray's depth, sine and
    cosine there, and the range and the nepers since the first point. A turning point takes the
    row of the first depth that the ray cannot reach.
    """
    depths, speeds, gradients, decay, source = column
    top = bottom = source
    while top > 0 and p * speeds[top] < 1:
        top -= 1
    while bottom < depths.size - 1 and p * speeds[bottom] < 1:
        bottom += 1
    for n in range(top, bottom + 1):
        z, cos = depths[n], min(p * speeds[n], 1.0)
        if cos == 1:
            z += (1 / p - speeds[n]) / gradients[n if n == top else n - 1]
        leg[n, 0], leg[n, 1], leg[n, 2] = z, math.sqrt(1 - cos * cos), cos
    leg[top, 3] = leg[top, 4] = 0.0
    for n in range(top, bottom):
        reach = (leg[n + 1, 0] - leg[n, 0]) / (leg[n, 1] + leg[n + 1, 1])
        leg[n + 1, 3] = leg[n, 3] + reach * (leg[n, 2] + leg[n + 1, 2])
        leg[n + 1, 4] = leg[n, 4] + _arc(reach, p * gradients[n]) * decay[n]
    return top, bottom


@kernel(fastmath={"contract"})
def trace_cycles(
    column: Column,
    stations: Floats,
    physics: RayPhysics,
    table: Floats,
    angles: Floats,
    leg: Floats,
    tracks: Tracks,
) -> None:
    """Record each ray at the ``stations``. ``leg`` is scratch space for `_leg`.

    ``start`` is the range at which the present leg began, and ``taken`` the nepers that the water
    had taken by then. ``n`` is the layer that the ray is in. The rest is named as in ``rays``.
    """
    depths, speeds, gradients, decay, source = column
    out_depth, out_tangent, out_strength, out_bends = tracks
    bed, faintest = depths[-1], physics.faintest
    for ray in range(angles.size):
        p = min(math.cos(angles[ray]), 1 - _LEAST_SINE**2 / 2) / speeds[source]
        top, bottom = _leg(column, p, leg)
        length, nepers = leg[bottom, 3], leg[bottom, 4]
        from_surface = looked_up(table[1], leg[top, 1])
        from_bed = bed_share(leg[bottom, 1], leg[bottom, 2], speeds[-1], physics, table)
        down, start, taken = angles[ray] >= 0, -leg[source, 3], -leg[source, 4]
        if not down:
            start, taken = -length - start, -nepers - taken
        energy, unabsorbed, absorbed = 1.0, 1.0, 0.0
        image = bends = station = 0
        while energy > 0 and station < stations.size:
            way, n = (1, top) if down else (-1, bottom - 1)
            surface, flip = unfolding(image, bed)
            while station < stations.size and stations[np.uint64(station)] - start <= length:
                k = np.uint64(station)
                x = max(stations[k] - start, 0.0)
                if down:
                    while x > leg[np.uint64(n + 1), 3]:
                        n += 1
                else:
                    x = length - x
                    while x < leg[np.uint64(n), 3]:
                        n -= 1
                layer = np.uint64(n)
                x -= leg[layer, 3]
                turn = -p * gradients[layer] * x
                sin = leg[layer, 1] + turn
                cos = math.sqrt(leg[layer, 2] ** 2 - turn * (leg[layer, 1] + sin))
                reach = x / (leg[layer, 2] + cos)
                above = leg[layer, 4] + _arc(reach, p * gradients[layer]) * decay[layer]
                so_far = taken + (above if down else nepers - above)
                unabsorbed *= unabsorbed_share(so_far - absorbed)
                absorbed = so_far
                out_depth[ray, k] = surface + flip * (leg[layer, 0] + reach * (leg[layer, 1] + sin))
                out_tangent[ray, k] = way * flip * sin / cos
                out_strength[ray, k] = energy * unabsorbed
                out_bends[ray, k] = bends
                station += 1
            if leg[bottom if down else top, 1] == 0:
                bends += 1
            elif down:
                # A faint ray makes one more leg, as the edge of its neighbour's tube.
                energy = 0.0 if energy < faintest else max(energy * from_bed, SPENT)
                image += flip
            else:
                energy = max(energy * from_surface, SPENT)
                image -= flip
            down, start, taken = not down, start + length, taken + nepers
