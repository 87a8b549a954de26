"""The water along one bearing, and the tracks of rays through it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.acoustics.checks import Floats
from workbench.runtime.compiled import kernel

Indices = NDArray[np.int64]


class Section(NamedTuple):
    """The bed along one bearing, linear between knots, as far as the first land.

    ``profile`` says which of the medium's profiles holds at each knot and on the way to it.
    ``recorded`` marks the knots that are stations, where the sound is wanted.
    """

    knots: Floats
    bed: Floats
    profile: Indices
    recorded: NDArray[np.bool_]

    @staticmethod
    def through(
        stations: Floats,
        bed_ranges: Floats,
        bed_depths: Floats,
        profile_at: Callable[[Floats], Indices] | None = None,
    ) -> "Section":
        """Merge increasing, positive ``stations`` with the bed's corners; stop at land."""
        knots = np.union1d(np.append(0.0, stations), bed_ranges[bed_ranges < stations[-1]])
        bed = np.interp(knots, bed_ranges, bed_depths)
        recorded = np.zeros(knots.size, dtype=np.bool_)
        recorded[np.searchsorted(knots, stations)] = True
        profile = np.zeros(knots.size, np.int64) if profile_at is None else profile_at(knots)
        return Section(knots, bed, profile, recorded).first(
            np.logical_and.accumulate(bed > 0).sum()
        )

    @property
    def is_uniform(self) -> bool:
        """Whether the bed is level and the water the same all along."""
        return bool(np.ptp(self.bed) == 0 and np.ptp(self.profile) == 0)

    def pattern_lengths(self) -> Floats:
        """The distance over which the pattern of sound has formed, at each knot.

        It is counted from the source, or from the apex of a slope on the way if that is nearer,
        because a slope forms the pattern anew.
        """
        slopes = np.abs(np.diff(self.bed) / np.diff(self.knots))
        apexes = self.knots[1:] - self.bed[1:] / (slopes + 1e-12)
        return self.knots - np.maximum.accumulate(np.append(0, apexes))

    def first(self, count: int) -> "Section":
        """The section as far as its first ``count`` knots."""
        return Section(*(part[:count] for part in self))  # type: ignore[arg-type]


class Tracks(NamedTuple):
    """Rays at the recorded ranges, each array over (ray, station).

    ``depth`` and ``tangent`` are unfolded: at each reflection the ray passes straight into a
    mirror image of the water column, so that neighbouring rays stay neighbours. ``strength``
    is the share of energy left, times the growth in vertical crowding since the launch; it
    is zero once the ray has ended, and the other arrays then mean nothing. ``bends`` counts the
    turns made by refraction.
    """

    depth: Floats
    tangent: Floats
    strength: Floats
    bends: NDArray[np.int32]

    def first(self, count: int) -> "Tracks":
        """The first ``count`` rays."""
        return Tracks(*(part[:count] for part in self))  # type: ignore[arg-type]


@kernel(inner=True, forceinline=True)
def unfolding(image: int, water: float) -> tuple[float, int]:
    """Where the surface lies in one image of a column ``water`` deep, and which way is down.

    A real depth z is at the unfolded depth ``surface + way * z``. Image 0 is the water itself.
    """
    mirrored = image & 1
    return (image + mirrored) * water, 1 - 2 * mirrored


def graded_ranges(first: float, last: float, step: Callable[[float], float]) -> Floats:
    """Ranges from ``first`` to at least ``last``, each ``step(range)`` before the next."""
    ranges = [first]
    while ranges[-1] < last:
        ranges.append(ranges[-1] + step(ranges[-1]))
    return np.array(ranges)
