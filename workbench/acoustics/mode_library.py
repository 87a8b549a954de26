"""The modes of a whole strait, and the intensity that they give along a bearing.

Over a level bed a term's pressure, re 1 m, is √(2π / (k r)) u(source) u(receiver) exp(i k r).
Modes depend on the water and not on the source. So they are solved once, on a ladder of water
depths under each profile, and serve every site and bearing.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.acoustics.checks import Floats
from workbench.acoustics.marching import LEFT, LENGTH, PLACE, REACH, RISE, SPAN, STATION, march
from workbench.acoustics.medium import Medium
from workbench.acoustics.mode_sum import add_intensity
from workbench.acoustics.modes import BED_TERMS, Modes, solve_modes
from workbench.acoustics.section import Indices, Section
from workbench.acoustics.shooting import Complexes

#: Interference is averaged over a normal spread of ranges. Its deviation is this share of
#: `Section.pattern_lengths`, since a wider one would fill the shadow that a slope casts.
BLUR = 0.07

_RUNG = 1.04  # each depth of the ladder over the one before
_LEAST_WAVELENGTHS = 0.15  # shallower water stops the sound
_FEW_MODES = 8  # wavelengths of depth; with so few modes, loss changes fast across a band
_GREATEST_RISE = 0.25  # wavelengths of depth in one step
_SLOPE_REACH, _FRONT_REACH = 16, 6  # the most places between two modes that are coupled
_ADIABATIC = 0.01  # a slope that moves sound by fewer places than this couples none


class _Shelf(NamedTuple):
    """Every column's terms at one frequency, end to end. ``starts`` says where each begins."""

    columns: list[Modes]
    starts: Indices
    wavenumbers: Complexes
    coupling: Floats
    outlines: NDArray[np.float32]
    shapes: NDArray[np.float32]  # over (term, real or imaginary, level)
    most: int  # terms in any one column


class ModeLibrary:
    """The modes of all the water that some sections cross.

    Parameters
    ----------
    medium
        The water, the bed and the band.
    spans
        The least and the greatest water depth under each of the medium's profiles, in metres.
    levels
        Where the intensity is wanted, as shares of the water's depth. If there are several
        profiles, they must run from the surface to the bed.
    phased
        Whether the modes keep their phases. They then make shadows and convergence zones, and
        are coupled by slopes and fronts. If not, each is adiabatic and intensities are summed.
    """

    def __init__(self, medium: Medium, spans: Floats, levels: Floats, phased: bool) -> None:
        self._medium, self._levels, self._phased = medium, levels, phased
        deepest = spans.max()
        least = min(max(spans.min(), _LEAST_WAVELENGTHS * medium.wavelength), deepest)
        self._rungs = np.arange(1 + math.ceil(math.log(deepest / least) / math.log(_RUNG)))
        self._ladder = least * (deepest / least) ** (self._rungs / max(self._rungs[-1], 1))
        place = np.interp(spans, self._ladder, self._rungs)
        self._lowest, self._highest = np.floor(place[:, 0]), np.ceil(place[:, 1])
        wanted = [
            (profile, depth)
            for profile, (low, high) in enumerate(zip(self._lowest, self._highest, strict=True))
            for depth in self._ladder[int(low) : int(high) + 1]
        ]
        self._depths = np.array([depth for _, depth in wanted])
        self._first = np.searchsorted([profile for profile, _ in wanted], np.arange(len(spans)))
        self._band = medium.band(extra=2 if deepest < _FEW_MODES * medium.wavelength else 0)
        self._shelves = [self._shelf(frequency, wanted) for frequency, _ in self._band]

    def _shelf(self, frequency: float, wanted: list[tuple[int, float]]) -> _Shelf:
        medium, columns, parts = self._medium, [], []
        for profile, depth in wanted:
            modes, shape = solve_modes(
                medium, profile, depth, frequency, depth * self._levels, self._phased
            )
            shape[np.abs(shape) < 1e-12] = 0  # too small for single precision to multiply fast
            columns.append(modes if len(wanted) == 1 else replace(modes, solution=None))
            parts.append(np.stack([shape.real, shape.imag], axis=1).astype(np.float32))
        counts = [modes.wavenumbers.size for modes in columns]
        starts, shapes = np.cumsum([0, *counts]), np.ascontiguousarray(np.concatenate(parts))

        coupling, outlines = np.zeros((0, 0)), np.zeros((0, 0), np.float32)
        if self._phased and len(wanted) > 1:
            # Where two modes nearly meet, they can do little more than change places in a rung.
            rung = (_RUNG - 1) * np.repeat(self._depths, counts)[:, None]
            most = np.maximum(math.pi / 2 / rung, 1 / (_GREATEST_RISE * medium.wavelength))
            coupling = np.concatenate([modes.coupling(_SLOPE_REACH) for modes in columns])
            coupling = np.clip(coupling, -most, most)
        if self._phased and len(medium.speeds) > 1:
            outlines = shapes[:, 0] * np.sqrt(np.gradient(self._levels), dtype=np.float32)
            outlines /= np.linalg.norm(outlines, axis=1, keepdims=True) + 1e-20
            outlines[starts[:-1, None] + np.arange(BED_TERMS)] = 0
        wavenumbers = np.concatenate([modes.wavenumbers for modes in columns])
        return _Shelf(columns, starts, wavenumbers, coupling, outlines, shapes, max(counts))

    @property
    def nbytes(self) -> int:
        return sum(s.coupling.nbytes + s.outlines.nbytes + s.shapes.nbytes for s in self._shelves)

    def _place(self, profile: Indices, depth: Floats) -> Floats:
        """Where some water lies among the columns, as a fractional index."""
        rung, lowest = np.interp(depth, self._ladder, self._rungs), self._lowest[profile]
        rung = np.minimum(np.maximum(rung, lowest), self._highest[profile])
        return self._first[profile] + rung - lowest

    def excitation(self, profile: int, water_depth: float, source_depth: float) -> list[Complexes]:
        """Each term's shape at a source, for each frequency of the band."""
        column = int(self._place(np.array([profile]), np.array([water_depth]))[0] + 0.5)
        stretch = self._depths[column] / water_depth
        depth = np.array([source_depth * stretch])
        return [s.columns[column].shapes(depth)[:, 0] * math.sqrt(stretch) for s in self._shelves]

    def intensity(self, section: Section, excitation: list[Complexes], wanted: Indices) -> Floats:
        """Intensity relative to 1 m over (wanted knot, level). The knots are given in order."""
        section = section.first(wanted[-1] + 1)
        steps, ranges, bed = (
            self._steps(section, wanted),
            section.knots[wanted],
            section.bed[wanted],
        )
        column = (self._place(section.profile[wanted], bed) + 0.5).astype(np.int64)
        blurs = section.pattern_lengths()[wanted] * (BLUR if self._phased else 0.0)
        total = np.zeros((wanted.size, self._levels.size))
        for shelf, source, (_, weight) in zip(self._shelves, excitation, self._band, strict=True):
            terms, work = (shelf.starts, shelf.wavenumbers), np.zeros((4, shelf.most), complex)
            work[0, : source.size] = source * math.sqrt(2 * math.pi * weight)
            amplitudes = np.zeros((wanted.size, shelf.most), complex)
            march(*terms, shelf.coupling, shelf.outlines, steps, work, amplitudes)
            rows, sums = np.empty(shelf.most, np.int64), np.empty((4, total.shape[1]), np.float32)
            add_intensity(*terms, shelf.shapes, amplitudes, column, blurs, rows, work, sums, total)
        is_open = np.minimum.accumulate(section.bed)[wanted] > 0.999 * self._ladder[0]
        return total * (is_open * self._depths[column] / (bed * ranges))[:, None]

    def _steps(self, section: Section, wanted: Indices) -> Floats:
        """The legs between knots, cut into steps of little change in depth, for `march`."""
        knots, bed, wavelength = section.knots, section.bed, self._medium.wavelength
        length, rise = knots[1:] - knots[:-1], bed[1:] - bed[:-1]
        most = np.minimum(_GREATEST_RISE * wavelength, (_RUNG - 1) * np.maximum(bed[1:], bed[:-1]))
        parts = (np.abs(rise) / most).astype(np.int64) + 1
        ends, leg = np.cumsum(parts), np.repeat(np.arange(parts.size), parts)

        steps = np.full((leg.size, 7), -1.0)
        steps[:, LENGTH] = steps[:, SPAN] = (length / parts)[leg]
        steps[:, RISE], steps[:, REACH] = (rise / parts)[leg], 0
        middle = bed[leg + 1] - (ends[leg] - np.arange(leg.size) - 0.5) * steps[:, RISE]
        steps[:, PLACE] = self._place(section.profile[leg + 1], middle)
        steps[ends[wanted - 1] - 1, STATION] = np.arange(wanted.size)
        if not self._phased or self._depths.size == 1:
            return steps
        # A bounce turns sound by twice the slope, and modes are λ / (2 H) apart in angle.
        turned = 4 * np.abs(rise / length)[leg] * middle / wavelength
        steps[:, REACH] = np.minimum(2 + 2 * turned, _SLOPE_REACH) * (turned > _ADIABATIC)

        # Each change of profile is a step of no length, before the leg on which the new one holds.
        changes = np.flatnonzero(section.profile[1:] != section.profile[:-1])
        if changes.size == 0:
            return steps
        fronts = np.zeros((changes.size, 7))
        for side, profile in ((LEFT, section.profile[:-1]), (PLACE, section.profile[1:])):
            fronts[:, side] = np.floor(self._place(profile[changes], bed[changes]) + 0.5)
        runs = np.diff(knots[changes], prepend=-np.inf, append=np.inf)
        fronts[:, SPAN] = np.minimum(np.minimum(runs[:-1], runs[1:]), knots[-1])
        fronts[:, REACH], fronts[:, STATION] = _FRONT_REACH, -1
        return np.insert(steps, (ends - parts)[changes], fronts, axis=0)
