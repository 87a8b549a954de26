"""The water along one bearing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.acoustics.checks import Floats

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


def graded_ranges(first: float, last: float, step: Callable[[float], float]) -> Floats:
    """Ranges from ``first`` to at least ``last``, each ``step(range)`` before the next."""
    ranges = [first]
    while ranges[-1] < last:
        ranges.append(ranges[-1] + step(ranges[-1]))
    return np.array(ranges)
