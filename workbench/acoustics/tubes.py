"""Intensity along one bearing, from the tubes between neighbouring rays.

A tube launched over dθ that spans dz at range r has intensity strength · dθ / (r dz),
relative to 1 m. Each receiver averages that over a short vertical window of the unfolded
water column. A window on a boundary thus reaches into the mirror image and is never half
empty, and no receiver's value depends on any other.
"""

import numpy as np

from workbench.acoustics.boundaries import clearances, null_factor
from workbench.acoustics.checks import Floats
from workbench.acoustics.deposit import deposit
from workbench.acoustics.fan import launch_angles
from workbench.acoustics.medium import Medium
from workbench.acoustics.rays import NOTHING, Tracer
from workbench.acoustics.section import Section
from workbench.runtime.compiled import kernel
from workbench.runtime.machine import thread_map

_RECORDS = 100_000  # rays times stations held at once, to stay in the processor's cache
_BATCHES_TO_SHARE = 16  # A fan of so many batches is worth a second thread.
_BATCHES_AT_ONCE = 128  # Ctrl-C is heard after so many.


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
    ranges, bed = section.knots[section.recorded], section.bed[section.recorded]
    if ranges.size == 0:
        return np.zeros(receivers.shape)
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
    tracer = Tracer(medium, section, source_depth)
    if tracer.duct:
        angles = tracer.duct.fan(angles)
    size = max(_RECORDS // ranges.size, 64)
    stretches = 10 * ranges / rays  # for parted rays; a longer one makes up for fewer of them
    clear = np.empty((ranges.size, 0, 4))
    if medium.nulls:
        stations = np.flatnonzero(section.recorded)
        clear = clearances(medium, section, stations, receivers[: ranges.size])
        at_source = clearances(
            medium, section, 0 * stations, np.full((ranges.size, 1), source_depth)
        )

    def add_batches(part: tuple[range, Floats]) -> None:
        (starts, total), tracks = part, None
        scratch = np.empty(size, np.int64), np.empty((3 * size, 5))
        for start in starts:
            batch = angles[start : start + size + 1]
            tracks = tracer.trace(batch, tracks)
            if medium.nulls:
                _mute(np.sin(batch) ** 2, at_source, tracer.bounces, tracks.strength)
            reached = int(np.searchsorted(~tracks.strength.any(axis=0), True))
            windows = bed[:reached], heights, stretches, receivers, clear, tracer.bounces
            deposit(_shares(batch), tracks, *windows, scratch, total)

    # The parts do not depend on the number of cores, so that the sum does not either.
    starts = range(0, angles.size - 1, size)
    totals = np.zeros((2 if len(starts) >= _BATCHES_TO_SHARE else 1, *receivers.shape))
    for first in range(0, len(starts), _BATCHES_AT_ONCE):
        some = starts[first : first + _BATCHES_AT_ONCE]
        thread_map(add_batches, [(some[n :: len(totals)], total) for n, total in enumerate(totals)])
    intensity = totals.sum(axis=0)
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
