"""What the surface and the bed do to a ray: its loss at each, and the null beside each."""

import functools
import math
from typing import NamedTuple

import numpy as np

from workbench.acoustics.absorption import NEPERS, surface_loss
from workbench.acoustics.checks import Floats
from workbench.acoustics.medium import Medium
from workbench.acoustics.seabed import Layers, Seabed
from workbench.acoustics.section import Section
from workbench.runtime.compiled import kernel

#: The sines of the grazing angles at which `bounce_table` is given.
SINES = np.linspace(0, 1, 1025)
# The fringes beside a boundary have faded by this phase, as paths and frequencies differ.
_LAST_FRINGE = 2.25 * math.pi
#: The least share of its energy that a ray keeps, as zero would mean that it has ended.
SPENT = 1e-150


class RayPhysics(NamedTuple):
    """The bed's squared slowness and density, whether it has layers, and when it ends a ray.

    That is at the first bounce after the ray's share of its energy fell under ``faintest``.
    """

    slowness2: complex
    density: float
    layered: bool
    faintest: float


def reflection(
    sine: Floats, speed: float, frequency: float, seabed: Seabed, layers: Layers = ()
) -> np.ndarray:
    """The bed's complex reflection coefficient under water of a sound speed, by grazing angle."""
    along2 = (1 - sine**2) / speed**2
    admittance = np.sqrt(seabed.slowness**2 - along2) / seabed.density
    for thickness, sediment in reversed(layers):
        vertical = np.sqrt(sediment.slowness**2 - along2 + 1e-30j)
        own = vertical / sediment.density
        echo = (own - admittance) / (own + admittance)
        echo *= np.exp(4j * math.pi * frequency * vertical * thickness)
        admittance = own * (1 - echo) / (1 + echo)
    water = np.maximum(sine, 1e-9) / speed
    return (water - admittance) / (water + admittance)


@functools.lru_cache(maxsize=64)
def bounce_table(medium: Medium, speed: float) -> Floats:
    """Four rows over ``SINES``, for water of a sound speed at the bed, averaged over the band.

    They are the shares of energy that the bed and the surface return, and the real and imaginary
    parts of 2 R / (1 + |R|²), which sets the fringes above the bed.
    """
    spread = np.linspace(-1, 1, 9) * medium.half_band if medium.layers else np.zeros(1)
    band = medium.frequency * (1 + spread)
    echoes = np.array([reflection(SINES, speed, f, medium.seabed, medium.layers) for f in band])
    bed = np.mean(np.abs(echoes) ** 2, axis=0)
    surface = np.exp(-NEPERS * surface_loss(medium.wind, medium.frequency, SINES))
    fringe = 2 * echoes.mean(axis=0) / (1 + bed)
    return np.array([bed, surface, fringe.real, fringe.imag])


def clearances(medium: Medium, section: Section, knots: np.ndarray, depths: Floats) -> Floats:
    """What `null_factor` needs to know of points at ``depths``, over (station, level).

    The last axis holds, for the surface and then the bed, (2 k distance)² and what is added to a
    ray's squared sine. That allows for its bending on the way to the boundary, and for the spread
    of angles in a Fresnel zone, which gives Lloyd's mirror its true far field.

    ``knots`` holds the knot under each row of ``depths``. The range is always the station's.
    """
    k, bed = 2 * math.pi / medium.wavelength, section.bed[knots, None]
    points = np.column_stack([depths, np.zeros(knots.size), bed])
    speeds = np.empty(points.shape)
    for profile in np.unique(section.profile[knots]):
        under = section.profile[knots] == profile
        speeds[under] = np.interp(points[under], medium.depths, medium.speeds[profile])
    fresnel = math.sqrt(0.5) / (k * section.knots[section.recorded, None])
    parts = []
    for distance, there in ((depths, speeds[:, -2:-1]), (bed - depths, speeds[:, -1:])):
        bending = 0.9 * np.abs(speeds[:, :-2] / there - 1)
        parts += [(2 * k * distance) ** 2, bending + fresnel]
    return np.stack(parts, axis=-1)


@kernel(inner=True, fastmath=True, forceinline=True)
def looked_up(row: Floats, sine: float) -> float:
    """A row of `bounce_table` at a grazing angle."""
    place = min(sine, 0.999999) * (row.size - 1)
    i = int(place)
    return row[i] + (place - i) * (row[i + 1] - row[i])


@kernel(inner=True, fastmath={"contract"})
def bed_share(
    sine: float, cosine: float, speed: float, physics: RayPhysics, table: Floats
) -> float:
    """The share of a ray's energy that the bed returns, at a grazing angle in water of a speed.

    It is Rayleigh's coefficient, or for a bed with layers the entry in `bounce_table`.
    """
    if physics.layered:
        return looked_up(table[0], sine)
    real, imag = physics.slowness2.real - (cosine / speed) ** 2, physics.slowness2.imag
    modulus = math.sqrt(real * real + imag * imag)  # |vertical slowness in the bed|²
    water = physics.density * sine / speed
    cross = water * math.sqrt(max(2 * (modulus + real), 0.0))
    return (water * water + modulus - cross) / (water * water + modulus + cross)


@kernel(inner=True, fastmath={"contract"}, forceinline=True)
def unabsorbed_share(nepers: float) -> float:
    """exp(−nepers). So little is absorbed between most stations that a series is exact."""
    if nepers < 1e-3:
        return 1 - nepers * (1 - nepers * (0.5 - nepers * (1 / 6)))
    return math.exp(-nepers)


@kernel(inner=True, fastmath=True, forceinline=True)
def null_factor(sine2: float, clear: Floats, table: Floats) -> float:
    """What a ray's intensity is multiplied by, as it interferes with its own reflections.

    With x = 2 k d sin θ at a distance d from a boundary, that is 1 − cos x beside the surface
    and |1 + R exp(i x)|² / (1 + |R|²) beside the bed. ``clear`` is one point's `clearances`.
    """
    factor = 1.0
    for side in range(2):
        tilt2 = min(sine2 + clear[2 * side + 1], 1.0)
        x2 = tilt2 * clear[2 * side]
        if x2 < _LAST_FRINGE**2:
            # cos x and sin x / x, by series for a quarter of the angle and then doubling twice.
            q = x2 / 16
            cos = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * (1 / 40320))))
            sinc = 1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040)))
            cos, sinc = 2 * cos * cos - 1, sinc * cos
            cos, sinc = 2 * cos * cos - 1, sinc * cos
            fringe = -cos
            if side:
                sine = math.sqrt(tilt2)
                sin = sinc * math.sqrt(x2)
                fringe = cos * looked_up(table[2], sine) - sin * looked_up(table[3], sine)
            factor *= 1 + fringe * (1 - x2 * x2 * _LAST_FRINGE**-4) ** 2
    return max(factor, 1e-30)
