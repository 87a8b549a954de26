"""Exact ray tracing through layers of constant gradient, over a piecewise linear bed.

In such a layer a ray is a circular arc, and the sine of its angle is linear in range, so
there is no step size. Angles are from the horizontal, positive down.
"""

import math

import numpy as np

from workbench.acoustics.boundaries import (
    SPENT,
    RayPhysics,
    bed_share,
    bounce_table,
    looked_up,
    unabsorbed_share,
)
from workbench.acoustics.checks import Floats
from workbench.acoustics.cycles import Column, trace_cycles
from workbench.acoustics.ducts import LINGER, ROOM, surface_duct
from workbench.acoustics.medium import Medium
from workbench.acoustics.section import Section, Tracks, unfolding
from workbench.runtime.compiled import kernel

#: A ray ends at the seabed once the boundaries have taken 60 dB from it.
FAINTEST = 1e-6
#: A strength or an intensity under this stands for none.
NOTHING = 1e-100
_LEAKED = 1_000_000
# A ray that leaves the bed flatter than this would bounce without advancing.
_LEAST_GRAZING = 1e-4
# A ray that the bed has turned almost vertical counts at most this many times over.
_GREATEST_STEEPENING = 20.0


class Tracer:
    """Follows rays from one source along one section.

    ``bounces`` is the section's `bounce_table`, and ``duct`` the leaky duct round the source, if
    there is one.
    """

    def __init__(
        self, medium: Medium, section: Section, source_depth: float, faintest: float = FAINTEST
    ) -> None:
        # One more layer, so that a bed level with the profile's end still lies inside one.
        depths = np.append(medium.depths, 2 * medium.depths[-1] + 1)
        speeds = np.column_stack([medium.speeds, medium.speeds[:, -1]])
        profile, bed = int(section.profile[0]), medium.seabed
        at_bed = np.interp(section.bed[0], depths, speeds[profile])
        self.bounces = bounce_table(medium, round(float(at_bed), 1))
        self.duct = surface_duct(medium, profile, source_depth)
        self._water = depths, speeds, np.diff(speeds) / np.diff(depths), medium.layer_decay
        self._physics = RayPhysics(bed.slowness**2, bed.density, bool(medium.layers), faintest)
        self._section, self._stations = section, section.knots[section.recorded]
        self._source_depth, self._room = source_depth, ROOM * medium.wavelength
        self._column = None
        if section.is_uniform and not self.duct:
            self._column = Column.of(medium, profile, source_depth, section.bed[0])

    def trace(self, angles: Floats, used: Tracks | None = None) -> Tracks:
        """Follow rays launched at ``angles`` (radians) until they fade, turn back or meet land.

        Tracks that have been ``used``, of as many rays or more, are overwritten to save time.
        """
        if used is None:
            shape = angles.size, self._stations.size
            tracks = Tracks(
                np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int32)
            )
        else:
            tracks = used.first(angles.size)
            tracks.strength.fill(0)
        physics = self._physics, self.bounces
        if self._column:
            leg = np.empty((self._column.depths.size, 5))
            trace_cycles(self._column, self._stations, *physics, angles, leg, tracks)
            return tracks
        floor, leaks = 0, np.zeros((angles.size, 2))
        if self.duct:
            floor, leaks = self.duct.floor, self.duct.leaks(angles)
        sea = *self._water, self._section, *physics
        _trace(*sea, self._source_depth, angles, floor, self._room, leaks, tracks)
        return tracks


@kernel(inner=True, fastmath={"contract"})
def _arc_to_bed(gap: float, slope: float, cos: float, sin: float, curvature: float) -> float:
    """Where an arc first meets a line ``gap`` below its start; infinite if it never does.

    The result is 2 tan(turn / 2) / curvature, which is the length of a straight ray.
    """
    closing = sin - slope * cos
    bow = 0.5 * curvature * (cos + slope * sin) - 0.25 * gap * curvature * curvature
    discriminant = closing * closing + 4 * bow * gap
    if discriminant < 0:
        return math.inf
    if closing > 0:
        return 2 * gap / (closing + math.sqrt(discriminant))
    return (math.sqrt(discriminant) - closing) / (2 * bow) if bow > 0 else math.inf


@kernel(fastmath={"contract"})
def _trace(
    depths: Floats,
    profiles: Floats,
    profile_gradients: Floats,
    decay: Floats,
    section: Section,
    physics: RayPhysics,
    table: Floats,
    source_depth: float,
    angles: Floats,
    floor: int,
    room: float,
    leaks: Floats,
    tracks: Tracks,
) -> None:
    """Carry each ray from knot to knot, one arc at a time, and record it at the stations.

    Each step crosses whole layers in open water, takes one arc to a layer's edge or the knot,
    cuts that arc short at the bed, and then reflects or enters the next layer.

    ``left`` is the range still to go to the knot. ``energy`` is the share that the boundaries
    have left, and ``absorbed`` the nepers that the water has taken since the last station.
    ``image`` counts mirror images of the water column; see `Tracks`. ``table`` is the section's
    `bounce_table`. A ray that is trapped above the depth ``floor``, with ``room`` under that,
    sets off level from there when its entry in ``leaks`` says so; see `ducts.Duct`.
    """
    knots, bed, profile, recorded = section
    out_depth, out_tangent, out_strength, out_bends = tracks
    first = 0
    while depths[first + 1] <= source_depth:
        first += 1
    for ray in range(angles.size):
        speeds, gradients = profiles[profile[0]], profile_gradients[profile[0]]
        source_speed = speeds[first] + gradients[first] * (source_depth - depths[first])
        cos, sin = math.cos(angles[ray]), math.sin(angles[ray])
        p = launch_p = cos / source_speed  # Snell's invariant, changed by slopes and fronts
        z, layer, energy, unabsorbed, absorbed = source_depth, first, 1.0, 1.0, 0.0
        image = bends = station = 0
        stay = leaks[ray, 0]
        for knot in range(1, knots.size):
            if profile[knot] != profile[knot - 1]:  # a front keeps the vertical slowness
                sin /= speeds[layer] + gradients[layer] * (z - depths[layer])
                speeds, gradients = profiles[profile[knot]], profile_gradients[profile[knot]]
                speed = speeds[layer] + gradients[layer] * (z - depths[layer])
                sin = max(min(sin * speed, 1 - 1e-12), 1e-12 - 1)
                cos = math.sqrt(1 - sin * sin)
                p = cos / speed
            left = knots[knot] - knots[knot - 1]
            slope = (bed[knot] - bed[knot - 1]) / left
            shoal = min(bed[knot - 1], bed[knot])
            if layer < floor and p * speeds[floor] >= 1 and shoal > depths[floor] + room:
                energy *= math.exp((1 / LINGER - 1) * leaks[ray, 1] * min(stay, left))
                stay -= left
                if stay < 0:
                    z, layer, cos, sin, p = depths[floor], floor, 1.0, 1e-6, 1 / speeds[floor]
                    left, energy, stay = -stay, energy * LINGER, math.inf
                    image, bends = 0, _LEAKED  # so that its tubes are with others that leaked
            while left > 0 and energy > 0:
                # Most steps are in open water and do not turn, so need none of the tests below.
                way = 1 if sin > 0 else -1
                edge = layer + 1 if sin > 0 else layer
                while edge > 0 and sin != 0:
                    z1, cos1 = depths[np.uint64(edge)], p * speeds[np.uint64(edge)]
                    if cos1 >= 1 or max(z, z1) >= shoal:
                        break
                    sin1 = math.sqrt(1 - cos1 * cos1) * way
                    chord = (z1 - z) / (sin + sin1)
                    if chord * (cos + cos1) >= left:  # The knot comes first.
                        turn = -p * gradients[np.uint64(layer)] * left
                        sin1 = sin + turn
                        cos1 = math.sqrt(cos * cos - turn * (sin + sin1))
                        chord = left / (cos + cos1)
                        absorbed += 2 * chord * decay[np.uint64(layer)]
                        z, cos, sin, left = z + chord * (sin + sin1), cos1, sin1, 0.0
                        break
                    left -= chord * (cos + cos1)
                    absorbed += 2 * chord * decay[np.uint64(layer)]
                    z, cos, sin, layer, edge = z1, cos1, sin1, layer + way, edge + way
                if left == 0:
                    break

                # The arc to the edge of the layer, or to the knot if that comes first.
                curvature = -p * gradients[layer]
                down = sin > 0 or (sin == 0 and curvature >= 0)
                edge = layer + 1 if down else layer
                cos1 = p * speeds[edge]
                if cos1 < 1:
                    sin1 = math.sqrt(1 - cos1 * cos1) * (1 if down else -1)
                    step = (depths[edge] - z) * (cos + cos1) / (sin + sin1)
                elif curvature == 0:
                    sin1, step = sin, math.inf
                else:
                    down = curvature > 0
                    edge = layer + 1 if down else layer
                    cos1 = min(p * speeds[edge], 1.0)
                    sin1 = max(math.sqrt(1 - cos1 * cos1), 1e-6) * (1 if down else -1)
                    step = (sin1 - sin) / curvature
                z1 = depths[edge]
                leaves = step <= left
                if not leaves:
                    step = left
                    sin1 = sin + curvature * step
                    cos1 = math.sqrt(cos * cos - curvature * step * (sin + sin1))
                    z1 = z + step * (sin + sin1) / (cos + cos1)

                # The bed cuts the arc short if the arc ends under it, or dips through it.
                under = z1 > bed[knot] - slope * (left - step)
                bounces = False
                if under or (sin > slope * cos and sin1 < slope * cos1):
                    gap = max(bed[knot] - slope * left - z, 0.0)
                    arc = _arc_to_bed(gap, slope, cos, sin, curvature)
                    if under and arc == math.inf:
                        arc = 0.0
                    t = 0.5 * curvature * arc
                    scale = 1 / (1 + t * t)
                    run = arc * scale * (cos - t * sin)
                    bounces = under or 0 <= run <= step
                    if bounces:
                        step = min(run, step)
                        z1 = z + arc * scale * (sin + t * cos)
                        cos1 = scale * (cos * (1 - t * t) - 2 * t * sin)
                        sin1 = scale * (sin * (1 - t * t) + 2 * t * cos)

                # Take the step, then reflect from the bed or the surface, or change layer.
                if sin * sin1 < 0:
                    bends += 1
                absorbed += 2 * step / (cos + cos1) * decay[layer]
                left -= step
                z, cos, sin = z1, cos1, sin1
                if bounces:
                    norm = 1 / math.sqrt(1 + slope * slope)
                    across = max((sin - slope * cos) * norm, _LEAST_GRAZING)
                    along = (cos + slope * sin) * norm
                    if across == _LEAST_GRAZING:
                        along = math.sqrt(1 - across * across)
                    speed = speeds[layer] + gradients[layer] * (z - depths[layer])
                    # A faint ray makes one more leg, as the edge of its neighbour's tube.
                    spent = energy < physics.faintest
                    energy *= bed_share(across, along, speed, physics, table)
                    if along + slope * across > 0:
                        cos, sin = (along + slope * across) * norm, (slope * along - across) * norm
                    else:  # turned back toward the source, which ends it too
                        sin, energy = -abs(sin), 0.0
                    energy = max(energy, SPENT)
                    p = cos / speed
                    image += -1 if image & 1 else 1
                    if spent or not cos > 0:
                        energy = 0.0
                elif leaves and edge == 0:
                    sin = -sin
                    energy = max(energy * looked_up(table[1], abs(sin)), SPENT)
                    image += 1 if image & 1 else -1
                elif leaves:
                    layer += 1 if down else -1
            if energy == 0:
                break
            if recorded[knot]:  # Record the ray, unfolded.
                surface, flip = unfolding(image, bed[knot])
                out_depth[ray, station] = surface + flip * z
                out_tangent[ray, station] = flip * sin / cos
                steepening = min(launch_p / p, _GREATEST_STEEPENING)
                unabsorbed *= unabsorbed_share(absorbed)
                absorbed = 0.0
                out_strength[ray, station] = energy * unabsorbed * steepening
                out_bends[ray, station] = bends
                station += 1
