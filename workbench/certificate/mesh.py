"""A hazard field as bare arrays, with what the eight-corner test needs of it."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

Axes = tuple[np.ndarray, ...]
#: Asked now and then whether the work should end.
Poll = Callable[[], bool]

#: The share of each hazard bound left unused, which absorbs all later rounding.
MARGIN = 1e-9
#: Nodes worked on at once, which keeps the temporary arrays small.
_SLAB = 50_000


def corner_minimum(values: np.ndarray) -> np.ndarray:
    """The least of each cell's eight corners; NaN if any of them is."""
    values = np.minimum(values[:-1], values[1:])
    values = np.minimum(values[:, :-1], values[:, 1:])
    return np.minimum(values[:, :, :-1], values[:, :, 1:])


def usable(bounds: np.ndarray) -> np.ndarray:
    """Lower hazard bounds, in place, to slopes that any float64 checker will accept."""
    bounds[bounds < 1e-305] = 0
    # A checker that squares these slopes gets subnormal numbers, which round coarsely.
    bounds[(bounds > 1e-163) & (bounds < 1e-155)] *= 0.5
    bounds *= 1 - MARGIN
    return bounds


@dataclass(frozen=True)
class Mesh:
    """Nodal hazard on a rectilinear grid.

    ``unit`` is a power of two near the strength. Kernels count cost in that unit, which
    keeps their squares in range and converts back without rounding.
    """

    hazard: np.ndarray
    axes: Axes
    unit: float = 1.0

    @staticmethod
    def unit_near(strength: float) -> float:
        return math.ldexp(1.0, math.frexp(max(strength, 1e-305))[1] - 1)

    @cached_property
    def steps(self) -> Axes:
        return tuple(np.diff(axis) for axis in self.axes)

    @cached_property
    def is_plan_view(self) -> bool:
        """Whether there are just two depths, with the same hazard at both."""
        hazard = self.hazard
        return hazard.shape[2] == 2 and hazard[:, :, 0].tobytes() == hazard[:, :, 1].tobytes()

    def in_units(self, hazard: np.ndarray) -> np.ndarray:
        """Hazard values in units, as float32 rounded down, with the extremes clipped."""
        scaled = np.minimum(hazard, 1e20 * self.unit)
        scaled /= self.unit * (1 + 5e-7)  # room for three roundings to float32, 6e-8 each
        scaled[scaled < 1e-20] = 0
        return scaled.astype(np.float32)

    @cached_property
    def bounds(self) -> np.ndarray:
        """The steepest slope each cell allows, in units; NaN on land."""
        bounds = np.empty([step.size for step in self.steps], np.float32)
        rows = max(_SLAB // self.hazard[0].size, 1)
        for i in range(0, len(bounds), rows):
            slab = self.hazard[i : i + rows + 1]
            bounds[i : i + rows] = self.in_units(usable(corner_minimum(slab)))
        return bounds

    @cached_property
    def links(self) -> np.ndarray:
        """Each node's edges in the water: bit 2a leads down axis a, and bit 2a + 1 up it."""
        # Depth is put first, as NumPy is slow on a short last axis.
        water = np.pad(~np.isnan(self.bounds.transpose(2, 0, 1)), 1).view(np.uint8)
        nx, ny, nz = self.hazard.shape
        links = np.zeros((nz, nx, ny), np.uint8)
        for a, b, c in itertools.product((0, 1), repeat=3):
            bits = np.uint8(1 << a | 4 << b | 16 << c)
            links |= water[c : c + nz, a : a + nx, b : b + ny] * bits
        return np.ascontiguousarray(links.transpose(1, 2, 0))
