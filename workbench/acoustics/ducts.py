"""Sound that leaks out of a surface duct, which rays alone would trap for ever.

A duct holds only waves that are short beside its depth. The longer ones tunnel through its floor,
and fill the shadow under it. The rate for each of the duct's modes comes from the mode solver. The
rays that stand for a mode then leave the duct one after another, at that rate.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from workbench.acoustics.checks import Floats
from workbench.acoustics.medium import Medium
from workbench.acoustics.modes import BED_TERMS, solve_modes
from workbench.acoustics.seabed import Seabed

#: Rays stay this many times too long, so that some are left to carry the faint sound far away.
#: They fade meanwhile, and count this many times over once they leave, which makes up for it.
LINGER = 3.0
#: A duct with more modes than this loses little of its sound.
_MOST_MODES = 8
#: Sound escapes only with this many wavelengths of water under the duct. A nearer bed returns it.
ROOM = 8.0
_LEAST_RAYS, _ANGLES = 40, 200


class Duct(NamedTuple):
    """A duct's floor, and the rays from one source that it traps.

    Attributes
    ----------
    floor
        The index, among the medium's depths, of the greatest speed.
    angles
        The launch angles that bound each mode's rays, from 0.
    decays
        The share of each mode's energy that leaks in a metre.
    """

    floor: int
    angles: Floats
    decays: Floats

    def fan(self, angles: Floats) -> Floats:
        """A fan of launch angles, with enough of them trapped to spread the leak over range."""
        edge = self.angles[-1]
        if np.count_nonzero(np.abs(angles) < edge) >= _LEAST_RAYS:
            return angles
        trapped = np.linspace(-edge, edge, 2 * _LEAST_RAYS + 1)[1::2]
        return np.r_[angles[angles <= -edge], trapped, angles[angles >= edge]]

    def leaks(self, angles: Floats) -> Floats:
        """For each ray, the distance in the duct after which it leaves, and its mode's decay."""
        place = np.interp(np.abs(angles), self.angles, np.arange(self.angles.size))
        mode = np.minimum(place.astype(np.int64), self.angles.size - 2)
        decay = self.decays[mode]
        with np.errstate(divide="ignore"):
            distance = -LINGER * np.log(1 - (place - mode)) / decay
        return np.column_stack([distance, decay * np.isfinite(distance)])


@lru_cache(16)
def surface_duct(medium: Medium, profile: int, source_depth: float) -> Duct | None:
    """The leaky duct round a source, if there is one. Plain rays, with no nulls, know of none."""
    depths, speeds = medium.depths, medium.speeds[profile]
    floor = int(speeds[: speeds.argmin() + 1].argmax())
    own = float(np.interp(source_depth, depths, speeds))
    if not medium.nulls or source_depth >= depths[floor] or own >= speeds[floor]:
        return None
    # A mode's number is about the half waves that fit between its ray's turning points.
    angles = np.linspace(0, math.acos(own / speeds[floor]), _ANGLES)
    z = (np.arange(_ANGLES) + 0.5) * depths[floor] / _ANGLES
    vertical = np.interp(z, depths, speeds) ** -2 - (np.cos(angles)[:, None] / own) ** 2
    halves = 2 * medium.frequency * depths[floor] * np.sqrt(vertical.clip(min=0)).mean(axis=1)
    count = max(math.ceil(halves[-1] - 0.25), 1)
    if count > _MOST_MODES:
        return None
    bounds = np.interp(np.arange(1, count) + 0.25, halves, angles)
    return Duct(floor, np.r_[0, bounds, angles[-1]], _decays(medium, profile, floor))


@lru_cache(64)
def _decays(medium: Medium, profile: int, floor: int) -> Floats:
    """The rates at which modes leak from the top of the water into more water, the least first."""
    depths, speeds, duct = medium.depths, medium.speeds[profile], medium.depths[floor]
    under = max(1.5 * duct, ROOM * medium.wavelength)
    depth = min(duct + under, depths[speeds.argmin()])
    below = Seabed(float(np.interp(depth, depths, speeds)), 1.0, 0.0)
    top = Medium(depths, speeds[None], medium.frequency, below)
    modes, _ = solve_modes(top, 0, depth, top.frequency, np.zeros(0), bed=False)
    absorbed = top.decay(top.frequency, np.zeros(1))
    decays = np.sort(2 * modes.wavenumbers[BED_TERMS:].imag - absorbed).clip(min=1e-12)
    return np.pad(decays, (0, _MOST_MODES), constant_values=1.0)
